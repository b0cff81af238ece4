"""`episcen backtest`: what each forecast may know, its scores, its locations, and the built-in `flu_forecast`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from episcen.analysis.forecast_scores import HUB_LEVELS
from episcen.analysis.summaries import quantile_name
from tests.analysis.test_forecast_scores import by_intervals
from tests.helpers import Z, assert_refused, bare, sir

QUANTILES = list(map(quantile_name, HUB_LEVELS))
WEEKS = pd.date_range("2026-01-11", periods=7, freq="7D").strftime("%Y-%m-%d").tolist()
CASES = [9, 31, 74, 170, 330, 520, 700]


def weekly(values=CASES, **columns):
    return pd.DataFrame({"date": WEEKS[: len(values)], "cases": values, **columns})


def vintages(final=CASES):
    """Each week's file, in which the latest count is a fifth short."""
    return pd.concat(weekly([*final[:n], final[n] * 4 // 5], as_of=WEEKS[n]) for n in range(len(final)))


@pytest.fixture
def outbreak(tmp_path):
    def make(data, parameters=None, **keys):
        data.to_csv(tmp_path / "cases.csv", index=False)
        beta = {"random_walk": {"start": 0.35, "log_sd": 0.05}}
        model = {"parameters": {"population": 20_000, "beta": beta, "gamma": 0.2} | (parameters or {})}
        observe = {"cases": {"output": "0.5 * infection", "noise": "negative_binomial", "dispersion": 10}}
        fit = {"data": "cases.csv", "weeks": "ending", "observe": observe}
        return sir(model, **{"start": "2026-01-05", "engine": "ode", "fit": fit} | keys)

    return make


@pytest.fixture
def steady(tmp_path):
    """A known flow of `level` a day, whose weekly reports are Poisson."""

    def make(data):
        data.to_csv(tmp_path / "cases.csv", index=False)
        fit = {"data": "cases.csv", "weeks": "ending", "observe": {"cases": {"output": "arrival"}}}
        moves, model = {"arrival": {"to": "X", "flow": "level"}}, {"parameters": {"level": 10}}
        return bare("X", {"X": 1}, moves, model, engine="ode", start="2026-01-05", fit=fit)

    return make


@pytest.fixture
def backtest(run):
    def invoke(scenario, as_of, *options, particles=200):
        return run(scenario, "--as-of", as_of, "--particles", particles, *options, command="backtest")

    return invoke


def in_places(levels):
    return pd.concat(weekly([7 * level + n for n in range(7)], place=code) for code, level in levels.items())


def test_nothing_later_leaks_into_a_forecast_or_its_baseline(backtest, outbreak, write):
    data, truth = vintages(), write(weekly().to_csv(index=False), "truth.csv")

    def as_of_the_fourth_week(rows, dates=WEEKS[3]):
        found = backtest(outbreak(rows), dates, "--truth", truth, "--ahead", 14).table("backtest")
        return found[found.as_of.astype(str) == WEEKS[3]][[*QUANTILES, "wis", "baseline_wis"]].to_numpy()

    # A plain file of what was known then.
    expected = as_of_the_fourth_week(weekly([9, 31, 74, 136]))
    # Later dates come first, so that what is kept of one reading would show in the next.
    np.testing.assert_array_equal(as_of_the_fourth_week(data, f"{WEEKS[5]},{WEEKS[3]}"), expected)
    revised = data.assign(cases=data.cases.where(data.as_of <= WEEKS[3], 3 * data.cases))
    np.testing.assert_array_equal(as_of_the_fourth_week(revised), expected)
    # Without vintages, later rows count for nothing; not even a correction, which is pooled with those before it.
    np.testing.assert_array_equal(as_of_the_fourth_week(weekly([9, 31, 74, 136, -50, 9000])), expected)
    assert (as_of_the_fourth_week(weekly()) != expected).any()


def test_a_parameters_revisions_do_not_leak(backtest, steady, write):
    write("as_of,date,level\n2026-01-05,2026-01-05,10\n2026-01-26,2026-01-12,11\n", "level.csv")
    scenario = steady(weekly([73] * 7))
    scenario["model"]["parameters"]["level"] = {"over_time": "level.csv"}
    medians = backtest(scenario, f"{WEEKS[2]},{WEEKS[3]}", "--ahead", 7, particles=2000).table("backtest")["q0.5"]
    np.testing.assert_allclose(medians, [70, 77], atol=1 + Z * 1.26 * np.sqrt(77 / 2000))


@pytest.mark.parametrize("method", ["ode", "binomial"])
def test_it_scores_the_forecast_that_the_other_command_makes(backtest, run, outbreak, method):
    scenario = outbreak(vintages(), {"gamma": {"uniform": [0.15, 0.25]}}, engine=method)
    alone = run(scenario, "--as-of", WEEKS[3], "--particles", 200, command="forecast")
    rows = backtest(scenario, WEEKS[3]).table("backtest")
    columns = ["day", "days", "horizon", "q0.025", "q0.5", "q0.975"]
    np.testing.assert_allclose(rows[columns], alone.table("forecast")[columns])
    assert alone.table("fitted").observed.tolist() == [9, 31, 74, 136, 330, 520, 560]


def test_the_scores_are_means_by_horizon_over_what_was_reported(backtest, steady):
    counts = [70, 62, 95, 71, 66, 49, 75]
    outcome = backtest(steady(weekly(counts)), f"{WEEKS[2]}:{WEEKS[5]}:7", "--ahead", 14, particles=4000)
    rows, scores = outcome.table("backtest"), outcome.table("scores")
    np.testing.assert_array_equal(rows.observed, [71, 66, 66, 49, 49, 75, 75, np.nan])
    levels = np.array(HUB_LEVELS)
    error = Z * np.sqrt(levels * (1 - levels) / 4000)
    assert (rows[QUANTILES] >= stats.poisson.ppf(levels - error, 70)).all(axis=None)
    assert (rows[QUANTILES] <= stats.poisson.ppf(levels + error, 70)).all(axis=None)
    rows = rows.dropna().copy()
    rows["expected"] = list(map(by_intervals, rows[QUANTILES].to_numpy(), rows.observed))
    assert scores[["horizon", "forecasts"]].values.tolist() == [[1, 4], [2, 3]]
    np.testing.assert_allclose(scores.wis, rows.groupby("horizon").expected.mean())
    np.testing.assert_allclose(scores.coverage_95, [3 / 4, 2 / 3])
    np.testing.assert_allclose(scores.coverage_50, [3 / 4, 2 / 3])
    np.testing.assert_allclose(scores.relative_wis, scores.wis / rows.groupby("horizon").baseline_wis.mean().values)
    # The first baseline is the last count, 95, give or take the changes of 8 and 33.
    assert rows.baseline_wis[0] == pytest.approx(by_intervals(95 + np.quantile([-33, -8, 8, 33], levels), 71))
    assert "warning" not in outcome.stderr and max(map(len, outcome.stdout.splitlines())) <= 80


def test_each_location_has_its_own_rows_and_values(backtest, steady, write, episcen):
    scenario = steady(in_places({"01": 10, "02": 100, "03": 5}))
    table = write("name,level,place\nSouth,100,02\nWest,5,03\nNorth,10,01\n,115,Total\n", "places.csv")
    options = (f"{WEEKS[2]},{WEEKS[3]}", "--locations", table, "--skip", "03", "--ahead", 7)
    outcome = backtest(scenario, *options, "--workers", 2)
    rows = outcome.table("backtest")
    assert rows[["location", "observed"]].values.tolist() == [["02", 703], ["02", 704], ["01", 73], ["01", 74]]
    means = np.array([700, 700, 70, 70])
    assert (abs(rows["q0.5"] - means) <= 1 + Z * 1.26 * np.sqrt(means / 200)).all()
    assert outcome.table("location_scores").location.tolist() == ["01", "02"]
    assert "warning" not in outcome.stderr
    assert "each with its own level; left out: 03" in outcome.shown
    pd.testing.assert_frame_equal(rows, backtest(scenario, *options, "--workers", 1).table("backtest"))
    assert episcen("report", outcome.folder).status == 0


def test_a_collapse_is_scored_and_told_and_does_not_stop_the_rest(backtest, steady):
    data = pd.concat([in_places({"a": 10, "b": 100}), in_places({"c": 10})[4:]])
    outcome = backtest(steady(data), WEEKS[2], "--by", "place", "--ahead", 7)
    rows, problems = outcome.table("backtest"), outcome.table("problems")
    assert rows[["location", "status"]].values.tolist() == [["a", "ok"], ["b", "warned"]]
    assert rows.wis[1] > 600 and problems.status.tolist() == ["warned", "no data"]
    assert "collapse" in outcome.stdout and "place c as of 2026-01-25" in outcome.stderr


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("place,level\n1,10\n", (), "is written '01' in the data"),
        ("place,level\n01,10\n01,20\n", (), "has two rows"),
        ("place,level\n01,10\n02,\n", (), "has no 'level'"),
        ("region,level\n01,10\n", (), "--by"),
        ("place,level\n01,10\n", ("--only", "07"), "there is no location '07'"),
        ("place,level\n01,10\n", ("--as-of", WEEKS[-1]), "no forecast can be scored"),
        ("place,level\n01,10\n", ("--as-of", "2025-12-01"), "a whole day from"),
    ],
)
def test_mistakes_are_refused(backtest, steady, write, table, options, words):
    scenario = steady(in_places({"01": 10, "02": 10}))
    assert_refused(backtest(scenario, WEEKS[2], "--locations", write(table, "places.csv"), *options), words)


def test_a_column_named_value_is_read_only_for_a_lone_series(run, steady):
    scenario = steady(weekly([70] * 3).rename(columns={"cases": "value"}))
    assert run(scenario, "--particles", 100, command="forecast").table("fitted").observed.tolist() == [70] * 3
    scenario["fit"]["observe"]["deaths"] = {"output": "arrival"}
    assert_refused(run(scenario, command="forecast"), "fit.observe.cases.column=NAME")


def wave(peak, height, rise=0.5, fall=0.35):
    weeks = np.arange(32) - peak
    return 2 * height / (np.exp(-rise * weeks) + np.exp(fall * weeks))


@pytest.mark.parametrize(
    "season",
    [wave(6, 12), wave(29, 12), wave(20, 35), wave(13, 12, fall=0.6) + wave(25, 18)],
    ids=["early", "late", "high", "twice"],
)
def test_flu_forecast_follows_an_unusual_season(run, write, season):
    """Each is in admissions a week among 100,000, and is the truth that the next weeks' intervals should hold."""
    means = 50 * (season + 0.3)
    counts = np.random.default_rng(1).negative_binomial(60, 60 / (60 + means))
    data = pd.DataFrame({"date": pd.date_range("2030-09-07", periods=32, freq="7D"), "admissions": counts})
    settings = ("--set", f"fit.data={write(data[:28].to_csv(index=False), 'flu.csv')}", "--set", "start=2030-09-01")
    outcome = run("flu_forecast", *settings, "--particles", 500, "--workers", 1, command="forecast")
    first = outcome.table("forecast").iloc[0]
    assert "collapse" not in outcome.stderr and first["q0.025"] < means[28] < first["q0.975"]
