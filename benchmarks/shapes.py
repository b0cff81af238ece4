"""Shapes of model that are not the studies', each beside the peers that can run it."""

from typing import Any

import numpy as np
from scipy.integrate import odeint

from benchmarks import plain_loops
from benchmarks.measure import compare, ours, theirs

DAYS, AGES = 200, 16
CONTACTS = (0.5 + 4 * np.exp(-np.abs(np.subtract.outer(np.arange(AGES), np.arange(AGES))) / 2)).round(3)
BETA = 2 / (5 * float(np.linalg.eigvalsh(CONTACTS).max()))
_SIZE = {"size": "total(infection)"}


def sir_scenario(people: int, seeds: int) -> dict[str, Any]:
    transitions = {
        "infection": {"from": "S", "to": "I", "rate": "0.4 * I / N"},
        "recovery": {"from": "I", "to": "R", "rate": 0.2},
    }
    model = {"compartments": ["S", "I", "R"], "initial": {"S": people - seeds, "I": seeds}, "transitions": transitions}
    return {"model": model, "days": DAYS, "dt": 0.1, "seed": 1, "metrics": _SIZE}  # the peers' own chain


def seir_start(regions: int, each: int) -> np.ndarray:
    start = np.zeros((4, regions, AGES), dtype=np.int64)
    start[0], start[0, 0], start[2, 0] = each, each - 10, 10
    return start


def routes(regions: int) -> np.ndarray:
    """Trips fall off with distance round a ring."""
    gaps = np.abs(np.subtract.outer(np.arange(regions), np.arange(regions)))
    weights = (gaps > 0) / np.maximum(np.minimum(gaps, regions - gaps), 1) if regions > 1 else np.ones((1, 1))
    return weights / weights.sum(axis=1, keepdims=True)


def seir_scenario(regions: int, each: int, trips: float = 0) -> dict[str, Any]:
    start = seir_start(regions, each)
    model: dict[str, Any] = {
        "strata": {"region": [f"r{n}" for n in range(regions)], "age": [f"a{n}" for n in range(AGES)]},
        "compartments": ["S", "E", "I", "R"],
        "parameters": {"contacts": {"by": "age", "matrix": CONTACTS}},
        "initial": {name: {"by": ["region", "age"], "values": start[n]} for name, n in (("S", 0), ("I", 2))},
        "transitions": {
            "infection": {"from": "S", "to": "E", "rate": f"{BETA} * mix(contacts, I, within=region)"},
            "onset": {"from": "E", "to": "I", "duration": 3},
            "recovery": {"from": "I", "to": "R", "duration": 5},
        },
    }
    if trips:
        model["parameters"]["routes"] = {"by": "region", "matrix": routes(regions)}
        model["transitions"]["travel"] = {"from": ["S", "E", "I", "R"], "move": {"region": "routes"}, "rate": trips}
    return {"model": model, "days": DAYS, "dt": 0.1, "seed": 1, "metrics": _SIZE}  # the peers' own chain


def _epydemix(start: dict[str, np.ndarray], contacts: np.ndarray, beta: float) -> Any:
    import epydemix
    from epydemix.population import Population

    model, population = epydemix.EpiModel(compartments=list(start), use_default_population=True), Population()
    population.add_contact_matrix(contacts)
    population.add_population(list(sum(start.values())))
    model.set_population(population)
    model.add_transition("S", "E" if "E" in start else "I", "mediated", (beta, "I"))
    for origin, target, rate in [("E", "I", 1 / 3)] * ("E" in start) + [("I", "R", 0.2)]:
        model.add_transition(origin, target, "spontaneous", rate)

    def simulate(seed: int) -> float:
        path = epydemix.simulate(model, "2026-01-01", "2026-07-20", start, dt=0.1, rng=np.random.default_rng(seed))
        return float(start["S"].sum() - path.compartments["S_total"][-1])

    return simulate


def sir() -> None:
    import rebop

    for people, seeds, replicates in ((1000, 10, 5000), (10_000_000, 100, 4000)):
        work, own = f"SIR of {people:,}", ours(sir_scenario(people, seeds), "size", replicates)
        compare(
            work,
            "plain loop",
            own,
            theirs(lambda seed, n=people, i=seeds: plain_loops.sir(n, i, 0.4, 0.2, DAYS, seed)[:, 0].sum(), 2000),
            3,
        )
        start = {name: np.array([count]) for name, count in (("S", people - seeds), ("I", seeds), ("R", 0))}
        compare("", "epydemix", own, theirs(_epydemix(start, np.ones((1, 1)), 0.4), 3), 3)
    peer = rebop.Gillespie()
    peer.add_reaction(0.4 / 1000, ["S", "I"], ["I", "I"])
    peer.add_reaction(0.2, ["I"], ["R"])
    other = theirs(lambda seed: 990 - float(peer.run({"S": 990, "I": 10, "R": 0}, DAYS, DAYS, rng=seed).S[-1]), 300)
    compare("SIR of 1,000, exact", "rebop", ours(sir_scenario(1000, 10), "size", 5000, engine="gillespie"), other, 10)


