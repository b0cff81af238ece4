"""Many binomial draws at once, a chunk of them to an instruction.

A draw is by inversion where its mean is small, and by transformed rejection elsewhere. Most first proposals pass
that method's quick test; the others go on one at a time. A draw depends on its own stream alone, never on its
neighbours.
"""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from episcen.engines.jit.decorators import routine, step
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import least, load_chunk, packed, store_chunk, where
from episcen.engines.jit.simd_math import LARGEST_EXPONENT, exp, expm1, log1p
from episcen.engines.lowering.tables import CHUNK
from episcen.engines.lowering.workspaces import Crowds
from episcen.engines.random.samplers import STRIDE, U, binomial_by_rejection, binomial_proposal, fractions, scrambled

_MOST_BY_INVERSION = 80.0  # the mean from which rejection is the cheaper
_ROUNDING = 1e-13  # what the sum of all the chances may lack of 1
_RECIPROCALS = 1 / np.arange(1.0, 4 * _MOST_BY_INVERSION)  # as far as a draw could ever get


@step
def exposure_for(chance: Any) -> Any:
    """The exposure at which people go with this chance, or all but surely where it is 1 or more."""
    return log1p(chance / where(chance < 1.0, 1.0 - chance, 1e-20 * chance))


@routine
def draw_crowds(crowds: Crowds, count: int) -> None:
    """The first `count`, and any others in their last chunk."""
    for first in range(0, count, CHUNK):
        people = load_chunk(crowds.people, first)
        exposure = where(people > 0.0, least(load_chunk(crowds.exposure, first), LARGEST_EXPONENT), 0.0)
        level = fractions(scrambled(load_chunk(crowds.streams, first) + STRIDE))
        # The chance that nobody goes is more than this bound.
        if packed(level > 1.0 - 1.5 * people * exposure):
            _draw_chunk(crowds, first, people, exposure, level)
        else:
            store_chunk(crowds.going, first, people * 0.0)


@step
def _draw_chunk(crowds: Crowds, first: int, people: Any, exposure: Any, level: Any) -> None:
    odds, most_go = expm1(exposure), exposure > math.log(2)
    if packed(most_go):  # then count those who stay
        odds = where(most_go, 1.0 / odds, odds)
        exposure = where(most_go, log1p(odds), exposure)
    is_large = people * exposure > _MOST_BY_INVERSION
    drawn = _by_inversion(where(is_large, 0.0, people), exposure, odds, level)
    if packed(is_large):
        drawn = where(is_large, _by_rejection(crowds, first, people, odds / (1.0 + odds), level, is_large), drawn)
    store_chunk(crowds.going, first, where(most_go, people - drawn, drawn))


@step
def _by_inversion(people: Any, exposure: Any, odds: Any, level: Any) -> Any:
    """Take the chances of 0, 1, 2 … off the level until none of it is left."""
    chance, drawn = exp(0.0 - people * exposure), people * 0.0
    left = level - _ROUNDING - chance
    for k in range(len(_RECIPROCALS)):
        if not packed(left > 0.0):
            break
        drawn = where(left > 0.0, k + 1.0, drawn)
        chance *= (people - k) * odds * _RECIPROCALS[k]
        left -= chance
    return least(drawn, people)


@step
def _by_rejection(crowds: Crowds, first: int, people: Any, chance: Any, level: Any, wanted: Any) -> Any:
    height = fractions(scrambled(load_chunk(crowds.streams, first) + STRIDE + STRIDE))
    proposal, is_sure = binomial_proposal(people, chance, level, height)
    store_chunk(crowds.going, first, where(is_sure, proposal, chance))
    unsure = packed(wanted) & ~packed(is_sure)
    while unsure:
        i = first + np.int64(trailing_zeros(unsure))
        # It begins with the same proposal, since the stream has not moved.
        crowds.going[i] = binomial_by_rejection(offset(crowds.streams, i), crowds.people[i], crowds.going[i])
        unsure &= unsure - U(1)
    return load_chunk(crowds.going, first)
