"""Fits recover what the data were simulated from, and their intervals cover it."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import optimize, special, stats
from scipy.integrate import odeint

import episcen as package
from episcen.inference.growth_rate import count_regression
from tests.conftest import SHARED, needs_shared
from tests.helpers import Z, assert_mean, assert_moments, assert_refused, sir
from tests.inference.test_intervals import APPROXIMATION, assert_covers_95, assert_quantiles

DAYS = 50


def curves(beta=lambda t: 0.4, first=10):
    """Daily infections and the infectious, by an independent solver."""

    def slopes(y, t):
        return [-beta(t) * y[0] * y[1] / 5000, beta(t) * y[0] * y[1] / 5000 - 0.2 * y[1]]

    s, i = odeint(slopes, [5000 - first, first], np.arange(DAYS + 1), rtol=1e-10, hmax=0.5).T
    return -np.diff(s), i[:-1]


def fitting(observe, estimate, **keys):
    estimate = {name: {"uniform": ends} if isinstance(ends, list) else ends for name, ends in estimate.items()}
    return (
        sir(
            parameters={"population": 5000},
            days=DAYS,
            fit={"data": "data.csv", "observe": observe, "estimate": estimate},
        )
        | keys
    )


@pytest.fixture
def data(tmp_path):
    return lambda **columns: pd.DataFrame({"day": np.arange(len(next(iter(columns.values())))), **columns}).to_csv(
        tmp_path / "data.csv", index=False
    )


def counts(mean, k, seed=1):
    return np.random.default_rng(seed).negative_binomial(k, k / (k + mean))


def test_a_fit_against_a_plain_one(run, data):
    cases = np.random.default_rng(1).poisson(0.3 * curves()[0])
    data(cases=cases)

    def means(logs):
        return np.exp(logs[1]) * curves(lambda t: np.exp(logs[0]))[0]

    peak = optimize.minimize(
        lambda logs: -stats.poisson.logpmf(cases, means(logs)).sum(), np.log([0.4, 0.3]), method="Nelder-Mead", tol=1e-7
    )
    slopes = optimize.approx_fprime(peak.x, means, 1e-5)
    errors = np.sqrt(np.linalg.inv(slopes.T / means(peak.x) @ slopes).diagonal())
    scenario = fitting({"cases": {"output": "share * infection"}}, {"beta": [0.1, 1], "share": [0.01, 1]})
    outcome = run(scenario, command="fit")
    found = np.log(outcome.table("estimates")[["estimate", "low", "high"]].to_numpy().T)
    assert (found - peak.x) / errors == pytest.approx(np.outer([0, -1.96, 1.96], [1, 1]), abs=0.01)
    assert outcome.record()["fit"]["log_likelihood"] == pytest.approx(-peak.fun, abs=0.01)


def test_the_band_is_students_prediction_interval(run, data):
    """With so few points, a band that took the estimated sd for the true one would hold only about 90%."""
    level = np.random.default_rng(1).normal(50, 3, 6)
    data(level=level)
    observe = {"level": {"output": "height * N / 5000", "noise": "normal"}}
    band = run(fitting(observe, {"height": [0, 100]}), command="fit").table("fitted")
    exact = stats.t(5, level.mean(), level.std(ddof=1) * np.sqrt(1 + 1 / 6))
    # Each end is a quantile of 4,000 values, but they share 400 draws of the parameters.
    tails = np.array([exact.cdf(band.low).mean(), exact.sf(band.high).mean()])
    assert tails.sum() == pytest.approx(0.05, abs=Z * np.sqrt(0.05 * 0.95 / 4000))


@pytest.mark.parametrize("method", ["likelihood", "abc"])
def test_the_noise_is_listed_with_the_other_estimates(run, episcen, data, method):
    infections, infectious = curves()
    data(cases=counts(infections, 4), ill=np.random.default_rng(1).normal(infectious, 80), again=counts(infections, 9))
    observe = {
        "cases": {"output": "infection", "noise": "negative_binomial"},
        "again": {"output": "infection", "noise": "negative_binomial", "dispersion": 9},
        "ill": {"output": "I", "noise": "normal"},
    }
    outcome = run(fitting(observe, {"beta": [0.1, 1]}), "--method", method, "--particles", "200", command="fit")
    found = outcome.table("estimates")
    assert list(found.parameter) == ["beta", "cases.dispersion", "ill.sd"]
    assert ((found.low < [0.4, 4, 80]) & (found.high > [0.4, 4, 80]) & (found.high < 4 * found.low)).all()
    assert re.search(r"cases.dispersion +[\d.]+ \([\d.]+–[\d.]+\)", outcome.stdout) and ", k 9 " in outcome.stdout
    assert "warning" not in outcome.stderr
    assert episcen("plot", outcome.folder).status == 0


def test_noise_that_cannot_be_estimated_is_warned_of(run, data):
    for cases, noise, words in (([3], "normal", "too few points"), ([0] * 20, "negative_binomial", "almost none")):
        data(cases=cases)
        scenario = fitting({"cases": {"output": "infection", "noise": noise}}, {"beta": [0.1, 1]})
        assert words in run(scenario, command="fit").stderr


def test_counts_that_could_be_poisson(run, episcen, data):
    data(cases=curves()[0].round())
    observe = {"cases": {"output": "infection", "noise": "negative_binomial"}}
    outcome = run(fitting(observe, {"beta": [0.1, 1]}), command="fit")
    assert re.search(r"cases.dispersion +as Poisson \([\d,]+ or more\)", outcome.stdout)
    assert episcen("export", outcome.folder, "--format", "xlsx").status == 0


@pytest.mark.parametrize("method", ["likelihood", "abc"])
def test_noise_too_quiet_for_the_data_is_warned_of(run, data, method):
    data(cases=counts(curves()[0], 4))
    for noise, remedy in (({}, "negative_binomial"), ({"noise": "normal", "sd": 2}, "leave out")):
        scenario = fitting({"cases": {"output": "infection", **noise}}, {"beta": [0.1, 1]})
        warned = run(scenario, "--method", method, "--particles", "100", command="fit").stderr
        assert "as much as the noise allows" in warned and remedy in warned


def test_several_series_an_initial_value_and_the_fitted_scenario(run, data):
    infections, infectious = curves(first=25)
    data(cases=np.where(np.arange(DAYS) == 20, np.nan, infections), ill=infectious)
    outcome = run(
        fitting(
            {"cases": {"output": "infection"}, "ill": {"output": "I"}},
            {"beta": [0.01, 2], "gamma": [0.01, 1], "initial.I": [1, 200]},
        ),
        command="fit",
    )
    assert list(outcome.table("estimates").estimate) == pytest.approx([0.4, 0.2, 25], rel=1e-3)
    assert len(outcome.table("fitted")) == 99 and "warning" not in outcome.stderr
    slices = outcome.table("likelihoods")
    assert slices.loc[slices.groupby("parameter", sort=False).log_likelihood.idxmax()].value.tolist() == pytest.approx(
        [0.4, 0.2, 25], rel=1e-3
    )
    again = run(outcome.folder / "fitted.yaml", "--replicates", "300")
    assert_mean(again.values("beta"), 0.4, other_error=again.values("beta").std() / 1000**0.5)
    assert np.corrcoef(again.values("beta"), again.values("initial.I"))[0, 1] < -0.5
    assert again.table("observed").inside.all()


def test_a_parameter_between_knots(run, data):
    data(cases=curves(lambda t: np.exp(np.interp(t, [0, 20, 49], np.log([0.5, 0.3, 0.1]))))[0])
    outcome = run(
        fitting({"cases": {"output": "infection"}}, {"beta": {"uniform": [0.01, 1], "knots": [0, 20, 49]}}),
        command="fit",
    )
    assert list(outcome.table("estimates").estimate) == pytest.approx([0.5, 0.3, 0.1], rel=1e-3)
    assert run(outcome.folder / "fitted.yaml").status == 0


def test_joint_draws_follow_a_bent_ridge(run, data):
    # Only the product is identified. With n cases where 1 would give m, its posterior is Gamma(n, m).
    infections = curves()[0]
    cases = np.random.default_rng(1).poisson(0.3 * infections)
    data(cases=cases)
    scenario = fitting({"cases": {"output": "a * b * infection"}}, {"a": [0.1, 2], "b": [0.1, 2]})
    outcome = run(scenario, command="fit")
    draws, law = pd.read_csv(outcome.folder / "draws.csv"), stats.gamma(cases.sum(), scale=1 / infections.sum())
    assert_moments(draws.a * draws.b, law.mean(), law.var())
    assert draws.a.min() < 0.25 and draws.a.max() > 1.2
    assert_mean(draws.a > draws.b, 0.5)
    fitted = yaml.safe_load((outcome.folder / "fitted.yaml").read_text(encoding="utf-8"))
    assert "not identified" in fitted["model"]["parameters"]["a"]["source"]
    assert "a, b are not identified" in " ".join(run(outcome.folder / "fitted.yaml").stdout.split())


def test_a_fitted_scenario_moves_with_its_project(episcen, data, write, tmp_path):
    infections, infectious = curves()
    data(cases=infections, ill=infectious)
    write("day,gamma\n0,0.2\n30,0.4\n", "gamma.csv")
    observe = {"cases": {"output": "infection"}, "ill": {"output": "I"}}
    arms = {"as_is": {}, "treated": {"parameters": {"gamma": {"over_time": "gamma.csv"}}}}
    write(fitting(observe, {"beta": [0.1, 1]}, arms=arms), "town.yaml")
    assert episcen("fit", "town.yaml", "--set", "fit.days=7").status == 0
    shutil.copytree(tmp_path, moved := tmp_path / "moved")
    for name in ("data.csv", "gamma.csv"):
        (tmp_path / name).unlink()
    assert "results/town-fitted" in episcen("run", moved / "results/town-fit/fitted.yaml").stderr
    results = package.open_results("results/town-fitted")
    assert results.record["engine"] == "ode" and results.table("observed").query("arm == 'as_is'").inside.all()
    assert [name for name in results.plot() if name.startswith("series")][:2] == ["series-infection", "series-I"]
    assert str(tmp_path) not in results.report().read_text(encoding="utf-8")


def test_reading_options_inside_data_get_a_hint(run):
    scenario = fitting({"cases": {"output": "infection"}}, {"beta": [0.1, 1]})
    scenario["fit"]["data"] = {"file": "data.csv", "weeks": "ending"}
    assert_refused(run(scenario, command="fit"), "beside")


def test_what_a_fit_warns_of(run, data, monkeypatch):
    data(cases=curves()[0].round())
    assert (
        "the estimate of beta is on a bound"
        in run(fitting({"cases": {"output": "infection"}}, {"beta": [0.1, 0.35]}), command="fit").stderr
    )
    product = fitting({"cases": {"output": "a * b * infection"}}, {"a": [0.5, 2], "b": [0.5, 2], "beta": [0.1, 1]})
    warned = run(product, command="fit").stderr
    assert "the estimates of a, b are not identified" in warned
    assert_refused(
        run(fitting({"case": {"output": "infection"}}, {"beta": [0.1, 1]}), command="fit"), "did you mean 'cases'?"
    )
    assert_refused(
        run(fitting({"cases": {"output": "infection"}}, {"bta": [0.1, 1]}), command="fit"), "did you mean 'beta'?"
    )
    monkeypatch.setattr("episcen.inference.maximum_likelihood._MOST_EVALUATIONS", 1)
    assert (
        "did not converge" in run(fitting({"cases": {"output": "infection"}}, {"beta": [0.1, 1]}), command="fit").stderr
    )


def test_abc_on_a_small_outbreak_against_the_exact_posterior(run, data):
    """The chain is simple enough to simulate here, and so to weigh each outbreak by its likelihood."""
    random, cases = np.random.default_rng(1), np.array([1, 0, 2, 3, 2, 5, 4, 8, 5, 7, 9, 4])
    betas = random.uniform(0.1, 1.2, 200_000)
    susceptible, infectious, heights = np.full(len(betas), 295), np.full(len(betas), 5), np.zeros(len(betas))
    for count in cases:
        new = random.binomial(susceptible, -np.expm1(-betas * infectious / 300))
        susceptible = susceptible - new
        infectious = infectious + new - random.binomial(infectious, -np.expm1(-0.2))
        heights += stats.poisson.logpmf(count, 0.3 * new)
    weights = special.softmax(heights)
    data(cases=cases)
    scenario = fitting(
        {"cases": {"output": "0.3 * infection"}},
        {"beta": [0.1, 1.2]},
        parameters={"population": 300},
        initial={"I": 5},
        dt=1,
    )
    outcome = run(scenario, "--method", "abc", command="fit")
    found = outcome.table("estimates").iloc[0]
    effective = 1 / (1 / outcome.record()["fit"]["effective_particles"] + weights @ weights)
    below = [weights[betas < found[end]].sum() for end in ("low", "estimate", "high")]
    assert_quantiles(below, effective, APPROXIMATION)


@pytest.mark.slow
def test_abc_on_a_network(run, data):
    network = {
        "model": "polynesia",
        "parameters": {"vertices": 400, "reach": 3, "transmission": 0.08},
        "days": 30,
        "seed": 1,
    }
    data(cases=run(network, "--replicates", "1").series("infections"))
    fit = {
        "data": "data.csv",
        "observe": {"cases": {"output": "infections"}},
        "estimate": {"transmission": {"uniform": [0.005, 0.5]}},
    }
    assert_refused(run(network | {"fit": fit}, command="fit"), "--method abc")
    found = (
        run(network | {"fit": fit}, "--method", "abc", "--particles", "50", command="fit").table("estimates").iloc[0]
    )
    assert found.low < 0.08 < found.high < 0.25


def test_observed_series_in_a_run(run, write):
    write("week_ending,cases\n2026-01-07,70\n2026-01-14,1000\n2026-01-28,7\n", "weeks.csv")
    model = {"compartments": ["S"], "initial": {"S": 0}, "transitions": {"x": {"to": "S", "flow": 10}}}
    metrics = {"excess": "total(x - seen, 0, 14)", "over_a_gap": "total(x - seen, 0, 28)", "model": "total(x, 0, 14)"}
    outcome = run(
        {
            "model": model,
            "days": 30,
            "seed": 1,
            "start": "2026-01-01",
            "metrics": metrics,
            "observed": {"seen": {"file": "weeks.csv", "column": "cases", "output": "x"}},
        }
    )
    table = outcome.table("observed")
    assert list(table.day) == [0, 7, 21] and list(table.inside) == [True, False, False] and "33%" in outcome.shown
    assert outcome.values("excess") == pytest.approx(outcome.values("model") - 1070)
    assert np.isnan(outcome.values("over_a_gap")).all()


@needs_shared
@pytest.mark.parametrize(
    ("series", "file"), [("jhu", "cases_wallis_jhu_daily.csv"), ("who", "cases_wallis_who_daily_july.csv")]
)
def test_the_doubling_times_of_the_public_counts(run, series, file):
    outcome = run(SHARED / "data/wallis" / file, "--from", "2022-07-18", "--to", "2022-07-26", command="doubling-time")
    expected = pd.read_csv(SHARED / "data/wallis/doubling_time_check.csv").query(f"series == '{series}'")
    found = outcome.table("doubling_time")[:2]
    assert list(found.points) == list(expected.points)
    assert found[["slope", "slope_low", "slope_high"]].to_numpy() == pytest.approx(
        expected.iloc[:, 3:6].to_numpy(), abs=5.1e-5
    )
    assert list(found.doubling_days) == pytest.approx(list(expected.doubling_days), abs=0.0051, nan_ok=True)


def test_doubling_and_falling(run, data):
    data(cases=(1e4 * 2 ** (np.arange(30) / 4)).round())
    assert list(run("data.csv", command="doubling-time").table("doubling_time").doubling_days) == pytest.approx(
        [4] * 3, rel=1e-4
    )
    data(cases=(1e4 * 2 ** (-np.arange(30) / 6)).round())
    assert "cases are falling, halving in 6.00 days" in run("data.csv", command="doubling-time").stdout


def test_weekly_counts_are_headed_by_the_days_that_they_cover(run, write):
    write("week_starting,cases\n2026-01-05,100\n2026-01-12,200\n2026-01-19,400\n2026-01-26,800\n", "weeks.csv")
    outcome = run("weeks.csv", command="doubling-time")
    assert list(outcome.table("doubling_time").doubling_days) == pytest.approx([7, 7])
    assert "2026-01-05 to 2026-02-01" in outcome.stdout and "rolling" not in outcome.stdout


@pytest.mark.parametrize("k", [4, 1e6])
@pytest.mark.slow
def test_the_count_regressions_interval_covers(k):
    random, days = np.random.default_rng(1), np.arange(21.0)
    mean = 8 * np.exp(0.12 * days)
    lines = [
        count_regression(days, np.ones(21), random.negative_binomial(k, k / (k + mean)).astype(float))
        for _ in range(1100)
    ]
    assert_covers_95([line.low < 0.12 < line.high for line in lines])
    assert_mean([line.slope for line in lines], 0.12)
