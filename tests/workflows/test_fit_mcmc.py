"""Fits by MCMC against exact posteriors, and what a user does with a fit by any method."""

import errno

import numpy as np
import pandas as pd
import pytest
import yaml
from arviz_stats.base import array_stats
from scipy import stats
from scipy.special import softmax

from episcen.workflows.fit.mcmc import run_chains
from tests.helpers import P_VALUE, Z, assert_refused, bare, sir
from tests.inference.posteriors import assert_chains_follow, cdf_on_grid, middles
from tests.processes import are_equal, tables_of

MCMC = ("--method", "mcmc", "--workers", 1)
WIDTH_ERROR = 0.96  # the relative error of a normal's 95% interval from n draws, times √n
COUNTS = np.array([31, 12, 25, 9, 44, 20, 17, 28, 15, 23])


@pytest.fixture
def data(write):
    """Save columns of daily reports, and give the file's name."""

    def save(days=None, **columns):
        table = pd.DataFrame(columns, index=days)
        return write(table.to_csv(index_label="day"), "data.csv").name

    return save


def arrivals(file, observe, estimate=None, parameters=None, **fit):
    """People arrive at a steady rate, so the mean of each day's report is `rate`."""
    fit |= {"data": file, "observe": {"cases": {"output": "arrival", **observe}}}
    fit["estimate"] = estimate or {"rate": {"uniform": [5, 60]}}
    model = {"parameters": {"rate": 20, **(parameters or {})}}
    return bare("X", {"X": 1}, {"arrival": {"to": "X", "flow": "rate"}}, model, engine="ode", fit=fit)


def chains_of(outcome, name):
    return outcome.table("chains").pivot(index="chain", columns="step", values=name).to_numpy()


def test_a_rate_and_its_dispersion_against_a_grid(run, data, episcen):
    fit = run(arrivals(data(cases=COUNTS), {"noise": "negative_binomial"}), *MCMC, command="fit")
    assert "warning" not in fit.stderr and max(map(len, fit.stdout.splitlines())) <= 80

    def log_likelihood(rate, k):
        return stats.nbinom.logpmf(COUNTS, k[..., None], (k / (k + rate))[..., None]).sum(axis=-1)

    rates, log_ks = middles(5, 60, 200), middles(np.log(0.05), np.log(500), 200)
    heights = softmax(log_likelihood(*np.meshgrid(rates, np.exp(log_ks))))
    rate, k = chains_of(fit, "rate"), chains_of(fit, "cases.dispersion")
    assert_chains_follow(rate, cdf_on_grid(rates, heights.sum(axis=0)))
    assert_chains_follow(np.log(k), cdf_on_grid(log_ks, heights.sum(axis=1)))
    np.testing.assert_allclose(chains_of(fit, "log_likelihood"), log_likelihood(rate, k), rtol=1e-6)

    assert list(fit.table("chains")) == ["chain", "step", "log_likelihood", "rate", "cases.dispersion"]
    for row, chains in zip(fit.table("estimates").itertuples(), (rate, k), strict=True):
        assert [row.low, row.estimate, row.high] == pytest.approx(np.quantile(chains, [0.025, 0.5, 0.975]))
        assert [row.r_hat, row.ess] == pytest.approx(np.array([array_stats.rhat(chains), array_stats.ess(chains)]))
    draws = pd.read_csv(fit.folder / "draws.csv", dtype=str).map(float)
    assert set(map(tuple, draws.to_numpy())) <= set(zip(rate.ravel(), k.ravel(), strict=True))
    assert stats.ks_2samp(draws.rate[:200], rate.ravel()).pvalue > P_VALUE
    assert episcen("plot", fit.folder).status == 0
    assert {"traces.png", "pairs.png"} <= {path.name for path in fit.folder.iterdir()}


def test_an_sd_that_grows_with_the_mean_and_incomplete_reports(run, data):
    observe = {"noise": "normal", "sd": "2 + 0.3 * mean", "incomplete": [0.8, 0.5]}
    scenario = arrivals(data(cases=COUNTS), observe)
    fit, rates = run(scenario, *MCMC, command="fit"), middles(5, 60, 500)
    means = rates[:, None] * [*[1] * 8, 0.8, 0.5]
    heights = stats.norm.pdf(COUNTS, means, 2 + 0.3 * means).prod(axis=1)
    assert_chains_follow(chains_of(fit, "rate"), cdf_on_grid(rates, heights))
    assert "normal, sd" not in fit.stdout
    for method in ("likelihood", "abc"):
        assert_refused(run(scenario, "--method", method, command="fit"), "sd of 'cases' varies", "--method mcmc")


