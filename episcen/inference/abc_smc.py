"""Approximate Bayesian computation by sequential Monte Carlo, for models whose chance matters.

Each generation proposes levels near the last one's particles, simulates data from each with observation noise, and
keeps those nearest the real data, weighted by prior over proposal. Each is then moved by as much as a regression says
that its remaining distance matters (Beaumont, Zhang and Balding 2002), or the intervals would hold that distance too.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from episcen.expressions.graph import Floats
from episcen.inference.abc_distance import k_nearest, summary_statistics
from episcen.inference.observation_noise import spread_bounds
from episcen.inference.problem import DRAWS, EDGE, NEARLY_THE_PRIOR, QUANTILES_95, FitProblem, FitResult, inside_box

GENERATIONS = 6
_SIMULATIONS = 24  # for each particle
_POOLED = 3  # so many last generations make the answer, as far as they agree
_FOR_A_SLOPE = 3  # effective particles; with fewer, a regression would pull them all to one point
_FROM_PRIOR = 0.05  # of the proposals, which keeps the weights bounded


@dataclass(frozen=True)
class _Particles:
    levels: Floats  # the unknowns', and then one for each series whose noise has an unknown spread
    weights: Floats  # they add up to 1

    @property
    def mean(self) -> Floats:
        return self.weights @ self.levels

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.weights @ (self.levels - self.mean) ** 2)

    @property
    def effective_size(self) -> float:
        return float(1 / (self.weights @ self.weights))

    def agrees_with(self, later: "_Particles") -> bool:
        return bool((np.abs(self.mean - later.mean) < 0.75 * later.sd).all() and (later.sd > 0.6 * self.sd).all())

    def draws(self, random: np.random.Generator) -> Floats:
        """Draws of equal weight, by systematic resampling."""
        places = (np.arange(DRAWS) + random.random()) / DRAWS
        chosen = np.searchsorted(np.cumsum(self.weights), places)
        return random.permutation(self.levels.take(chosen, axis=0, mode="clip"))

    def quantiles(self, chances: Floats) -> Floats:
        return np.quantile(self.levels, chances, axis=0, weights=self.weights, method="inverted_cdf")


def abc_smc(problem: FitProblem, particles: int, seed: int, advance: Callable[[float], None]) -> FitResult:
    """Sample the posterior with so many particles. `problem.predict` must give new replicates at each call."""
    random = np.random.default_rng(seed)
    size = problem.unknowns
    kept = _Particles(np.empty((0, size + len(problem.estimated))), np.empty(0))
    problem = problem.with_spreads(_spreads(problem, np.full(len(problem.estimated), 0.5)))
    curves, generations = np.empty(0), []
    for _ in range(GENERATIONS):
        proposed, log_density = _propose(kept.levels, kept.weights, particles * _SIMULATIONS, random)
        means = np.nan_to_num(problem.predict(proposed[:, :size]), posinf=1e15, neginf=-1e15)
        if not len(curves):
            residuals = problem.stabilised(means) - problem.stabilised(problem.observed)
            curves = means[np.argsort((residuals**2).sum(axis=1), kind="stable")[:particles]]
        data = problem.noisy(means, random, _spreads(problem, proposed[:, size:]))
        statistics = summary_statistics(problem, curves, data)
        chosen, offsets = k_nearest(statistics, problem.estimated, proposed, particles)
        curves = means[chosen]
        weights = softmax(-log_density(proposed[chosen]))
        kept = _Particles(_regression_adjusted(proposed[chosen], offsets, weights), weights)
        generations.append(kept)
        problem = problem.with_spreads(_spreads(problem, kept.mean[size:]))
        advance(1 / GENERATIONS)
    agreeing = [one for one in generations[-_POOLED:-1] if one.agrees_with(kept)]
    posterior = _pooled([*agreeing, kept])
    draws = posterior.draws(random)
    interval = posterior.quantiles(QUANTILES_95)
    best = posterior.quantiles(np.array(0.5))
    is_on_bound = np.minimum(best, 1 - best) < np.minimum(0.9 * posterior.sd, 0.1)
    return FitResult(
        best=best[:size],
        interval=interval[:, :size],
        draws=draws[:, :size],
        noises=problem.with_spreads(_spreads(problem, best[size:])).noises,
        spread_interval=_spreads(problem, interval[:, size:]),
        spread_draws=_spreads(problem, draws[:, size:]),
        on_bound=np.flatnonzero(is_on_bound[:size]),
        unidentified=np.flatnonzero(posterior.sd[:size] > NEARLY_THE_PRIOR),
        has_converged=bool(agreeing) and posterior.effective_size > particles / 5,
        notes={
            "particles": particles,
            "simulations": GENERATIONS * particles * _SIMULATIONS,
            "effective_particles": round(posterior.effective_size),
            "dispersion": _dispersion(statistics.scatters[chosen]),
        },
    )


def _regression_adjusted(levels: Floats, offsets: Floats, weights: Floats) -> Floats:
    """The levels as they would be with no offset from the data. They move as probits, and so stay in the box."""
    design = np.column_stack([np.ones(len(offsets)), offsets])
    if 1 / (weights @ weights) < _FOR_A_SLOPE * design.shape[1]:
        return levels
    roots = np.sqrt(weights)
    solver = np.linalg.pinv(design * roots[:, None], 1e-6) * roots
    coefficients = solver @ ndtri(levels)
    # A regression lies nearer its own points than new ones, which would narrow the intervals of few particles.
    leverages = (design * solver.T).sum(axis=1, keepdims=True).clip(0, 0.9)
    return inside_box(ndtr(coefficients[0] + (ndtri(levels) - design @ coefficients) / np.sqrt(1 - leverages)))


def _dispersion(scatters: Floats) -> float:
    """How many times as much the data scatter as the kept simulations, in a series where they outdo them all."""
    return float(np.exp(-np.median(scatters, axis=0)).max(where=scatters.max(axis=0) < 0, initial=1))


def _pooled(generations: list[_Particles]) -> _Particles:
    weights = np.concatenate([one.weights * one.effective_size for one in generations])
    return _Particles(np.vstack([one.levels for one in generations]), weights / weights.sum())


def _spreads(problem: FitProblem, levels: Floats) -> Floats:
    """The unknown spreads, along the last axis. Each one's prior is uniform on a log scale."""
    bounds = [spread_bounds(problem.noises[n].family, problem.observed[problem.series[n]]) for n in problem.estimated]
    least, most = np.reshape(bounds, (-1, 2)).T
    return np.asarray(least * (most / least) ** levels)


