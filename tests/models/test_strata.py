"""Numbers of people by strata: never repeated, and added up only where that is right."""

import numpy as np
import pytest

from tests.helpers import assert_mean, assert_refused, bare

BANDS = ["0-9", "10-19", "20-64", "65+"]


def by_band(values):
    return {"by": "age", "values": values}


def banded(parameters=None, transitions=None, initial=None, **keys):
    """1,000 people in four bands, a tenth of them in I."""
    given = {
        "residents": by_band([100, 200, 300, 400]),
        "population": "residents",
        "contacts": {"by": "age", "matrix": np.ones((4, 4)).tolist()},
    }
    model = {"strata": {"age": BANDS}, "parameters": given | (parameters or {})}
    return bare("SIR", initial or {"S": "rest", "I": 100}, transitions or {}, model, engine="ode", days=4, **keys)


def changing(verb, values, start=2):
    return {"change": {"start": start, verb: {"x": by_band(values)}}}


@pytest.mark.parametrize("ends", [{"to": "R"}, {"from": "S"}])
def test_a_flow_that_is_scaled_by_stratum_is_shared_first(run, ends):
    flow = {"moved": ends | {"flow": "x / 7"}}
    moved = run(banded({"x": 70}, flow, interventions=changing("scale", [1, 1, 1, 0], start=3))).series("moved")
    # Those who leave S change its shares a little within the last day.
    assert moved == pytest.approx([10, 10, 10, 6], rel=3e-3)


@pytest.mark.parametrize("verb", ["scale", "set"])
def test_an_initial_total_stays_one_under_a_change_by_stratum(run, verb):
    scenario = banded({"x": 10}, initial={"S": "rest", "I": "x"}, interventions=changing(verb, [1, 2, 3, 4]))
    assert run(scenario).series("I")[0] == pytest.approx(10)


@pytest.mark.parametrize(
    ("verb", "keys"),
    [
        ("scale", {"transitions": {"doses": {"from": "S", "to": "R", "count": "x"}}}),
        ("set", {"transitions": {"arrivals": {"to": "R", "flow": "2 * x"}}}),
        ("scale", {"outputs": {"y": "x"}}),
        ("scale", {"outputs": {"y": "cumulative(x)"}}),
        ("set", {"outputs": {"y": "sum(x) - sum(I)"}}),
        ("scale", {"metrics": {"y": "first_day(I > x)"}}),
    ],
)
def test_a_total_that_is_changed_by_stratum_is_never_repeated(run, verb, keys):
    outcome = run(banded({"x": 10}, interventions=changing(verb, [1, 2, 3, 4]), **keys))
    assert_refused(outcome, "'change'", "give 'x' by age")


def test_nobody_may_be_set_to_some_by_stratum(run):
    doses = {"doses": {"from": "S", "to": "R", "count": "x"}}
    assert run(banded({"x": 0}, doses, interventions=changing("set", [1, 2, 3, 4]))).series("doses") == pytest.approx(
        [0, 0, 10, 10]
    )


def test_a_factor_that_is_changed_by_stratum_weights_counts(run):
    scenario = banded({"x": 2}, interventions=changing("scale", [1, 1, 1, 0]), outputs={"y": "x * I"})
    assert run(scenario).series("y") == pytest.approx([200, 200, 120, 120, 120])


WEIGHTS = {"beds": by_band([10, 20, 30, 40]), "p": by_band([0.1, 0.2, 0.3, 0.4]), "halves": by_band([0.5] * 4)}


@pytest.mark.parametrize(
    ("output", "parameters"),
    [
        ("beds - sum(I)", {}),
        ("beds - 5", {}),
        ("min(beds, sum(I))", {}),
        ("sum(I) / beds", {}),
        ("mix(contacts, I)", {}),
        ("p * mix(contacts, I) + 0.1", {}),
        ("I / residents", {}),
        ("share", {"share": "I / residents", "population": "2 * (residents * halves)"}),
        ("I / census", {"census": by_band([9, 9, 9, 9]) | {"unit": "people"}}),
    ],
)
def test_what_is_no_sum_of_counts_is_not_added(run, output, parameters):
    assert_refused(run(banded(WEIGHTS | parameters, outputs={"y": output})), "added over age")


def test_weighted_sums_of_counts_are_added(run):
    expected = {
        "(1 - p) * I": 9 + 16 + 21 + 24,
        "I / halves": 200,
        "beds - I": 0,
        "beds * (1 - p)": 70,
        "sum(beds) - sum(I)": 0,
        "(0.1 + mix(contacts, I)) * S": 0.5 * 900,
        "(1 - exp(-mix(contacts, I))) * S": (1 - np.exp(-0.4)) * 900,
        "residents - S": 100,
    }
    outputs = {f"y{n}": text for n, text in enumerate(expected)}
    outcome = run(banded(WEIGHTS | {"population": "2 * halves * residents"}, outputs=outputs))
    assert [outcome.series(name)[0] for name in outputs] == pytest.approx(list(expected.values()))


def ranged(value, others=1):
    return by_band({"0-19": value, "rest": others})


DOSES = {"doses": {"from": "S", "to": "R", "count": "x / 7"}}


@pytest.mark.parametrize(
    "scenario",
    [
        banded({"x": 0}, DOSES, interventions={"campaign": {"set": {"x": ranged(70)}}}),
        banded({"x": {"by": "age", "over_time": {0: 0, 2: {"0-19": 0.7, "rest": 0}}}}, DOSES),
        banded({"x": ranged("supply"), "supply": {"over_time": {0: 0, 2: 70}}}, DOSES),
        banded({"x": ranged({"uniform": [60, 80]})}, DOSES),
        banded({"x": "min(supply, S)", "supply": ranged(70)}, DOSES),
        banded({"share": ranged(0.4, 0.3), "population": "1000 * share"}),
        banded({"residents": ranged({"uniform": [300, 400]}), "population": "residents * halves"} | WEIGHTS),
        banded({"population": ranged(400)}, initial={"S": "0.9 * population"}),
        banded({"beds": ranged(40)}, metrics={"full": "first_day(I > beds)"}),
    ],
)
def test_an_age_range_never_repeats_people(run, scenario):
    assert_refused(run(scenario), "'0-19' covers 2 bands")


def test_an_age_range_repeats_a_weight(run):
    parameters = {"x": "7 * uptake * residents", "uptake": ranged(0.01, 0), "cost": ranged(50, 0)}
    outcome = run(banded(parameters, DOSES, outputs={"spent": "cost * doses"}))
    assert (outcome.series("doses")[0], outcome.series("spent")[0]) == pytest.approx((3, 150))


DRAWN = {"uniform": [0, 1]}


@pytest.mark.parametrize(
    "values",
    [
        {"rest": DRAWN},
        {"0-19": DRAWN, "20+": [DRAWN, DRAWN]},
        {"0-9": DRAWN, "rest": {"rest": DRAWN}},
        {"rest": {"uniform": [0, "population"]}},
    ],
)
def test_one_distribution_for_several_groups_draws_for_each(run, values):
    model = {
        "strata": {"age": BANDS, "risk": ["low", "high"]},
        "parameters": {
            "w": {"by": ["age", "risk"], "values": values},
            "population": {"by": ["age", "risk"], "values": 1},
        },
    }
    outcome = run(bare("S", {"S": "rest"}, {}, model, engine="ode", days=1, replicates=1000, metrics={"y": "sum(w)"}))
    assert_mean((outcome.values("y") - 4) ** 2, 8 / 12)
    columns = list(outcome.table("replicates").filter(like="w["))
    assert len(columns) == 8 and "w[age=10-19;risk=high]" in columns
