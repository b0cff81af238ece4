"""The particle filter against exact likelihoods and posteriors, and against two published ones."""

import tracemalloc

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.special import gammaln, logsumexp

from episcen.execution.progress import Progress
from episcen.inference.filtering.genealogy import Genealogy
from episcen.inference.filtering.resampling import systematic
from episcen.scenario.load import load_scenario
from episcen.workflows.forecast.present import Present, forecast_reports, on_threads
from episcen.workflows.forecast.setup import ForecastOptions, ForecastSetup
from tests.conftest import ROOT, SHARED, needs_shared
from tests.helpers import Z, assert_follows, assert_mean, bare, sir
from tests.workflows.calibration import ranks_of_the_truth


def log_likelihoods(scenario, particles, filters):
    setup = ForecastSetup(load_scenario(scenario), ForecastOptions(particles=particles), reports_only=True)
    with on_threads(setup, 1, Progress()):
        return np.array([forecast_reports(setup, seed).log_likelihood for seed in range(filters)])


def data_file(write, values, column="cases", days=None):
    rows = zip(days or range(len(values)), values, strict=True)
    return str(write(f"day,{column}\n" + "".join(f"{day},{value}\n" for day, value in rows), f"{column}.csv"))


def test_the_likelihood_of_a_small_chain_is_the_forward_algorithms(write, either_method):
    people, beta, gamma, cases = 12, 0.9, 0.3, [1, 2, 0, 3, 1, 0, 1]
    chances = {(10, 2): 1.0}
    for count in cases:
        after = {}
        for (s, i), chance in chances.items():
            infected = stats.binom.pmf(range(s + 1), s, -np.expm1(-beta * i / people))
            seen = stats.poisson.pmf(count, 0.1 + 0.8 * np.arange(s + 1))
            for recovered, odds in enumerate(stats.binom.pmf(range(i + 1), i, -np.expm1(-gamma))):
                for new in range(s + 1):
                    state = (s - new, i + new - recovered)
                    after[state] = after.get(state, 0) + chance * odds * infected[new] * seen[new]
        chances = after
    model = {"parameters": {"population": people, "beta": beta, "gamma": gamma}, "initial": {"S": "rest", "I": 2}}
    fit = {"data": data_file(write, cases), "observe": {"cases": {"output": "0.1 + 0.8 * infection"}}}
    assert_mean(np.exp(log_likelihoods(sir(model, dt=1, fit=fit), 500, 60)), sum(chances.values()))


def test_the_likelihood_of_surveys_in_continuous_time(write, either_method):
    people, days, positive, tested = 15, [1, 3, 4, 8], [9, 4, 6, 1], [10, 8, 12, 9]
    rates = np.diag(0.2 * np.arange(1, people + 1), -1)
    chances = np.eye(people + 1)[people]
    for gap, count, out_of in zip(np.diff(days, prepend=0), positive, tested, strict=True):
        chances = chances @ linalg.expm(gap * (rates - np.diag(rates.sum(axis=1))))
        chances *= stats.binom.pmf(count, out_of, np.arange(people + 1) / people)
    rows = "".join(f"{day},{count},{out_of}\n" for day, count, out_of in zip(days, positive, tested, strict=True))
    observe = {"positive": {"output": "I / N", "noise": "binomial", "out_of": "tested"}}
    fit = {"data": str(write("day,positive,tested\n" + rows, "survey.csv")), "observe": observe}
    scenario = bare(
        "IR", {"I": people}, {"recovery": {"from": "I", "to": "R", "rate": 0.2}}, engine="gillespie", fit=fit
    )
    assert_mean(np.exp(log_likelihoods(scenario, 500, 60)), chances.sum())


def test_a_random_walk_in_normal_noise_is_the_kalman_filters(run, write):
    values = [50.5, 52.1, 49.2, 55.3, 57.9, 56.4]
    mean, variance, exact = 50.0, 0.0, 0.0
    for value in values:
        exact += stats.norm.logpdf(value, mean, np.sqrt(variance + 9))
        gain = variance / (variance + 9)
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance + 4
    model = {"parameters": {"level": {"random_walk": {"start": 50, "sd": 2}}}}
    fit = {"data": data_file(write, values), "observe": {"cases": {"output": "arrival", "noise": "normal", "sd": 3}}}
    scenario = bare("X", {"X": 1}, {"arrival": {"to": "X", "flow": "level"}}, model, engine="ode", fit=fit)
    assert_mean(np.exp(log_likelihoods(scenario, 500, 40) - exact), 1)
    ahead = run(scenario, "--ahead", 5, "--particles", 20_000, command="forecast").table("forecast")
    sds, effective = np.sqrt(variance + 4 * np.arange(5) + 9), 4000
    assert (abs(ahead["mean"] - mean) < Z * sds / np.sqrt(effective)).all()
    assert (abs(ahead["sd"] / sds - 1) < Z / np.sqrt(2 * effective)).all()


