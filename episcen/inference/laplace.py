"""The Laplace approximation: a normal distribution about the likelihood's peak, from Fisher's information.

A parameter that is clearly positive is taken to be normal on a log scale.
"""

from dataclasses import replace

import numpy as np
from scipy import stats
from scipy.special import ndtri

from episcen.expressions.graph import Floats, Indices
from episcen.inference.problem import EDGE, QUANTILES_95, FitProblem, inside_box

_CHECKED = 32  # draws that are run, to see whether they fit


class LaplaceApproximation:
    """Wald intervals, joint draws and checks of a fit, whose best levels are `best`."""

    def __init__(self, problem: FitProblem, best: Floats) -> None:
        self.problem, self.best = problem, best
        self.means = problem.means_at(best)
        weighted = problem.jacobian(best) / np.sqrt(problem.variances(self.means))[:, None]
        self._information = weighted.T @ weighted
        self._covariance = self._inverse_information(1)
        # How far each fitted value follows its own observation. They add up to the number of values that the data fix.
        self.leverages = np.asarray(((weighted @ self._covariance) * weighted).sum(axis=1)).clip(0, 1)
        self._standard_errors = np.sqrt(np.abs(self._covariance.diagonal()))
        self._degrees_of_freedom = max(len(self.means) - len(best), 1)
        is_student = any(noise.is_estimated for noise in problem.noises)
        # By so much Student's t is wider than the normal, where a noise's spread is itself an estimate.
        upper = QUANTILES_95[1]
        self.t_factor = float(stats.t.ppf(upper, self._degrees_of_freedom) / ndtri(upper)) if is_student else 1.0
        self._is_log, self._to_zero = self._log_scales()

    def _inverse_information(self, from_bounds: float) -> Floats:
        """The covariance. The bounds add a little information, which keeps it finite where the data give none."""
        added = np.diag(from_bounds + 1e-13 * self._information.diagonal())
        return np.asarray(np.linalg.inv(self._information + added), dtype=float)

    def _log_scales(self) -> tuple[np.ndarray, Floats]:
        """Which parameters are clearly positive, and how far below its best level each of those would be 0."""
        lowest = np.full(len(self.best), EDGE)
        estimate, floor, nudged = self.problem.values(np.array([self.best, lowest, self.best - EDGE / 2]))
        with np.errstate(all="ignore"):
            to_zero = estimate * (EDGE / 2) / (estimate - nudged)
        is_log = (floor >= 0) & (to_zero > 2 * self._standard_errors) & np.isfinite(to_zero)
        return is_log, np.where(is_log, to_zero, 1.0)

    def _moved(self, shifts: Floats) -> Floats:
        on_log_scale = self._to_zero * np.expm1(np.where(self._is_log, shifts / self._to_zero, 0))
        return np.asarray(self.best + np.where(self._is_log, on_log_scale, shifts))

    @property
    def conditional_errors(self) -> Floats:
        """Each level's standard error with the others held."""
        return np.minimum(1 / np.sqrt(np.maximum(self._information.diagonal(), 1e-300)), 0.25)

    def interval(self) -> Floats:
        return inside_box(self._moved(np.outer(ndtri(QUANTILES_95), self.t_factor * self._standard_errors)))

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        """Joint draws that fall inside the box. Where too few do, the nearest others are moved onto it."""
        shifts = random.multivariate_normal(
            np.zeros(len(self.best)), self._covariance, 100 * count, method="eigh", check_valid="ignore"
        )
        draws = self._moved(self.t_factor * shifts)
        outside = np.abs(draws - inside_box(draws)).sum(axis=1)
        return inside_box(draws[np.sort(np.argsort(outside, kind="stable")[:count])])

    def misses_a_curved_ridge(self, draws: Floats) -> bool:
        """Whether the draws stray further from the best fit than they should, as they do where a ridge bends."""
        draws = draws[:_CHECKED]
        ratios = np.maximum((draws - self.best) / self._to_zero, EDGE - 1)
        shifts = np.where(self._is_log, self._to_zero * np.log1p(ratios), draws - self.best)
        expected = ((shifts @ self._information) * shifts).sum(axis=1)
        actual = (replace(self.problem, observed=self.means).residuals(self.problem.predict(draws)) ** 2).sum(axis=1)
        # Draws that were moved onto the box are expected to stray, and must not be excused for that.
        allowed = min(expected.mean(), 1.5 * len(self.best) * self.t_factor**2)
        return bool(actual.mean() > 1.2 * allowed + 0.5)

    def dispersion(self) -> float:
        """Pearson's statistic for each degree of freedom: about 1 where the noise is right."""
        variances = np.maximum(self.problem.variances(self.means), 0.5)
        return float(((self.problem.observed - self.means) ** 2 / variances).sum() / self._degrees_of_freedom)

    def on_bound(self) -> Indices:
        return np.flatnonzero(np.minimum(self.best, 1 - self.best) < np.minimum(1e-3, 0.05 * self.conditional_errors))

    def unidentified(self) -> Indices:
        """The unknowns that the bounds limit, and not the data: tighter bounds would make their errors much smaller."""
        return np.flatnonzero(np.abs(self._inverse_information(16).diagonal()) < 0.4 * self._standard_errors**2)
