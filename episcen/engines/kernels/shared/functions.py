"""The tape's costly functions. A number goes to the C library; lanes avoid that where they can.

A lane's result never depends on its neighbours' values, though its cost does.
"""

from typing import Any

from episcen.engines.arrays import Simd
from episcen.engines.jit import simd, simd_math
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.lane_pointers import numbers_or_lanes
from episcen.engines.jit.simd import fabs, first_of, floor, in_all, where
from episcen.engines.jit.simd_math import LARGEST_EXPONENT


@inline
def _has_plain_log(x: Simd) -> Simd:
    return (x > 1e-300) & (x < 1e300)


def _exp_of_lanes(x: Simd) -> Simd:
    is_plain, result = fabs(x) < LARGEST_EXPONENT, simd_math.exp(x)
    return result if in_all(is_plain) else where(is_plain, result, simd.exp(x))


def _log_of_lanes(x: Simd) -> Simd:
    is_plain, result = _has_plain_log(x), simd_math.log(x)
    return result if in_all(is_plain) else where(is_plain, result, simd.log(x))


def _power_of_lanes(x: Simd, y: Simd) -> Simd:
    exponent, is_zero = y * simd_math.log(x), (x == 0.0) & (y > 0.0)
    # A whole power of a whole number must be exact.
    is_plain = (_has_plain_log(x) & (fabs(exponent) < LARGEST_EXPONENT) & (floor(y) != y)) | is_zero | (y == 2.0)
    result = where(y == 2.0, x * x, where(is_zero, x, simd_math.exp(exponent)))
    return result if in_all(is_plain) else where(is_plain, result, simd.power(x, y))


def _wave_of_lanes(x: Simd, is_sine: bool) -> Simd:
    if in_all(x == first_of(x)):  # as with seasons, which follow the time alone
        return x * 0.0 + (simd.sin(first_of(x)) if is_sine else simd.cos(first_of(x)))
    return simd.sin(x) if is_sine else simd.cos(x)


def _exp(x: Any) -> Any:
    return simd.exp(x)


def _log(x: Any) -> Any:
    return simd.log(x)


def _power(x: Any, y: Any) -> Any:
    return simd.power(x, y)


def _wave(x: Any, is_sine: bool) -> Any:
    return simd.sin(x) if is_sine else simd.cos(x)


exp, log = numbers_or_lanes(_exp, _exp_of_lanes), numbers_or_lanes(_log, _log_of_lanes)
power, wave = numbers_or_lanes(_power, _power_of_lanes), numbers_or_lanes(_wave, _wave_of_lanes)
