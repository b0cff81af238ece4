"""How observations scatter about a model's values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, xlogy

from episcen.expressions.graph import Floats

_FLOOR = 1e-9  # a model that says 0 where someone was counted is then very bad, and not impossible
LEAST_K, NEARLY_POISSON = 0.01, 1e7


def spread_bounds(family: str, observed: Floats) -> tuple[float, float]:
    """The ends of the prior of a spread that is not given, which is uniform on a log scale."""
    if family == "normal":
        size = float(observed.std() or np.abs(observed).max() or 1)
        return 1e-3 * size, 5 * size
    # A k far above the counts is Poisson noise.
    return 0.05, max(500, 10 * float(observed.max()))


@dataclass(frozen=True)
class Noise:
    """The distribution of one series' observations, given the model's mean."""

    family: str  # normal, poisson, negative_binomial or binomial
    spread: Any = (
        1.0  # a normal's sd, a negative binomial's k, or a binomial's trials; one number, or one for each mean
    )
    is_estimated: bool = False

    def variance(self, mean: Floats) -> Floats:
        if self.family == "normal":
            return np.full(np.shape(mean), self.spread**2)
        mean = self._possible(mean)
        if self.family == "binomial":
            return np.asarray(mean * (1 - mean / self.spread))
        return mean if self.family == "poisson" else mean + mean**2 / self.spread

    def _possible(self, mean: Floats) -> Floats:
        return np.asarray(np.clip(mean, _FLOOR, self.spread * (1 - _FLOOR) if self.family == "binomial" else None))

    def residuals(self, observed: Floats, mean: Floats) -> Floats:
        """Deviance residuals, so that least squares on them is maximum likelihood."""
        if self.family == "normal":
            return np.asarray((mean - observed) / self.spread)
        mean = self._possible(mean)
        k = self.spread
        error = mean - observed
        if self.family == "binomial":
            rest = xlogy(k - observed, (k - observed) / (k - mean))
        else:
            rest = error if self.family == "poisson" else (observed + k) * np.log1p(error / (observed + k))
        deviance = 2 * (xlogy(observed, observed / mean) + rest)
        return np.asarray(np.sign(error) * np.sqrt(np.maximum(deviance, 0)))

    def saturated(self, observed: Floats) -> Floats:
        """Each observation's log likelihood where the mean equals it."""
        k = self.spread
        if self.family == "normal":
            return np.asarray(np.zeros(np.shape(observed)) - np.log(k * np.sqrt(2 * np.pi)))
        if self.family == "poisson":
            return np.asarray(xlogy(observed, observed) - observed - gammaln(observed + 1))
        if self.family == "binomial":
            ways = gammaln(k + 1) - gammaln(observed + 1) - gammaln(k - observed + 1)
            return np.asarray(ways + xlogy(observed, observed / k) + xlogy(k - observed, 1 - observed / k))
        ways = gammaln(observed + k) - gammaln(k) - gammaln(observed + 1)
        return np.asarray(ways - k * np.log1p(observed / k) + xlogy(observed, observed / (observed + k)))

    def log_likelihood(self, observed: Floats, mean: Floats) -> Floats:
        """The log likelihood, added along the last axis: that of the saturated model, less half the deviance."""
        return np.asarray((self.saturated(observed) - self.residuals(observed, mean) ** 2 / 2).sum(axis=-1))

    def with_pearson_k(self, observed: Floats, mean: Floats, freedom: float) -> "Noise":
        """This negative binomial, with the k at which Pearson's statistic equals the degrees of freedom."""

        def excess(log_k: float) -> float:
            variances = replace(self, spread=np.exp(log_k)).variance(mean) + 0.01
            return float(((observed - mean) ** 2 / variances).sum() - max(freedom, 1))

        low, high = np.log(LEAST_K), np.log(NEARLY_POISSON)
        if excess(high) <= 0:
            log_k = high
        elif excess(low) >= 0:
            log_k = low
        else:
            log_k = brentq(excess, low, high)
        return replace(self, spread=float(np.exp(log_k)))

    def stabilised(self, values: Floats) -> Floats:
        """Anscombe's variance-stabilising transform: on its scale the noise has a variance of about 1."""
        if self.family == "normal":
            return np.asarray(values / self.spread)
        roots = np.sqrt(np.maximum(values, 0) + 3 / 8)
        if self.family == "poisson":
            return np.asarray(2 * roots)
        if self.family == "binomial":
            return np.asarray(
                2 * np.sqrt(self.spread + 0.5) * np.arcsin((roots / np.sqrt(self.spread + 0.75)).clip(0, 1))
            )
        return np.asarray(2 * np.sqrt(self.spread) * np.arcsinh(roots / np.sqrt(self.spread)))

    def spread_weights(self, mean: Floats) -> Floats:
        """How much each point tells of the spread: a small count's variance is nearly all Poisson."""
        if self.family != "negative_binomial":
            return np.ones(len(mean))
        mean = np.maximum(mean, _FLOOR)
        return np.asarray(mean / (mean + self.spread))

    def sample(self, mean: Floats, random: np.random.Generator, spread: Floats | None = None) -> Floats:
        k = self.spread if spread is None else spread
        if self.family == "normal":
            return np.asarray(random.normal(mean, k))
        mean = np.clip(np.nan_to_num(mean), 0, 1e15)
        if self.family == "binomial":
            return np.asarray(random.binomial(np.asarray(k, dtype=np.int64), np.minimum(mean / k, 1)), dtype=float)
        return np.asarray(random.poisson(mean if self.family == "poisson" else random.gamma(k, mean / k)), dtype=float)
