"""Maximum likelihood, from several starts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import least_squares

from episcen.expressions.graph import Floats
from episcen.inference.laplace import LaplaceApproximation
from episcen.inference.noise_likelihood import SpreadLikelihood
from episcen.inference.problem import DRAWS, EDGE, QUANTILES_95, FitProblem, FitResult, inside_box
from episcen.inference.randomised_ml import randomised_ml_draws

_SCREENED, _STARTS = 128, 4
_MOST_EVALUATIONS, _MOST_ROUNDS = 100, 6
_SLICE = np.linspace(-4, 4, 25)  # in standard errors, with the others held
_REFITS = 200


@dataclass(frozen=True)
class _Optimum:
    problem: FitProblem  # with the noises' spreads that go with it
    levels: Floats
    log_likelihood: float
    has_converged: bool


def fit_maximum_likelihood(problem: FitProblem, seed: int, advance: Callable[[float], None]) -> FitResult:
    """Maximise the likelihood from several starts. `advance` is told of each share of the work that is done.

    Intervals and draws come from the Laplace approximation, or where that is poor, from randomised maximum likelihood.
    """
    random = np.random.default_rng(seed)
    optima = []
    for start in _starts(problem, random):
        # Far from the data, a likelihood is too steep or too flat to climb; residuals on a log scale are not.
        rough, _ = _least_squares(problem, start, _log_residuals(problem), 1e-3)
        optima.append(_maximise(problem, rough))
        advance(0.5 / _STARTS)
    best = max(optima, key=lambda optimum: optimum.log_likelihood)
    laplace = LaplaceApproximation(best.problem, best.levels)
    has_converged = best.has_converged
    notes = {
        "log_likelihood": best.log_likelihood,
        "starts": len(optima),
        "starts_agreeing": sum(optimum.log_likelihood > best.log_likelihood - 0.5 for optimum in optima),
        "dispersion": laplace.dispersion(),
    }
    draws, interval = laplace.draws(DRAWS, random), laplace.interval()
    unidentified = laplace.unidentified()
    if len(unidentified) or laplace.misses_a_curved_ridge(draws):
        refits = randomised_ml_draws(laplace, _REFITS, random, lambda: advance(0.5 / _REFITS))
        has_converged &= len(refits) > 0.8 * _REFITS
        draws = refits if len(refits) else best.levels[None]
        low, high = np.quantile(draws, QUANTILES_95, axis=0)
        # On a flat ridge the best point may lie beyond nearly all the draws.
        interval = np.array([np.minimum(low, best.levels), np.maximum(high, best.levels)])
        notes["refits"] = len(refits)
    spreads = _spread_likelihoods(laplace)
    return FitResult(
        best=best.levels,
        interval=interval,
        draws=draws,
        noises=best.problem.noises,
        spread_interval=np.reshape([one.quantiles(QUANTILES_95) for one in spreads], (-1, 2)).T,
        spread_draws=np.reshape([one.draws(len(draws), random) for one in spreads], (-1, len(draws))).T,
        on_bound=laplace.on_bound(),
        unidentified=unidentified,
        has_converged=has_converged,
        notes=notes,
        slices=_likelihood_slices(best, laplace.conditional_errors),
    )


def _log_residuals(problem: FitProblem) -> Callable[[Floats], Floats]:
    scale = np.ones(len(problem.observed))
    for noise, part in problem.each_series():
        if noise.family == "normal":
            scale[part] = np.abs(problem.observed[part]).max() / 100 or 1
    return lambda means: np.arcsinh(means / scale) - np.arcsinh(problem.observed / scale)


def _starts(problem: FitProblem, random: np.random.Generator) -> Floats:
    """The best of a spread of points, in which all the knots of a parameter are equal."""
    design = stats.qmc.Sobol(int(problem.parameter_numbers.max()) + 1, rng=random).random(_SCREENED)
    # Half are spread on a log scale, for bounds that span several orders of magnitude.
    levels = np.vstack([design, 1e-4**design])[:, problem.parameter_numbers].clip(1e-4, 1 - 1e-4)
    squares = (_log_residuals(problem)(problem.predict(levels)) ** 2).sum(axis=1)
    return np.asarray(levels[np.argsort(squares)[:_STARTS]])


def _least_squares(
    problem: FitProblem, start: Floats, residuals: Callable[[Floats], Floats], tolerance: float
) -> tuple[Floats, bool]:
    """The levels with the least sum of squares, and whether they were reached."""
    found = least_squares(
        lambda levels: residuals(problem.means_at(levels)),
        start,
        lambda levels: problem.jacobian(levels, residuals),
        bounds=(EDGE, 1 - EDGE),
        ftol=tolerance,
        xtol=1e-10,
        max_nfev=_MOST_EVALUATIONS,
    )
    return found.x, found.status > 0


def _maximise(problem: FitProblem, levels: Floats) -> _Optimum:
    """Estimate the noises' spreads and the parameters in turn, until the spreads settle."""
    has_converged = False
    for turn in range(_MOST_ROUNDS):
        before = [problem.noises[n].spread for n in problem.estimated]
        if problem.estimated:
            spreads = _spread_likelihoods(LaplaceApproximation(problem, levels))
            problem = problem.with_spreads(np.array([one.best for one in spreads]))
        if turn and np.allclose([problem.noises[n].spread for n in problem.estimated], before, rtol=0.02):
            break
        levels, has_converged = _least_squares(problem, levels, problem.residuals, 1e-7)
    return _Optimum(problem, levels, float(problem.log_likelihood(problem.means_at(levels))), has_converged)


def _spread_likelihoods(laplace: LaplaceApproximation) -> list[SpreadLikelihood]:
    return [
        SpreadLikelihood(noise, laplace.problem.observed[part], laplace.means[part], laplace.leverages[part])
        for noise, part in laplace.problem.each_series()
        if noise.is_estimated
    ]


def _likelihood_slices(best: _Optimum, errors: Floats) -> tuple[Floats, Floats]:
    """Levels along each unknown, with the others held at their estimates, and the log likelihoods there."""
    along = inside_box(best.levels + np.outer(_SLICE, errors))
    log_likelihoods = np.empty(along.shape)
    for n in range(len(errors)):
        line = np.where(np.arange(len(errors)) == n, along, best.levels)
        log_likelihoods[:, n] = best.problem.log_likelihood(best.problem.predict(line))
    return along, log_likelihoods
