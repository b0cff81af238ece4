"""The tape's random instructions. Each number follows from the replicate's key, the process's identity and the time."""

import math

from episcen.engines.arrays import Floats, Int32s, Simd
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import local, offset
from episcen.engines.lowering.tables import KEY, STEPS_A_DAY, WALK_DAY, WALK_VALUE
from episcen.engines.random.samplers import gamma, normal
from episcen.engines.random.streams import derive_key, u64


@inline
def _key(engine: Floats, identity: float, step: float) -> Simd:
    return derive_key(derive_key(u64(int(engine[KEY])), int(identity)), int(step))


@noinline
def gamma_noise(r: Floats, out: Floats, size: int, at: Int32s) -> None:
    time, engine = r[at[0]], offset(r, at[1])
    step = math.floor(time * engine[STEPS_A_DAY] + 0.5)
    step -= time < step / engine[STEPS_A_DAY]  # divided as the ODE engine's breaks are, so that no rounding parts them
    for i in range(size):
        identity, sd = r[at[2 + 2 * i]], r[at[3 + 2 * i]]
        variance = sd * sd * engine[STEPS_A_DAY]
        if engine[KEY] == 0 or 0 <= sd < 1e-9:
            out[i] = 1.0
        elif 0 < sd < math.inf:
            out[i] = variance * gamma(local(_key(engine, identity, step)), 1 / variance)
        else:
            out[i] = math.nan


@noinline
def walk(r: Floats, out: Floats, size: int, at: Int32s) -> None:
    """Take each walk up to today. Several sections may ask for one, and only the first moves it."""
    time, engine = r[at[0]], offset(r, at[1])
    for i in range(size):
        own = offset(at, 2 + 4 * i)
        identity, sd, kept, state = r[own[0]], r[own[1]], r[own[2]], offset(r, own[3])
        while state[WALK_DAY] + 1 <= time and engine[KEY] != 0:
            state[WALK_DAY] += 1
            step = normal(local(_key(engine, identity, state[WALK_DAY])))
            state[WALK_VALUE] = kept * state[WALK_VALUE] + sd * step
        out[i] = state[WALK_VALUE]