def test_an_uncertain_value_outside_estimate_is_sampled_if_the_data_bear_on_it(run, data):
    others = {"share": {"uniform": [0.5, 1]}, "cost": {"uniform": [1, 2]}}
    scenario = arrivals(data(cases=COUNTS), {"output": "share * arrival", "noise": "normal", "sd": 8}, None, others)
    fit = run(scenario | {"metrics": {"spent": "cost * total(arrival)"}}, *MCMC, command="fit")
    rates, shares = middles(5, 60, 300), middles(0.5, 1, 100)
    heights = stats.norm.pdf(COUNTS.mean(), np.outer(rates, shares), 8 / np.sqrt(len(COUNTS)))
    assert_chains_follow(chains_of(fit, "rate"), cdf_on_grid(rates, heights.sum(axis=1)))
    assert_chains_follow(chains_of(fit, "share"), cdf_on_grid(shares, heights.sum(axis=0)))
    parameters = yaml.safe_load((fit.folder / "fitted.yaml").read_text())["model"]["parameters"]
    assert parameters["share"]["column"] == "share" and parameters["cost"] == others["cost"]


def small_outbreak(data, cases):
    model = {"parameters": {"population": 12, "beta": 1, "gamma": 0.3}, "initial": {"S": "rest", "I": 2}}
    observe = {"cases": {"output": "0.1 + 0.8 * infection"}}
    return sir(
        model, dt=1, fit={"data": data(cases=cases), "observe": observe, "estimate": {"beta": {"uniform": [0.1, 6]}}}
    )


def test_particle_mcmc_against_the_forward_algorithm(run, data):
    cases, betas = [1, 2, 0, 3, 1, 0, 1], middles(0.1, 6, 120)
    chances = {(10, 2): np.ones(len(betas))}
    for count in cases:
        after = {}
        for (s, i), chance in chances.items():
            new = np.arange(s + 1)[:, None]
            infected = stats.binom.pmf(new, s, -np.expm1(-betas * i / 12)) * stats.poisson.pmf(count, 0.1 + 0.8 * new)
            for recovered, odds in enumerate(stats.binom.pmf(range(i + 1), i, -np.expm1(-0.3))):
                for n in range(s + 1):
                    state = (s - n, i + n - recovered)
                    after[state] = after.get(state, 0) + chance * odds * infected[n]
        chances = after
    fit = run(small_outbreak(data, cases), *MCMC, "--steps", 1000, command="fit")
    assert "Particle MCMC" in fit.stdout and "converge" not in fit.stderr
    assert_chains_follow(chains_of(fit, "beta"), cdf_on_grid(betas, sum(chances.values())))


def test_a_random_walk_on_the_ode_engine_against_its_normal_likelihood(run, data):
    values, steps = np.array([50.5, 53.1, 47.2, 55.3, 60.9, 56.4, 63.0, 66.2]), middles(0.1, 12, 200)
    walk = {"rate": {"random_walk": {"start": 50, "sd": "drift"}}, "drift": 1}
    scenario = arrivals(data(cases=values), {"noise": "normal", "sd": 3}, {"drift": {"uniform": [0.1, 12]}}, walk)
    shared = np.minimum.outer(*[np.arange(len(values))] * 2)
    heights = [stats.multivariate_normal.pdf(values - 50, cov=step**2 * shared + 9 * np.eye(8)) for step in steps]
    fit = run(scenario, *MCMC, command="fit")
    assert "Particle MCMC on the ODE engine" in fit.stdout and "warning" not in fit.stderr
    assert_chains_follow(chains_of(fit, "drift"), cdf_on_grid(steps, np.array(heights)))
    assert_refused(run(scenario, command="fit"), "random walk", "--method mcmc")


def test_the_numbers_are_the_same_on_two_threads_and_after_a_stop(run, data, episcen, write, monkeypatch):
    monkeypatch.setattr("episcen.workflows.fit.mcmc.posterior._WORK_OF_A_STOP", 1000)  # so that there are many jobs
    path = write(small_outbreak(data, [1, 2, 0, 3]) | {"seed": None})
    command, write_whole, saves = ["fit", path, *MCMC, "--steps", 120, "--out", "out"], run_chains.write_whole, []

    def until_the_disk_is_full(*arguments):
        saves.append(write_whole(*arguments))
        if len(saves) == 5:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(run_chains, "_UNSAVED_SECONDS", -1)
    monkeypatch.setattr(run_chains, "write_whole", until_the_disk_is_full)
    assert episcen(*command).status == 1
    resumed = episcen(*command)
    both = len(saves)
    options = ["--method", "mcmc", "--steps", 120, "--workers", 2, "--seed", resumed.record()["seed"]]
    assert "Resuming" in resumed.stderr
    assert are_equal(tables_of(resumed.folder), tables_of(run(path, *options, command="fit").folder))
    assert both == len(saves) - both + 1, "only the state that was saved is gone through twice"


