"""Days and dates in expressions: totals over days, pulses, fractions of a day, and ties."""

import math

import numpy as np
import pytest

from tests.helpers import ENGINES, assert_mean, assert_refused, bare
from tests.models.test_groups import by_region, numbered, values_of, wards


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_of_ten_days_has_ten_days_of_person_time(run, engine):
    metrics = {
        "total(H)": 1000,
        "total(H, 0, 10)": 1000,
        "total(H + doses)": 1010,
        "final(cumulative(H))": 1000,
        "total(5)": 50,
        "discounted(H, 0.5)": sum(100 / 1.5 ** (day / 365) for day in range(10)),
        "days(H >= 100)": 10,
        "peak(V)": 10,
        "final(V)": 10,
        "first_day(V >= 10)": 10,
    }
    scenario = bare("HV", {"H": 100}, {"doses": {"to": "V", "count": 1}}, metrics=numbered(metrics))
    assert values_of(run(scenario, "--engine", engine), metrics) == pytest.approx(metrics)


def test_person_time_after_the_run_is_missing(run):
    outcome = run(bare("H", {"H": 100}, {}, metrics={"x": "total(H, 0, 11)"}))
    assert np.isnan(outcome.values("x")).all() and "outlasts the run" in outcome.stderr


def seeded(law, value, **keys):
    parameters = {"day": 3, "pulse": "t == day", "open": {"over_time": {0: 0, 3: 1, 4: 0}}} | keys.pop("parameters", {})
    transitions = {"seed": {"from": "S", "to": "I", law: value}}
    keys |= {"start": "2026-01-01", "engine": "ode", "metrics": {"x": "total(seed)"}}
    return bare("SI", {"S": 1000}, transitions, {"parameters": parameters}, **keys)


@pytest.mark.parametrize(
    ("law", "value"),
    [
        ("flow", "20 * (t == 3)"),
        ("flow", "20 * pulse"),
        ("flow", "20 * (2026-01-04 == t or t == 7)"),
        ("flow", "20 * (t / 7 - 1 == 0)"),
        ("rate", "0.1 * (t != 3)"),
        ("rate", "0.1 * (not t - 3)"),
    ],
)
def test_an_instant_in_a_rate_is_refused(run, law, value):
    assert_refused(run(seeded(law, value)), "'seed'", "`count`", "on_days")


def test_an_instant_is_found_in_a_split_an_intervention_and_a_network(run):
    assert_refused(run(seeded("flow", "20 * open", interventions={"x": {"set": {"open": "t == 3"}}})), "instant")
    split = {"x": {"from": "S", "to": {"I": "t == 3", "R": "rest"}, "rate": 1}}
    assert_refused(run(bare("SIR", {"S": 10}, split)), "the split of 'x'", "instant")
    network = {"model": "polynesia", "days": 5, "parameters": {"transmission": "0.1 * (t == 3)"}}
    assert_refused(run(network), "'transmission'", "instant")


def test_a_window_of_no_length_is_warned_of(run):
    assert "only at the instant t = 3" in run(seeded("flow", "20 * (t >= day) * (t <= 3)")).stderr


@pytest.mark.parametrize(
    ("law", "value"),
    [
        ("count", "20 * pulse"),
        ("flow", "20 * (3 <= t < 4)"),
        ("flow", "20 * (t >= 3 and t <= 4)"),
        ("flow", "20 * (open == 1)"),
        ("flow", "20 * (not (t < 3 or t > 4))"),
        ("flow", "2 * (t <= 3) + 2 * (t >= 3)"),
    ],
)
def test_a_pulse_with_a_length_moves_its_people(run, law, value):
    outcome = run(seeded(law, value))
    assert outcome.values("x") == pytest.approx(20) and "warning" not in outcome.stderr


def decaying(measure, day=0, **keys):
    model = {"parameters": {"k": 0, "day": day}}
    keys |= {"interventions": {"on": measure | {"set": {"k": 1}}}, "engine": "ode"}
    return bare("S", {"S": 1000}, {"go": {"from": "S", "rate": "k"}}, model, **keys)


@pytest.mark.parametrize(
    "scenario",
    [
        decaying({"start": 0.5}),
        decaying({"end": "day / 2"}, 5),
        decaying({"start": 1, "lasts": 1.5}),
        decaying({"start": "S > 5", "lasts": 0.5}),
        decaying({"start": "t == 2.5"}),
        decaying({}, metrics={"x": "total(go, 0.5, 2)"}),
        decaying({}, metrics={"x": "peak(S, 0, 2.5)"}),
        seeded("count", "20 * (t == 2.5)"),
        seeded("count", "20 * pulse", parameters={"day": {"uniform": [2, 8]}}),
        seeded("count", "open", parameters={"open": {"over_time": {0: 0, 2.5: 20, 3: 0}}}),
    ],
)
def test_a_fraction_of_a_day_is_refused_where_days_are_whole(run, scenario):
    assert_refused(run(scenario), "whole")


def test_a_fraction_of_a_day_in_a_trigger_is_warned_of(run):
    assert "day 0.5 is first seen on day 1" in run(decaying({"start": "t >= 0.5 and S > 1"})).stderr


def test_a_rate_can_change_within_a_day(run):
    model = {"parameters": {"k": {"over_time": {0: 0, 0.5: 1}}}}
    outcome = run(bare("S", {"S": 1000}, {"go": {"from": "S", "rate": "k"}}, model, engine="ode", days=2))
    assert outcome.series("S")[-1] == pytest.approx(1000 * math.exp(-1.5))


