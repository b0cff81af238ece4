"""Maximum likelihood, from several starts.

The unknowns are levels from 0 to 1 in each parameter's prior, so the bounds are a unit box.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import least_squares

from episcen.analysis.noise import Noise
from episcen.expressions.graph import Floats, Indices

EDGE = 1e-9
DRAWS = 1000
_SCREENED, _STARTS, _STEP = 128, 4, 1e-6
_MOST_EVALUATIONS = 100
_SLICE = np.linspace(-4, 4, 25)  # in standard errors, with the others held


@dataclass(frozen=True)
class Problem:
    predict: Callable[[Floats], Floats]  # from levels (sets, unknowns) to every observation's mean (sets, points)
    values: Callable[[Floats], Floats]  # from levels to the parameters' own values
    observed: Floats
    series: Sequence[slice]  # of the points
    noises: Sequence[Noise]
    families: Indices  # unknowns with the same number are the knots of one parameter


@dataclass(frozen=True)
class Fit:
    estimate: Floats  # these four are values; the rest is of levels
    low: Floats
    high: Floats
    draws: Floats
    best: Floats
    drawn: Floats
    noises: Sequence[Noise]
    on_bound: Indices
    unidentified: Indices
    has_converged: bool
    notes: dict[str, float]
    slices: tuple[Floats, Floats] | None = None  # values and log likelihoods, each (unknowns, points)


def maximise(problem: Problem, seed: int, advance: Callable[[float], None]) -> Fit:
    """`advance` is told of each share of the work that is done."""
    random, results = np.random.default_rng(seed), []
    for start in _starts(problem, random):
        # Far from the data, a likelihood is all cliffs and plains; misses on a log scale still point the way.
        rough = _descend(problem, start, _log_misses(problem), 1e-3)
        results.append(_polish(problem, rough.x))
        advance(0.8 / _STARTS)
    scores = [_log_likelihood(problem, noises, problem.predict(found.x[None]))[0] for found, noises in results]
    found, noises = results[int(np.argmax(scores))]
    notes = {
        "log_likelihood": max(scores),
        "starts": len(scores),
        "starts_agreeing": int(sum(score > max(scores) - 0.5 for score in scores)),
    }
    fit = _with_uncertainty(replace(problem, noises=noises), found.x, found.status > 0, notes, random)
    advance(0.2)
    return fit


def _log_misses(problem: Problem) -> Callable[[Floats], Floats]:
    scale = np.concatenate(
        [
            np.full(
                part.stop - part.start,
                1.0 if noise.family != "normal" else np.abs(problem.observed[part]).max() / 100 or 1,
            )
            for part, noise in zip(problem.series, problem.noises, strict=True)
        ]
    )
    return lambda means: np.arcsinh(means / scale) - np.arcsinh(problem.observed / scale)


def _starts(problem: Problem, random: np.random.Generator) -> Floats:
    """The best of a spread of points, in which all the knots of a parameter are equal."""
    design = stats.qmc.Sobol(int(problem.families.max()) + 1, rng=random).random(_SCREENED)
    # Half are spread on a log scale, for bounds that span several orders of magnitude.
    levels = np.vstack([design, 1e-4**design])[:, problem.families].clip(1e-4, 1 - 1e-4)
    misses = (_log_misses(problem)(problem.predict(levels)) ** 2).sum(axis=1)
    return np.asarray(levels[np.argsort(misses)[:_STARTS]])


def _slopes(problem: Problem, x: Floats, function: Callable[[Floats], Floats]) -> Floats:
    steps = _STEP * np.maximum(x, 1e-2) * np.where(x > 0.5, -1, 1)
    values = function(problem.predict(np.vstack([x, x + np.diag(steps)])))
    return np.asarray((values[1:] - values[0]).T / steps)


def _descend(problem: Problem, start: Floats, residuals: Callable[[Floats], Floats], tolerance: float) -> Any:
    return least_squares(
        lambda x: residuals(problem.predict(x[None]))[0],
        start,
        lambda x: _slopes(problem, x, residuals),
        bounds=(EDGE, 1 - EDGE),
        ftol=tolerance,
        xtol=1e-10,
        max_nfev=_MOST_EVALUATIONS,
    )


def _freedom(problem: Problem, part: slice) -> float:
    return float((part.stop - part.start) * (1 - len(problem.families) / len(problem.observed)))


def _polish(problem: Problem, x: Floats) -> tuple[Any, Sequence[Noise]]:
    """The parameters and the noises' spreads, each in turn."""
    noises, found = list(problem.noises), None
    for _ in range(6):
        means, before = problem.predict(x[None])[0], [noise.spread for noise in noises]
        noises = [
            noise.refitted(problem.observed[part], means[part], _freedom(problem, part))
            for noise, part in zip(noises, problem.series, strict=True)
        ]
        if found and np.allclose([noise.spread for noise in noises], before, rtol=0.02):
            break

        def residuals(means: Floats, noises: Sequence[Noise] = tuple(noises)) -> Floats:
            return np.hstack(
                [
                    noise.residuals(problem.observed[part], means[:, part])
                    for noise, part in zip(noises, problem.series, strict=True)
                ]
            )

        found = _descend(problem, x, residuals, 1e-7)
        x = found.x
    return found, noises