def _propose(
    kept: Floats, weights: Floats, count: int, random: np.random.Generator
) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Propose levels inside the box by perturbing the kept particles. Also returns their unnormalised log density."""
    size = kept.shape[1]
    if not len(kept):
        return random.uniform(EDGE, 1 - EDGE, (count, size)), lambda levels: np.zeros(len(levels))
    root = np.linalg.cholesky(2 * np.atleast_2d(np.cov(kept.T, aweights=weights, ddof=0)) + 1e-12 * np.eye(size))
    inside = np.empty((0, size))
    while len(inside) < count:
        near = kept[random.choice(len(kept), count, p=weights)] + random.normal(size=(count, size)) @ root.T
        tried = np.where(random.random((count, 1)) < _FROM_PRIOR, random.random((count, size)), near)
        inside = np.vstack([inside, tried[((tried > EDGE) & (tried < 1 - EDGE)).all(axis=1)]])

    def log_density(levels: Floats) -> Floats:
        a, b = (np.linalg.solve(root, (points - kept[0]).T).T for points in (levels, kept))
        squares = (a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T
        near = logsumexp(-squares / 2, axis=1, b=weights) - np.log(root.diagonal() * np.sqrt(2 * np.pi)).sum()
        return np.asarray(np.logaddexp(np.log(1 - _FROM_PRIOR) + near, np.log(_FROM_PRIOR)))

    return inside[:count], log_density
