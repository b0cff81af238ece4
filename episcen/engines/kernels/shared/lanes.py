"""Many replicates side by side, in the lanes of vector instructions.

Each replicate has its own registers, where the daily rules are applied. For the day itself, what the hazards read is
copied into lanes, and an engine's `interval` takes them all through it. No lane ever reads another, and each has its
own streams, so a replicate does not depend on its neighbours.
"""

from collections.abc import Callable
from typing import Any

from episcen.engines.arrays import LANES, Floats, Stop
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.simd import where
from episcen.engines.kernels.shared.day_cycle import day_loop, registers_of
from episcen.engines.kernels.shared.faults import locate_fault
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import Tables, TapeSection
from episcen.engines.lowering.workspaces import Lanes
from episcen.engines.random.streams import u64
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
def _load_inputs(lanes: Lanes, r: Floats, lane: int) -> None:
    for i in range(lanes.inputs):
        lanes.registers[lanes.input[i] * LANES + lane] = r[lanes.input[i]]


@inline
def _load(tables: Tables, lanes: Lanes, r: Floats, lane: int) -> None:
    for cell in range(tables.layout.slots + tables.layout.flows):
        lanes.registers[cell * LANES + lane] = r[cell]
    _load_inputs(lanes, r, lane)


@inline
def _unload(tables: Tables, lanes: Lanes, r: Floats, lane: int) -> None:
    for cell in range(tables.layout.slots):
        r[cell] = lanes.registers[cell * LANES + lane]
    for exit in range(lanes.exits):
        r[tables.routes.exit_counter[exit]] += lanes.taken[exit * LANES + lane]
        lanes.taken[exit * LANES + lane] = 0.0


@inline
def _start(tables: Tables, work: Any, job: Job, first: int, used: int) -> None:
    """Lanes past those that are used hold nobody."""
    for i in range(tables.layout.cells * LANES):
        work.lanes.registers[i] = 0.0
    for lane in range(used):
        work.lanes.keys[lane] = job.keys[first + lane]


def side_by_side(interval: Callable[..., Any], always_steps: bool) -> Callable[[Tables, Any, Job], None]:
    """Make an engine's `simulate(tables, work, job)`, where `work` has a ReplicateGroup and its Lanes.

    `interval(tables, work, stop, day, step, steps)` takes the lanes through one step of a day, and returns a bit for
    each that has an impossible value. Without `always_steps`, a day is one step unless a rate reads the time.
    """

    @inline
    def take_steps(tables: Tables, work: Any, used: int, day: int, stop: Stop) -> Any:
        layout = tables.layout
        steps = layout.steps_per_day if always_steps or layout.rates_read_time else 1
        for step in range(steps):
            for lane in range(used if layout.rates_read_time else 0):
                r = registers_of(work.group, lane)
                r[layout.time] = day + (step + 0.5) / steps
                run_tape(tables.tape, TapeSection.TIMED.value, r)
                _load_inputs(work.lanes, r, lane)
            faulty = interval(tables, work, stop, day, step, steps)
            if faulty or stop[0]:
                return faulty
        return u64(0)

    @inline
    def simulate_day(tables: Tables, work: Any, job: Job, first: int, used: int, day: int, changed: bool) -> int:
        for lane in range(used):
            _load(tables, work.lanes, registers_of(work.group, lane), lane)
        faulty = take_steps(tables, work, used, day, job.stop)
        for lane in range(used):
            r = registers_of(work.group, lane)
            _unload(tables, work.lanes, r, lane)
            if (faulty >> u64(lane)) & u64(1):
                run_tape(tables.tape, TapeSection.STATE.value, r)
                locate_fault(tables, r, job.fault)
                return lane
        return 0

    return day_loop(_start, simulate_day, LANES)
