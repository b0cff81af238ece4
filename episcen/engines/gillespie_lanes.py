"""Gillespie's direct method, with many replicates side by side in the lanes of vector instructions.

Every lane takes one event in each turn of the loop: an exponential wait at the total propensity, and a reaction
chosen in proportion to its own. Nothing branches on a lane. One whose wait passes the end of the interval (a day, or
a step where rates read the time) idles until all have; dropping that wait is exact, since waits have no memory. Each
lane's stream is named afresh for each interval, so its neighbours' idle turns do not change its draws.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from episcen.engines.assembler import table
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
from episcen.engines.moving import ROUNDING, blame_busiest
from episcen.engines.randomness import STRIDE, U, named, scrambled
from episcen.engines.system import System
from episcen.engines.tables import LANES, Array, Part, Tables
from episcen.engines.tape import run, run_inline
from episcen.engines.vectors import aligned, aligned_copy, as_lanes, packed, reinterpreted, where
from episcen.expressions.graph import Floats
from episcen.limits import EVENTS_A_DAY

_ONE = U(0x3FF0000000000000)  # the bits of 1.0
_SQRT_HALF = U(0x3FE6A09E667F3BCD)
_TWO_TO_52 = U(0x4330000000000000)


class Reactions(NamedTuple):
    """One for each exit of a hazard, in the routes' order."""

    reactions: int
    source: Array
    loser: Array  # the source, unless that is outside
    rate: Array
    inputs: int
    input: Array  # the registers to copy into the lanes, other than the cells


class Workspace(NamedTuple):
    size: int
    files: Array  # each replicate's own registers, one after another
    lanes: Array  # (registers, LANES)
    cumulative: Array  # (reactions, LANES) propensities
    fired: Array  # (reactions, LANES) events of the interval
    streams: Array  # LANES for the events, then LANES for the counts


@step
def _unit(random_bits: Any) -> Any:
    """From 0 up to 1."""
    return reinterpreted((random_bits >> U(12)) | _ONE) - 1.0


@step
def _log(x: Any) -> Any:
    """Good to 1e-15. The exponent's bits give a multiple of log 2, and a series gives the rest, which is near 1."""
    shifted = reinterpreted(x) + (_ONE - _SQRT_HALF)
    exponent = reinterpreted((shifted >> U(52)) | _TWO_TO_52) - (2.0**52 + 1023)
    near_one = reinterpreted((shifted & U(2**52 - 1)) + _SQRT_HALF)
    s = (near_one - 1.0) / (near_one + 1.0)
    z = s * s
    zz = z * z
    low = (2.0 + z * (2 / 3)) + zz * (2 / 5 + z * (2 / 7))
    high = (2 / 9 + z * (2 / 11)) + zz * ((2 / 13 + z * (2 / 15)) + zz * (2 / 17))
    return exponent * 0.6931471805599453 + s * (low + zz * zz * high)


@routine
def _interval(tables: Tables, reactions: Reactions, work: Workspace, length: float, stop: Array) -> Any:
    """Take every lane to the interval's end. Returns a bit for each lane with an impossible propensity, if one has."""
    routes, r = tables.routes, as_lanes(work.lanes)
    cumulative, fired, counter = as_lanes(work.cumulative), as_lanes(work.fired), as_lanes(work.streams)[0]
    zero, one = r[tables.tape.zero], tables.tape.zero + 1
    remaining = zero + length
    while stop[0] == 0:
        wait = 0.0 - _log(1.0 - _unit(scrambled(counter + STRIDE)))
        counter = counter + STRIDE + STRIDE
        choice = _unit(scrambled(counter))
        run_inline(tables.tape, Part.STATE.value, r)
        total = lowest = zero
        for j in range(reactions.reactions):
            people, hazard = r[reactions.source[j]], r[reactions.rate[j]]
            if routes.exit_share[j] != one:
                share = r[routes.exit_share[j]]
                hazard = where(share < 0.0, where(share < -ROUNDING, -1.0, 0.0), hazard * share)
            propensity = where(people > 0.0, people * hazard, zero)
            lowest = where(propensity < lowest, propensity, lowest)
            total += propensity
            cumulative[j] = total
        sound = packed((lowest >= 0.0) & (total < EVENTS_A_DAY))
        if sound != U(2**LANES - 1):
            return sound ^ U(2**LANES - 1)
        acts = wait < remaining * total
        if packed(acts) == 0:
            break
        remaining = where(acts, remaining - wait / total, zero)
        choice, passed = where(acts, choice * total, np.inf), zero
        for j in range(reactions.reactions):
            reached = where(choice < cumulative[j], 1.0, zero)
            event, passed = reached - passed, reached
            fired[j] += event
            r[reactions.loser[j]] -= event
            r[routes.exit_target[j]] += event
    return U(0)


