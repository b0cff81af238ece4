"""Markov chains beside a posterior that is known exactly."""

import numpy as np
from arviz_stats.base import array_stats

from tests.helpers import Z


def assert_chains_follow(chains, cdf):
    """`chains` is (chains, steps). The errors allow for autocorrelation, as ArviZ measures it."""
    levels = cdf(chains)
    # Their mean tests the location, their distance from the middle the width, and the last two the 95% interval.
    for values, mean, variance in (
        (levels, 1 / 2, 1 / 12),
        (np.abs(levels - 0.5), 1 / 4, 1 / 48),
        (1.0 * (levels < 0.025), 0.025, 0.025 * 0.975),
        (1.0 * (levels > 0.975), 0.025, 0.025 * 0.975),
    ):
        size = array_stats.ess(values, method="mean")
        assert size > 100 and abs(values.mean() - mean) < Z * np.sqrt(variance / size), (values.mean(), mean, size)


def cdf_on_grid(grid, heights):
    """The distribution function of a density that is given at the middles of equal cells."""
    half = (grid[1] - grid[0]) / 2
    return lambda x: np.interp(
        x, np.append(grid - half, grid[-1] + half), np.append(0, heights.cumsum() / heights.sum())
    )


def middles(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count