def test_chains_that_are_too_short_get_a_warning(run, data):
    estimate = {name: {"lognormal": {"median": 3, "log_sd": 1}} for name in ("a", "b")} | {"rate": {"uniform": [0, 9]}}
    scenario = arrivals(data(cases=100 * COUNTS), {"output": "(a ^ 2 + b ^ 3) * arrival"}, estimate)
    fit = run(scenario, *MCMC, "--steps", 100, command="fit")
    assert fit.table("estimates").r_hat.max() > 1.03
    assert "did not converge" in fit.stderr and "--steps 400" in fit.stderr and "the data vary" in fit.stderr
    assert "did not converge" in (fit.folder / "fitted.yaml").read_text()


@pytest.mark.parametrize(
    ("prior", "warning"),
    [
        ({"uniform": [30, 60]}, "rate is on a bound"),
        ({"normal": {"mean": 40, "sd": 3}}, "rate is far out in the prior's tail"),
        ({"uniform": [22, 23]}, "rate is not identified"),
        ({"uniform": [0, 1e6]}, None),
    ],
)
def test_a_poor_prior_gets_a_warning_and_a_wide_one_none(run, data, prior, warning):
    fit = run(arrivals(data(cases=COUNTS), {"noise": "normal", "sd": 9}, {"rate": prior}), *MCMC, command="fit")
    assert fit.status == 0 and fit.stderr.count("warning") == bool(warning) and (warning or "") in fit.stderr


def test_bad_input(run, data):
    assert_refused(run(small_outbreak(data, [1, 2, 90, 1]), *MCMC, command="fit"), "cases = 90 on day 2", "line 4")
    scenario = arrivals(data(cases=COUNTS), {}, {"rate": {"uniform": [-20, 60]}})
    assert_refused(run(scenario, *MCMC, command="fit"), "negative", "bounds")
    assert_refused(run(scenario, "--steps", 200, command="fit"), "--method mcmc")


@pytest.mark.parametrize("method", ["likelihood", "abc", "mcmc"])
def test_a_survey_and_late_reports_by_each_method_and_then_a_forecast(run, data, method):
    cases, positive, tested = (
        [*COUNTS[:8], 17, 11],
        np.array([20, 31, 9, 44, 25] * 2),
        np.array([90, 150, 60, 200, 100] * 2),
    )
    estimate = {"rate": {"uniform": [10, 40]}, "share": {"uniform": [0.1, 0.4]}}
    observe = {"output": "rate * (X > 0)", "noise": "normal", "incomplete": [0.8, 0.5]}
    scenario = arrivals(data(cases=cases, positive=positive, tested=tested), observe, estimate, {"share": 0.5})
    scenario["fit"]["observe"]["positive"] = {"output": "share * (X > 0)", "noise": "binomial", "out_of": "tested"}
    fit = run(scenario, "--method", method, "--particles", 200, "--workers", 1, command="fit")
    rate, share, sd = fit.table("estimates").itertuples()
    shares, exact = np.array([*[1] * 8, 0.8, 0.5]), stats.beta(1 + positive.sum(), 1 + (tested - positive).sum())
    # No method has fewer than 100 effective draws, and a median errs by 1.25 times as much as a mean.
    error = Z * 1.25 / np.sqrt(100)
    assert abs(rate.estimate - shares @ cases / (shares @ shares)) < error * sd.estimate / np.linalg.norm(shares)
    assert abs(share.estimate - exact.median()) < error * exact.std()
    assert (share.high - share.low) / np.ptp(exact.interval(0.95)) == pytest.approx(
        1, abs=Z * WIDTH_ERROR / np.sqrt(100)
    )

    fitted = fit.folder / "fitted.yaml"
    block = yaml.safe_load(fitted.read_text())["fit"]
    assert block["fitted_to"] == 9 and "estimate" not in block
    forecast = run(fitted, "--ahead", 3, "--particles", 2000, command="forecast")
    # The data must not count twice, which would leave the interval 0.71 times as wide.
    again = forecast.table("estimates").set_index("parameter").loc["share"]
    assert (again.high - again.low) / (share.high - share.low) == pytest.approx(
        1, abs=Z * WIDTH_ERROR * np.sqrt(1 / 1000 + 1 / 2000)
    )
    ahead = forecast.table("forecast").query("series == 'cases' and horizon == 1").iloc[0]
    assert ahead.sd > 0.9 * sd.estimate
    assert "noise of observed_cases" in " ".join(run(fitted, "--noise", "--replicates", 50).shown.split())
