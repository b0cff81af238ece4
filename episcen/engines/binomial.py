"""The binomial chain, at the cost of its events and not of its cells.

In a step, each of a cell's n people leaves with chance 1 − exp(−x), where x is the total hazard times dt. Lay them
end to end, each a stretch of length x, and lay the cell's steps end to end too. Walk this line in Exp(1) jumps: a
jump that lands in a person's stretch moves that person, and the walk goes on from the end of that stretch. By the
exponential's lack of memory each stretch is hit independently with just that chance, so the number who leave is
exactly Binomial(n, 1 − exp(−x)).

A cell's clock is what is left of its current jump. Most steps only take n x off every clock, eight cells to an
instruction. Each cell has its own streams, one for its clock and one for its exits, so that a change in one part of
a model disturbs the rest as little as it can.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from episcen.engines.daily import (
    Job,
    begin_day,
    begin_replicate,
    empty_job,
    end_day,
    job_of,
    must_stop,
    outputs_of,
)
from episcen.engines.jit import kernel, load, offset, raw, routine, step
from episcen.engines.lowering import lower
from episcen.engines.moving import arrive, blame_rate, refresh_hazards, send_from_cell
from episcen.engines.randomness import U, binomial, exponential, named, poisson
from episcen.engines.system import System
from episcen.engines.tables import CHUNK, HUGE, Array, Part, Tables
from episcen.engines.tape import run, run_inline
from episcen.engines.vectors import aligned, aligned_copy, load_chunk, packed, store_chunk, where
from episcen.expressions.graph import Floats
from episcen.limits import PEOPLE

_CROWD = 12.0  # where more are expected to leave, one draw is cheaper than a jump for each
_LONGEST_JUMP = 45.0  # that 52 random bits can give
_WORD = 64


class Workspace(NamedTuple):
    registers: Array
    exposure: Array  # each cell's hazard times dt
    clock: Array
    streams: Array  # two for each cell, then one for crowds and one for the counts
    due: Array  # the cells whose clocks have run out
    leaving: Array  # how many leave each of those
    unwalked: Array  # and how many of its people the walk has not passed yet
    walking: Array  # which of those are still being walked


@step
def _run_clocks(cells: int, people: Array, work: Workspace) -> int:
    """Take a step's exposure off each clock, except those that it would run out. Lists those, and says how many."""
    due = 0
    for first in range(0, cells, _WORD):
        word = U(0)
        for cell in range(first, min(first + _WORD, cells), CHUNK):
            clock = load_chunk(work.clock, cell)
            left = clock - load_chunk(people, cell) * load_chunk(work.exposure, cell)
            runs_out = left < 0.0
            store_chunk(work.clock, cell, where(runs_out, clock, left))
            word |= packed(runs_out) << U(cell - first)
        while word != 0:
            work.due[due] = first + np.int64(trailing_zeros(word))
            word &= word - U(1)
            due += 1
    return due


@step
def _pass_quietly(cells: int, people: Array, work: Workspace, steps: int) -> bool:
    """Take several steps at once, if no clock would run out in them."""
    for cell in range(0, cells, CHUNK):
        if packed(load_chunk(work.clock, cell) < load_chunk(people, cell) * load_chunk(work.exposure, cell) * steps):
            return False
    for cell in range(0, cells, CHUNK):
        used = load_chunk(people, cell) * load_chunk(work.exposure, cell) * steps
        store_chunk(work.clock, cell, load_chunk(work.clock, cell) - used)
    return True


@step
def _walk(work: Workspace, walking: int) -> None:
    """Walk the cells' stretches to their ends, and leave each clock with the rest of its last jump.

    Each round takes one jump in every cell that has one left, so that no branch hangs on a random number.
    """
    while walking > 0:
        still = 0
        for n in range(walking):
            i = work.walking[n]
            cell = work.due[i]
            people = max(work.unwalked[i] - np.floor(work.clock[cell] / work.exposure[cell]) - 1, 0.0)
            jump, ahead = exponential(offset(work.streams, 2 * cell)), people * work.exposure[cell]
            work.clock[cell] = where(jump < ahead, jump, jump - ahead)
            work.unwalked[i], work.leaving[i], work.walking[still] = people, work.leaving[i] + 1, i
            still += jump < ahead
        walking = still


@step
def _crowd(people: float, exposure: float, clock: Array, stream: Array, crowd_stream: Array, is_flow: bool) -> float:
    """The first to go is found by the clock, and the others by one draw."""
    if people * exposure > _LONGEST_JUMP and not is_flow:
        # The clock was bound to run out, so it has told nothing, and can be kept.
        return binomial(crowd_stream, people, -math.expm1(-exposure))
    jump, clock[0] = clock[0], exponential(stream)
    if not is_flow:
        return 1 + binomial(crowd_stream, people - np.floor(jump / exposure) - 1, -math.expm1(-exposure))
    # Arrivals from outside are the points of a Poisson process.
    exposure -= jump
    if exposure > _CROWD:
        return 1 + poisson(crowd_stream, exposure)
    arrivals = 1.0
    while clock[0] < exposure:
        exposure -= clock[0]
        arrivals, clock[0] = arrivals + 1, exponential(stream)
    clock[0] -= exposure
    return arrivals


