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

_MOST_ITERATIONS = 60
_LONGEST_STEP = 1.0  # in probits
_CLOSE = 0.05  # a step's squared length, in standard errors and for each unknown, that no longer matters


def randomised_ml_draws(
    laplace: LaplaceApproximation, count: int, random: np.random.Generator, advance: Callable[[], None]
) -> Floats:
    """Up to `count` joint draws of the levels. One whose fit does not converge is left out."""
    problem, start = laplace.problem, ndtri(laplace.best)
    jacobian = _jacobian(problem, start)
    draws = []
    for _ in range(count):
        data = laplace.means + laplace.t_factor * (problem.noisy(laplace.means, random) - laplace.means)
        probits = _fisher_scoring(problem, data, random.normal(size=len(start)), start, laplace.means, jacobian)
        if probits is not None:
            draws.append(_levels(probits))
        advance()
    return np.array(draws)


def _levels(probits: Floats) -> Floats:
    return inside_box(ndtr(probits))


def _jacobian(problem: FitProblem, probits: Floats) -> Floats:
    return np.asarray(problem.jacobian(_levels(probits)) * stats.norm.pdf(probits))


def _fisher_scoring(
    problem: FitProblem, data: Floats, anchor: Floats, probits: Floats, means: Floats, jacobian: Floats
) -> Floats | None:
    """The probits that best fit the data, with a pull towards `anchor`; None if they do not converge.

    A new Jacobian costs a run for each unknown, so Broyden's updates stand in while the steps shrink.
    """
    last_length, damping = np.inf, 1.0
    for iteration in range(_MOST_ITERATIONS):
        step, length = _step(problem, data - means, means, jacobian, anchor - probits)
        if length > last_length and iteration > 1:
            jacobian = _jacobian(problem, probits)
            step, length = _step(problem, data - means, means, jacobian, anchor - probits)
            damping = max(damping / 2, 0.25) if length > last_length else min(2 * damping, 1)
        if length < _CLOSE * len(step):
            return probits + step  # without it, every draw would stop short on the estimate's side
        step *= damping * min(1, _LONGEST_STEP / np.abs(step).max())
        moved = problem.means_at(_levels(probits + step))
        jacobian = jacobian + np.outer(moved - means - jacobian @ step, step) / (step @ step)
        probits = probits + step
        means, last_length = moved, length
    return None


def _step(problem: FitProblem, errors: Floats, means: Floats, jacobian: Floats, pull: Floats) -> tuple[Floats, float]:
    """The step to the linearised model's optimum, and its squared length in standard errors."""
    weighted = jacobian.T / problem.variances(means)
    gradient = weighted @ errors + pull
    step = np.linalg.lstsq(weighted @ jacobian + np.eye(len(pull)), gradient)[0]
    return step.astype(float), float(step @ gradient)
