"""How observations scatter about a model's values."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, xlogy

from episcen.expressions.graph import Floats

_FLOOR = 1e-9  # a model that says 0 where someone was counted is then very bad, and not impossible
LEAST_K, NEARLY_POISSON = 0.01, 1e7


@dataclass(frozen=True)
class Noise:
    """The distribution of one series' observations, given the model's mean."""

    family: str  # normal, poisson or negative_binomial
    spread: float = 1.0  # a normal's sd, or a negative binomial's k
    is_estimated: bool = False

    def variance(self, mean: Floats) -> Floats:
        if self.family == "normal":
            return np.full(np.shape(mean), self.spread**2)
        mean = np.maximum(mean, _FLOOR)
        return mean if self.family == "poisson" else mean + mean**2 / self.spread

    def residuals(self, observed: Floats, mean: Floats) -> Floats:
        """Deviance residuals, so that least squares on them is maximum likelihood."""
        if self.family == "normal":
            return (mean - observed) / self.spread
        mean = np.maximum(mean, _FLOOR)
        k = self.spread
        error = mean - observed
        linear = error if self.family == "poisson" else (observed + k) * np.log1p(error / (observed + k))
        deviance = 2 * (xlogy(observed, observed / mean) + linear)
        return np.asarray(np.sign(error) * np.sqrt(np.maximum(deviance, 0)))

    def log_likelihood(self, observed: Floats, mean: Floats) -> Floats:
        """The log likelihood, added along the last axis: that of the saturated model, less half the deviance."""
        k = self.spread
        if self.family == "normal":
            saturated = np.full(len(observed), -np.log(k * np.sqrt(2 * np.pi)))
        elif self.family == "poisson":
            saturated = xlogy(observed, observed) - observed - gammaln(observed + 1)
        else:
            saturated = gammaln(observed + k) - gammaln(k) - gammaln(observed + 1) - k * np.log1p(observed / k)
            saturated += xlogy(observed, observed / (observed + k))
        return np.asarray((saturated - self.residuals(observed, mean) ** 2 / 2).sum(axis=-1))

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
            return values / self.spread
        roots = np.sqrt(np.maximum(values, 0) + 3 / 8)
        if self.family == "poisson":
            return np.asarray(2 * roots)
        return np.asarray(2 * np.sqrt(self.spread) * np.arcsinh(roots / np.sqrt(self.spread)))

    def spread_weights(self, mean: Floats) -> Floats:
        """How much each point tells of the spread: a small count's variance is nearly all Poisson."""
        if self.family != "negative_binomial":
            return np.ones(len(mean))
        mean = np.maximum(mean, _FLOOR)
        return mean / (mean + self.spread)

    def sample(self, mean: Floats, random: np.random.Generator, spread: Floats | None = None) -> Floats:
        k = self.spread if spread is None else spread
        if self.family == "normal":
            return np.asarray(random.normal(mean, k))
        mean = np.clip(np.nan_to_num(mean), 0, 1e15)
        return np.asarray(random.poisson(mean if self.family == "poisson" else random.gamma(k, mean / k)), dtype=float)