@step
def _count_leavers(tables: Tables, work: Workspace, due: int, steps_key: np.uint64, moment: int, fault: Array) -> None:
    routes, r, slots, walking = tables.routes, work.registers, tables.places.slots, 0
    for i in range(due):
        cell = work.due[i]
        people, exposure = r[cell], work.exposure[cell]
        work.leaving[i] = 0.0
        if (people * exposure < _CROWD) & (cell < slots):
            work.unwalked[i], work.walking[walking] = people, i
            walking += 1
        elif exposure >= HUGE or (cell >= slots and _overflows(tables, r, cell, exposure)):
            blame_rate(routes, r, cell, fault)
            return
        else:
            # Named by the step, so that arms make the same draw however their earlier ones went.
            crowd_stream = offset(work.streams, 2 * tables.places.cells)
            crowd_stream[0] = named(steps_key, (moment << 31) + routes.cell_identity[cell])
            clock, stream = offset(work.clock, cell), offset(work.streams, 2 * cell)
            work.leaving[i] = _crowd(people, exposure, clock, stream, crowd_stream, cell >= slots)
    _walk(work, walking)


@step
def _move_leavers(tables: Tables, work: Workspace, due: int, fault: Array) -> bool:
    """Only now, so that everyone leaves from the state at the step's start. Returns whether that changes a rate."""
    routes, r, rates_change = tables.routes, work.registers, 0
    for i in range(due):
        cell, leaving = work.due[i], work.leaving[i]
        r[cell] -= leaving if cell < tables.places.slots else 0.0
        rates_change |= routes.cell_feeds_rates[cell]
        if routes.cell_exit[cell] >= 0:
            arrive(routes, r, routes.cell_exit[cell], leaving)
        else:
            send_from_cell(routes, r, cell, leaving, offset(work.streams, 2 * cell + 1), fault)
    return rates_change != 0


@step
def _overflows(tables: Tables, r: Array, cell: int, arriving: float) -> bool:
    target = tables.routes.exit_target[tables.routes.row_first[tables.routes.cell_first[cell]]]
    return bool(r[target] + arriving > PEOPLE)


@routine
def _replicate(tables: Tables, work: Workspace, job: Job, replicate: int) -> bool:
    """False if the batch must stop."""
    places, routes, r, key = tables.places, tables.routes, work.registers, job.keys[replicate]
    dt, count_stream = 1 / places.steps_per_day, offset(work.streams, 2 * places.cells + 1)
    begin_replicate(tables, r, job, replicate)
    for cell in range(places.clocked):
        work.streams[2 * cell] = named(key, 2 * routes.cell_identity[cell])
        work.streams[2 * cell + 1] = named(key, 2 * routes.cell_identity[cell] + 1)
        work.clock[cell] = exponential(offset(work.streams, 2 * cell))
    count_stream[0], steps_key = named(key, -1), named(key, -2)
    stale = Part.SETUP.value  # hazards that change this often, or more often, are out of date
    is_quiet = False  # nobody has moved of late, and time alone changes no rate
    for day in range(places.days + 1):
        if begin_day(tables, r, day, count_stream, True, job.fault):
            stale = min(stale, Part.SWITCHED.value)
        for moment in range(places.steps_per_day if day < places.days else 0):
            if places.rates_read_time:
                r[places.time] = day + (moment + 0.5) * dt
                run(tables.tape, Part.TIMED.value, r)
                stale = min(stale, Part.TIMED.value)
            if stale <= Part.STATE.value:
                run_inline(tables.tape, Part.STATE.value, r)
                refresh_hazards(routes, r, work.exposure, stale, dt)
            if is_quiet and _pass_quietly(places.clocked, r, work, places.steps_per_day - moment):
                stale = Part.STATE.value + 1
                break
            due = _run_clocks(places.clocked, r, work)
            is_quiet, stale = due == 0 and stale > Part.STATE.value and not places.rates_read_time, Part.STATE.value + 1
            _count_leavers(tables, work, due, steps_key, day * places.steps_per_day + moment, job.fault)
            if job.fault[0] == 0 and _move_leavers(tables, work, due, job.fault):
                stale = Part.STATE.value
            if must_stop(job, replicate, day):
                return False
        if must_stop(job, replicate, day):
            return False
        end_day(tables, r, job, replicate, day)
    return True


@kernel
def _simulate(tables: Tables, work: Workspace, job: Job) -> None:
    for replicate in range(job.replicates):
        if not _replicate(raw(tables), raw(work), raw(job), replicate):
            return


class BinomialEngine:
    def __init__(self, system: System, announce: Callable[[str], None]) -> None:
        self.program = lower(system)
        load(_simulate, (self.program.tables, self._workspace(), empty_job(self.program)), "binomial", announce)

    def _workspace(self) -> Workspace:
        cells, registers = self.program.tables.places.cells, aligned_copy(self.program.registers)
        streams = np.zeros(2 * cells + 2, dtype=np.uint64)
        due, walking = np.zeros((2, cells + 1), np.int64)
        return Workspace(
            registers, aligned(cells), aligned(cells), streams, due, aligned(cells), aligned(cells), walking
        )

    def simulate(self, keys: NDArray[np.uint64], initial: Floats, draws: Floats, stop: NDArray[np.uint8]) -> Floats:
        job = job_of(self.program, keys, initial, draws, stop)
        _simulate(self.program.tables, self._workspace(), job)
        return outputs_of(job)
