"""`episcen forecast`: its periods, its arms, its noise, and what it refuses."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import episcen
from tests.helpers import ENGINES, Z, assert_mean, assert_refused, bare, sir

START = "2026-01-05"
WEEKLY = [9, 31, 74, 170]
COUNTED = {"output": "0.5 * infection", "noise": "negative_binomial", "dispersion": 20}


def dated(values, first="2026-01-11", step="7D", column="cases"):
    dates = pd.date_range(first, periods=len(values), freq=step).date
    return f"date,{column}\n" + "".join(f"{date},{value}\n" for date, value in zip(dates, values, strict=True))


@pytest.fixture
def outbreak(write):
    """Four weeks of an outbreak, up to 1 February."""

    def make(values=WEEKLY, observe=COUNTED, model=None, fit=None, **keys):
        parameters = {"population": 20_000, "beta": 0.33, "gamma": 0.2} | (model or {}).pop("parameters", {})
        block = {"data": str(write(dated(values), "cases.csv")), "weeks": "ending", "observe": {"cases": observe}}
        return sir({"parameters": parameters, **(model or {})}, start=START, fit=block | (fit or {}), **keys)

    return make


@pytest.fixture
def forecast(run):
    return lambda scenario, *options: run(scenario, "--particles", 1000, *options, command="forecast")


def steady(write, content, observe, flow=40, **fit):
    """A known flow, whose reports are all noise."""
    block = {"data": str(write(content, "cases.csv")), "observe": {"cases": {"output": "arrival", **observe}}, **fit}
    moves = {"arrival": {"to": "X", "flow": "level"}}
    return bare("X", {"X": 1}, moves, {"parameters": {"level": flow}}, engine="ode", start="2026-01-01", fit=block)


def test_the_table_and_the_console_have_a_row_for_each_period(forecast, outbreak):
    outcome = forecast(outbreak())
    rows = outcome.table("forecast")
    assert list(rows.columns[:8]) == ["arm", "series", "day", "date", "days", "horizon", "mean", "sd"]
    assert rows[["day", "days", "horizon"]].values.tolist() == [[21 + 7 * n, 7, n] for n in range(1, 5)]
    assert rows.date[0] == datetime.date(2026, 2, 2)
    assert all(f"{day} 2026" in outcome.stdout for day in ("8 Feb", "15 Feb", "22 Feb", "1 Mar"))
    assert "warning" not in outcome.stderr and max(map(len, outcome.stdout.splitlines())) <= 80
    samples = outcome.table("forecast_samples")
    np.testing.assert_allclose(samples.groupby("horizon").value.quantile(0.975), rows["q0.975"])
    np.testing.assert_allclose(outcome.series("Rt"), 0.33 / 0.2 * outcome.series("S") / 20_000, rtol=1e-3)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (dated([40] * 5, "2026-01-01", "D"), {}, [(5, 1), (6, 1)]),
        ("month,cases\n2026-01,1240\n2026-02,1120\n", {}, [(59, 31), (90, 30)]),
        (dated([560] * 3, "2026-01-14", "14D"), {"covers": "since_previous"}, [(42, 14), (56, 14)]),
        (dated([40] * 14, "2026-01-01", "D"), {"days": 7}, [(14, 7), (21, 7)]),
    ],
)
def test_the_periods_are_the_datas_own(forecast, write, content, options, expected):
    rows = forecast(steady(write, content, {}, **options), "--ahead", 70).table("forecast")[:2]
    assert list(zip(rows.day, rows.days, strict=True)) == expected
    assert (abs(rows["mean"] - 40 * rows.days) < Z * np.sqrt(40 * rows.days / 1000)).all()


@pytest.mark.parametrize(
    ("observe", "law"),
    [
        ({}, stats.poisson(40)),
        ({"noise": "negative_binomial", "dispersion": "level / 8"}, stats.nbinom(5, 5 / 45)),
        ({"noise": "normal", "sd": "0.1 * mean + sqrt(arrival / 10)"}, stats.norm(40, 6)),
    ],
)
def test_each_noise_is_in_the_likelihood_and_in_the_forecast(forecast, write, observe, law):
    values = [35, 47, 40]
    outcome = forecast(steady(write, dated(values, "2026-01-01", "D"), observe), "--ahead", 4)
    exact = law.logpdf(values) if observe.get("noise") == "normal" else law.logpmf(values)
    assert outcome.record()["log_likelihood"] == pytest.approx(exact.sum())
    reports = outcome.table("forecast_samples").value
    assert_mean(reports, 40)
    assert_mean((reports - 40) ** 2, law.var())


def test_nothing_after_the_as_of_date_is_used(forecast, outbreak):
    cut = forecast(outbreak(WEEKLY[:3]), "--ahead", 14).table("forecast")
    whole = forecast(outbreak([*WEEKLY[:3], 9000]), "--as-of", "2026-01-25", "--ahead", 14)
    pd.testing.assert_frame_equal(cut, whole.table("forecast"))
    assert whole.table("fitted").status.tolist() == ["used"] * 3 + ["later"] and "9,000" in whole.stdout


def test_incomplete_reports_are_left_out_or_scaled(forecast, write):
    content, exact = dated([38, 44, 33, 9], "2026-01-01", "D"), stats.poisson.logpmf
    left_out = forecast(steady(write, content, {}, incomplete=2), "--ahead", 1)
    assert left_out.record()["log_likelihood"] == pytest.approx(exact([38, 44], 40).sum())
    scaled = forecast(steady(write, content, {"incomplete": [0.9, 0.25]}), "--ahead", 1)
    assert scaled.record()["log_likelihood"] == pytest.approx(exact([38, 44, 33, 9], [40, 40, 36, 10]).sum())
    for rows in (left_out.table("forecast"), scaled.table("forecast")):
        assert rows[["day", "horizon"]].values.tolist() == [[2, -1], [3, 0], [4, 1]]
        assert (abs(rows["mean"] - 40) < Z * np.sqrt(40 / 1000)).all()
    earlier = forecast(steady(write, content, {"incomplete": [0.9, 0.25]}), "--as-of", "2026-01-03")
    assert earlier.record()["log_likelihood"] == pytest.approx(exact([38, 44, 33], [40, 40, 36]).sum())


@pytest.mark.parametrize("engine", ENGINES)
def test_arms_go_on_from_the_same_states_on_paired_numbers(forecast, outbreak, engine):
    def closing(start, factor):
        return {"interventions": {"closure": {"start": start, "scale": {"beta": factor}}}}

    doses = {"over_time": {0: 0, "2026-02-10": 0.05}, "between": "held"}
    arms = {"nothing": {}, "stop": closing("2026-02-02", 0), "later": closing("2026-02-16", 0.5)}
    arms["vaccinate"] = {"parameters": {"doses": doses}}
    moves = sir()["model"]["transitions"] | {"dose": {"from": "S", "to": "V", "rate": "doses"}}
    model = {"compartments": list("SVIR"), "parameters": {"doses": 0}, "transitions": moves}
    metrics = {"so_far": "total(infection, 0, 28)", "to_come": "total(infection, 28, 56)"}
    estimate = {"estimate": {"beta": {"uniform": [0.2, 0.5]}}}
    outcome = forecast(outbreak(model=model, fit=estimate, arms=arms, metrics=metrics, engine=engine))
    means = outcome.table("forecast").pivot(index="horizon", columns="arm", values="mean")
    assert (means.stop == 0).all() and (means.later[2:] < means.nothing[2:]).all()
    assert (outcome.values("to_come", "stop") == 0).all() and means.vaccinate[4] < means.nothing[4]
    np.testing.assert_array_equal(outcome.values("so_far", "nothing"), outcome.values("so_far", "stop"))
    np.testing.assert_allclose(
        outcome.series("I", arm="later")[:43], outcome.series("I", arm="nothing")[:43], rtol=1e-5
    )
    np.testing.assert_allclose(
        outcome.values("to_come", "nothing").mean(), outcome.series("infection", arm="nothing")[28:].sum()
    )
    assert abs(outcome.values("so_far", "nothing").mean() / (2 * sum(WEEKLY)) - 1) < 0.25


@pytest.mark.parametrize(
    ("arm", "words"),
    [
        ({"parameters": {"beta": 0.2}}, "5 Jan 2026"),
        ({"interventions": {"closure": {"start": "2026-02-01", "scale": {"beta": 0.5}}}}, "on 1 Feb 2026"),
        ({"interventions": {"closure": {"start": "I > 100", "scale": {"beta": 0.5}}}}, "and t >= 2026-02-02"),
    ],
)
def test_an_arm_that_would_change_the_past_is_refused(forecast, outbreak, arm, words):
    outcome = forecast(outbreak(arms={"nothing": {}, "early": arm}))
    assert_refused(outcome, "the arm 'early' would change the past", words)


def test_a_trigger_counts_what_happened_before_today(forecast, outbreak):
    closure = {"start": "cumulative(infection) > 400 and t >= 2026-02-02", "scale": {"beta": 0}}
    outcome = forecast(outbreak(arms={"nothing": {}, "closure": {"interventions": {"closure": closure}}}))
    assert outcome.series("closure", arm="closure")[28] > 0.9


def test_a_collapse_names_the_date_and_the_report(forecast, outbreak):
    outcome = forecast(outbreak([9, 31, 74_000, 170]))
    assert_refused(outcome, "collapsed", "cases = 74,000", "2026-01-25", "line 4", "random_walk")
    assert_refused(forecast(outbreak([*WEEKLY, 0], {"output": "0.5 * infection"})), "`incomplete: 1`")
    assert not outcome.folder.exists()


def test_a_report_that_is_hard_to_explain_is_warned_of(forecast, write):
    outcome = forecast(steady(write, dated([40, 76, 40], "2026-01-01", "D"), {}))
    assert outcome.status == 0 and "nearly collapsed" in outcome.stderr and "2026-01-02" in outcome.stderr


def test_the_draws_of_a_fit_are_not_held_to_its_data_twice(forecast, write):
    draws = np.random.default_rng(1).gamma(400, 0.1, 1000)
    file = str(write("level\n" + "\n".join(map(str, draws)), "draws.csv"))
    for fitted_to, days_of_data in (("2026-01-10", 10), ("2026-01-05", 15)):
        scenario = steady(write, dated([40] * 10, "2026-01-01", "D"), {}, {"draws": file}, fitted_to=fitted_to)
        sd = forecast(scenario, "--particles", 4000).values("level").std()
        assert abs(sd / np.sqrt(40 / days_of_data) - 1) < Z / np.sqrt(2 * 700)


def test_the_numbers_do_not_depend_on_the_workers_and_python_gives_them_too(forecast, outbreak):
    scenario = outbreak(fit={"estimate": {"beta": {"uniform": [0.2, 0.5]}}})
    one = forecast(scenario, "--workers", 1, "--particles", 3000, "--as-of", "2026-01-27").table("forecast")
    results = episcen.load(scenario).forecast(as_of=datetime.date(2026, 1, 27), particles=3000, workers=3)
    pd.testing.assert_frame_equal(one, results.table("forecast"))
    (axes,) = results.plot()["forecast-cases"].axes
    drawn = {line.get_label(): line for line in axes.lines}
    assert list(drawn["reported"].get_ydata()) == WEEKLY[:3] and "today" in drawn
    assert results.report().stat().st_size


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, ["--as-of", "last week"], "is not a date"),
        ({}, ["--as-of", "2025-01-01"], "from 5 Jan 2026 on"),
        ({}, ["--as-of", "2026-01-07"], "no value of 'cases'"),
        ({}, ["--set", "fit=null"], "needs a `fit` block"),
        ({"incomplete": 4}, [], "none is left"),
        ({"incomplete": "2 weeks"}, [], "number of reports"),
        ({"dispersion": "kk"}, [], "unknown name 'kk'"),
        ({"dispersion": "gamma - 1"}, [], "must be above 0"),
        ({"noise": "binomial", "dispersion": None}, [], "out_of"),
        ({"noise": "binomial", "dispersion": None, "out_of": 500}, [], "a share, not a count"),
        ({"noise": "binomial", "dispersion": None, "out_of": 500, "output": "I"}, [], "as in `R / N`"),
        ({"noise": "binomial", "dispersion": None, "out_of": 50, "output": "I / N"}, [], "74 positive out of 50"),
    ],
)
def test_bad_input_is_refused(forecast, outbreak, changes, options, words):
    assert_refused(forecast(outbreak(observe=COUNTED | changes), *options), words)


def test_what_a_prior_replaces_is_warned_of(forecast, outbreak):
    estimate = {"beta": {"uniform": [0.2, 0.6]}}
    arms = {"nothing": {}, "same": {"parameters": {"gamma": 0.2}}}
    assert "is estimated" not in forecast(outbreak(fit={"estimate": estimate}, arms=arms), "--set", "gamma=0.2").stderr
    assert "'beta' is estimated, so" in forecast(outbreak(fit={"estimate": estimate}), "--set", "beta=0.3").stderr
    model = {"strata": {"age": ["young", "old"]}, "initial": {"S": "rest", "I": {"old": 10}}}
    model["parameters"] = {"population": {"by": "age", "values": [10_000, 10_000]}}
    seeded = outbreak(model=model, fit={"estimate": {"initial.I": {"uniform": [1, 30]}}})
    assert "spread over all groups" in forecast(seeded).stderr


def test_it_is_the_files_latest_reports_that_are_incomplete(forecast, run, write):
    def given(last):
        return steady(write, dated([38, 44, 33, last], "2026-01-01", "D"), {}, incomplete=1)

    expected = stats.poisson.logpmf([38, 44, 33], 40).sum()
    for outcome in (forecast(given(9), "--as-of", "2026-01-03"), suppressed := forecast(given("<5"), "--ahead", 1)):
        assert outcome.record()["log_likelihood"] == pytest.approx(expected)
    assert suppressed.table("forecast")[["day", "horizon"]].values.tolist() == [[3, 0], [4, 1]]
    scored = run(given(9), "--as-of", "2026-01-02", "--ahead", 2, command="backtest").table("backtest")
    np.testing.assert_array_equal(scored.observed, [33, np.nan])
