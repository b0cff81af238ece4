"""Normal and gamma draws with no branch, so that the same lines serve one number or a vector of them.

Each takes the start of a stream, and uses its first few numbers.
"""

import math

from episcen.engines.arrays import Simd
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.simd import in_any, sqrt, where
from episcen.engines.jit.simd_math import LARGEST_EXPONENT, exp, log
from episcen.engines.random.streams import nth_uniform

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10))  # good to 3e-16 up to a right angle


@inline
def normal(stream: Simd) -> Simd:
    """With mean 0 and sd 1, by Box and Muller's method."""
    angle, c = (nth_uniform(stream, 1) - 0.5) * math.pi, _SINE
    z = angle * angle
    low = (c[0] + z * c[1]) + (z * z) * (c[2] + z * c[3])
    high = (c[4] + z * c[5]) + (z * z) * ((c[6] + z * c[7]) + (z * z) * (c[8] + z * c[9]))
    return sqrt(-2.0 * log(nth_uniform(stream, 2))) * angle * (low + (z * z) * (z * z) * high)


@inline
def gamma_attempt(stream: Simd, shape: Simd) -> Simd:
    """With scale 1, by Marsaglia and Tsang's method (2000). About one in 25 is rejected, and is then -1."""
    d = where(shape < 1.0, shape + 1.0, shape) - 1 / 3
    x, level = normal(stream), nth_uniform(stream, 3)
    root = 1.0 + x / sqrt(9.0 * d)
    cube = root * root * root
    is_kept = (level < 1.0 - 0.0331 * (x * x) * (x * x)) | (log(level) < 0.5 * x * x + d * (1.0 - cube + log(cube)))
    drawn = d * cube
    if in_any(shape < 1.0):
        exponent = log(nth_uniform(stream, 4)) / shape
        drawn = where(shape < 1.0, drawn * exp(where(exponent > -LARGEST_EXPONENT, exponent, -LARGEST_EXPONENT)), drawn)
    return where(is_kept & (cube > 1e-300), drawn, -1.0)
