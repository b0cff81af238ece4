"""The tape's random instructions, on one replicate's registers or on lanes of many.

Each number follows from the replicate's key, the process's identity and the time, and is the same on every engine.
"""

import math
from typing import Any

from episcen.engines.arrays import Int32s, Simd
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.lane_pointers import lane_of, width_of
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import in_any, where
from episcen.engines.jit.simd_math import as_whole
from episcen.engines.lowering.tables import KEY, STEPS_A_DAY, WALK_DAY, WALK_VALUE
from episcen.engines.random.continuous import gamma_attempt, normal
from episcen.engines.random.streams import STRIDE, derive_key, splitmix64, u64

_NUMBERS_AN_ATTEMPT = 4


@inline
def _process_key(r: Any, engine: int, identity: int) -> Simd:
    return derive_key(as_whole(r[engine + KEY]), int(lane_of(r, 0)[identity]))


@noinline
def _noise(r: Any, engine: int, own: Int32s, step: int, attempt: int) -> Simd:
    """A factor of mean 1; or a negative number, if this attempt is rejected."""
    sd = r[own[1]]
    variance = sd * sd * r[engine + STEPS_A_DAY]
    stream = derive_key(_process_key(r, engine, own[0]), step) + u64(_NUMBERS_AN_ATTEMPT * attempt) * STRIDE
    factor = where((sd > 0.0) & (variance < 1e300), variance * gamma_attempt(stream, 1.0 / variance), math.nan)
    return where((r[engine + KEY] != 0.0) & ((sd < 0.0) | (sd >= 1e-9) | (sd != sd)), factor, 1.0)


@inline
def gamma_noise(r: Any, out: Any, size: int, at: Int32s) -> None:
    time, steps = lane_of(r, 0)[at[0]], lane_of(r, 0)[at[1] + STEPS_A_DAY]
    step = math.floor(time * steps + 0.5)
    step -= time < step / steps  # divided as the ODE engine's breaks are, so that no rounding parts them
    for i in range(size):
        own = offset(at, 2 + 2 * i)
        out[i] = _noise(r, at[1], own, step, 0)
        for lane in range(width_of(r) if in_any(out[i] < 0.0) else 0):
            attempt = 0
            while lane_of(out, lane)[i] < 0:
                attempt += 1
                lane_of(out, lane)[i] = _noise(lane_of(r, lane), at[1], own, step, attempt)


@noinline
def walk(r: Any, out: Any, size: int, at: Int32s) -> None:
    """Take each walk up to today. Several sections may ask for one, and only the first moves it."""
    time, has_key = r[at[0]], r[at[1] + KEY] != 0.0
    for i in range(size):
        own = offset(at, 2 + 4 * i)
        sd, kept, state = r[own[1]], r[own[2]], offset(r, own[3])
        while in_any((state[WALK_DAY] + 1.0 <= time) & has_key):
            day = state[WALK_DAY] + 1.0
            step = normal(splitmix64(_process_key(r, at[1], own[0]) + as_whole(day) * STRIDE))
            is_due = (day <= time) & has_key
            state[WALK_VALUE] = where(is_due, kept * state[WALK_VALUE] + sd * step, state[WALK_VALUE])
            state[WALK_DAY] = where(is_due, day, state[WALK_DAY])
        out[i] = state[WALK_VALUE]
