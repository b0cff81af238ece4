"""The sampler on arrays: against posteriors that are known exactly, and its diagnostics against ArviZ."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, stats

from episcen.inference.filtering.learning import Proposal
from episcen.inference.mcmc import checkpoint
from episcen.inference.mcmc.convergence import r_hat_and_ess
from episcen.inference.mcmc.mixture import Mixture
from episcen.inference.mcmc.moves import Moves, Tally
from episcen.inference.mcmc.particle_count import MOST, enough_particles
from episcen.inference.mcmc.sampler import Sampler
from episcen.inference.mcmc.target import Target
from episcen.inference.problem import QUANTILES_95
from tests.helpers import P_VALUE, Z
from tests.inference.posteriors import assert_chains_follow


def target_of(log_likelihood, unknowns, variance=0.0):
    """With `variance`, the likelihood is an unbiased estimate whose log has that variance over the particles."""

    def estimate(scores, particles, seed):
        own = variance / particles
        return log_likelihood(scores) + np.random.default_rng(seed).normal(-own / 2, np.sqrt(own), len(scores))

    return Target(estimate, np.asarray, lambda: Proposal.prior(unknowns), bool(variance), 1000)


@pytest.mark.parametrize("steps", [60, 501])
def test_r_hat_and_ess_are_those_of_arviz(steps):
    noise = np.random.default_rng(1).standard_normal((4, steps))
    slow, chain = signal.lfilter([1], [1, -0.9], noise), np.arange(4)[:, None]
    alternating = signal.lfilter([1], [1, 0.5], noise)
    columns = [noise, slow, alternating, slow + 2 * chain, noise * (1 + chain), np.exp(slow), slow.round()]
    r_hats, sizes = r_hat_and_ess(np.stack([*columns, np.ones_like(noise)], axis=2))
    np.testing.assert_allclose(r_hats[:-1], [array_stats.rhat(column) for column in columns], rtol=1e-9)
    np.testing.assert_allclose(sizes[:-1], [array_stats.ess(column, method="bulk") for column in columns], rtol=1e-9)
    assert np.isnan(r_hats[-1]) and np.isnan(sizes[-1])


@pytest.mark.parametrize("variance", [0, 1])
@pytest.mark.parametrize("kind", [0, 3, -1], ids=["long steps", "short steps", "fresh"])
def test_a_move_keeps_the_posterior_however_poor_its_proposal(kind, variance):
    """The chains start as independent draws from the posterior, so they must end as such."""
    random, count = np.random.default_rng(2), 6000
    target = target_of(lambda scores: -((scores - 1) ** 2).sum(axis=1) / 2, 2, variance)
    exact = stats.norm(0.5, np.sqrt(0.5))
    scores = exact.rvs((count, 2), random)
    # A chain stays longer on a lucky estimate, which shifts the log's mean by its variance.
    places = np.column_stack([scores, target.at(scores, 1, random) + variance])
    roots = np.array([[[0.5, 0], [0.3, 0.4]], [[1.2, 0], [-0.5, 0.9]]])
    mixture = Mixture(np.array([0.7, 0.3]), np.array([[1.0, 0.8], [-0.5, 0.2]]), roots)
    chances = np.eye(len(Tally().tries))[kind] * 0.999999 + 1e-6 / len(Tally().tries)
    moves = Moves(mixture, chances, lambda scores: target.at(scores, 1, random), random, Tally())
    ends = moves.steps(places, 12, ahead=4)[:, -1, :-1]
    assert (ends != scores).all(axis=1).mean() > 0.7
    for column in ends.T:
        assert stats.kstest(column, exact.cdf).pvalue > P_VALUE


def test_a_narrow_slanted_posterior_far_from_its_prior():
    design = np.array([[100.0, 99, 0], [0, 1, 1], [0, 0, 3]])
    observed = design @ [2.5, 2, -2]
    covariance = np.linalg.inv(design.T @ design + np.eye(3))
    chains = Sampler(target_of(lambda scores: -((scores @ design.T - observed) ** 2).sum(axis=1) / 2, 3), 1).run()
    for direction in (*np.eye(3), design[0]):
        exact = stats.norm(direction @ covariance @ design.T @ observed, np.sqrt(direction @ covariance @ direction))
        assert_chains_follow(chains.kept[:, :, :-1] @ direction, exact.cdf)
    r_hats, sizes = r_hat_and_ess(chains.kept[:, :, :-1])
    assert r_hats.max() <= 1.01 and sizes.min() >= 400


def test_a_bent_ridge():
    def on_ridge(scores):
        return stats.norm.logpdf(scores[:, 1], scores[:, 0] ** 2 - 1, 0.05)

    grid = np.linspace(-4, 4, 2001)
    heights = stats.norm.pdf(grid) * stats.norm.pdf(grid**2 - 1, scale=np.hypot(1, 0.05))
    chains = Sampler(target_of(on_ridge, 2), 1).run()
    assert_chains_follow(chains.kept[:, :, 0], lambda x: np.interp(x, grid, heights.cumsum() / heights.sum()))


def test_two_modes_get_their_own_weights():
    def two_modes(scores):
        return np.logaddexp(*(stats.norm.logpdf(scores, centre, 0.03).sum(axis=1) for centre in (-1.2, 0.6)))

    shrink = 1 / (1 + 0.03**2)
    weights = np.exp(-shrink * np.array([-1.2, 0.6]) ** 2)
    modes = stats.norm(shrink * np.array([-1.2, 0.6]), 0.03 * np.sqrt(shrink))
    chains = Sampler(target_of(two_modes, 2), 1).run()
    assert_chains_follow(chains.kept[:, :, 0], lambda x: modes.cdf(x[..., None]) @ weights / weights.sum())


@pytest.mark.parametrize(("variance", "fewest", "most"), [(1, 16, 16), (300, 100, 900), (1e6, MOST, MOST)])
def test_the_particles_bring_the_variance_to_about_1(variance, fewest, most):
    target = target_of(lambda scores: np.zeros(len(scores)), 1, variance)
    assert fewest <= enough_particles(target, np.zeros((1, 1)), 32, np.random.default_rng(1)) <= most


def test_a_run_from_any_saved_state_ends_the_same():
    sampler = Sampler(target_of(lambda scores: -50 * (scores**2).sum(axis=1), 2, variance=60), 1, steps=260)
    saved = []
    whole = sampler.run(reached=lambda state: saved.append(checkpoint.as_bytes(state)))
    assert len(saved) > 8
    for content in saved:
        assert np.array_equal(sampler.run(checkpoint.from_bytes(content)).kept, whole.kept)
    assert checkpoint.from_bytes(saved[-1][:-30]) is None and checkpoint.from_bytes(b"") is None


@pytest.mark.slow
def test_95_percent_intervals_cover_the_truth():
    """Each of 14 towns has its own growth rate, drawn from the prior, so the 840 intervals are independent."""
    random, days, is_covered = np.random.default_rng(3), np.arange(1, 5), []

    def log_means(scores):
        return 0.3 * scores[..., None] * days

    for trial in range(60):
        truth = random.standard_normal(14)
        cases = random.poisson(np.exp(log_means(truth)))

        def log_likelihood(scores, cases=cases):
            return (cases * log_means(scores) - np.exp(log_means(scores))).sum(axis=(1, 2))

        kept = Sampler(target_of(log_likelihood, 14), trial, steps=200).run().kept[:, :, :-1]
        low, high = np.quantile(kept, QUANTILES_95, axis=(0, 1))
        is_covered += list((low < truth) & (truth < high))
    allowed = Z * np.sqrt(0.95 * 0.05 / len(is_covered))
    assert abs(np.mean(is_covered) - 0.95) < allowed < 0.031
