"""The binomial chain with every draw replaced by its mean, which shows what the length of a step does to a model."""

from episcen.engines.arrays import CHUNK
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers
from episcen.engines.jit.simd import load_chunk, minimum, movemask, store_chunk, where
from episcen.engines.jit.simd_math import LARGEST_EXPONENT, expm1
from episcen.engines.kernels.shared.day_cycle import day_loop, nothing_to_start
from episcen.engines.kernels.shared.faults import fault_of
from episcen.engines.kernels.shared.interpreter import run_tape, run_tape_inline
from episcen.engines.kernels.shared.routing import refresh_hazards
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.state import FAULT_KIND
from episcen.engines.lowering.tables import HUGE, Tables, TapeSection
from episcen.engines.lowering.workspaces import MeanChain
from episcen.engines.system import FaultKind
from episcen.limits import PEOPLE

_NOBODY = 1e-12  # a wave that grew from less would be no part of any replicate


@inline
def _share_exposed(tables: Tables, work: MeanChain, section: int, dt: float) -> None:
    """For each cell whose hazard changes as often as `section`: how much of a step its people spend there."""
    routes = tables.routes
    refresh_hazards(routes, work.registers, work.stay, section, dt)
    for chunk in range(routes.changing[section]):
        first = routes.chunk_cell[chunk]
        exposure = load_chunk(work.stay, first)
        chance = minimum(exposure, 1.0)
        if not tables.layout.keeps_stays:
            chance = 0.0 - expm1(0.0 - minimum(exposure, LARGEST_EXPONENT))
        stay = where((exposure > 0.0) & (load_chunk(work.is_flow, first) == 0.0), chance / exposure, 1.0)
        store_chunk(work.stay, first, where(exposure < HUGE, stay * dt, HUGE))


@inline
def _move(tables: Tables, work: MeanChain) -> bool:
    """Move one step's people along every exit. False if there is an impossible value."""
    r, routes = work.registers, tables.routes
    for first in range(0, tables.layout.clocked, CHUNK):
        people = load_chunk(r, first)
        days = where(people > _NOBODY, people * load_chunk(work.stay, first), 0.0)
        if movemask(days > float(PEOPLE)):
            return False
        store_chunk(work.days, first, days)
    for exit in range(work.exits):
        days = work.days[work.exit_source[exit]]
        work.moving[exit] = where(days > 0.0, days * r[work.exit_rate[exit]] * r[routes.exit_share[exit]], 0.0)
    for exit in range(work.exits):
        r[work.exit_decrement[exit]] -= work.moving[exit]
        r[routes.exit_target[exit]] += work.moving[exit]
        work.taken[exit] += work.moving[exit]
    return True


@inline
def _simulate_day(
    tables: Tables, work: MeanChain, job: Job, replicate: int, used: int, day: int, changed: bool
) -> None:
    layout, r, dt = tables.layout, work.registers, 1 / tables.layout.steps_per_day
    for step in range(layout.steps_per_day):
        stale = TapeSection.STATE.value if step else TapeSection.SETUP.value
        if layout.rates_read_time:
            r[layout.time] = day + (step + 0.5) * dt
            run_tape(tables.tape, TapeSection.TIMED.value, r)
            stale = min(stale, TapeSection.TIMED.value)
        run_tape_inline(tables.tape, TapeSection.STATE.value, r)
        _share_exposed(tables, work, stale, dt)
        if not _move(tables, work):
            fault_of(job, replicate)[FAULT_KIND] = FaultKind.RATE.value
    for exit in range(work.exits):
        r[tables.routes.exit_counter[exit]] += work.taken[exit]
        work.taken[exit] = 0.0


_simulate = day_loop(nothing_to_start, _simulate_day, whole_people=False)


@kernel
def simulate(tables: Tables, work: MeanChain, job: Job) -> None:
    """Fill `job.outputs`. Of an impossible value, the fault says only that there is one."""
    _simulate(as_pointers(tables), as_pointers(work), as_pointers(job))
