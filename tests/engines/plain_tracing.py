"""Isolation and tracing on a layered graph, by Gillespie's direct method, with all rates worked out at each event."""

import math
from collections import Counter


def plain_outbreak(random, people, pairs, settings, day):
    """One outbreak's totals, and its levels at the start of `day`. `pairs` holds (a, b, layer), once for each pair."""
    edges = [*pairs, *((b, a, layer) for a, b, layer in pairs)]
    factor = random.gamma(settings["dispersion"], 1 / settings["dispersion"], people)
    state, quarantine_ends, found = ["S"] * people, [0.0] * people, set()
    agenda, counts, now = [(day, "look", 0), (settings["closes"], "close", 0)], Counter(), 0.0
    weights, closed_at, onset = dict(settings["weights"]), {}, {}

    def infect(person):
        state[person] = "E"
        counts["size"] += 1
        agenda.append((now + random.gamma(4, settings["incubation"] / 4), "onset", person))

    def find(person):
        if person not in found:
            found.add(person)
            quarantine_ends[person] = 0.0
            agenda.append((now + settings["tracing_delay"], "trace", person))

    def rate(a, b, layer):
        is_apart = a in found or quarantine_ends[a] > now or quarantine_ends[b] > now
        return weights[layer] * factor[a] * (settings["when_isolated"][layer] if is_apart else 1)

    for seed in random.choice(people, settings["seeds"], replace=False):
        infect(seed)
    while agenda:
        live = [edge for edge in edges if state[edge[0]] == "I" and state[edge[1]] == "S"]
        rates = [rate(*edge) for edge in live]
        wait = random.exponential(1 / sum(rates)) if sum(rates) else math.inf
        if now + wait < min(agenda)[0]:
            now += wait
            _, target, layer = live[random.choice(len(live), p=[one / sum(rates) for one in rates])]
            counts[f"infections_{layer}"] += 1
            infect(target)
            continue
        now, what, person = min(agenda)
        agenda.remove(min(agenda))
        if what == "onset":
            state[person], onset[person] = "I", now
            agenda.append((now + random.exponential(settings["contagious"]), "recover", person))
            if quarantine_ends[person] > now:
                find(person)
            elif random.random() < settings["found"]:
                agenda.append((now + random.uniform(*settings["isolation_delay"]), "find", person))
        elif what == "recover":
            state[person] = "R"
        elif what == "find":
            find(person)
        elif what == "close":
            weights["school"], closed_at["school"] = 0, now
        elif what == "trace":
            for case, contact, layer in edges:
                if case != person or contact in found or closed_at.get(layer, math.inf) <= onset[case]:
                    continue
                if random.random() < settings["traced"][layer]:
                    counts["contacts_traced"] += quarantine_ends[contact] <= now
                    quarantine_ends[contact] = now + settings["lasts"]
                    agenda.append((quarantine_ends[contact], "release", contact))
                    if state[contact] == "I":
                        find(contact)
        elif what == "look":
            counts["in_isolation"] = sum(state[case] == "I" for case in found)
            counts["in_quarantine"] = sum(end > now for end in quarantine_ends)
    counts["cases_found"] = len(found)
    return counts
