"""Tells outbreaks that die out early from those that take off, where their sizes fall into those two groups.

A law with one mode has no range of sizes that is less dense than both a range below it and a range above it. So a split
is a valley that is far emptier than the small sizes and than the large ones, beyond what chance would give.
"""

import math

import numpy as np

from episcen.expressions.graph import Floats

_EVIDENCE = math.log(1e4)  # chance gives a valley so empty less than once in 10,000
_DEPTH = 3.0  # each side is at least so many times as dense as the valley
_MOST_IN_VALLEY = 0.1  # of the replicates; with more, the answer would depend on where the line is drawn
_SMALL = 0.1  # a typical outbreak that dies out is at most this share of one that takes off


def takeoff_threshold(sizes: Floats) -> float | None:
    """The size above which an outbreak has taken off; None unless these whole numbers split in two."""
    sizes = np.sort(sizes)
    if len(sizes) < 3 or sizes[0] >= _SMALL * sizes[-1]:
        return None
    edges = np.unique(np.floor(np.geomspace(1, sizes[-1], 40)))
    below = np.searchsorted(sizes, edges, side="right")
    pairs = (edges[None, :] >= 2 * edges[:, None]) & (below[:, None] > 0) & (below[None, :] < len(sizes) - 1)
    low, high = np.nonzero(pairs)  # a valley holds the sizes over its low edge, up to its high one
    count, width = below[high] - below[low], edges[high] - edges[low]
    large = len(sizes) - below[high]

    def is_denser(other_count: np.ndarray, other_width: Floats) -> np.ndarray:
        is_deep = other_count / other_width >= _DEPTH * count / width
        return np.asarray(is_deep & (_surprise(count, other_count, width / (width + other_width)) > _EVIDENCE))

    has_second_mode = np.zeros(len(low), dtype=bool)
    for trimmed in (0 * large, large // 4):  # all the large sizes, or their middle half
        first, last = below[high] + trimmed, len(sizes) - 1 - trimmed
        has_second_mode |= is_denser(last - first, sizes[last] - sizes[first] + 1)
    is_small = sizes[below[low] // 2] <= _SMALL * sizes[below[high] + large // 2]
    is_split = has_second_mode & is_denser(below[low], edges[low] + 1) & is_small
    is_split &= count <= _MOST_IN_VALLEY * len(sizes)
    if not is_split.any():
        return None
    emptiest = np.argmin(np.where(is_split, (count + 1) / width, np.inf))
    return float(math.floor((edges[low][emptiest] + edges[high][emptiest]) / 2))


def _surprise(count: np.ndarray, others: np.ndarray, expected: Floats) -> Floats:
    """Chernoff's bound on −log P(so few of count + others), where each falls among `count` with chance `expected`."""
    total = np.maximum(count + others, 1)
    own = count * np.log(np.maximum(count, 1) / (total * expected))
    return np.asarray(own + others * np.log(np.maximum(others, 1) / (total * (1 - expected))))
