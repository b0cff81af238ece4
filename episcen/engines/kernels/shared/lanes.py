"""Many replicates side by side, in the lanes of vector instructions.

Each replicate has its own registers, where the daily rules are applied. For the day itself, what the hazards read is
copied into lanes, and an engine's `interval` takes them all through it. No lane ever reads another, and each has its
own streams, so a replicate does not depend on its neighbours.
"""

from collections.abc import Callable
from typing import Any

from episcen.engines.jit.decorators import routine, step
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import where
from episcen.engines.kernels.shared.day_cycle import begin_day, begin_replicate, end_day, must_stop
from episcen.engines.kernels.shared.faults import blame_worst
from episcen.engines.kernels.shared.interpreter import run
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import LANES, Array, Part, Tables
from episcen.engines.lowering.workspaces import Lanes
from episcen.engines.random.samplers import U, named
from episcen.engines.system import ROUNDING

ALL_LANES = U(2**LANES - 1)


@step
def exit_hazard(tables: Tables, lanes: Lanes, r: Any, exit: int) -> Any:
    """Its row's rate times its share; negative where the share is."""
    hazard, register = r[lanes.exit_rate[exit]], tables.routes.exit_share[exit]
    if register == tables.tape.zero + 1:
        return hazard
    share = r[register]
    return where(share < 0.0, where(share < -ROUNDING, -1.0, 0.0), hazard * share)


@step
def _own(lanes: Lanes, lane: int) -> Array:
    return offset(lanes.own, lane * lanes.size)


@step
def _load_inputs(lanes: Lanes, lane: int) -> None:
    for i in range(lanes.inputs):
        lanes.registers[lanes.input[i] * LANES + lane] = _own(lanes, lane)[lanes.input[i]]


@step
def _load(tables: Tables, lanes: Lanes, lane: int) -> None:
    for cell in range(tables.places.slots + tables.places.flows):
        lanes.registers[cell * LANES + lane] = _own(lanes, lane)[cell]
    _load_inputs(lanes, lane)


@step
def _unload(tables: Tables, lanes: Lanes, lane: int) -> None:
    r = _own(lanes, lane)
    for cell in range(tables.places.slots):
        r[cell] = lanes.registers[cell * LANES + lane]
    for exit in range(lanes.exits):
        r[tables.routes.exit_counter[exit]] += lanes.taken[exit * LANES + lane]
        lanes.taken[exit * LANES + lane] = 0.0


def side_by_side(interval: Callable[..., Any]) -> Callable[..., None]:
    """The routine that runs a job in lanes, with so many intervals a day.

    `interval(tables, lanes, work, day, moment, intervals)` takes the lanes through one, and returns a bit for each that
    has an impossible value. `work` is the engine's own.
    """

    @step
    def simulate_day(tables: Tables, lanes: Lanes, work: Any, used: int, day: int, intervals: int, stop: Array) -> Any:
        for moment in range(intervals):
            for lane in range(used if tables.places.rates_read_time else 0):
                _own(lanes, lane)[tables.places.time] = day + (moment + 0.5) / intervals
                run(tables.tape, Part.TIMED.value, _own(lanes, lane))
                _load_inputs(lanes, lane)
            faulty = interval(tables, lanes, work, day, moment, intervals)
            if faulty or stop[0]:
                return faulty
        return U(0)

    @step
    def simulate_group(tables: Tables, lanes: Lanes, work: Any, job: Job, first: int, intervals: int) -> bool:
        """Up to LANES replicates, from `first`; other lanes hold nobody. False if the batch must stop."""
        used, days = min(LANES, job.replicates - first), tables.places.days
        for i in range(tables.places.cells * LANES):
            lanes.registers[i] = 0.0
        for lane in range(used):
            begin_replicate(tables, _own(lanes, lane), job, first + lane)
            lanes.keys[lane], lanes.count_streams[lane] = job.keys[first + lane], named(job.keys[first + lane], -1)
        for day in range(days + 1):
            for lane in range(used):
                begin_day(tables, _own(lanes, lane), day, offset(lanes.count_streams, lane), True, job.fault)
                if must_stop(job, first + lane, day):
                    return False
                _load(tables, lanes, lane)
            faulty = simulate_day(tables, lanes, work, used, day, intervals, job.stop) if day < days else U(0)
            for lane in range(used):
                _unload(tables, lanes, lane)
                if (faulty >> U(lane)) & U(1):
                    run(tables.tape, Part.STATE.value, _own(lanes, lane))
                    blame_worst(tables, _own(lanes, lane), job.fault)
                if must_stop(job, first + lane, day):
                    return False
                end_day(tables, _own(lanes, lane), job, first + lane, day)
        return True

    @routine
    def simulate(tables: Tables, lanes: Lanes, work: Any, job: Job, intervals: int) -> None:
        for first in range(0, job.replicates, LANES):
            if not simulate_group(tables, lanes, work, job, first, intervals):
                return

    return simulate
