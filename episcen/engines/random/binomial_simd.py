"""Many binomial draws at once, a chunk of them to an instruction.

A draw is by inversion where its mean is small, and by transformed rejection elsewhere. Most first proposals pass
that method's quick tests; the others go on one at a time. A draw depends on its own stream alone, never on its
neighbours.
"""

import math

import numpy as np

from episcen.engines.arrays import CHUNK, Simd
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import load_chunk, minimum, movemask, store_chunk, trailing_zeros, where
from episcen.engines.jit.simd_math import LARGEST_EXPONENT, exp, expm1, log1p
from episcen.engines.lowering.workspaces import BinomialBatch
from episcen.engines.random.samplers import binomial_by_rejection, binomial_proposal, binomial_squeeze
from episcen.engines.random.streams import STRIDE, nth_uniform, u64

_MOST_BY_INVERSION = 80.0  # the mean from which rejection is the cheaper
_ROUNDING = 1e-13  # what the sum of all the chances may lack of 1
_RECIPROCALS = 1 / np.arange(1.0, 4 * _MOST_BY_INVERSION)  # as far as a draw could ever get


@inline
def exposure_for(chance: Simd) -> Simd:
    """The exposure at which people go with this chance, or all but surely where it is 1 or more."""
    return log1p(chance / where(chance < 1.0, 1.0 - chance, 1e-20 * chance))


@noinline
def draw_binomials(batch: BinomialBatch, count: int) -> None:
    """Fill `batch.drawn` for the first `count`, and for any others in their last chunk."""
    for first in range(0, count, CHUNK):
        people = load_chunk(batch.people, first)
        exposure = where(people > 0.0, minimum(load_chunk(batch.exposure, first), LARGEST_EXPONENT), 0.0)
        level = nth_uniform(load_chunk(batch.streams, first), 1)
        # The chance that nobody goes is more than this bound.
        if movemask(level > 1.0 - 1.5 * people * exposure):
            _draw_chunk(batch, first, people, exposure, level)
        else:
            store_chunk(batch.drawn, first, people * 0.0)


@inline
def _draw_chunk(batch: BinomialBatch, first: int, people: Simd, exposure: Simd, level: Simd) -> None:
    odds, most_go = expm1(exposure), exposure > math.log(2)
    if movemask(most_go):  # then count those who stay
        odds = where(most_go, 1.0 / odds, odds)
        exposure = where(most_go, log1p(odds), exposure)
    is_large = people * exposure > _MOST_BY_INVERSION
    drawn = _by_inversion(where(is_large, 0.0, people), exposure, odds, level)
    if movemask(is_large):
        drawn = where(is_large, _by_rejection(batch, first, people, odds / (1.0 + odds), level, is_large), drawn)
    store_chunk(batch.drawn, first, where(most_go, people - drawn, drawn))


@inline
def _by_inversion(people: Simd, exposure: Simd, odds: Simd, level: Simd) -> Simd:
    """Take the chances of 0, 1, 2 … off the level until none of it is left."""
    chance, drawn = exp(0.0 - people * exposure), people * 0.0
    left = level - _ROUNDING - chance
    for k in range(len(_RECIPROCALS)):
        if not movemask(left > 0.0):
            break
        drawn = where(left > 0.0, k + 1.0, drawn)
        chance *= (people - k) * odds * _RECIPROCALS[k]
        left -= chance
    return minimum(drawn, people)


@inline
def _by_rejection(batch: BinomialBatch, first: int, people: Simd, chance: Simd, level: Simd, wanted: Simd) -> Simd:
    streams = load_chunk(batch.streams, first)
    height = nth_uniform(streams, 2)
    proposal, is_sure = binomial_proposal(people, chance, level, height)
    if not movemask(wanted) & ~movemask(is_sure):
        return proposal
    _, verdict = binomial_squeeze(people, chance, level, height, proposal)
    is_possible = (proposal >= 0.0) & (proposal <= people)
    is_sure |= is_possible & (verdict < 0.0)
    # The others go on alone: from the same proposal, unless that is surely rejected.
    store_chunk(batch.streams, first, where(verdict > 0.0, streams + STRIDE + STRIDE, streams))
    store_chunk(batch.drawn, first, where(is_sure, proposal, chance))
    unsure = movemask(wanted) & ~movemask(is_sure)
    while unsure:
        i = first + trailing_zeros(unsure)
        batch.drawn[i] = binomial_by_rejection(offset(batch.streams, i), batch.people[i], batch.drawn[i])
        unsure &= unsure - u64(1)
    return load_chunk(batch.drawn, first)
