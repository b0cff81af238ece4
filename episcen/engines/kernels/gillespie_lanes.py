"""Gillespie's direct method for small models, with many replicates side by side.

Every lane takes one event in each turn of the loop: an exponential wait at the total propensity, and an exit chosen
in proportion to its own. Nothing branches on a lane. One whose wait passes the end of the interval (a day, or a step
where rates read the time) idles until all have. The next step goes on with what is left of that wait, so that a rate
which merely could change with time alters no event. A new day drops it, which is exact, since waits have no memory.

A model that is small enough has its own copy of the loop (generated/events.py), and this one takes what that leaves.
"""

import numpy as np

from episcen.engines.arrays import CHUNK, LANES, Simd, Stop
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, call_address, offset
from episcen.engines.jit.simd import as_lanes, load_chunk, minimum, movemask, store_chunk, where
from episcen.engines.jit.simd_math import log
from episcen.engines.kernels.shared.interpreter import run_tape_inline
from episcen.engines.kernels.shared.lanes import ALL_LANES, exit_hazard, side_by_side
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import Tables, TapeSection
from episcen.engines.lowering.workspaces import MOST_TURNS, GillespieLanes, LoopEnd
from episcen.engines.random.streams import STRIDE, derive_key, splitmix64, to_uniforms, u64
from episcen.limits import EVENTS_A_DAY


@inline
def _begin_interval(work: GillespieLanes, day: int, step: int, steps: int) -> None:
    if step == 0:
        as_lanes(work.streams)[0] = derive_key(as_lanes(work.lanes.keys)[0], day)
    for lane in range(LANES):
        work.spent[lane], work.remaining[lane] = work.spent[lane] if step else 0.0, 1 / steps


@inline
def _wait(level: Simd) -> Simd:
    return 0.0 - log(1.0 - level)


@inline
def _make_numbers(work: GillespieLanes, first: int, turns: int) -> None:
    """In short loops, whose turns the processor can overlap."""
    streams = load_chunk(work.streams, first)
    for place in range(0, 2 * turns * CHUNK, CHUNK):
        streams += STRIDE
        store_chunk(work.numbers, place, to_uniforms(splitmix64(streams)))
    for place in range(0, 2 * turns * CHUNK, 2 * CHUNK):
        store_chunk(work.numbers, place, _wait(load_chunk(work.numbers, place)))


@inline
def _by_own_loop(work: GillespieLanes, first: int, stop: Stop) -> int:
    """Take a chunk of lanes through the step with the loop that was generated for the model. Returns a LoopEnd."""
    people = offset(work.lanes.registers, first), offset(work.lanes.taken, first)
    waits = offset(work.spent, first), offset(work.remaining, first), work.events
    turns, taken, end = min(work.turns[0] + 1, MOST_TURNS), 0.0, LoopEnd.NO_NUMBERS.value
    while end == LoopEnd.NO_NUMBERS.value and stop[0] == 0:
        _make_numbers(work, first, turns)
        numbers = work.numbers, offset(work.numbers, 2 * turns * CHUNK)
        end, most = call_address(work.event_loop, (*people, *waits, *numbers)), 0.0
        for lane in range(CHUNK):
            work.streams[first + lane] += u64(2 * int(work.events[lane])) * STRIDE
            most = max(most, work.events[lane])
        taken += most
        turns = min(2 + int(taken) // 2, MOST_TURNS)
    work.turns[0] = taken
    return end


@noinline
def _interval(tables: Tables, work: GillespieLanes, stop: Stop) -> Simd:
    is_left = work.event_loop == 0
    for first in range(0, LANES if work.event_loop else 0, CHUNK):
        is_left |= _by_own_loop(work, first, stop) == LoopEnd.IMPOSSIBLE.value
    return _by_the_tables(tables, work, stop) if is_left else u64(0)


@noinline
def _by_the_tables(tables: Tables, work: GillespieLanes, stop: Stop) -> Simd:
    lanes = work.lanes
    r, cumulative, taken = as_lanes(lanes.registers), as_lanes(lanes.cumulative), as_lanes(lanes.taken)
    zero, sound = r[tables.tape.zero], ALL_LANES
    streams, spent, remaining = as_lanes(work.streams)[0], as_lanes(work.spent)[0], as_lanes(work.remaining)[0]
    while stop[0] == 0:
        wait = _wait(to_uniforms(splitmix64(streams + STRIDE))) - spent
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
            break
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
    as_lanes(work.streams)[0], as_lanes(work.spent)[0], as_lanes(work.remaining)[0] = streams, spent, remaining
    return sound ^ ALL_LANES


_simulate = side_by_side(_begin_interval, _interval, always_steps=False)


@kernel
def simulate(tables: Tables, work: GillespieLanes, job: Job) -> None:
    """Fill `job.outputs` with each replicate's daily outputs or its fault."""
    _simulate(as_pointers(tables), as_pointers(work), as_pointers(job))