def _log_likelihood(problem: Problem, noises: Sequence[Noise], means: Floats) -> Floats:
    return np.asarray(
        sum(
            noise.log_likelihood(problem.observed[part], means[:, part])
            for noise, part in zip(noises, problem.series, strict=True)
        )
    )


def _with_uncertainty(
    problem: Problem, best: Floats, has_converged: bool, notes: dict[str, float], random: np.random.Generator
) -> Fit:
    """From Fisher's information. The normal approximation is of the logarithm, for a parameter that is clearly
    positive.
    """
    size, means = len(best), problem.predict(best[None])[0]
    variance = np.concatenate(
        [noise.variance(means[part]) for noise, part in zip(problem.noises, problem.series, strict=True)]
    )
    weighted = _slopes(problem, best, lambda means: means) / np.sqrt(variance)[:, None]
    information = weighted.T @ weighted
    # The bounds themselves say a little, which keeps this finite where the data say nothing.
    covariance = np.linalg.inv(information + np.eye(size) * (1 + 1e-13 * information.diagonal()))
    errors, freedom = np.sqrt(np.abs(covariance.diagonal())), max(len(means) - size, 1)
    reach = stats.t.ppf(0.975, freedom) if any(noise.is_estimated for noise in problem.noises) else 1.96
    estimate, (floor, nudged) = (
        problem.values(best[None])[0],
        problem.values(np.array([np.full(size, EDGE), best - EDGE / 2])),
    )
    # How far below the estimate, in levels, the value would be 0.
    with np.errstate(all="ignore"):
        to_zero = estimate * (EDGE / 2) / (estimate - nudged)
    is_log = (floor >= 0) & (to_zero > 2 * errors) & np.isfinite(to_zero)
    to_zero = np.where(is_log, to_zero, 1.0)

    def moved(shifts: Floats) -> Floats:
        return np.asarray(best + np.where(is_log, to_zero * np.expm1(np.where(is_log, shifts / to_zero, 0)), shifts))

    drawn = _inside_bounds(
        lambda n: moved(
            random.multivariate_normal(np.zeros(size), covariance, n, method="eigh", check_valid="ignore")
            * reach
            / 1.96
        )
    )
    low, high = problem.values(moved(np.outer([-reach, reach], errors)).clip(EDGE, 1 - EDGE))
    held = np.minimum(1 / np.sqrt(np.maximum(information.diagonal(), 1e-300)), 0.25)
    lines = np.array(
        [
            np.where(np.arange(size) == n, (best[n] + _SLICE[:, None] * held[n]).clip(EDGE, 1 - EDGE), best)
            for n in range(size)
        ]
    )
    heights = _log_likelihood(problem, problem.noises, problem.predict(lines.reshape(-1, size))).reshape(size, -1)
    along = np.array([problem.values(line)[:, n] for n, line in enumerate(lines)])
    notes |= {"dispersion": float(((problem.observed - means) ** 2 / np.maximum(variance, 0.5)).sum() / freedom)}
    on_bound = np.flatnonzero(np.minimum(best, 1 - best) < np.minimum(1e-3, 0.05 * held))
    # Where the bounds and not the data limit a parameter, tighter bounds would make its error much smaller.
    tighter = np.linalg.inv(information + np.eye(size) * (16 + 1e-13 * information.diagonal()))
    unidentified = np.flatnonzero(np.abs(tighter.diagonal()) < 0.4 * errors**2)
    return Fit(
        estimate,
        low,
        high,
        problem.values(drawn),
        best,
        drawn,
        problem.noises,
        on_bound,
        unidentified,
        has_converged,
        notes,
        (along, heights),
    )


def _inside_bounds(sample: Callable[[int], Floats]) -> Floats:
    """Draws that fall inside the box; where too few do, the nearest ones, moved onto it."""
    draws = sample(100 * DRAWS)
    outside = np.abs(draws - draws.clip(EDGE, 1 - EDGE)).sum(axis=1)
    return draws[np.sort(np.argsort(outside, kind="stable")[:DRAWS])].clip(EDGE, 1 - EDGE)