@pytest.mark.parametrize("engine", ["ode", "binomial"])
def test_an_unknown_that_the_data_pin_down_has_its_conjugate_posterior(run, write, engine):
    """The posterior is 300 times narrower than the prior, so a plain filter would keep a dozen values."""
    counts = np.random.default_rng(3).poisson(4000, 25)
    shape, rate = 2 + counts.sum(), 2 / 3000 + len(counts)
    exact = 2 * np.log(2 / 3000) + gammaln(shape) - shape * np.log(rate) - gammaln(counts + 1).sum()
    estimate = {"level": {"gamma": {"mean": 3000, "sd": 3000 / 2**0.5}}}
    fit = {"data": data_file(write, counts), "observe": {"cases": {"output": "level + 0 * loss"}}, "estimate": estimate}
    model = {"parameters": {"level": 1}}
    scenario = bare("X", {"X": 50}, {"loss": {"from": "X", "rate": 0.1}}, model, engine=engine, fit=fit)
    outcome, effective = run(scenario, command="forecast"), 500
    assert "warning" not in outcome.stderr
    levels = stats.gamma.cdf(outcome.values("level"), shape, scale=1 / rate)
    assert abs(levels.mean() - 0.5) < Z * np.sqrt(1 / 12 / effective)
    assert abs(np.mean(abs(levels - 0.5) < 0.475) - 0.95) < Z * np.sqrt(0.95 * 0.05 / effective)
    assert abs(outcome.record()["log_likelihood"] - exact) < Z / np.sqrt(effective)


@pytest.mark.slow
def test_forecasts_cover_as_they_say(write):
    """With 700 trials, a true 90% lies four standard errors from what is allowed."""
    trials = 700
    walk = {"random_walk": {"start": "beta0", "log_sd": 0.03}}
    model = {"parameters": {"population": 20_000, "beta0": 0.3, "beta": walk, "gamma": 0.2, "share": 0.5}}
    fit = {
        "data": data_file(write, [1] * 5, days=range(6, 35, 7)),
        "weeks": "ending",
        "observe": {"cases": {"output": "share * infection", "noise": "negative_binomial", "dispersion": 20}},
        "estimate": {"beta0": {"uniform": [0.25, 0.45]}, "share": {"uniform": [0.2, 0.8]}},
    }
    found = ranks_of_the_truth(sir(model, dt=1, fit=fit), ForecastOptions(ahead=21, particles=1500), trials)
    away = abs(np.array([ranks for ranks, _ in found]) - 0.5)
    for level in (0.95, 0.5):
        covered = (away < level / 2).mean(axis=0)
        assert (abs(covered - level) < 3 * np.sqrt(level * (1 - level) / trials)).all(), covered


@needs_shared
def test_consetts_published_likelihood():
    model = {
        "parameters": {"population": 38_000, "beta": "3.629251 / 7", "gamma": "2 / 7"},
        "initial": {"S": round(0.6125641 * 38_000), "I": 1, "R": "rest"},
    }
    observe = {"cases": {"output": "0.0556942 * recovery", "noise": "negative_binomial", "dispersion": 10}}
    fit = {"data": str(SHARED / "data/measles/consett_1948_cases.csv"), "observe": observe, "to": 42 * 7 - 1}
    assert_mean(np.exp(log_likelihoods(sir(model, dt=1, fit=fit), 5000, 8) + 104.27), 1, other_error=0.03)


@needs_shared
@pytest.mark.slow
def test_londons_published_likelihood(write):
    """The file leaves one report empty, where the authors took 76."""
    reports = (SHARED / "data/measles/london_cases.csv").read_text().replace(",0,\n", ",0,76\n")
    scenario = {"extends": str(ROOT / "tests/studies/london.yaml"), "fit": {"data": str(write(reports, "cases.csv"))}}
    found = log_likelihoods(scenario, 2000, 3)
    assert abs(logsumexp(found) - np.log(3) + 3802) <= 3


@pytest.mark.slow
def test_memory_does_not_grow_with_particles_times_days(write):
    def peak(days):
        counts = np.random.default_rng(1).poisson(20, days)
        fit = {"data": data_file(write, counts), "observe": {"cases": {"output": "leaving"}}}
        moves = {"arrival": {"to": "X", "flow": 20}, "leaving": {"from": "X", "rate": 0.2}}
        scenario = bare("X", {"X": 110}, moves, {"metrics": {"most": "peak(X)"}}, dt=1, fit=fit)
        setup = ForecastSetup(load_scenario(scenario), ForecastOptions(particles=4000))
        with on_threads(setup, 1, Progress()):
            tracemalloc.start()
            Present(setup, 1, Progress())
            _, most = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        return most

    assert peak(600) - peak(100) < 0.25 * 500 * 4000 * 8  # a quarter of one number for each


def test_the_genealogy_gives_the_paths_that_copying_would():
    random, genealogy, copied = np.random.default_rng(1), Genealogy(50), np.zeros((50, 0, 2))
    for _ in range(80):
        outputs = random.random((2, random.integers(1, 4), 50))
        chosen = systematic(random.random((1, 50)) ** 3, 50, random)
        genealogy.add(outputs)
        genealogy.resampled(chosen)
        copied = np.concatenate([copied, outputs.T], axis=1)[chosen]
    np.testing.assert_array_equal(genealogy.paths(np.arange(50)), copied)
    distinct = [len(np.unique(day)) for day in copied[:, :, 0].T]
    assert genealogy.days_with_fewer_than(10) == sum(count < 10 for count in distinct) > 0


def test_resampling_keeps_to_the_weights_within_each_group():
    random, weights = np.random.default_rng(1), np.array([[0.1, 0.0, 0.6, 0.3], [2.0, 2.0, 4.0, 0.0]])
    drawn = np.array([systematic(weights, 1, random) for _ in range(3000)])
    assert_follows(drawn[:, 0], weights[0])
    assert_follows(drawn[:, 1] - 4, weights[1] / 8)
