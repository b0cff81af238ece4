"""Logarithms and exponentials of vectors or numbers, good to about 1e-15.

The C library takes one number at a time. Here the bits of a float's exponent deal with the powers of 2, and a short
series deals with what is left.
"""

import math

import numpy as np

from episcen.engines.arrays import Simd
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.simd import bitcast

ONE_BITS = np.uint64(0x3FF0000000000000)
LARGEST_EXPONENT = 690.0  # exp and expm1 hold from minus this up to it
_SQRT_HALF_BITS = np.uint64(0x3FE6A09E667F3BCD)
_TWO_TO_52_BITS = np.uint64(0x4330000000000000)
_MANTISSA = np.uint64(52)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is left in the lowest bits
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # a whole multiple of the first is exact
_TAYLOR = tuple(1 / math.factorial(n) for n in range(14))


@inline
def as_whole(x: Simd) -> Simd:
    """A whole number from 0 up to 2 ** 52, as an unsigned one."""
    return bitcast(x + 2.0**52) ^ _TWO_TO_52_BITS


@inline
def log(x: Simd) -> Simd:
    shifted = bitcast(x) + (ONE_BITS - _SQRT_HALF_BITS)
    exponent = bitcast((shifted >> _MANTISSA) | _TWO_TO_52_BITS) - (2.0**52 + 1023)
    near_one = bitcast((shifted & np.uint64(2**52 - 1)) + _SQRT_HALF_BITS)
    s = (near_one - 1.0) / (near_one + 1.0)  # the logarithm is 2 artanh(s)
    z = s * s
    zz = z * z
    low = (2.0 + z * (2 / 3)) + zz * (2 / 5 + z * (2 / 7))
    high = (2 / 9 + z * (2 / 11)) + zz * ((2 / 13 + z * (2 / 15)) + zz * (2 / 17))
    return exponent * 0.6931471805599453 + s * (low + zz * zz * high)


@inline
def log1p(x: Simd) -> Simd:
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@inline
def _power_and_excess(x: Simd) -> tuple[Simd, Simd]:
    """exp(x) as a power of 2 times 1 + an excess, which is small."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    twos, c = rounded - _ROUNDER, _TAYLOR
    s = (x - twos * _LOG_2_HIGH) - twos * _LOG_2_LOW
    z = s * s
    low = (c[2] + s * c[3]) + z * (c[4] + s * c[5])
    middle = (c[6] + s * c[7]) + z * (c[8] + s * c[9])
    high = (c[10] + s * c[11]) + z * (c[12] + s * c[13])
    power = bitcast((bitcast(rounded) << _MANTISSA) + ONE_BITS)
    return power, s + z * (low + (z * z) * (middle + (z * z) * high))


@inline
def exp(x: Simd) -> Simd:
    power, excess = _power_and_excess(x)
    return power * excess + power


@inline
def expm1(x: Simd) -> Simd:
    power, excess = _power_and_excess(x)
    return power * excess + (power - 1.0)
