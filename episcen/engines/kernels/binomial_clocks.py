"""The binomial chain for large models, at the cost of its events and not of its cells.

In a step, each of a cell's n people leaves with chance 1 − exp(−x), where x is its exposure. Lay them
end to end, each a stretch of length x, and lay the cell's steps end to end too. Walk this line in Exp(1) jumps: a
jump that lands in a person's stretch moves that person, and the walk goes on from the end of that stretch. By the
exponential's lack of memory each stretch is hit independently with just that chance, so the number who leave is
exactly Binomial(n, 1 − exp(−x)).

A cell's clock is what is left of its current jump. Most steps only take n x off every clock, eight cells to an
instruction. A cell where n x is large gets one binomial draw instead and leaves its clock alone. Each cell and
each row has its own streams, so that a change in one part of a model disturbs the rest as little as it can.
"""

import numpy as np

from episcen.engines.arrays import CHUNK, Floats, Int32s, Simd
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, offset
from episcen.engines.jit.simd import load_chunk, minimum, movemask, popcount, store_chunk, trailing_zeros, where
from episcen.engines.kernels.shared.conveyors import convey
from episcen.engines.kernels.shared.day_cycle import day_loop
from episcen.engines.kernels.shared.faults import fault_of, is_sound, locate_fault_in_cell, overflows
from episcen.engines.kernels.shared.interpreter import run_tape, run_tape_inline
from episcen.engines.kernels.shared.routing import refresh_hazards, send_from_cell
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import HUGE, Tables, TapeSection
from episcen.engines.lowering.workspaces import Clocks
from episcen.engines.random.binomial_simd import draw_binomials, exposure_for
from episcen.engines.random.samplers import exponential, poisson
from episcen.engines.random.streams import RESUMED_KEY, ROWS_KEY, STEPS_KEY, derive_key, u64

_MOST_BY_CLOCK = 2.0  # where more are expected to leave, one draw is cheaper than a jump for each
# For each byte, the places of its set bits and then the others.
_SET_BITS = np.argsort(~np.arange(256)[:, None] >> np.arange(CHUNK) & 1, kind="stable").astype(np.int32).ravel()
_WORD = 64  # bits
_FRESH = TapeSection.STATE.value + 1  # no hazard is out of date
# The elements of `Clocks.pace`: the section from which hazards are out of date; whether hardly anyone has moved of
# late, while time alone changes no rate; and how many cells were due in the last step.
_STALE, _IS_QUIET, _DUE_BEFORE = range(3)


@inline
def _start(tables: Tables, work: Clocks, job: Job, replicate: int, used: int) -> None:
    routes, key = tables.routes, job.keys[replicate]
    if job.first_day > 0:  # a clock has no memory, so it is as exact to draw it afresh
        key = derive_key(derive_key(key, RESUMED_KEY), job.first_day)
    rows_key = derive_key(key, ROWS_KEY)
    for cell in range(tables.layout.clocked):
        work.clock_streams[cell] = derive_key(key, routes.cell_identity[cell])
        work.clock[cell] = exponential(offset(work.clock_streams, cell))
    for i in range(2 * routes.cell_first[tables.layout.cells]):
        work.row_streams[i] = derive_key(rows_key, 2 * routes.row_identity[i >> 1] + (i & 1))
    work.pace[_STALE], work.pace[_IS_QUIET], work.pace[_DUE_BEFORE] = TapeSection.SETUP.value, False, 0


@inline
def _refresh_exposures(tables: Tables, work: Clocks, section: int, dt: float) -> None:
    refresh_hazards(tables.routes, work.registers, work.exposure, section, dt)
    for chunk in range(tables.routes.changing[section] if tables.layout.keeps_stays else 0):
        first = tables.routes.chunk_cell[chunk]
        chance = load_chunk(work.exposure, first)
        is_chance = (load_chunk(work.is_flow, first) == 0.0) & (chance < HUGE)
        store_chunk(work.exposure, first, where(is_chance, exposure_for(chance), chance))


