"""Joint draws that follow a bent ridge of the likelihood, by randomised maximum likelihood.

Each draw is the best fit to data simulated from the estimate, with a pull towards a random point of the prior. The
data hold it on the ridge, and the pull places it along the ridge. For a linear model with normal noise and priors,
that gives exactly the posterior. The work is in probits of the levels, where every prior is a standard normal.
"""

from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from episcen.expressions.graph import Floats
from episcen.inference.laplace import LaplaceApproximation
from episcen.inference.problem import FitProblem, inside_box

_MOST_STEPS = 60
_LONGEST_STEP = 1.0  # in probits
_CLOSE = 0.05  # a step's squared length, in standard errors and for each unknown, that no longer matters


def refitted_draws(
    peak: LaplaceApproximation, count: int, random: np.random.Generator, advance: Callable[[], None]
) -> Floats:
    """Levels, without the draws whose fit did not converge."""
    problem, start, draws = peak.problem, ndtri(peak.best), []
    slopes = _slopes(problem, start)
    for _ in range(count):
        data = peak.means + peak.widening * (problem.noisy(peak.means, random) - peak.means)
        probits = _refit(problem, data, random.normal(size=len(start)), start, peak.means, slopes)
        if probits is not None:
            draws.append(_levels(probits))
        advance()
    return np.array(draws)


def _levels(probits: Floats) -> Floats:
    return inside_box(ndtr(probits))


def _slopes(problem: FitProblem, probits: Floats) -> Floats:
    return np.asarray(problem.slopes(_levels(probits)) * stats.norm.pdf(probits))


def _refit(
    problem: FitProblem, data: Floats, anchor: Floats, probits: Floats, means: Floats, slopes: Floats
) -> Floats | None:
    """Fisher scoring. New slopes cost a run for each unknown, so Broyden's updates stand in while the steps shrink."""
    last_length, damping = np.inf, 1.0
    for steps in range(_MOST_STEPS):
        step, length = _step(problem, data - means, means, slopes, anchor - probits)
        if length > last_length and steps > 1:
            slopes = _slopes(problem, probits)
            step, length = _step(problem, data - means, means, slopes, anchor - probits)
            damping = max(damping / 2, 0.25) if length > last_length else min(2 * damping, 1)
        if length < _CLOSE * len(step):
            return probits + step  # without it, every draw would stop short on the estimate's side
        step *= damping * min(1, _LONGEST_STEP / np.abs(step).max())
        moved = problem.means_at(_levels(probits + step))
        slopes = slopes + np.outer(moved - means - slopes @ step, step) / (step @ step)
        probits, means, last_length = probits + step, moved, length
    return None


def _step(problem: FitProblem, misses: Floats, means: Floats, slopes: Floats, pull: Floats) -> tuple[Floats, float]:
    """The step to the linearised model's optimum, and its squared length in standard errors."""
    weighted = slopes.T / problem.variances(means)
    gradient = weighted @ misses + pull
    step = np.linalg.lstsq(weighted @ slopes + np.eye(len(pull)), gradient)[0]
    return step.astype(float), float(step @ gradient)
