"""Many replicates side by side, in the lanes of vector instructions.

Each replicate has its own registers, where the daily rules are applied. For the day itself, what the hazards read is
copied into lanes, and an engine takes them all through it. No lane ever reads another, and each has its
own streams, so a replicate does not depend on its neighbours.
"""

from collections.abc import Callable
from typing import Any

from episcen.engines.arrays import LANES, Floats
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.simd import trailing_zeros, where
from episcen.engines.kernels.shared.day_cycle import day_loop, registers_of
from episcen.engines.kernels.shared.faults import fault_of, is_sound, locate_fault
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
def _empty(tables: Tables, lanes: Lanes, lane: int) -> None:
    for cell in range(tables.layout.cells):
        lanes.registers[cell * LANES + lane] = 0.0


@inline
def _start(tables: Tables, work: Any, job: Job, first: int, used: int) -> None:
    """Lanes past those that are used hold nobody."""
    for lane in range(used):
        work.lanes.keys[lane] = job.keys[first + lane]
    for lane in range(used, LANES):
        _empty(tables, work.lanes, lane)


@noinline
def _retire(tables: Tables, lanes: Lanes, r: Floats, lane: int, fault: Floats) -> None:
    """Note a lane's impossible value, and take its people out, so that the others can go on."""
    _unload(tables, lanes, r, lane)
    run_tape(tables.tape, TapeSection.STATE.value, r)
    locate_fault(tables, r, fault)
    _empty(tables, lanes, lane)


def side_by_side(
    begin_step: Callable[..., None], end_step: Callable[..., Any], always_steps: bool
) -> Callable[[Tables, Any, Job], None]:
    """Make an engine's `simulate(tables, work, job)`, where `work` has a ReplicateGroup and its Lanes.

    `begin_step(work, day, step, steps)` readies the lanes for one step of a day. `end_step(tables, work, stop)` takes
    them to its end; or it returns a bit for each that has an impossible value, and is called again without those.
    Without `always_steps`, a day is one step unless a rate reads the time.
    """

    @inline
    def simulate_day(tables: Tables, work: Any, job: Job, first: int, used: int, day: int, changed: bool) -> None:
        layout, lanes = tables.layout, work.lanes
        for lane in range(used):
            if is_sound(job, first + lane):
                _load(tables, lanes, registers_of(work.group, lane), lane)
            else:
                _empty(tables, lanes, lane)
        steps = layout.steps_per_day if always_steps or layout.rates_read_time else 1
        for step in range(steps):
            for lane in range(used if layout.rates_read_time else 0):
                r = registers_of(work.group, lane)
                r[layout.time] = day + (step + 0.5) / steps
                for i in range(lanes.shared if lane else 0):
                    r[lanes.shared_timed[i]] = work.group.registers[lanes.shared_timed[i]]
                run_tape(tables.tape, tables.tape.own_timed if lane else TapeSection.TIMED.value, r)
                _load_inputs(lanes, r, lane)
            begin_step(work, day, step, steps)
            while True:
                faulty = end_step(tables, work, job.stop)
                if not faulty:
                    break
                lane = trailing_zeros(faulty)
                _retire(tables, lanes, registers_of(work.group, lane), lane, fault_of(job, first + lane))
            if job.stop[0]:
                return
        for lane in range(used):
            _unload(tables, lanes, registers_of(work.group, lane), lane)

    return day_loop(_start, simulate_day, LANES)