@inline
def _lengths(work: Clocks, first: int) -> Simd:
    return load_chunk(work.registers, first) * load_chunk(work.exposure, first)


@inline
def _listed(cells: Int32s, size: int, first: int, chosen: Simd) -> int:
    """Add a chunk's chosen cells to a list, with no branch. Returns its new size."""
    store_chunk(cells, size, load_chunk(as_pointers(_SET_BITS), chosen * u64(CHUNK)) + first)
    return int(size + popcount(chosen))


@inline
def _run_clocks(cells: int, work: Clocks) -> int:
    """Take a step's exposure off each clock, except in the cells that are due. Lists those, and says how many."""
    due = 0
    for block in range(0, cells, _WORD):
        # The list is written a word at a time, since later loads wait to learn where each store goes.
        end, are_due = min(block + _WORD, cells), u64(0)
        for first in range(block, end, CHUNK):
            clock, length = load_chunk(work.clock, first), _lengths(work, first)
            is_due = minimum(clock, _MOST_BY_CLOCK) < length
            store_chunk(work.clock, first, clock - where(is_due, 0.0, length))
            are_due |= movemask(is_due) << u64(first - block)
        for first in range(block, end if are_due else block, CHUNK):
            due = _listed(work.due, due, first, (are_due >> u64(first - block)) & u64(2**CHUNK - 1))
    return due


@inline
def _pass_quietly(cells: int, work: Clocks, most: int) -> int:
    """Take as many steps at once as no cell would be due in, up to `most`. Says how many."""
    steps = float(most)
    for cell in range(0, cells, CHUNK):
        clock, length = minimum(load_chunk(work.clock, cell), _MOST_BY_CLOCK), _lengths(work, cell)
        while movemask(clock < length * steps):
            steps -= 1
    for cell in range(0, cells if steps else 0, CHUNK):
        store_chunk(work.clock, cell, load_chunk(work.clock, cell) - _lengths(work, cell) * steps)
    return int(steps)


@inline
def _walk(work: Clocks, walking: int) -> None:
    """Walk the cells' stretches to their ends, and leave each clock with the rest of its last jump.

    Each round takes one jump in every cell that has one left, so that no branch hangs on a random number.
    """
    for first in range(0, walking, _WORD):
        left = ~u64(0) >> u64(_WORD - min(walking - first, _WORD))
        while left:
            this_round, left = left, u64(0)
            while this_round:
                n = trailing_zeros(this_round)
                this_round &= this_round - u64(1)
                i = work.walking[first + n]
                cell = work.due[i]
                people = max(work.unwalked[i] - 1 - np.floor(work.clock[cell] / work.exposure[cell]), 0.0)
                jump, ahead = exponential(offset(work.clock_streams, cell)), people * work.exposure[cell]
                work.clock[cell] = jump - where(jump >= ahead, ahead, 0.0)
                work.unwalked[i], work.leaving[i] = people, work.leaving[i] + 1
                left |= u64(jump < ahead) << u64(n)


@inline
def _arrivals(work: Clocks, cell: int) -> float:
    """How many come from outside in this step.

    They are the points of a Poisson process. The clock marks the first, unless many are expected.
    """
    expected, stream = work.exposure[cell], offset(work.clock_streams, cell)
    if expected > _MOST_BY_CLOCK:
        return poisson(stream, expected)
    after_the_first, work.clock[cell] = expected - work.clock[cell], exponential(stream)
    return 1 + poisson(stream, after_the_first)


