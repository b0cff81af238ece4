"""Many replicates side by side, in the lanes of vector instructions.

Each replicate has its own registers, where the daily rules are applied. For the day itself, what the hazards read is
copied into lanes, and an engine's `interval` takes them all through it. No lane ever reads another, and each has its
own streams, so a replicate does not depend on its neighbours.
"""

from collections.abc import Callable
from typing import Any

from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import where
from episcen.engines.kernels.shared.day_cycle import begin_day, begin_replicate, end_day, must_stop
from episcen.engines.kernels.shared.faults import locate_fault
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import LANES, Array, Tables, TapeSection
from episcen.engines.lowering.workspaces import Lanes
from episcen.engines.random.samplers import derive_key, u64
from episcen.engines.system import ROUNDING

ALL_LANES = u64(2**LANES - 1)


@inline
def exit_hazard(tables: Tables, lanes: Lanes, r: Any, exit: int) -> Any:
    """Its row's rate times its share; negative where the share is."""
    hazard, register = r[lanes.exit_rate[exit]], tables.routes.exit_share[exit]
    if register == tables.tape.zero + 1:
        return hazard
    share = r[register]
    return where(share < 0.0, where(share < -ROUNDING, -1.0, 0.0), hazard * share)


@inline
def _own(lanes: Lanes, lane: int) -> Array:
    return offset(lanes.own, lane * lanes.size)


@inline
def _load_inputs(lanes: Lanes, lane: int) -> None:
    for i in range(lanes.inputs):
        lanes.registers[lanes.input[i] * LANES + lane] = _own(lanes, lane)[lanes.input[i]]


@inline
def _load(tables: Tables, lanes: Lanes, lane: int) -> None:
    for cell in range(tables.layout.slots + tables.layout.flows):
        lanes.registers[cell * LANES + lane] = _own(lanes, lane)[cell]
    _load_inputs(lanes, lane)


@inline
def _unload(tables: Tables, lanes: Lanes, lane: int) -> None:
    r = _own(lanes, lane)
    for cell in range(tables.layout.slots):
        r[cell] = lanes.registers[cell * LANES + lane]
    for exit in range(lanes.exits):
        r[tables.routes.exit_counter[exit]] += lanes.taken[exit * LANES + lane]
        lanes.taken[exit * LANES + lane] = 0.0


def side_by_side(interval: Callable[..., Any]) -> Callable[..., None]:
    """The routine that runs a job in lanes, with so many intervals a day.

    `interval(tables, lanes, work, day, moment, intervals)` takes the lanes through one, and returns a bit for each that
    has an impossible value. `work` is the engine's own.
    """

    @inline
    def simulate_day(tables: Tables, lanes: Lanes, work: Any, used: int, day: int, intervals: int, stop: Array) -> Any:
        for step in range(intervals):
            for lane in range(used if tables.layout.rates_read_time else 0):
                _own(lanes, lane)[tables.layout.time] = day + (step + 0.5) / intervals
                run_tape(tables.tape, TapeSection.TIMED.value, _own(lanes, lane))
                _load_inputs(lanes, lane)
            faulty = interval(tables, lanes, work, day, step, intervals)
            if faulty or stop[0]:
                return faulty
        return u64(0)

    @inline
    def simulate_group(tables: Tables, lanes: Lanes, work: Any, job: Job, first: int, intervals: int) -> bool:
        """Up to LANES replicates, from `first`; other lanes hold nobody. False if the batch must stop."""
        used, days = min(LANES, job.replicates - first), tables.layout.days
        for i in range(tables.layout.cells * LANES):
            lanes.registers[i] = 0.0
        for lane in range(used):
            begin_replicate(tables, _own(lanes, lane), job, first + lane)
            lanes.keys[lane], lanes.count_streams[lane] = job.keys[first + lane], derive_key(job.keys[first + lane], -1)
        for day in range(days + 1):
            for lane in range(used):
                begin_day(tables, _own(lanes, lane), day, offset(lanes.count_streams, lane), True, job.fault)
                if must_stop(job, first + lane, day):
                    return False
                _load(tables, lanes, lane)
            faulty = simulate_day(tables, lanes, work, used, day, intervals, job.stop) if day < days else u64(0)
            for lane in range(used):
                _unload(tables, lanes, lane)
                if (faulty >> u64(lane)) & u64(1):
                    run_tape(tables.tape, TapeSection.STATE.value, _own(lanes, lane))
                    locate_fault(tables, _own(lanes, lane), job.fault)
                if must_stop(job, first + lane, day):
                    return False
                end_day(tables, _own(lanes, lane), job, first + lane, day)
        return True

    @noinline
    def simulate(tables: Tables, lanes: Lanes, work: Any, job: Job, intervals: int) -> None:
        for first in range(0, job.replicates, LANES):
            if not simulate_group(tables, lanes, work, job, first, intervals):
                return

    return simulate
