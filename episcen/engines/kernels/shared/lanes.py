"""Many replicates side by side, in the lanes of vector instructions.

Every register is a vector, with a lane for each replicate. No lane ever reads another, and each has its own streams,
so a replicate does not depend on its neighbours.
"""

from collections.abc import Callable
from typing import Any

from episcen.engines.arrays import LANES, Floats
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.lane_pointers import lane_of
from episcen.engines.jit.simd import as_lanes, trailing_zeros, where
from episcen.engines.kernels.shared.day_cycle import day_loop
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
def _retire(tables: Tables, lanes: Lanes, lane: int, fault: Floats) -> None:
    """Note a lane's impossible value, and take its people out, so that the others can go on."""
    locate_fault(tables, lane_of(as_lanes(lanes.registers), lane), fault)
    _empty(tables, lanes, lane)


def side_by_side(
    begin_step: Callable[..., None], end_step: Callable[..., Any], always_steps: bool
) -> Callable[[Tables, Any, Job], None]:
    """Make an engine's `simulate(tables, work, job)`, where `work` has its Lanes and their `registers`.

    `begin_step(work, day, step, steps)` readies the lanes for one step of a day. `end_step(tables, work, stop)` takes
    them to its end; or it returns a bit for each that has an impossible value, and is called again without those.
    Without `always_steps`, a day is one step unless a rate reads the time.
    """

    @inline
    def simulate_day(tables: Tables, work: Any, job: Job, first: int, used: int, day: int, changed: bool) -> None:
        layout, lanes, r = tables.layout, work.lanes, as_lanes(work.registers)
        for lane in range(used):
            if not is_sound(job, first + lane):
                _empty(tables, lanes, lane)
        steps = layout.steps_per_day if always_steps or layout.rates_read_time else 1
        for step in range(steps):
            if layout.rates_read_time:
                r[layout.time] = r[tables.tape.zero] + (day + (step + 0.5) / steps)
                run_tape(tables.tape, TapeSection.TIMED.value, r)
            begin_step(work, day, step, steps)
            while True:
                faulty = end_step(tables, work, job.stop)
                if not faulty:
                    break
                lane = trailing_zeros(faulty)
                _retire(tables, lanes, lane, fault_of(job, first + lane))
            if job.stop[0]:
                return
        for exit in range(lanes.exits):
            r[tables.routes.exit_counter[exit]] += as_lanes(lanes.taken)[exit]
            as_lanes(lanes.taken)[exit] = r[tables.tape.zero]

    return day_loop(_start, simulate_day, in_lanes=True)
