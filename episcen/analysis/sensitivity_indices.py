"""What drives an outcome: ranges one at a time, partial rank correlations, and Sobol indices."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc, rankdata

from episcen.analysis.summaries import Z_95
from episcen.expressions.graph import Floats

# The outcome at some levels of the inputs, (samples, inputs). Row i is replicate `first + i`, for its chance.
Outcome = Callable[[Floats, int], Floats]
_RESAMPLES = 500


@dataclass(frozen=True)
class Estimates:
    """With 95% intervals."""

    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class SobolResult:
    correlations: Estimates
    # These have one more element than there are inputs, for chance.
    first_order: Estimates
    total_order: Estimates
    variance: float
    widest: float  # of the Sobol indices' intervals, before they were cut to the shares that are possible


def global_sensitivity(outcome: Outcome, inputs: int, samples: int, seed: int, has_chance: bool) -> SobolResult:
    """Saltelli's design: two base samples, and the first with each input of the second. Chance is one more input."""
    random = np.random.default_rng(seed)
    a, b = np.hsplit(qmc.Sobol(2 * inputs, rng=random).random(samples).clip(1e-9, 1 - 1e-9), 2)
    at_a, at_b = outcome(a, 0), outcome(b, samples)
    crossed = [outcome(np.where(np.arange(inputs) == n, b, a), 0) for n in range(inputs)]
    values = np.array([at_a, at_b, *crossed, outcome(a, samples) if has_chance else at_a])
    resampled = np.array([_indices(values[:, random.integers(samples, size=samples)]) for _ in range(_RESAMPLES)])
    with np.errstate(invalid="ignore"):
        point, (low, high) = _indices(values), np.quantile(resampled, [0.025, 0.975], axis=0)
    first, total = (Estimates(*np.clip([point[n], low[n], high[n]], 0, 1)) for n in range(2))
    correlations = partial_rank_correlations(np.vstack([a, b]), values[:2].ravel())
    variance = float(values[:2].var())
    # An outcome so rare that some resamples do not vary leaves the intervals undefined.
    widest = float(np.nan_to_num(high - low, nan=1).max()) if values.std() else 0.0
    return SobolResult(correlations, first, total, variance, widest)


def _indices(values: Floats) -> Floats:
    """First-order indices by Saltelli's estimator (2010), and total ones by Jansen's."""
    centred = values - values[:2].mean()
    a, b, crossed = centred[0], centred[1], centred[2:]
    with np.errstate(all="ignore"):
        variances = np.array([(b * (crossed - a)).mean(axis=1), ((crossed - a) ** 2).mean(axis=1) / 2])
        return np.asarray(variances / centred[:2].var())


def partial_rank_correlations(inputs: Floats, outcomes: Floats) -> Estimates:
    ranks, target = rankdata(inputs, axis=0), rankdata(outcomes)
    correlations = np.full(inputs.shape[1], np.nan)
    for n in range(inputs.shape[1] if np.ptp(outcomes) else 0):
        others = np.column_stack([np.ones(len(ranks)), np.delete(ranks, n, axis=1)])
        pair = np.column_stack([ranks[:, n], target])
        own, left = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        # Where the other inputs explain the outcome's ranks wholly, only rounding is left.
        correlations[n] = own @ left / np.sqrt((own @ own) * (left @ left)) if left.std() > 1e-9 * target.std() else 0.0
    centre = np.arctanh(correlations.clip(-1 + 1e-15, 1 - 1e-15))
    reach = Z_95 / np.sqrt(max(len(ranks) - inputs.shape[1] - 2, 1))
    return Estimates(correlations, np.tanh(centre - reach), np.tanh(centre + reach))
