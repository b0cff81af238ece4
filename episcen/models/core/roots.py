"""Finding the value of a parameter that gives a target."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from episcen.expressions.graph import Floats

_SECANT_STEPS = 12
_GRID = sorted({0.0, *(10 ** (power / 2) for power in range(-40, 25)), *(n / 10 for n in range(10)), 0.99, 0.9999})


def bisect(is_below: Callable[[float], bool], low: float, high: float) -> float:
    """The point between `low` and `high` where `is_below` stops holding. It spares its callers the import of scipy."""
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return low


def proportional_roots(function: Callable[[Floats], Floats], targets: Floats) -> Floats:
    """Many roots at once, where the function is in proportion to its argument; and elsewhere NaN."""
    with np.errstate(all="ignore"):
        guesses = targets / function(np.ones(len(targets)))
    is_tried = (guesses > 0) & (guesses < math.inf) & (guesses != 1)  # 1 would also do for a constant
    meets = np.isclose(function(np.where(is_tried, guesses, 1.0)), targets, rtol=1e-10, atol=0)
    return np.where(is_tried & meets, guesses, np.nan)


def roots_near(start: float, function: Callable[[Floats], Floats], targets: Floats) -> Floats:
    """Many roots at once, by the secant method on a log scale; NaN where that does not settle."""
    with np.errstate(all="ignore"):
        before, now = np.full(len(targets), np.log(start * 1.01)), np.full(len(targets), np.log(start))
        miss_before = np.log(function(np.exp(before)) / targets)
        for _ in range(_SECANT_STEPS):
            miss = np.log(function(np.exp(now)) / targets)
            if not (goes_on := abs(miss) > 1e-12).any():
                break
            step = np.nan_to_num(miss * (before - now) / (miss - miss_before)).clip(-1, 1)
            before, miss_before, now = now, miss, np.where(goes_on, now + step, now)
        return np.where(abs(miss) <= 1e-12, np.exp(now), np.nan)


def positive_root(
    function: Callable[[float], float], target: float, of_many: Callable[[Floats], Floats] | None = None
) -> float | None:
    """A value of 0 or more at which the function meets the target, if there is one. `of_many` takes an array."""

    def meets(value: float) -> bool:
        return math.isclose(function(value), target, rel_tol=1e-10)

    target = float(target)
    # R is most often in proportion to the parameter, or to its inverse.
    at_one = function(1.0)
    if 0 < at_one < math.inf and target > 0:
        for guess in (target / at_one, at_one / target):
            if meets(guess) and (guess != 1 or not meets(0.5)):
                return guess
    from scipy.optimize import brentq

    results = of_many(np.array(_GRID)).tolist() if of_many else map(function, _GRID)
    misses = [(value, result - target) for value, result in zip(_GRID, results, strict=True) if math.isfinite(result)]
    for (low, below), (high, above) in pairwise(misses):
        if min(below, above) <= 0 <= max(below, above) and below != above:
            root = float(brentq(lambda value: function(value) - target, low, high, xtol=1e-300, rtol=1e-13))
            if abs(function(root) - target) <= 1e-8 * max(target, 1):
                return root
    return None
