"""Layers, superspreading, isolation and tracing, against closed forms and a plain second implementation."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from episcen.models.build import build_models
from episcen.scenario.load import load_scenario
from tests.engines.plain_tracing import plain_outbreak
from tests.helpers import assert_alike, assert_follows, assert_mean, assert_refused

EXPONENTIAL = {"per_person": {"gamma": {"mean": 5, "sd": 5}}}
TOWN = {
    "home": {"groups": {"shares": {1: 0.3, 3: 0.4, 6: 0.3}}, "weight": 6},
    "school": {"groups": 12, "share": 0.3},
    "work": {"groups": {"mean": 5}, "share": 0.5},
    "community": {"degree": {"mean": 4, "variance": 8}, "weight": 0.5},
}


def layered(vertices, layers, parameters=None, **keys):
    usual = {"transmission": 0.1, "incubation_days": 2, "contagious_days": 5, "seeds": 1}
    graph = {"vertices": vertices} | ({"layers": layers} if layers else {})
    model = {"kind": "network", "graph": graph, "parameters": usual | (parameters or {})}
    return {"model": model, "seed": 1, "replicates": 4} | keys


def model_of(scenario):
    return build_models(load_scenario(scenario))[0]


@pytest.mark.parametrize("days", [None, 3])
def test_a_house_of_four(run, days):
    def sizes(susceptible, infectious):
        if not susceptible or not infectious:
            return np.eye(5)[4 - susceptible]
        infects = 0.1 * susceptible / (0.1 * susceptible + 0.2)
        return infects * sizes(susceptible - 1, infectious + 1) + (1 - infects) * sizes(susceptible, infectious - 1)

    assert sizes(3, 1) @ np.arange(5) == pytest.approx(2.3444, abs=1e-4)
    outcome = run(layered(4, {"home": {"groups": 4}}, {"contagious_days": EXPONENTIAL}, replicates=1000, days=days))
    assert_follows(np.round(4 * outcome.values("final_incidence")), sizes(3, 1))
    assert_mean(4 * outcome.values("final_incidence"), 2.3444)
    assert "No R0" in outcome.shown


def test_extinction_with_superspreading(run):
    assert optimize.brentq(lambda q: (1 + 2.5 / 0.16 * (1 - q)) ** -0.16 - q, 0, 0.99) == pytest.approx(
        0.7945, abs=1e-4
    )
    scenario = layered(500, None, {"transmission": {"r0": 2.5}}, infectiousness={"dispersion": 0.16}, replicates=800)
    outcome = run(scenario | {"graph": {"layout": "mixed", "degree": {"mean": 120}}})
    assert_mean(outcome.values("final_incidence") < 0.1, 0.7945)


@pytest.mark.parametrize("period", [5, EXPONENTIAL])
def test_r0_includes_infectiousness(period):
    scenario = layered(1000, None, {"contagious_days": period}, infectiousness={"dispersion": 0.16})
    r0 = model_of(scenario | {"graph": {"layout": "mixed", "degree": {"mean": 10}}}).summary.r0

    def transmits(days):
        return 1 - (1 + 0.1 * days / 0.16) ** -0.16

    mean = transmits(5) if period == 5 else integrate.quad(lambda x: transmits(5 * x) * np.exp(-x), 0, np.inf)[0]
    assert r0 == pytest.approx(10 * mean, rel=2e-4)


def test_r0_of_households_of_three():
    layers = {"home": {"groups": 3, "weight": 4}, "community": {"degree": {"mean": 6}}}
    home, outside = -np.expm1(-0.04 * 4 * 5), 6 * -np.expm1(-0.04 * 5)
    generations = [1, 2 * home, 2 * home * (1 - home) * home]
    r0 = optimize.brentq(lambda r: sum(outside * n / r ** (k + 1) for k, n in enumerate(generations)) - 1, 0.1, 9)
    assert model_of(layered(900, layers, {"transmission": 0.04})).summary.r0 == pytest.approx(r0)
    assert model_of(layered(900, layers, {"transmission": {"r0": r0}})).summary.solved[0].value == pytest.approx(0.04)


def test_r0_is_the_growth_by_generation(run):
    """With a long incubation and a short illness, each generation has ten days to itself."""
    parameters = {"transmission": {"r0": 1.5}, "incubation_days": 10, "contagious_days": 0.01, "seeds": 10}
    metrics = {"earlier": "total(infections, 40, 50)", "later": "total(infections, 50, 60)"}
    keys = {"infectiousness": {"dispersion": 2}, "days": 60, "metrics": metrics, "replicates": 40}
    outcome = run(layered(20_000, TOWN, parameters, **keys))
    assert_mean(outcome.values("later") - 1.5 * outcome.values("earlier"), 0)


def test_layers_are_overridden_by_name():
    changes = {"layers": {"school": {"groups": 20}, "work": None}}
    layers = model_of(layered(900, TOWN | {"clubs": None}, graph=changes)).layers
    assert [layer.name for layer in layers] == ["home", "school", "community"]
    assert (layers[1].share, layers[1].mean_degree) == (0.3, 19)


def test_layers_have_their_sizes_and_shares():
    graph, layer = model_of(layered(24_000, TOWN)).contacts.with_layers(np.uint64(1))
    owner = np.repeat(np.arange(graph.vertices), graph.degree)
    edges = set(zip(owner.tolist(), graph.neighbour.tolist(), layer.tolist(), strict=True))
    assert len(edges) == len(owner) and all(a != b and (b, a, n) in edges for a, b, n in edges)
    home, school, work, community = (np.bincount(owner[layer == n], minlength=24_000) for n in range(4))
    houses = np.bincount(home)[[0, 2, 5]] // [1, 3, 6]
    assert_follows(np.repeat([0, 1, 2], houses), [0.3, 0.4, 0.3])
    assert np.bincount(school)[[0, 11]].tolist() == [16_800, 7200] and not (school * work).any()
    assert_mean(
        np.repeat(np.arange(2, work.max() + 2), np.bincount(work)[1:] // np.arange(2, work.max() + 2)),
        1 + 4 / (1 - np.exp(-4)),
    )
    assert_follows(community, stats.nbinom.pmf(np.arange(60), 4, 0.5))


def test_isolation_and_tracing_against_a_plain_simulation(run):
    settings = {
        "weights": {"home": 0.4, "school": 0.1},
        "when_isolated": {"home": 0.3, "school": 0},
        "traced": {"home": 0.8, "school": 0.4},
        "dispersion": 2,
        "incubation": 2,
        "contagious": 5,
        "seeds": 2,
        "closes": 12,
        "found": 0.6,
        "isolation_delay": (0, 3),
        "tracing_delay": 1,
        "lasts": 2.5,
    }
    random, plain = np.random.default_rng(1), []
    for _ in range(800):
        pairs = [
            (*pair, layer)
            for layer, size in (("home", 3), ("school", 6))
            for group in random.permutation(18).reshape(-1, size).tolist()
            for pair in itertools.combinations(group, 2)
        ]
        plain.append(plain_outbreak(random, 18, pairs, settings, day=6))
    layers = {"home": {"groups": 3, "weight": 4, "when_isolated": 0.3}, "school": {"groups": 6, "traced": 0.5}}
    parameters = {
        "incubation_days": {"per_person": {"gamma": {"mean": 2, "sd": 1}}},
        "contagious_days": EXPONENTIAL,
        "seeds": 2,
        "wait": {"per_person": {"uniform": [0, 3]}},
    }
    metrics = {
        name: f"total({name})" for name in ("infections_home", "infections_school", "cases_found", "contacts_traced")
    }
    metrics |= {name: f"total({name}, 6, 7)" for name in ("in_isolation", "in_quarantine")}
    keys = {
        "infectiousness": {"dispersion": 2},
        "isolation": {"share": 0.6, "delay": "wait"},
        "tracing": {"share": 0.8, "delay": 1, "lasts": 2.5},
        "interventions": {"closure": {"start": 12, "scale": {"school": 0}}},
        "metrics": {f"n_{name}": value for name, value in metrics.items()},
    }
    table = run(layered(18, layers, parameters, days=100, replicates=800, **keys)).table("replicates")
    assert_alike(np.round(18 * table.final_incidence), [counts["size"] for counts in plain])
    for name in metrics:
        assert_alike(table[f"n_{name}"], [counts[name] for counts in plain])


def test_isolating_nobody_changes_nothing_and_everybody_shortens_the_illness(run):
    parameters = {
        "vertices": 900,
        "reach": 4,
        "transmission": "0.1 + 0.05 * sin(t)",
        "vaccinated": 0.3,
        "efficacy": 0.5,
    }
    base = {"model": "polynesia", "vaccination": {"action": "leaky"}, "days": 60, "seed": 1, "replicates": 4}
    for share, days in ((0, 7), (1, 3)):
        isolated = run(base | {"parameters": parameters, "isolation": {"share": share, "delay": 3}})
        plain = run(base | {"parameters": parameters | {"contagious_days": days}})
        assert np.array_equal(isolated.series("infections"), plain.series("infections"))
        assert plain.series("infections").sum() > 100


def test_a_trigger_starts_tracing_and_leaves_the_past_alone(run):
    keys = {"isolation": {"share": 0.5, "delay": 2}, "tracing": {"share": "traced"}, "days": 60, "replicates": 1}
    start = {"interventions": {"tracers": {"start": "cumulative(cases_found) >= 30", "set": {"traced": 1}}}}
    scenario = layered(2000, TOWN, {"traced": 0, "seeds": 10}, arms={"none": {}, "late": start}, **keys)
    outcome = run(scenario)
    day = outcome.series("tracers", arm="late").argmax()
    assert day == (outcome.series("cases_found", arm="none").cumsum() >= 30).argmax() + 1
    assert np.array_equal(*(outcome.series("infections", arm=arm)[:day] for arm in ("none", "late")))
    assert (outcome.series("contacts_traced", arm="late") > 0).argmax() == day


def test_one_pass_holds_with_layers_and_infectiousness(run, monkeypatch):
    scenario = layered(1500, TOWN, {"vaccinated": 0, "seeds": 5}, infectiousness={"lognormal": {"mean": 1, "sd": 1}})
    options = ["--vary", "vaccinated=0,0.3,0.6"]
    slow = run(scenario | {"days": 5}, *options, command="sweep").table("replicates")
    monkeypatch.delattr("episcen.engines.network.events.run_events")
    assert run(scenario, *options, command="sweep").table("replicates").equals(slow)
    assert slow.final_incidence.nunique() > 9


def test_the_new_words_may_be_a_models_own(run):
    names = dict.fromkeys(("infectiousness", "isolation", "tracing", "in_isolation", "cases_found"), 0.5)
    base = {"model": "polynesia", "days": 20, "seed": 1, "replicates": 2}
    own = run(base | {"parameters": names | {"vertices": 900, "transmission": " * ".join(names)}}, "--set", "tracing=1")
    plain = run(base | {"parameters": {"vertices": 900, "transmission": 0.0625}})
    assert np.array_equal(own.values("final_incidence"), plain.values("final_incidence"))


SOLVED, HOME = {"transmission": {"r0": 2}}, {"home": {"groups": 4}}
SHORTER = {"treatment": {"scale": {"contagious_days": 0.5}}}


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (layered(40, HOME, SOLVED), "cannot be solved from R0"),
        (layered(900, HOME | {"school": {"groups": 300}}, SOLVED), "120 people"),
        (layered(40, HOME, {"home": 4}), "both a layer and a parameter"),
        (layered(40, {"home": {"groups": 50}}), "no group can have 50"),
        (layered(40, {"home": {"groups": 4, "weight": -1}}), "the weight of 'home' is -1"),
        (layered(40, {name: {"groups": 4, "share": 0.6} for name in "ab"}), "add up to 1.2"),
        (layered(40, HOME, tracing={"share": 1}), "tracing starts from"),
        (layered(40, HOME, isolation={"share": 60}), "the share isolated is 60"),
        (layered(40, HOME, isolation={"share": "t / 5"}, days=9), "on day 5"),
        (layered(40, HOME, isolation={"share": 1, "delay": -1}), "the delay to isolation is -1"),
        (layered(40, HOME, infectiousness={"dispersion": 0}), "the dispersion is 0"),
        (layered(40, HOME, infectiousness={"normal": {"mean": 1, "sd": 1}}), "0 or more"),
        (layered(40, HOME, {"contagious_days": EXPONENTIAL}, days=9, interventions=SHORTER), "cannot change it"),
        ({"model": "polynesia", "graph": {"layers": HOME}}, "degree: null"),
    ],
)
def test_bad_input_is_refused(run, scenario, words):
    assert_refused(run(scenario), words)
