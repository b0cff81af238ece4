"""R0 of models as strangers write them: against closed forms, and against the growth that the model then shows."""

import random

import numpy as np
import pytest

from tests.helpers import assert_refused, bare, sir
from tests.models.test_r0 import r0_of, way

LEAVES = way("I", "R", 0.2)
CATCHES = way("S", "I", "beta * I / N")


def model(initial, transitions, compartments=None, stated=None, beta=0.6, **parameters):
    ends = [end for one in transitions.values() for end in (one.get("from"), one.get("to")) if end]
    names = [*initial, *(name for end in ends for name in ([end] if isinstance(end, str) else end))]
    keys = {"parameters": {"beta": beta, **parameters}} | (stated or {})
    return bare(compartments or sorted(set(names)), initial, transitions, keys, days=1, engine="ode")


def hospital(admission):
    return {
        "a": way("S", "I", "beta * (I + 0.5 * H) / N"),
        "b": {"from": "I", "to": "H"} | admission,
        "c": way(["I", "H"], "R", 0.1),
    }


SEEDED = {"S": 990, "I": 10}
GROUPS = {"young": way("Y", "Iy", "beta * (3 * Iy + Io) / N"), "old": way("O", "Io", "beta * (Iy + Io) / N")}
WATER = {"a": way("S", "I", "(0.2 * I + beta * W) / 1000"), "b": LEAVES, "shed": {"to": "W", "flow": "0.1 * I"}}
WATER["decay"] = {"from": "W", "rate": 0.1}
MOSQUITOES = {
    "bite": way("S", "I", "beta * Iv / (S + I + R)"),
    "b": LEAVES,
    "feed": way("Sv", "Iv", "0.3 * I / (S + I + R)"),
    "eggs": {"to": "L", "flow": "0.1 * (Sv + Iv)"},
    "hatch": way("L", "Sv", 0.1),
    "death": {"from": ["Sv", "Iv"], "rate": 0.1},
}
TUBERCULOSIS = {
    "a": way("S", "L", "beta * I / N"),
    "again": way("L", "I", "0.4 * beta * I / N"),
    "wakes": way("L", "I", 0.1),
    "clears": way("L", "S", 0.1),
    "b": way("I", "T", 0.2),
    "relapse": way("T", "I", 0.1),
    "reinfection": way("T", "L", "0.5 * beta * I / N"),
    "cure": way("T", "S", 0.3),
}
CLOSED_FORMS = {
    "a bed limit": (model(SEEDED, hospital({"rate": "0.2 * (H < 50)"})), 4),
    "a bed limit in a flow": (model(SEEDED, hospital({"flow": "min(0.2 * I, max(0, 50 - H))"})), 4),
    "beds that fill gradually": (model(SEEDED | {"H": 60}, hospital({"rate": "0.2 * max(0, 1 - H / 50)"})), 4),
    "a limit as a share": (model(SEEDED, hospital({"rate": "0.2 * min(I, 20) / I"})), 4),
    "tracing": (model(SEEDED, hospital({"rate": "0.2 + 5 * H / N"})), 4),
    "quarantine of the uninfected, with imports": (
        model(
            SEEDED,
            {"a": CATCHES, "b": LEAVES, "c": way("S", "Q", "4 * I / N"), "d": way(["Q", "R"], "S", 0.1)}
            | {"e": way("S", "I", 1e-4)},
        ),
        3,
    ),
    "vaccination that follows cases": (model(SEEDED, {"a": CATCHES, "b": LEAVES, "c": way("S", "V", "I / N")}), 3),
    "the living as denominator": (
        model(SEEDED | {"D": 50}, {"a": way("S", "I", "beta * (I + 0.1) / (N - D)"), "b": way("I", "D", 0.2)}),
        3,
    ),
    "cases as all the others": (model(SEEDED, {"a": way("S", "I", "beta * (N - S) / N"), "b": way("I", "S", 0.2)}), 3),
    "incidence that falls with many cases": (
        model(SEEDED, {"a": way("S", "I", "beta * I / (1 + I^2) / 1000"), "b": LEAVES}),
        3,
    ),
    "two groups": (
        model({"Y": 300, "O": 690, "Io": 10}, GROUPS | {"b": way(["Iy", "Io"], "R", 0.2)}),
        3 * (0.8 + 0.22**0.5),
    ),
    "two groups whose recovered are together": (
        model({"Y": 150, "O": 350, "R": 500}, GROUPS | {"b": way(["Iy", "Io"], "R", 0.2)}),
        3 * (0.8 + 0.22**0.5),
    ),
    "two groups, ageing, and an endemic start": (
        model(
            {"Y": 100, "Iy": 50, "Ry": 150, "O": 100, "Io": 10, "Ro": 590},
            GROUPS
            | {"b": way("Iy", "Ry", 0.2), "c": way("Io", "Ro", 0.2), "d": way("Ry", "Y", 1), "e": way("Ro", "O", 1)}
            | {"f": way("Y", "O", 1e-12), "g": way("Iy", "Io", 1e-12), "h": way("Ry", "Ro", 1e-12)},
        ),
        3 * (0.8 + 0.22**0.5),
    ),
    "two groups with one infected compartment": (
        model(
            {"Low": 800, "High": 200},
            {"a": way("Low", "I", "beta * I / N"), "b": LEAVES} | {"c": way("High", "I", "6 * beta * I / N")},
        ),
        6,
    ),
    "two sexes": (
        model(
            {"Sf": 490, "If": 10, "Sm": 700},
            {"a": way("Sf", "If", "beta * Im / (Sm + Im)"), "b": way("Sm", "Im", "4 * beta * If / (Sf + If)")}
            | {"c": way(["If", "Im"], "D", 0.2)},
        ),
        6,
    ),
    "maternal immunity": (model({"M": 100} | SEEDED, {"w": way("M", "S", 0.01), "a": CATCHES, "b": LEAVES}), 3),
    "a perfect vaccine": (model({"Done": 5000} | SEEDED, {"a": CATCHES, "b": LEAVES}), 3),
    "a leaky vaccine": (
        model({"V": 5000} | SEEDED, {"a": CATCHES, "b": LEAVES, "c": way("V", "I", "0.3 * beta * I / N")}),
        3,
    ),
    "reinfection of the many": (
        model(
            {"Had": 9000} | SEEDED,
            {"a": CATCHES, "b": way("I", "Had", 0.2), "c": way("Had", "I", "0.3 * beta * I / N")}
            | {"d": way("Had", "S", 0.01)},
        ),
        3,
    ),
    "latency, reinfection and relapse": (model({"S": 300, "L": 600, "I": 10, "T": 90}, TUBERCULOSIS), 2),
    "water": (model(SEEDED | {"W": 5000}, WATER), 4),
    "water, with infections listed": (model(SEEDED, WATER, stated={"infections": ["a"]}), 4),
    "water in which germs grow": (model(SEEDED, WATER | {"growth": {"to": "W", "flow": "0.05 * W"}}), 7),
    "water that never clears": (model(SEEDED, WATER | {"growth": {"to": "W", "flow": "0.2 * W"}}), np.inf),
    "mosquitoes and their larvae": (model(SEEDED | {"Sv": 3900, "Iv": 100, "L": 4000}, MOSQUITOES), 6),
    "infected births": (
        model(SEEDED, {"a": CATCHES, "b": LEAVES, "c": {"to": {"I": "I / N", "S": "rest"}, "flow": "0.02 * N"}}),
        3.1,
    ),
    "a constant animal reservoir": (
        model(SEEDED | {"A": 500}, {"a": way("S", "I", "(beta * I + 0.01 * A) / 1000"), "b": LEAVES}),
        3,
    ),
    "hosts that pass it to nobody": (
        model(
            SEEDED | {"People": 50000},
            {"a": way("S", "I", "beta * I / 1000"), "b": way(["I", "Bitten"], "D", 0.2)}
            | {"c": way("People", "Bitten", "1e-6 * I")},
        ),
        3,
    ),
    "a branching process": (model({"I": 1}, {"a": {"to": "I", "flow": "beta * I"}, "b": LEAVES}), 3),
    "no transmission": (model(SEEDED, {"a": CATCHES, "b": LEAVES}, beta=0), 0),
    "infection as a stratum": (
        model(
            {"P": {"by": "hiv", "values": [990, 10]}},
            {"a": {"from": "P", "move": {"hiv": {"neg": "pos"}}, "rate": "beta * P[hiv=pos] / sum(N)"}}
            | {"b": {"from": "P", "where": {"hiv": "pos"}, "rate": 0.2}},
            stated={"strata": {"hiv": ["neg", "pos"]}},
        ),
        3,
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_r0_is_found_whatever_the_order(run, name):
    scenario, expected = CLOSED_FORMS[name]
    backwards = scenario | {"model": scenario["model"] | {"compartments": scenario["model"]["compartments"][::-1]}}
    for outcome in (run(scenario), run(backwards)):
        assert float(r0_of(outcome)[0]) == pytest.approx(expected, rel=1e-6)
        assert "warning" not in outcome.stderr


def generated(seed):
    """A model with names that say nothing, in any order: its clean start, an endemic one, and who is infected."""
    chance = random.Random(seed)

    def rate(low=0.1, high=0.5):
        return round(chance.uniform(low, high), 3)

    def has():
        return chance.random() < 0.4

    groups, ways, clean, endemic = range(chance.randint(1, 3)), [], {}, {}
    has_water, has_vectors = has(), has()
    hosts = " + ".join(f"s{g} + e{g} + i{g} + h{g} + r{g}" for g in groups)
    for g in groups:
        s, e, i, h, r = (f"{letter}{g}" for letter in "seihr")
        sources = [f"{rate()} * i{other} + {rate(0, 0.2)} * h{other}" for other in groups]
        force = f"beta * ({' + '.join(sources + ['0.1 * w'] * has_water + ['0.2 * iv'] * has_vectors)}) / ({hosts})"
        force += f" * exp(-{h} / 1000)" * has()
        ways += [way(s, e, force), way([i, h], r, rate())]
        ways += [
            {"from": e, "to": {i: rate(0.5, 1), r: "rest"}, "duration": rate(1, 4), "stages": chance.randint(1, 3)}
        ]
        ways += [way(i, h, chance.choice([rate(), f"{rate()} * ({h} < 50)", f"{rate()} / (1 + {h} / 50)"]))]
        ways += [way(e, h, f"{rate()} * {i} / ({hosts})")] * has() + [way(r, s, rate())] * has()
        ways += [way(r, e, f"{rate()} * {force}")] * has()
        ways += [
            {"to": s, "flow": f"0.01 * ({s} + {e} + {i} + {h} + {r})"},
            {"from": [s, e, i, h, r], "rate": 0.01},
        ] * has()
        ways += [{"to": "w", "flow": f"{rate()} * {i}"}] * has_water
        people = chance.randint(1, 9) * 1e6
        clean |= {s: people, e: 0, i: 1e-6, h: 0, r: 0}
        endemic |= {s: 0.2 * people, e: 0.1 * people, i: 0.05 * people, h: 0.05 * people, r: 0.6 * people}
    if has_water:
        ways += [{"from": "w", "rate": rate()}]
        clean, endemic = clean | {"w": 0}, endemic | {"w": 1e5}
    if has_vectors:
        ways += [way("sv", "iv", f"{rate()} * i0 / ({hosts})"), {"from": ["sv", "iv"], "rate": 0.1}]
        ways += [{"to": "sv", "flow": "0.1 * (sv + iv)"}]
        clean, endemic = clean | {"sv": 2e7, "iv": 0}, endemic | {"sv": 1.5e7, "iv": 5e6}
    transitions = {f"t{n}": one for n, one in enumerate(chance.sample(ways, len(ways)))}
    return transitions, clean, endemic, chance.sample(sorted(clean), len(clean))


@pytest.mark.parametrize("seed", range(30))
def test_cases_grow_if_and_only_if_r0_is_above_one(run, seed):
    transitions, clean, endemic, order = generated(seed)
    targets = {name: {"parameters": {"goal": goal}} for name, goal in (("below", 0.98), ("at", 1), ("above", 1.02))}
    keys = {"arms": targets, "days": 400, "metrics": {"b": "beta", "growth": "final(i0) / final(i0, 0, 301)"}}
    outcome = run(model(clean, transitions, order, beta={"r0": "goal"}, goal=1) | keys)
    below, at, above = outcome.values("growth")
    assert below < 0.97 and above > 1.03 and at == pytest.approx(1, abs=1e-4)
    solved = run(model(endemic, transitions, order, beta={"r0": 1}) | {"metrics": {"b": "beta"}})
    assert solved.values("b")[0] == pytest.approx(outcome.values("b")[1], rel=1e-6)


def test_a_large_model_whose_cases_pass_through_stages_and_water(run):
    size, chance = 160, np.random.default_rng(2)
    contacts, progress = chance.random((size, size)).round(3), chance.uniform(0.1, 0.9, size).round(2)
    parameters = {"population": {"by": "g", "values": [100] * size}, "p": {"by": "g", "values": progress.tolist()}}
    transitions = {
        "a": way("S", "E", "beta * mix(c, I + W, population)"),
        "b": {"from": "E", "to": {"I": "p", "R": "rest"}, "rate": 0.5},
        "c": LEAVES,
        "shed": {"to": "W", "flow": "0.3 * I"},
        "decay": {"from": "W", "rate": 0.1},
    }
    parameters["c"] = {"by": "g", "matrix": contacts.tolist()}
    strata = {"strata": {"g": [f"g{n}" for n in range(size)]}}
    outcome = run(model({"S": "rest"}, transitions, stated=strata, beta=0.001, **parameters))
    assert r0_of(outcome) == pytest.approx([np.abs(np.linalg.eigvals(contacts * progress)).max() * 0.001 * 5 * 4])


STRAINS = {
    "a": way("S", "I1", "beta * (I1 + J1) / N"),
    "b": way("S", "I2", "beta2 * (I2 + J2) / N"),
    "c": way("I1", "X1", 0.2),
    "d": way("I2", "X2", 0.1),
    "e": way("X1", "J2", "1.5 * beta2 * (I2 + J2) / N"),
    "f": way("X2", "J1", "1.5 * beta * (I1 + J1) / N"),
    "g": way(["J1", "J2"], "Z", 0.2),
    "superinfection": way("I1", "I2", "beta2 * I2 / N"),
}


def test_each_strain_has_its_own_r0_and_can_be_solved_for_it(run):
    outcome = run(model({"S": 500, "I1": 10, "X1": 490}, STRAINS, beta2=0.4))
    assert r0_of(outcome) == pytest.approx([4])
    assert "R0 of I1, J1 alone = 3.000" in outcome.shown and "R0 of I2, J2 alone = 4.000" in outcome.shown
    solved = run(model({"S": 990, "I1": 10}, STRAINS, beta={"r0": 2}, beta2={"r0": 3}))
    assert [one["value"] for one in solved.record()["cases"][0]["solved"]] == pytest.approx([0.4, 0.3])


def test_two_parameters_of_one_strain_cannot_both_be_solved(run):
    assert_refused(run(sir(parameters={"beta": {"r0": 2}, "gamma": {"r0": 2}})), "cannot both be solved")


def test_check_says_what_it_took_and_a_model_can_state_it(run, episcen, write):
    leaky = {"a": CATCHES, "b": LEAVES, "c": way("V", "I", "0.5 * beta * I / N")}
    printed = " ".join(episcen("check", write(model({"V": 1000} | SEEDED, leaky))).stdout.split())
    assert "infections a, c infected I infectious I susceptible S partly immune V" in printed
    assert "R0 is for a population that is all in S" in printed
    assert r0_of(run(model({"V": 1000, "S": 1000}, leaky, stated={"susceptible": ["S", "V"]}))) == pytest.approx([2.25])
    rumour = {"a": CATCHES, "b": LEAVES, "c": way("S", "A", "5 * A / N"), "d": way("A", "S", 0.5)}
    assert r0_of(run(model(SEEDED, rumour))) == pytest.approx([10])
    for stated in ({"infected": "I"}, {"infections": "a"}):
        assert r0_of(run(model(SEEDED, rumour, stated=stated))) == pytest.approx([3])
    assert_refused(run(model(SEEDED, rumour, stated={"infected": "J"})), "unknown compartment 'J'")
    assert_refused(run(model(SEEDED, rumour, stated={"infected": "I", "susceptible": "I"})), "both")


def test_a_run_says_where_there_is_no_r0(run):
    unseen = {"a": way("S", "I", "beta * (1000 - R) / 1000"), "b": LEAVES}
    assert "No R0: no transition was found" in run(model(SEEDED, unseen)).shown
    assert_refused(run(model(SEEDED, unseen, beta={"r0": 2})), "cannot be solved from R0", "`infected`")
    assert "nobody is in S" in run(model({}, {"a": CATCHES, "b": LEAVES, "c": {"to": "S", "flow": 5}})).shown
    assert "R0" not in run(model({"S": 100}, {"births": {"to": "S", "flow": "0.01 * N"}})).shown


def test_an_r0_that_changes_with_the_season_is_given_with_its_range(run):
    def seasonal(wave, beta):
        rate = f"beta * (1 - size * {wave}(2 * pi * t / 364)) * I / N"
        return run(model(SEEDED, {"a": way("S", "I", rate), "b": LEAVES}, beta=beta, size=0.5) | {"days": 3640})

    at_the_low = seasonal("cos", {"r0": 2})
    assert "over the run: 2.000 to 6.000" in at_the_low.shown and "changes with the season" in at_the_low.stderr
    for sound in (seasonal("cos", {"r0": 2, "at": {"size": 0}}), seasonal("sin", {"r0": 2}), seasonal("cos", 0.4)):
        assert "over the run: 1.000 to 3.000" in sound.shown and "warning" not in sound.stderr
