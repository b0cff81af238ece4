"""Gillespie's direct method for small models, with many replicates side by side.

Every lane takes one event in each turn of the loop: an exponential wait at the total propensity, and an exit chosen
in proportion to its own. Nothing branches on a lane. One whose wait passes the end of the interval (a day, or a step
where rates read the time) idles until all have. The next step goes on with what is left of that wait, so that a rate
which merely could change with time alters no event. A new day drops it, which is exact, since waits have no memory.
"""

import numpy as np

from episcen.engines.arrays import Simd, Stop
from episcen.engines.jit.decorators import noinline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers
from episcen.engines.jit.simd import as_lanes, minimum, movemask, where
from episcen.engines.jit.simd_math import log
from episcen.engines.kernels.shared.interpreter import run_tape_inline
from episcen.engines.kernels.shared.lanes import ALL_LANES, exit_hazard, side_by_side
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import Tables, TapeSection
from episcen.engines.lowering.workspaces import GillespieLanes
from episcen.engines.random.streams import STRIDE, derive_key, splitmix64, to_uniforms, u64
from episcen.limits import EVENTS_A_DAY


@noinline
def _interval(tables: Tables, work: GillespieLanes, stop: Stop, day: int, step: int, steps: int) -> Simd:
    lanes = work.lanes
    r, cumulative, taken = as_lanes(lanes.registers), as_lanes(lanes.cumulative), as_lanes(lanes.taken)
    zero = r[tables.tape.zero]
    streams = as_lanes(work.streams)[0] if step else derive_key(as_lanes(lanes.keys)[0], day)
    spent, remaining = as_lanes(work.spent)[0] if step else zero, zero + 1 / steps
    while stop[0] == 0:
        wait = 0.0 - log(1.0 - to_uniforms(splitmix64(streams + STRIDE))) - spent
        choice = to_uniforms(splitmix64(streams + STRIDE + STRIDE))
        run_tape_inline(tables.tape, TapeSection.STATE.value, r)
        total = lowest = zero
        for exit in range(lanes.exits):
            people = r[lanes.exit_source[exit]]
            propensity = where(people > 0.0, people * exit_hazard(tables, lanes, r, exit), zero)
            lowest = minimum(propensity, lowest)
            total += propensity
            cumulative[exit] = total
        sound = movemask((lowest >= 0.0) & (total < EVENTS_A_DAY))
        if sound != ALL_LANES:
            return sound ^ ALL_LANES
        acts = wait < remaining * total
        spent = where(acts, zero, spent + remaining * total)
        if not movemask(acts):
            break
        remaining = where(acts, remaining - wait / total, zero)
        streams = where(acts, streams + STRIDE + STRIDE, streams)
        choice, passed = where(acts, choice * total, np.inf), zero
        for exit in range(lanes.exits):
            reached = where(choice < cumulative[exit], 1.0, zero)
            event, passed = reached - passed, reached
            taken[exit] += event
            r[lanes.exit_decrement[exit]] -= event
            r[tables.routes.exit_target[exit]] += event
    as_lanes(work.streams)[0], as_lanes(work.spent)[0] = streams, spent
    return u64(0)


_simulate = side_by_side(_interval, always_steps=False)


@kernel
def simulate(tables: Tables, work: GillespieLanes, job: Job) -> None:
    """Fill `job.outputs` with each replicate's daily outputs, or `job.fault` with the first impossible value."""
    _simulate(as_pointers(tables), as_pointers(work), as_pointers(job))
