"""Random streams for kernels, and the numbers that tell them apart.

A stream is one 64-bit counter, hashed on the way out (SplitMix64). Streams cost nothing to make, so every decision
gets its own, derived from the replicate's key. That is what keeps the arms of a scenario in step.
"""

import numpy as np

from episcen.engines.arrays import CHUNK, Simd, Streams
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.pointers import as_pointers
from episcen.engines.jit.simd import bitcast, load_chunk, movemask, popcount
from episcen.engines.jit.simd_math import ONE_BITS
from episcen.engines.random import splitmix

u64 = np.uint64
STRIDE = u64(0x9E3779B97F4A7C15)
PER_STRIDE = u64(pow(int(STRIDE), -1, 2**64))  # multiplying by it divides by the stride
_STRIDES = np.arange(1, CHUNK + 1, dtype=u64) * STRIDE

# Under a replicate's key. Days, steps and cells take the numbers from 0 up. To change one changes every result.
COUNTS_STREAM, STEPS_KEY, ROWS_KEY, RESUMED_KEY, PROCESSES_KEY, BELTS_KEY = -1, -2, -3, -4, -5, -6
# Under the stream of a Gillespie event.
ROW_CHOICE, EXIT_CHOICE = 0, 1
# Under a graph's key.
DEGREES_STREAM, WIRING_STREAM = 0, 1

splitmix64 = inline(splitmix.splitmix64)


@inline
def derive_key(key: Simd, number: int) -> Simd:
    """The start of a stream, from another's key and a number."""
    return splitmix64(key ^ splitmix64(u64(number) * STRIDE + STRIDE))


@inline
def exit_stream(step_key: Simd, exit_identity: int) -> Simd:
    """Exits take the negative numbers under a step's key, since its cells have the others."""
    return derive_key(step_key, -1 - exit_identity)


@inline
def next_bits(stream: Streams) -> Simd:
    stream[0] += STRIDE
    return splitmix64(stream[0])


@inline
def to_uniform(random_bits: Simd) -> float:
    """Between 0 and 1, and never either."""
    return float((np.int64(random_bits >> u64(12)) + 0.5) * 2.0**-52)


@inline
def to_uniforms(random_bits: Simd) -> Simd:
    """As `to_uniform`, for a vector."""
    return bitcast((random_bits >> u64(12)) | ONE_BITS) - (1 - 2.0**-53)


@inline
def nth_uniform(stream: Simd, n: int) -> Simd:
    """What the nth call of `uniform` would give, from the state of a stream or a vector of them."""
    return to_uniforms(splitmix64(stream + u64(n) * STRIDE))


@inline
def uniform(stream: Streams) -> float:
    return to_uniform(next_bits(stream))


@inline
def below(stream: Streams, n: int) -> int:
    """A whole number from 0 up to n."""
    return int(uniform(stream) * n)


@inline
def count_below(stream: Streams, n: float, level: float) -> float:
    """How many of the stream's next n uniform numbers are below the level."""
    count, left = 0, int(n)
    while left > 0:
        size = min(left, CHUNK)
        are_below = movemask(to_uniforms(splitmix64(load_chunk(as_pointers(_STRIDES), 0) + stream[0])) < level)
        count += popcount(are_below & u64((1 << size) - 1))
        stream[0] += u64(size) * STRIDE
        left -= size
    return float(count)