def test_a_computed_day_is_not_moved_by_rounding(run):
    outcome = run(decaying({"start": "0.1 * 3 * 10"}, metrics={"x": "total(on, 0.1 * 3 * 10, 10)"}))
    assert outcome.values("x") == 7


def test_a_drawn_day_is_the_nearest_and_so_keeps_its_mean(run):
    metrics = {"begins": "first_day(on)", "length": "days(on)", "before": "total(1, 0, day)"}
    outcome = run(decaying({"start": "day", "lasts": 2}, {"uniform": [2, 6]}, replicates=200, metrics=metrics))
    assert_mean(outcome.values("begins"), 4)
    assert list(outcome.values("begins")) == list(outcome.values("day").round()) == list(outcome.values("before"))
    assert set(outcome.values("length")) == {2} and "warning" not in outcome.stderr
    assert "rounded to whole days" in run(decaying({"start": "day"}, {"uniform": [0.2, 0.6]})).stderr


def test_days_by_group_are_not_added_up(run):
    opens = {"opens": by_region(1, 2)}
    assert_refused(run(wards(opens, interventions={"x": {"start": "opens"}})), "varies by region")
    assert "any(…)" in run(wards(opens, interventions={"x": {"start": "t >= opens"}})).stderr


@pytest.mark.parametrize(
    ("start", "metrics"),
    [
        ("2026-01-01", {"1000-1-2": 997, "5000-10-20": 4970, "3 - 1000-1-2": -1000, "2 * (1000-1-2) + 1": 1995}),
        ("2026-01-01", {"2026-1-2": 1, "2025-12-31": -1, "2000-01-01": -9497, "2099-12-31": 27027}),
        ("1666-06-19", {"1666-10-15": 118, "1000-1-2": 997}),
        (None, {"1000-1-2": 997, "-1000-10-20": -1030}),
    ],
)
def test_a_subtraction_is_told_from_a_date(run, start, metrics):
    assert values_of(run(bare("S", {"S": 1}, {}, start=start, metrics=numbered(metrics))), metrics) == metrics


@pytest.mark.parametrize("start", ["2026-01-01", None])
@pytest.mark.parametrize(
    ("text", "remedy"), [("2000-10-10", "2000 - 10 - 10"), ("2 * 1000-1-2", "1000 - 1 - 2"), ("1000-1-2^2", "1 - 2")]
)
def test_what_may_be_either_is_refused(run, start, text, remedy):
    assert_refused(run(bare("S", {"S": 1}, {}, start=start, metrics={"x": text})), remedy)


@pytest.mark.parametrize("size", [0.1, 1, 7, 12345.6])
def test_the_ode_engine_reaches_a_threshold_on_its_day(run, size):
    """H is exactly size × t, and Q runs out on day 10."""
    transitions = {
        "admit": {"to": "H", "flow": "size"},
        "serve": {"from": "Q", "flow": "size"},
        "dose": {"from": "W", "count": "size * 0.7"},
        "alert": {"to": "X", "count": "H >= 20 * size"},
    }
    metrics = {
        **{f"first_day(H >= {day} * size)": day for day in (3, 10, 17, 33)},
        **{f"first_day(H > {day} * size)": day + 1 for day in (3, 10, 17, 33)},
        "first_day(H == 10 * size)": 10,
        "days(H != 10 * size)": 39,
        "days(10 * size > H)": 10,
        "first_day(10 * size - H <= 0)": 10,
        "first_day(max(H - 17 * size, 0) > 0)": 18,
        "first_day(cumulative(admit) >= 20 * size)": 20,
        "days(admit >= size)": 40,
        "days(admit > size)": 0,
        "peak_day(admit)": 0,
        "first_day(Q <= 0)": 10,
        "days(serve > 0)": 10,
        "days(dose > 0)": 10,
        "final(Q) == 0": 1,
        "total(admit) >= 40 * size and peak(H) <= 40 * size": 1,
        "first_day(closure)": 5,
        "total(alert)": 20,
    }
    keys = {"days": 40, "engine": "ode", "interventions": {"closure": {"start": "H >= 5 * size"}}}
    initial = {"Q": "10 * size", "W": "7 * size"}
    scenario = bare("HQWX", initial, transitions, {"parameters": {"size": size}}, metrics=numbered(metrics), **keys)
    assert values_of(run(scenario), metrics) == pytest.approx(metrics)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_tie_is_narrower_than_any_real_difference(run, engine):
    metrics = {"days(S < 1e9)": 10, "days(S == 1e9)": 0, "days(1e9 - S > 0)": 10, "days(H >= 0.07 * 100)": 10}
    scenario = bare("SH", {"S": 999_999_999, "H": 7}, {}, metrics=numbered(metrics))
    assert values_of(run(scenario, "--engine", engine), metrics) == metrics


def test_a_decay_never_ties_with_zero(run):
    outcome = run(bare("I", {"I": 1}, {"x": {"from": "I", "rate": 2.5}}, engine="ode", metrics={"x": "days(I > 0)"}))
    assert outcome.values("x") == 10


def test_a_ward_that_stops_admitting_at_its_limit_is_full(run):
    admit = {"admit": {"to": "H", "flow": "3 * (H < 10)"}}
    assert run(bare("H", {"H": 0}, admit, engine="ode", metrics={"x": "first_day(H >= 10)"})).values("x") == 4
