"""Time that repeats: `every` on tables and interventions, and mod(), floor() and abs()."""

import math

import numpy as np
import pytest

from tests.helpers import ENGINES, assert_refused, bare

DAYS = np.arange(40)


def shown(run, parameter, **keys):
    scenario = bare("S", {"S": 1}, {}, {"parameters": {"x": parameter}}, days=39, engine="ode", outputs={"y": "x"})
    return run(scenario | keys)


def test_pulse_vaccination_tends_to_its_closed_form(run):
    transitions = {
        "birth": {"to": "S", "flow": "mu * N"},
        "death": {"from": ["S", "V"], "rate": "mu"},
        "campaign": {"from": "S", "to": "V", "count": "pulse * S"},
    }
    parameters = {"mu": "0.02 / 365", "pulse": {"on_days": {0: 0.1}, "every": 730}}
    scenario = bare("SV", {"S": 1e6}, transitions, {"parameters": parameters}, days=730 * 100, engine="ode")
    kept = math.exp(-0.04)
    before_a_pulse = run(scenario | {"metrics": {"x": "final(S / N)"}}).values("x")
    assert before_a_pulse == pytest.approx((1 - kept) / (1 - 0.9 * kept), abs=1e-6)
    assert before_a_pulse == pytest.approx(0.289827, abs=2e-6)


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [
        ({"over_time": {0: 1, 5: 0}, "every": 7}, DAYS % 7 < 5),
        ({"over_time": {3: 1, 9: 0}, "every": 8}, (DAYS - 3) % 8 < 6),
        ({"over_time": {-30: 1, -28: 0}, "every": 7}, (DAYS + 30) % 7 < 2),
        ({"over_time": {0: 0, 5: 5}, "between": "linear", "every": 10}, 5 - abs(DAYS % 10 - 5)),
        ({"over_time": {0: 0, 5: 5, 10: 0}, "between": "linear", "every": 10}, 5 - abs(DAYS % 10 - 5)),
        ({"over_time": {0: "S", 5: 0}, "every": 7}, DAYS % 7 < 5),
        ({"on_days": {10: 2, 12: 3}, "every": 7}, (DAYS >= 10) * (2 * (DAYS % 7 == 3) + 3 * (DAYS % 7 == 5))),
        ({"on_days": {-1: 1}, "every": 7}, DAYS % 7 == 6),
        ({"on_days": {0: 1}, "every": 10.25}, np.isin(DAYS, [0, 10, 20, 31])),
        ({"on_days": {3: 1}, "every": "inf"}, DAYS == 3),
        ("mod(t - 10, 7)", (DAYS - 10) % 7),
        ("floor((t - 10) / 7)", (DAYS - 10) // 7),
        ("abs(t - 10)", abs(DAYS - 10)),
    ],
)
def test_a_parameter_repeats(run, parameter, expected):
    outcome = shown(run, parameter)
    assert outcome.series("y") == pytest.approx(expected.astype(float)) and "warning" not in outcome.stderr.lower()


def test_a_file_repeats(run, write):
    write("day,x\n0,4\n2,1\n", "x.csv")
    assert (shown(run, {"over_time": "x.csv", "every": 5}).series("y") == np.where(DAYS % 5 < 2, 4, 1)).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_counts_repeat_on_every_engine(run, engine):
    count = "(mod(t, 7) == 0) + 10 * abs(floor(t / 20) - 1) + extra"
    scenario = bare("V", {}, {"doses": {"to": "V", "count": count}}, {"parameters": {"extra": 0}}, days=40)
    scenario["interventions"] = {"round": {"start": 4, "lasts": 2, "every": 9, "set": {"extra": 100}}}
    expected = (DAYS % 7 == 0) + 10 * (DAYS < 20) + 100 * (DAYS >= 4) * ((DAYS - 4) % 9 < 2)
    assert (run(scenario, "--engine", engine).series("doses") == expected).all()


@pytest.mark.parametrize(
    ("window", "days_open"),
    [("mod(t, 365) < 1", 3), ("100.31 < mod(t, 365) < 100.311", 0.003), ("mod((t - 7.77) / 365, 1) < 1e-6", 0.001095)],
)
def test_the_ode_engine_steps_over_no_window(run, window, days_open):
    scenario = bare("V", {}, {"doses": {"to": "V", "flow": f"1000 * ({window})"}}, days=1095, engine="ode")
    assert run(scenario).series("V")[-1] == pytest.approx(1000 * days_open, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"start": 5, "end": 8, "every": 10}, (DAYS % 10 >= 5) & (DAYS % 10 < 8)),
        ({"lasts": 2, "every": 10, "end": 21}, np.isin(DAYS, [0, 1, 10, 11, 20])),
        ({"start": 12, "lasts": 1, "every": 10, "delay": 3}, np.isin(DAYS, [15, 25, 35])),
        ({"start": -11, "lasts": 3, "every": 10}, (DAYS + 1) % 10 < 3),
        ({"lasts": 1, "every": 10.25}, np.isin(DAYS, [0, 10, 20, 31])),
        ({"start": 3, "lasts": 5, "every": 5}, DAYS >= 3),
    ],
)
def test_an_intervention_repeats(run, keys, expected):
    assert (shown(run, 1, days=40, interventions={"round": keys}).series("round") == expected).all()


def test_what_cannot_repeat_is_refused(run):
    assert_refused(shown(run, {"over_time": {0: 1, 9: 0}, "every": 7}), "repeats every 7 days", "one cycle")
    assert_refused(shown(run, {"on_days": {0: 1, 7: 1}, "every": 7}), "repeats every 7 days")
    assert_refused(shown(run, {"over_time": {20: 1, 22: 0}, "every": 7}), "starts before the first point")
    assert_refused(shown(run, {"on_days": {0: 1}, "every": 0}), "`every`", "is 0")
    assert_refused(shown(run, {"over_time": {0: 1}, "every": 1e-9}), "too many repeats")
    assert_refused(shown(run, {"value": 1, "every": 7}), "goes only with")
    assert_refused(shown(run, "mod(t, 0)"), "divides by 0")
    for keys, words in (
        ({"every": 7}, "needs 'lasts' or 'end'"),
        ({"every": 7, "end": 30}, "in force for 30"),
        ({"every": 0, "lasts": 0}, "cannot repeat"),
        ({"every": 7, "lasts": 1, "start": "S > 0"}, "days or dates"),
    ):
        assert_refused(shown(run, 1, interventions={"round": keys}), words)
    instant = bare("V", {}, {"doses": {"to": "V", "flow": "mod(t, 7) == 0"}})
    assert_refused(run(instant), "only an instant", "mod(t, 7) < 1")


def test_the_new_words_are_still_free_as_names(run):
    parameters = {"delay": 2, "every": 3, "mod": 4, "floor": 1}
    outputs = {"rolling": "delay(mod(t, mod), delay)", "abs": "rolling + floor * every"}
    scenario = bare("S", {"S": 1}, {}, {"parameters": parameters}, engine="ode", outputs=outputs)
    assert run(scenario | {"metrics": {"last_day": "last_day(abs == 6)"}}).values("last_day") == 9
