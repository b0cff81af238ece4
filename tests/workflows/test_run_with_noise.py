"""`run --noise`: the reports' distribution against scipy's, and its coverage of simulated data."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers import assert_moments, assert_refused
from tests.reporting.hub_rules import accepted, dates, hub, optional, quantiles, task

DAYS = 1500


def scenario(observe, parameters=None, **keys):
    model = {
        "compartments": ["I"],
        "parameters": {"level": 400, **(parameters or {})},
        "initial": {"I": 1},
        "transitions": {"arrival": {"to": "I", "flow": "level"}},
    }
    fit = {"data": "data.csv", "observe": {"cases": {"output": "0.5 * arrival", **observe}}}
    return {"model": model, "engine": "ode", "days": 30, "seed": 1, "replicates": 2000, "fit": fit, **keys}


@pytest.fixture
def weekly(write):
    write("week_ending,cases\n2025-10-11,1400\n2025-10-18,1350\n", "data.csv")
    return {"start": "2025-10-05"}


def test_the_intervals_cover_data_from_the_same_noise(run, tmp_path):
    cases = stats.nbinom(8, 8 / 208).rvs(DAYS, random_state=1)
    pd.DataFrame({"day": range(DAYS), "cases": cases}).to_csv(tmp_path / "data.csv", index=False)
    outcome = run(scenario({"noise": "negative_binomial", "dispersion": 8}, days=DAYS, replicates=500), "--noise")
    inside = outcome.table("observed").inside
    # 90% would be nine standard errors away.
    assert len(inside) == DAYS and abs(inside.mean() - 0.95) < 3 * np.sqrt(0.95 * 0.05 / DAYS)
    assert f"{inside.mean():.0%}" in outcome.stdout and "observation noise of cases" in " ".join(outcome.shown.split())


def test_each_replicate_has_its_own_drawn_spread_to_the_end_of_the_run(run, write, weekly):
    write("width\n" + "1\n100\n" * 50, "draws.csv")
    drawn = {"width": {"draws": "draws.csv", "column": "width"}}
    outcome = run(scenario({"noise": "normal", "sd": "width"}, drawn, **weekly), "--noise")
    periods = outcome.table("forecast")
    assert periods[["day", "days", "horizon"]].to_numpy().tolist() == [[0, 7, -1], [7, 7, 0], [14, 7, 1], [21, 7, 2]]
    last, widths = outcome.table("forecast_samples").query("horizon == 2").value.to_numpy(), outcome.values("width")
    for width in (1, 100):
        assert_moments(last[widths == width], 1400, width**2)


def test_a_survey_and_an_incomplete_report(run, write, weekly):
    given = scenario({"incomplete": [0.5]}, **weekly)
    write("date,positive,tested\n2025-10-08,20,100\n2025-10-15,60,300\n", "survey.csv")
    given["model"]["outputs"] = {"share": "0.2 * I / N"}
    given["fit"]["observe"]["positive"] = {
        "output": "share",
        "noise": "binomial",
        "out_of": "tested",
        "file": "survey.csv",
    }
    outcome = run(given, "--noise")
    assert list(outcome.table("observed")["mean"]) == pytest.approx([1400, 700, 20, 60], rel=0.02)
    reports = outcome.table("forecast_samples")
    assert_moments(reports.query("series == 'cases' and horizon == 0").value.to_numpy(), 1400, 1400)
    assert_moments(reports.query("series == 'positive' and horizon == 2").value.to_numpy(), 60, 48)


def test_a_fitted_file_keeps_its_run_and_goes_to_a_hub(run, episcen, weekly, tmp_path):
    observed = {"observed_cases": {"output": "arrival", "file": "data.csv", "column": "cases"}}
    given = scenario(
        {"output": "arrival"}, {"level": 200}, **weekly, observed=observed, engine="binomial", replicates=50
    )
    plain, noisy = run(given), run(given, "--noise")
    pd.testing.assert_frame_equal(plain.table("series"), noisy.table("series"))
    assert "noise" not in plain.record() and not (plain.folder / "forecast.parquet").exists()
    assert list(noisy.table("observed").series) == ["observed_cases"] * 2
    assert list(noisy.table("observed")) == list(plain.table("observed"))
    config = hub(task("cases", quantiles(), reference_date=optional(*dates("2025-10-18", 3)), horizon=optional(0, 1)))
    (tmp_path / "tasks.json").write_text(json.dumps(config), encoding="utf-8")
    (path,) = episcen("export", noisy.folder, "--tasks", "tasks.json", "--out", "hub").folder.iterdir()
    medians = accepted(path, config).query("output_type_id == '0.5'").value
    assert list(medians) == list(noisy.table("forecast")["q0.5"][2:])


def test_noise_that_is_not_given_is_refused(run, weekly):
    given = scenario({"noise": "negative_binomial"}, **weekly)
    assert_refused(run(given, "--noise"), "has no dispersion", "episcen fit", "scenario.yaml:")
    del given["fit"]
    assert_refused(run(given, "--noise"), "needs a `fit` block")
