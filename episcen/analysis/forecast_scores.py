"""Scores of quantile forecasts, and the flat forecast that they are compared with, as forecast hubs have them."""

import numpy as np
from numpy.typing import NDArray

from episcen.expressions.graph import Floats

HUB_LEVELS = (0.01, 0.025, *(n / 20 for n in range(1, 20)), 0.975, 0.99)
_PATHS = 10_000


def weighted_interval_score(quantiles: Floats, observed: Floats) -> Floats:
    """Twice the mean pinball loss of quantiles at `HUB_LEVELS`, which lie along the last axis. Lower is better."""
    levels, errors = np.array(HUB_LEVELS), np.asarray(observed)[..., None] - quantiles
    return np.asarray(2 * np.maximum(levels * errors, (levels - 1) * errors).mean(axis=-1))


def is_covered(quantiles: Floats, observed: Floats, percent: int) -> NDArray[np.bool_]:
    """Whether each observation lies in the central interval of so many percent, its ends included."""
    low = HUB_LEVELS.index((100 - percent) / 200)
    return np.asarray((quantiles[..., low] <= observed) & (observed <= quantiles[..., -1 - low]))


def flat_baseline(last: float, changes: Floats, steps: int, floor: float = 0.0) -> Floats:
    """The quantiles, (steps, levels), of a walk from the last value whose steps are past changes of either sign.

    The median is always the last value, and nothing lies below `floor`.
    """
    both = np.append(changes, -changes) if len(changes) else np.zeros(1)
    step = np.quantile(both, np.linspace(0, 1, _PATHS))
    random = np.random.default_rng(0)  # the baseline is the same whatever the run's seed
    paths = np.cumsum([random.permutation(step) for _ in range(steps)], axis=0)
    spread = np.quantile(paths, HUB_LEVELS, axis=1).T
    return np.asarray(np.maximum(last + (spread - spread[:, ::-1]) / 2, floor))
