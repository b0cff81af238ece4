"""Global sensitivity analysis: Sobol indices and partial rank correlation coefficients (PRCC)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc, rankdata

from episcen.analysis.summaries import Z_95
from episcen.expressions.graph import Floats

# The outcome at some levels of the inputs, (samples, inputs). Row i is replicate `first + i`, for its chance.
Outcome = Callable[[Floats, int], Floats]
_RESAMPLES = 500  # of the bootstrap


@dataclass(frozen=True)
class IntervalEstimates:
    """An estimate for each input, with its 95% interval."""

    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class SobolResult:
    """Each input's PRCC and Sobol indices, and the outcome's variance."""

    prcc: IntervalEstimates
    # These have one more element than there are inputs, for chance.
    first_order: IntervalEstimates
    total_order: IntervalEstimates
    variance: float
    widest: float  # of the Sobol indices' intervals, before they were cut to the shares that are possible


def global_sensitivity(outcome: Outcome, inputs: int, samples: int, seed: int, has_chance: bool) -> SobolResult:
    """Estimate each input's Sobol indices and PRCC. Chance counts as one more input.

    The design is Saltelli's: two base samples, and the first with each input in turn taken from the second.
    """
    random = np.random.default_rng(seed)
    a, b = np.hsplit(qmc.Sobol(2 * inputs, rng=random).random(samples).clip(1e-9, 1 - 1e-9), 2)
    at_a, at_b = outcome(a, 0), outcome(b, samples)
    crossed = [outcome(np.where(np.arange(inputs) == n, b, a), 0) for n in range(inputs)]
    values = np.array([at_a, at_b, *crossed, outcome(a, samples) if has_chance else at_a])
    resampled = [_sobol_indices(values[:, random.integers(samples, size=samples)]) for _ in range(_RESAMPLES)]
    with np.errstate(invalid="ignore"):
        point = _sobol_indices(values)
        low, high = np.quantile(resampled, [0.025, 0.975], axis=0)
    first, total = (IntervalEstimates(*np.clip([point[n], low[n], high[n]], 0, 1)) for n in range(2))
    prcc = partial_rank_correlations(np.vstack([a, b]), values[:2].ravel())
    variance = float(values[:2].var())
    # An outcome so rare that some resamples do not vary leaves the intervals undefined.
    widest = float(np.nan_to_num(high - low, nan=1).max()) if values.std() else 0.0
    return SobolResult(prcc, first, total, variance, widest)


def _sobol_indices(values: Floats) -> Floats:
    """First-order indices by Saltelli's estimator (2010), and total ones by Jansen's."""
    centred = values - values[:2].mean()
    a, b, crossed = centred[0], centred[1], centred[2:]
    with np.errstate(all="ignore"):
        variances = np.array([(b * (crossed - a)).mean(axis=1), ((crossed - a) ** 2).mean(axis=1) / 2])
        return np.asarray(variances / centred[:2].var())


def partial_rank_correlations(inputs: Floats, outcomes: Floats) -> IntervalEstimates:
    """The PRCC of each column of `inputs` with the outcomes, with Fisher's interval."""
    ranks, target = rankdata(inputs, axis=0), rankdata(outcomes)
    prcc = np.full(inputs.shape[1], np.nan)
    for n in range(inputs.shape[1] if np.ptp(outcomes) else 0):
        others = np.column_stack([np.ones(len(ranks)), np.delete(ranks, n, axis=1)])
        pair = np.column_stack([ranks[:, n], target])
        own, left = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        # Where the other inputs explain the outcome's ranks wholly, only rounding is left.
        prcc[n] = own @ left / np.sqrt((own @ own) * (left @ left)) if left.std() > 1e-9 * target.std() else 0.0
    centre = np.arctanh(prcc.clip(-1 + 1e-15, 1 - 1e-15))
    half_width = Z_95 / np.sqrt(max(len(ranks) - inputs.shape[1] - 2, 1))
    return IntervalEstimates(prcc, np.tanh(centre - half_width), np.tanh(centre + half_width))
