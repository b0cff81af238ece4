"""One file for all of a scenario's series, and projections past a fit's last day. People arrive at a steady rate."""

import re

import numpy as np
import pytest
from scipy import stats

import episcen as package
from tests.helpers import assert_refused, bare

COUNTS = np.random.default_rng(1).poisson(400, 30)
OBSERVED = {"a": {"output": "x"}, "b": {"output": "x", "from": 25}}


def arrivals(**keys):
    model = {"parameters": {"m": 400}}
    return bare("S", {"S": 0}, {"x": {"to": "S", "flow": "m"}}, model, days=30, engine="ode") | keys


def fitting(**keys):
    return arrivals(fit={"observe": {"a": {"output": "x"}}, "estimate": {"m": {"uniform": [100, 900]}}} | keys)


@pytest.fixture
def data(write):
    def save(values=COUNTS, name="seen.csv"):
        write("day,a,b\n" + "".join(f"{day},{value},{2 * value}\n" for day, value in enumerate(values)), name)
        return "--set", f"data={name}"

    return save


def test_one_file_serves_every_entry_that_has_none(run, data):
    data(COUNTS + 1, "own.csv")
    own = {"c": {"output": "x", "file": "own.csv", "column": "a"}}
    seen = run(arrivals(observed=OBSERVED | own), *data()).table("observed").groupby("series")["observed"].agg(list)
    assert seen.to_dict() == {"a": list(COUNTS), "b": list(2 * COUNTS[25:]), "c": list(COUNTS + 1)}


@pytest.mark.parametrize("scenario", [arrivals(observed=OBSERVED), fitting()], ids=["observed", "fit"])
def test_without_it_a_scenario_is_checked_and_run_with_no_warning(run, episcen, write, scenario):
    checked, outcome = episcen("check", write(scenario)), run(scenario)
    assert (checked.status, outcome.status) == (0, 0) and "warning" not in checked.stderr + outcome.stderr
    assert "--set data=FILE" in checked.stdout and ("--set data=FILE" in outcome.stdout) == ("observed" in scenario)


def test_what_needs_the_file_asks_for_it(run):
    assert_refused(run(arrivals(observed=OBSERVED, metrics={"more": "total(x - a)"})), "--set data=FILE")
    assert_refused(run(fitting(), command="fit"), "--set data=FILE")


def test_a_file_that_nothing_reads_is_warned_of(run, data):
    assert "nothing reads `data`" in run(arrivals(), *data()).stderr
    assert "nothing reads `data`" in run(fitting(data="seen.csv"), *data(), command="fit").stderr


def test_the_fitted_scenario_finds_it(run, data):
    fit = run(fitting(), *data(), command="fit")
    again = run(fit.folder / "fitted.yaml")
    assert list(again.table("observed").observed) == list(COUNTS) and "warning" not in fit.stderr + again.stderr


def test_held_out_data_change_no_estimate_and_are_judged(run, data):
    values = np.concatenate([COUNTS[:20], [400, 410, 390, 800, 395, 1, 1, 1, 1, 1]])
    outcome = run(fitting(to=19, ahead=5), *data(values), command="fit")
    mean, held = COUNTS[:20].mean(), outcome.table("held_out")
    assert outcome.table("estimates").estimate[0] == pytest.approx(mean, rel=1e-4)
    assert list(outcome.table("fitted").day) == list(range(20)) and list(held.day) == list(range(20, 25))
    assert list(held.fitted) == pytest.approx([mean] * 5, rel=1e-4) and list(held.observed) == list(values[20:25])
    miss = np.abs(values[20:25] - mean).sum() / 2395
    assert re.search(rf"a +5 +80% +{miss:.1%} +\S+ \(\S+\) +2,395\n", outcome.stdout), outcome.stdout
    lines = package.open_results(outcome.folder).plot()["fit-a"].axes[0].lines
    assert list(lines[-1].get_ydata()) == list(values[20:25])


def test_a_totals_interval_holds_the_error_that_its_days_share(run, data):
    outcome = run(fitting(to=4, ahead=25), *data(), command="fit")
    # The estimate from 5 days errs alike on all 25, which gives five times the variance of their own noise.
    mean = 25 * COUNTS[:5].mean()
    sd = np.sqrt(mean * (1 + 25 / 5))
    error = sd * np.sqrt(0.025 * 0.975 / 400) / stats.norm.pdf(1.96)  # of a quantile of 400 draws
    ends = outcome.record()["fit"]["series"]["a"]["total_ahead"]
    assert ends == pytest.approx([mean - 1.96 * sd, mean + 1.96 * sd], abs=4 * error)


def test_knots_end_with_the_fitted_days_and_a_level_has_no_total(run, write):
    write("day,a,b\n" + "".join(f"{day},{n},{400 * day + 7}\n" for day, n in enumerate(COUNTS)), "seen.csv")
    observe = {"a": {"output": "x"}, "b": {"output": "S", "noise": "normal", "sd": 500}}
    estimate = {"m": {"uniform": [100, 900], "knots_every": 10}}
    outcome = run(fitting(data="seen.csv", to=19, ahead=10, observe=observe, estimate=estimate), command="fit")
    estimates, held = outcome.table("estimates").set_index("parameter").estimate, outcome.table("held_out")
    assert list(estimates.index) == ["m[0]", "m[10]", "m[20]"]
    assert list(held.fitted[held.series == "a"]) == pytest.approx([estimates["m[20]"]] * 10)
    assert re.search(r"\nb +10 +\S+ +\S+ +– +–\n", outcome.stdout)


def test_ahead_needs_a_last_day_and_data_after_it(run, data):
    assert_refused(run(fitting(ahead=5), *data(), command="fit"), "'to'")
    assert_refused(run(fitting(to=29, ahead=5), *data(), command="fit"), "`ahead` holds out", "an earlier `to`")
