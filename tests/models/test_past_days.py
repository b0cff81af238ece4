"""delay(), rolling() and last_day(), against numpy's convolutions and the moments of distributions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers import ENGINES, assert_refused, bare, by_age, sir

NETWORK = {
    "model": {
        "kind": "network",
        "graph": {"layout": "mixed", "vertices": 500, "degree": {"mean": 6}},
        "parameters": {"transmission": 0.1, "incubation_days": 2, "contagious_days": 4, "seeds": 10},
    },
    "days": 60,
    "seed": 1,
    "replicates": 1,
}


def convolved(series, weights):
    return np.convolve(series, weights)[: len(series)]


def check_windows(run, scenario, flow, level):
    outputs = {
        "week": f"rolling({flow}, 7)",
        "late": f"delay({flow}, 2.25)",
        "nested": "cumulative(rolling(late, 3))",
        "beds": f"rolling({level}, 3) + delay({level}, 5)",
    }
    triggers = {
        "on_flow": {"start": "week >= 60", "end": "week < 60"},
        "on_delay": {"start": "rolling(late, 2) >= 20", "end": "rolling(late, 2) < 20"},
        "on_level": {"start": f"rolling({level}, 3) >= 150", "end": f"rolling({level}, 3) < 150"},
    }
    metrics = {"last": "last_day(week >= 60)", "never": "last_day(week < 0)", "early": "last_day(t >= 0, 2, 9)"}
    outcome = run(scenario | {"outputs": outputs, "interventions": triggers, "metrics": metrics})
    x, h = outcome.series(flow), outcome.series(level)
    week, late = convolved(x, np.ones(7)), convolved(x, [0, 0, 0.75, 0.25])
    assert outcome.series("week") == pytest.approx(week) and outcome.series("late") == pytest.approx(late)
    assert outcome.series("nested")[1:] == pytest.approx(convolved(late, np.ones(3)).cumsum())
    assert outcome.series("beds") == pytest.approx(convolved(h, [1, 1, 1, 0, 0, 1]))
    for name, holds in (
        ("on_flow", convolved(week, [0, 1]) >= 60),
        ("on_delay", convolved(late, [0, 1, 1]) >= 20),
        ("on_level", convolved(h, np.ones(3))[:-1] >= 150),
    ):
        assert holds.any() and (outcome.series(name) == holds).all(), name
    assert outcome.values("last") == np.flatnonzero(week >= 60)[-1]
    assert np.isnan(outcome.values("never")) and outcome.values("early") == 8


@pytest.mark.parametrize("engine", ENGINES)
def test_windows_and_delays_in_outputs_and_triggers(run, engine):
    check_windows(run, sir(engine=engine, replicates=1), "infection", "I")


def test_windows_and_delays_on_a_network(run):
    check_windows(run, NETWORK, "infections", "contagious")


def pulse(outputs, parameters=None, **keys):
    transitions = {"onset": {"to": "I", "count": "1000 * (t == 3)"}}
    return bare("I", {}, transitions, {"parameters": parameters or {}}, days=300, engine="ode", outputs=outputs) | keys


def test_a_delay_keeps_the_total_and_moves_the_mean_day(run):
    means = {
        "0": 0,
        "2.5": 2.5,
        "lag": 7,
        "gamma(mean=2, sd=3)": 2,
        "gamma(mean=4.3, sd=0.01)": 4.3,
        "lognormal(median=5, log_sd=0.5)": 5 * np.exp(0.125),
        "uniform(low=1.2, high=4)": 2.6,
        "triangular(low=0, mode=1.5, high=9)": 3.5,
        "normal(mean=2, sd=2, bounds=[0, inf])": stats.truncnorm(-1, np.inf, 2, 2).mean(),
    }
    outputs = {f"x{n}": f"delay(onset, {delay})" for n, delay in enumerate(means)}
    outcome = run(pulse(outputs, {"lag": {"per_person": {"gamma": {"mean": 7, "sd": 3}}}}))
    for name, mean in zip(outputs, means.values(), strict=True):
        shares = outcome.series(name) / 1000
        assert shares.min() >= 0 and shares.sum() == pytest.approx(1, abs=1e-12)
        assert shares @ np.arange(300) - 3 == pytest.approx(mean, abs=1e-6), outputs[name]
    within_the_day = np.arange(0.0005, 1, 0.001)[:, None]
    come = stats.gamma(49 / 9, scale=9 / 7).cdf(np.arange(-3, 298) - within_the_day).mean(axis=0)
    assert outcome.series("x2") == pytest.approx(1000 * np.diff(come), abs=1e-4)


@pytest.mark.parametrize("delay", ["lag", "gamma(mean=lag, sd=2)"])
def test_a_drawn_delay_is_each_replicates_own(run, delay):
    metrics = {"moved": "total(t * late) / total(late) - 3"}
    outcome = run(pulse({"late": f"delay(onset, {delay})"}, {"lag": {"uniform": [3, 12]}}, metrics=metrics))
    assert outcome.values("moved") == pytest.approx(outcome.values("lag"), abs=1e-6)
    assert list(outcome.table("replicates"))[-2:] == ["moved", "lag"]


def test_each_group_has_its_own_delay(run):
    outputs = {"x": {"value": "infection", "by": "age"}, "late": {"value": "delay(infection, lag)", "by": "age"}}
    outcome = run(by_age(engine="ode", parameters={"lag": {"by": "age", "values": [1, 3]}}, outputs=outputs))
    for group, weights in (("age=0-19", [0, 1]), ("age=20+", [0, 0, 0, 1])):
        expected = convolved(outcome.series("x", stratum=group), weights)
        assert outcome.series("late", stratum=group) == pytest.approx(expected)


def test_a_missing_value_leaves_the_window_again(run):
    week = run(pulse({"week": "rolling((t - 4) / (t - 4), 3)"}, days=9)).series("week")
    np.testing.assert_array_equal(week, [1, 2, 3, 3, np.nan, np.nan, np.nan, 3, 3, 3])


def test_a_delayed_flow_is_a_flow_and_a_window_is_not(run):
    flows = {
        "delay(onset, 7)": True,
        "0.3 * delay(onset, 2) + delay(delay(onset / (1 + I), 1), 2.5)": True,
        "delay(I, 2)": False,
        "rolling(onset, 7)": False,
        "delay(rolling(onset, 7), 1)": False,
        "delay(cumulative(onset) + onset, 1)": False,
        "delay(onset, 1) / onset": False,
    }
    described = run(pulse({f"x{n}": text for n, text in enumerate(flows)})).record()["outputs"]
    assert {text: described[f"x{n}"]["is_flow"] for n, text in enumerate(flows)} == flows


def test_a_fit_to_weekly_reports_finds_the_mean_delay(run, tmp_path):
    parameters = {"population": 100_000, "mean_lag": 6.4}
    scenario = sir(engine="ode", days=98, start="2026-01-05", parameters=parameters)
    scenario["outputs"] = {"reported": "delay(infection, gamma(mean=mean_lag, sd=3))"}
    weekly = run(scenario).series("reported").reshape(-1, 7).sum(axis=1).round()
    dates = pd.date_range("2026-01-05", periods=14, freq="7D")
    pd.DataFrame({"week_start": dates, "cases": weekly.astype(int)}).to_csv(tmp_path / "cases.csv", index=False)
    estimate = {"mean_lag": {"uniform": [2, 14]}, "beta": {"uniform": [0.2, 0.8]}}
    scenario |= {
        "data": "cases.csv",
        "fit": {"observe": {"cases": {"output": "reported", "noise": "poisson"}}, "estimate": estimate},
    }
    outcome = run(scenario, "--workers", 1, command="fit")
    assert outcome.table("estimates").estimate.tolist() == pytest.approx([6.4, 0.4], rel=0.005)


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("delay(onset)", "takes a series and a number of days"),
        ("delay(onset, -1)", "0 or more"),
        ("delay(onset, t)", "cannot depend on time"),
        ("delay(onset, gamma(7, 3))", "gamma(mean=7, sd=3)"),
        ("delay(onset, gamma(shape=7, scale=3))", "unknown key 'shape'"),
        ("delay(onset, gamma(mean=7))", "do not fix"),
        ("delay(onset, normal(mean=7, sd=3))", "bounds"),
        ("rolling(onset, 2.5)", "whole number"),
        ("rolling(onset, 0)", "1 or more"),
    ],
)
def test_what_is_no_delay_is_refused(run, output, words):
    assert_refused(run(pulse({"x": output})), words, "scenario.yaml")


def test_rates_and_metrics_cannot_read_the_past_directly(run):
    assert_refused(run(pulse({"x": "p"}, {"p": "delay(I, 2)"})), "delay() is used outside an output")
    assert_refused(run(pulse({}, metrics={"x": "rolling(onset, 7)"})), "is a daily series", "peak()")