@step
def _into_lane(tables: Tables, reactions: Reactions, work: Workspace, r: Array, lane: int) -> None:
    for cell in range(tables.places.cells):
        work.lanes[cell * LANES + lane] = r[cell]
    for i in range(reactions.inputs):
        work.lanes[reactions.input[i] * LANES + lane] = r[reactions.input[i]]


@step
def _out_of_lane(tables: Tables, reactions: Reactions, work: Workspace, r: Array, lane: int) -> None:
    for cell in range(tables.places.slots):
        r[cell] = work.lanes[cell * LANES + lane]
    for j in range(reactions.reactions):
        r[tables.routes.exit_counter[j]] += work.fired[j * LANES + lane]
        work.fired[j * LANES + lane] = 0.0


@routine
def _day(tables: Tables, reactions: Reactions, work: Workspace, job: Job, first: int, used: int, day: int) -> bool:
    places = tables.places
    intervals = places.steps_per_day if places.rates_read_time else 1
    for moment in range(intervals):
        for lane in range(used):
            r = offset(work.files, lane * work.size)
            if places.rates_read_time:
                r[places.time] = day + (moment + 0.5) / intervals
                run(tables.tape, Part.TIMED.value, r)
            _into_lane(tables, reactions, work, r, lane)
            work.streams[lane] = named(job.keys[first + lane], day * intervals + moment)
        faulty = _interval(tables, reactions, work, 1 / intervals, job.stop)
        for lane in range(used):
            r = offset(work.files, lane * work.size)
            _out_of_lane(tables, reactions, work, r, lane)
            if (faulty >> U(lane)) & U(1):
                run(tables.tape, Part.STATE.value, r)
                blame_busiest(tables.routes, r, places.cells, job.fault)
            if must_stop(job, first + lane, day):
                return False
    return True


@routine
def _side_by_side(tables: Tables, reactions: Reactions, work: Workspace, job: Job, first: int) -> bool:
    """Up to LANES replicates, from `first`. Lanes with no replicate hold nobody. False if the batch must stop."""
    used, days = min(LANES, job.replicates - first), tables.places.days
    for i in range(tables.places.cells * LANES):
        work.lanes[i] = 0.0
    for lane in range(used):
        begin_replicate(tables, offset(work.files, lane * work.size), job, first + lane)
        work.streams[LANES + lane] = named(job.keys[first + lane], -1)
    for day in range(days + 1):
        for lane in range(used):
            begin_day(
                tables,
                offset(work.files, lane * work.size),
                day,
                offset(work.streams, LANES + lane),
                True,
                job.fault,
            )
            if must_stop(job, first + lane, day):
                return False
        if day < days and not _day(tables, reactions, work, job, first, used, day):
            return False
        for lane in range(used):
            end_day(tables, offset(work.files, lane * work.size), job, first + lane, day)
    return True


@kernel
def _simulate(tables: Tables, reactions: Reactions, work: Workspace, job: Job) -> None:
    for first in range(0, job.replicates, LANES):
        if not _side_by_side(raw(tables), raw(reactions), raw(work), raw(job), first):
            return


class LaneEngine:
    def __init__(self, system: System, announce: Callable[[str], None]) -> None:
        self.program = program = lower(system, for_lanes=True)
        routes, places = program.tables.routes, program.tables.places
        rows = program.hazard_exit_rows()
        sources, sink = routes.row_source[rows], places.moved + places.counters
        # Constants are in every lane from the start.
        inputs = np.setdiff1d(program.rate_inputs[program.rate_inputs >= places.cells], program.constants)
        losers = table(np.where(sources < places.slots, sources, sink))
        self.reactions = Reactions(len(rows), sources, losers, routes.row_rate[rows], len(inputs), table(inputs))
        load(
            _simulate,
            (program.tables, self.reactions, self._workspace(), empty_job(program)),
            "Gillespie",
            announce,
        )

    def _workspace(self) -> Workspace:
        registers, reactions = self.program.registers, self.reactions.reactions
        lanes = aligned_copy(np.repeat(registers, LANES))
        cumulative, fired = aligned(reactions * LANES), aligned(reactions * LANES)
        return Workspace(
            len(registers), np.tile(registers, LANES), lanes, cumulative, fired, aligned(2 * LANES, np.uint64)
        )

    def simulate(self, keys: NDArray[np.uint64], initial: Floats, draws: Floats, stop: NDArray[np.uint8]) -> Floats:
        job = job_of(self.program, keys, initial, draws, stop)
        _simulate(self.program.tables, self.reactions, self._workspace(), job)
        return outputs_of(job)