@inline
def _count_leavers(tables: Tables, work: Clocks, due: int, step_key: Simd, fault: Floats) -> None:
    r, batch, walking, batched = work.registers, work.batch, 0, 0
    for i in range(due):
        cell = work.due[i]
        people, exposure, is_flow = r[cell], work.exposure[cell], cell >= tables.layout.slots
        if (people * exposure <= _MOST_BY_CLOCK) & (not is_flow):
            work.leaving[i], work.unwalked[i], work.walking[walking] = 0.0, people, i
            walking += 1
        elif exposure >= HUGE or (is_flow and overflows(tables.routes, r, cell, exposure)):
            locate_fault_in_cell(tables.routes, r, cell, fault)
            return
        elif is_flow:
            work.leaving[i] = _arrivals(work, cell)
        else:
            # Keyed by the step, so that arms make the same draw however their earlier ones went.
            batch.streams[batched] = derive_key(step_key, tables.routes.cell_identity[cell])
            batch.people[batched], batch.exposure[batched], work.batched[batched] = people, exposure, i
            batched += 1
    _walk(work, walking)
    if batched:
        store_chunk(batch.people, batched, load_chunk(batch.people, 0) * 0.0)
        draw_binomials(batch, batched)
        for n in range(batched):
            work.leaving[work.batched[n]] = batch.drawn[n]


@inline
def _move_leavers(tables: Tables, work: Clocks, due: int, fault: Floats) -> bool:
    """Move them once all are counted, so that all leave from the step's first state. True if a rate changes."""
    routes, r, rates_change = tables.routes, work.registers, 0
    for i in range(due):
        if work.due[i] < tables.layout.slots:
            r[work.due[i]] -= work.leaving[i]
        rates_change |= routes.cell_feeds_rates[work.due[i]]
    for i in range(due):
        cell, leaving = work.due[i], work.leaving[i]
        if routes.cell_target[cell] >= 0:
            r[routes.cell_target[cell]] += leaving
            r[routes.cell_counter[cell]] += leaving
        else:
            send_from_cell(routes, r, cell, leaving, work.row_streams, fault)
    return rates_change != 0


@inline
def _simulate_day(tables: Tables, work: Clocks, job: Job, replicate: int, used: int, day: int, changed: bool) -> None:
    layout, r, dt = tables.layout, work.registers, 1 / tables.layout.steps_per_day
    steps_key, fault = derive_key(job.keys[replicate], STEPS_KEY), fault_of(job, replicate)
    stale = min(work.pace[_STALE], TapeSection.SWITCHED.value if changed else _FRESH)
    is_quiet, due_before, step = work.pace[_IS_QUIET] != 0, work.pace[_DUE_BEFORE], 0
    has_belts = tables.belts.belts > 0
    if has_belts:
        convey(tables, r, job.keys[replicate], day, 0, layout.steps_per_day, 0.0, True, fault)
    while step < layout.steps_per_day and is_sound(job, replicate) and job.stop[0] == 0:
        if layout.rates_read_time:
            r[layout.time] = day + (step + 0.5) * dt
            run_tape(tables.tape, TapeSection.TIMED.value, r)
            stale = min(stale, TapeSection.TIMED.value)
        if stale != _FRESH:
            run_tape_inline(tables.tape, TapeSection.STATE.value, r)
            _refresh_exposures(tables, work, stale, dt)
            stale = _FRESH
        if is_quiet:
            step += _pass_quietly(layout.clocked, work, layout.steps_per_day - step)
            if step == layout.steps_per_day:
                break
        due = _run_clocks(layout.clocked, work)
        is_quiet = due + due_before <= 1 and not (layout.rates_read_time or has_belts)
        _count_leavers(tables, work, due, derive_key(steps_key, day * layout.steps_per_day + step), fault)
        if is_sound(job, replicate) and _move_leavers(tables, work, due, fault):
            stale = TapeSection.STATE.value
        step, due_before = step + 1, due
        if has_belts and is_sound(job, replicate):
            convey(tables, r, job.keys[replicate], day, step, layout.steps_per_day, 0.0, True, fault)
            stale = TapeSection.STATE.value
    work.pace[_STALE], work.pace[_IS_QUIET], work.pace[_DUE_BEFORE] = stale, is_quiet, due_before


_simulate = day_loop(_start, _simulate_day)


@kernel
def simulate(tables: Tables, work: Clocks, job: Job) -> None:
    """Fill `job.outputs` with each replicate's daily outputs or its fault."""
    _simulate(as_pointers(tables), as_pointers(work), as_pointers(job))
