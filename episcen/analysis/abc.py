"""Approximate Bayesian computation by sequential Monte Carlo, for models whose chance matters.

Each generation proposes levels near the last one's particles, simulates data from each with observation noise, and
keeps those nearest the real data, weighted by prior over proposal. Nearness is judged twice: first on the series
themselves, and then on each parameter as a regression predicts it from them (Fearnhead and Prangle 2012), which
wastes less on noise that says nothing of the parameters.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from episcen.analysis.problem import DRAWS, EDGE, Fit, Problem
from episcen.expressions.graph import Floats

GENERATIONS = 6
_SIMULATIONS, _SHORTLIST = 24, 6  # for each particle
_FROM_PRIOR = 0.05  # of the proposals, which keeps the weights bounded
_BINS = 12  # of each series
_NEARLY_THE_PRIOR = 0.22  # the sd of a level; the prior's is 0.29


def approximate(problem: Problem, particles: int, seed: int, advance: Callable[[float], None]) -> Fit:
    """`problem.predict` must give new replicates at each call."""
    random, size = np.random.default_rng(seed), problem.unknowns
    # A particle holds the unknowns' levels, and then one for each series whose noise has an unknown spread.
    estimated = [n for n, noise in enumerate(problem.noises) if noise.is_estimated]
    spread_columns = {series: size + n for n, series in enumerate(estimated)}
    kept, weights = np.empty((0, size + len(estimated))), np.empty(0)
    target, moments = _summaries(problem, problem.observed[None])[0], []
    for _ in range(GENERATIONS):
        proposed, log_density = _propose(kept, weights, particles * _SIMULATIONS, random)
        means, noisy = problem.predict(proposed[:, :size]), []
        for n, (noise, part) in enumerate(problem.each_series()):
            spread = _spread(problem, n, proposed[:, [spread_columns[n]]]) if noise.is_estimated else None
            noisy.append(noise.sample(means[:, part], random, spread))
        kept = proposed[_nearest(_summaries(problem, np.nan_to_num(np.hstack(noisy))) - target, proposed, particles)]
        weights = np.exp(-log_density(kept))
        weights /= weights.sum()
        moments.append((weights @ kept, np.sqrt(weights @ (kept - weights @ kept) ** 2)))
        advance(1 / GENERATIONS)
    draws = _resampled(kept, weights, random)
    low, best, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    noises = list(problem.noises)
    for series, column in spread_columns.items():
        noises[series] = replace(noises[series], spread=float(_spread(problem, series, best[column])))
    (mean_before, sd_before), (mean, sd) = moments[-2:]
    effective = float(1 / (weights @ weights))
    is_steady = (np.abs(mean - mean_before) < 0.75 * sd).all() and (sd > 0.6 * sd_before).all()
    is_on_bound = np.minimum(best, 1 - best) < np.minimum(0.9 * sd, 0.1)
    return Fit(
        best[:size],
        np.array([low, high])[:, :size],
        draws[:, :size],
        noises,
        on_bound=np.flatnonzero(is_on_bound[:size]),
        unidentified=np.flatnonzero(sd[:size] > _NEARLY_THE_PRIOR),
        has_converged=bool(is_steady and effective > particles / 10),
        notes={
            "particles": particles,
            "simulations": GENERATIONS * particles * _SIMULATIONS,
            "effective_particles": round(effective),
        },
    )


def _resampled(particles: Floats, weights: Floats, random: np.random.Generator) -> Floats:
    """Draws of equal weight, by systematic resampling."""
    places = (np.arange(DRAWS) + random.random()) / DRAWS
    return random.permutation(particles.take(np.searchsorted(np.cumsum(weights), places), axis=0, mode="clip"))


def _spread(problem: Problem, series: int, level: Floats) -> Floats:
    """Its prior is uniform on a log scale: k from 0.5 to 500, or an sd of 0.1% to 100% of the data's."""
    if problem.noises[series].family == "normal":
        return np.asarray((problem.observed[problem.series[series]].std() or 1) * 1e-3**level)
    return np.asarray(0.5 * 1e3**level)


def _summaries(problem: Problem, data: Floats) -> Floats:
    """Each series added into a few bins, on a scale where counts have even noise; and how rough it is."""
    columns = []
    for noise, part in problem.each_series():
        own, points = data[:, part], part.stop - part.start
        firsts = np.unique(np.arange(_BINS) * points // _BINS)
        steady: Callable[[Floats], Floats] = np.asarray if noise.family == "normal" else np.sqrt
        scale = np.abs(steady(np.add.reduceat(problem.observed[part], firsts))).mean() or 1
        columns.append(steady(np.add.reduceat(own, firsts, axis=1)) / scale)
        if noise.is_estimated and points > 2:
            columns.append(np.abs(np.diff(steady(own), 2, axis=1)).mean(axis=1, keepdims=True) / scale)
    return np.hstack(columns)


def _nearest(misses: Floats, proposed: Floats, particles: int) -> np.ndarray:
    shortlist = np.argsort((misses**2).sum(axis=1), kind="stable")[: particles * _SHORTLIST]
    design = np.column_stack([np.ones(len(shortlist)), misses[shortlist]])
    slopes = np.linalg.lstsq(design, proposed[shortlist])[0]
    unexplained = (proposed[shortlist] - design @ slopes).T
    covariance = np.atleast_2d(np.cov(unexplained)) + 1e-12 * np.eye(len(unexplained))
    # How far each simulation's predicted parameters lie from the data's, in standard errors.
    offsets = misses[shortlist] @ slopes[1:] @ np.linalg.inv(np.linalg.cholesky(covariance)).T
    return shortlist[np.argsort((offsets**2).sum(axis=1), kind="stable")[:particles]]


def _propose(
    kept: Floats, weights: Floats, count: int, random: np.random.Generator
) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Levels inside the unit box, and their log density up to a constant."""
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