def _plain_seir(regions: int, each: int, trips: float, replicates: int) -> Any:
    given = seir_start(regions, each), CONTACTS, BETA, float(trips), np.cumsum(routes(regions), axis=1) + 1e-12
    return theirs(lambda seed: plain_loops.seir(*given, DAYS, seed)[:, 0].sum(), replicates)


def country() -> None:
    own = ours(seir_scenario(1, 3_750_000), "size", 400)
    compare("16 ages, 60 million", "plain loop", own, _plain_seir(1, 3_750_000, 0, 40), 3)
    compare(
        "",
        "epydemix",
        own,
        theirs(_epydemix(dict(zip("SEIR", seir_start(1, 3_750_000)[:, 0], strict=True)), CONTACTS, BETA), 2),
        3,
    )


def regions() -> None:
    own = ours(seir_scenario(100, 6000, 0.001), "size", 12)
    compare("100 regions × 16 ages, travel", "plain loop", own, _plain_seir(100, 6000, 0.001, 2), 3)


def stratified() -> None:
    import rebop

    peer, each = rebop.Gillespie(), 5000
    for a in range(AGES):
        for other in range(AGES):
            peer.add_reaction(BETA * CONTACTS[a, other] / each, [f"S{a}", f"I{other}"], [f"E{a}", f"I{other}"])
        peer.add_reaction(1 / 3, [f"E{a}"], [f"I{a}"])
        peer.add_reaction(1 / 5, [f"I{a}"], [f"R{a}"])
    start = {f"{name}{a}": count for a in range(AGES) for name, count in (("S", each - 10), ("I", 10))}

    def simulate(seed: int) -> float:
        path = peer.run(start, DAYS, DAYS, rng=seed)
        return AGES * (each - 10) - sum(float(path[f"S{a}"][-1]) for a in range(AGES))

    compare(
        "16 ages, 80,000, exact",
        "rebop",
        ours(seir_scenario(1, each), "size", 128, engine="gillespie"),
        theirs(simulate, 3),
        10,
    )


def events() -> None:
    """Small Gillespie models with so many events that only those count."""
    import rebop

    people = 1_000_000
    onward = {
        "SIR": [("I", "R", 0.2)],
        "SEIHRD": [("E", "I", 1 / 3), ("I", "R", 0.19), ("I", "H", 0.01), ("H", "R", 0.08), ("H", "D", 0.02)],
    }
    for names, ways in onward.items():
        peer, scenario = rebop.Gillespie(), sir_scenario(people, 100)
        peer.add_reaction(0.4 / people, ["S", "I"], [names[1], "I"])
        transitions = {"infection": {"from": "S", "to": names[1], "rate": f"0.4 * I / {people}"}}
        for origin, target, rate in ways:
            peer.add_reaction(rate, [origin], [target])
            transitions[f"{origin}_{target}"] = {"from": origin, "to": target, "rate": rate}
        scenario["model"] |= {"compartments": list(names), "transitions": transitions}
        start = dict.fromkeys(names, 0) | scenario["model"]["initial"]

        def simulate(seed: int, peer: Any = peer, start: dict[str, int] = start) -> float:
            return start["S"] - float(peer.run(start, DAYS, DAYS, rng=seed).S[-1])

        own = ours(scenario, "size", 200, engine="gillespie")
        compare(f"{names} of a million, exact", "rebop", own, theirs(simulate, 10), 10)


def seirs_scenario() -> dict[str, Any]:
    """On the ODE engine, with an uncertain transmission rate."""
    transitions = {
        "infection": {"from": "S", "to": "E", "rate": "beta * I / N"},
        "onset": {"from": "E", "to": "I", "duration": 3},
        "recovery": {"from": "I", "to": "R", "duration": 5},
        "waning": {"from": "R", "to": "S", "duration": 180},
    }
    model = {
        "compartments": list("SEIR"),
        "parameters": {"population": 1_000_000, "beta": {"uniform": [0.3, 0.6]}},
        "initial": {"S": "rest", "I": 10},
        "transitions": transitions,
    }
    return {"model": model, "engine": "ode", "days": 365, "seed": 1, "metrics": {"peak": "peak(I)"}}


def seirs() -> None:
    days, start = np.arange(366.0), np.array([999_990, 0, 10, 0.0])

    def solve(seed: int) -> float:
        beta = 0.3 + 0.3 * (seed * 0.6180339887 % 1)
        return odeint(plain_loops.seirs_rhs, start, days, args=(beta,), rtol=1e-8)[:, 2].max()

    compare(
        "SEIRS for a year, on the ODE engine", "odeint", ours(seirs_scenario(), "peak", 5000), theirs(solve, 1000), 4
    )
