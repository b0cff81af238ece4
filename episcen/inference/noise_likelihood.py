"""What the residuals about a fitted curve say of a noise's spread: a normal's sd, or a negative binomial's k."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtri

from episcen.expressions.graph import Floats
from episcen.inference.observation_noise import LEAST_K, NEARLY_POISSON, Noise

_SCREENED = 16
_SIGNED_ROOTS = np.linspace(-4, 4, 9)  # of the likelihood-ratio statistic; draws are interpolated between these


class SpreadLikelihood:
    """The likelihood of one series' spread, adjusted for the parameters that were fitted (Cox and Reid 1987).

    A fitted curve lies nearer the data than the true one, by each point's leverage. For normal noise, the adjustment
    divides the sum of squares by the degrees of freedom.
    """

    def __init__(self, noise: Noise, observed: Floats, means: Floats, leverages: Floats) -> None:
        self._noise = noise
        self._observed = observed
        self._means = means
        # At least one degree of freedom is left, or the likelihood would have no peak.
        self._leverages = leverages * min(1, (len(means) - 1) / max(leverages.sum(), 1e-9))
        if noise.family == "normal":
            size = max(np.abs(observed).max(), np.abs(means).max()) or 1
            self._log_bounds = np.log([1e-9 * size, 1e4 * size])
        else:
            self._log_bounds = np.log([LEAST_K, NEARLY_POISSON])
        self._peak = self._maximise()
        self._top = self._log_likelihood(self._peak)
        self.best = float(np.exp(self._peak))

    def quantiles(self, chances: Floats) -> Floats:
        """The spread's confidence limits, by the likelihood ratio.

        A k is infinite if Poisson noise is not ruled out.
        """
        return np.array([self._at_signed_root(root) for root in ndtri(chances)])

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        logs = np.log([self._at_signed_root(root) for root in _SIGNED_ROOTS]).clip(*self._log_bounds)
        return np.asarray(np.exp(np.interp(random.normal(size=count), _SIGNED_ROOTS, logs)))

    def _log_likelihood(self, log_spread: float) -> float:
        noise = replace(self._noise, spread=float(np.exp(log_spread)))
        adjustment = self._leverages @ np.log(noise.variance(self._means)) / 2
        return float(noise.log_likelihood(self._observed, self._means) + adjustment)

    def _maximise(self) -> float:
        grid = np.linspace(self._log_bounds[0], self._log_bounds[1], _SCREENED)
        heights = np.array([self._log_likelihood(log_spread) for log_spread in grid])
        # Towards Poisson noise the likelihood is flat, and rounding must not choose a peak there.
        if heights[-1] > heights.max() - 1e-4:
            return float(grid[-1])
        top = int(heights.argmax())
        bounds = (grid[max(top - 1, 0)], grid[top + 1])
        return float(minimize_scalar(lambda log_spread: -self._log_likelihood(log_spread), bounds=bounds).x)

    def _at_signed_root(self, root: float) -> float:
        if not root:
            return self.best

        def beyond(log_spread: float) -> float:
            return float(np.sqrt(2 * max(self._top - self._log_likelihood(log_spread), 0)) - abs(root))

        end = self._log_bounds[int(root > 0)]
        if beyond(end) <= 0:
            return np.inf if root > 0 else float(np.exp(end))
        return float(np.exp(brentq(beyond, self._peak, end, xtol=1e-4)))
