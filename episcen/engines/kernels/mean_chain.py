"""The binomial chain with every draw replaced by its mean, which shows what the length of a step does to a model."""

from episcen.engines.arrays import CHUNK
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers
from episcen.engines.jit.simd import load_chunk, minimum, movemask, store_chunk, where
from episcen.engines.jit.simd_math import LARGEST_EXPONENT, expm1
from episcen.engines.kernels.shared.conveyors import convey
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
def _move(tables: Tables, work: MeanChain, is_last: bool) -> bool:
    """Move one step's people along every exit. False if there is an impossible value."""
    r, routes = work.registers, tables.routes
    for first in range(0, tables.layout.clocked, CHUNK):
        people = load_chunk(r, first)
        days = where(people > _NOBODY, people * load_chunk(work.stay, first), 0.0)
        if movemask(days > float(PEOPLE)):
            return False
        store_chunk(work.days, first, days)
    for row in range(work.rows):
        days, rate = work.days[routes.row_source[row]], r[routes.row_rate[row]]
        if days > 0.0:
            work.arriving[routes.row_source[row]] -= days * rate
            work.leaving[row] += days * rate
        is_narrow = routes.row_first[row + 1] - routes.row_first[row] < CHUNK
        if work.leaving[row] != 0.0 and (is_narrow or is_last or rate >= work.slowest_sent):
            _send(tables, work, row)
    for cell in range(tables.layout.slots):
        r[cell] += work.arriving[cell]
        work.arriving[cell] = 0.0
    return True


@inline
def _send(tables: Tables, work: MeanChain, row: int) -> None:
    routes, people, counter = tables.routes, work.leaving[row], tables.routes.row_counter[row]
    for exit in range(routes.row_first[row], routes.row_first[row + 1]):
        taken = people * work.registers[routes.exit_share[exit]]
        work.arriving[routes.exit_target[exit]] += taken
        if counter < 0:
            work.arriving[routes.exit_counter[exit]] += taken
    if counter >= 0:
        work.arriving[counter] += people
    work.leaving[row] = 0.0


@inline
def _simulate_day(
    tables: Tables, work: MeanChain, job: Job, replicate: int, used: int, day: int, changed: bool
) -> None:
    layout, r, dt = tables.layout, work.registers, 1 / tables.layout.steps_per_day
    key, fault = job.keys[replicate], fault_of(job, replicate)
    if tables.belts.belts:
        convey(tables, r, key, day, 0, layout.steps_per_day, 0.0, False, fault)
    for step in range(layout.steps_per_day):
        stale = TapeSection.STATE.value if step else TapeSection.SETUP.value
        if layout.rates_read_time:
            r[layout.time] = day + (step + 0.5) * dt
            run_tape(tables.tape, TapeSection.TIMED.value, r)
            stale = min(stale, TapeSection.TIMED.value)
        run_tape_inline(tables.tape, TapeSection.STATE.value, r)
        _share_exposed(tables, work, stale, dt)
        if not _move(tables, work, step == layout.steps_per_day - 1):
            fault[FAULT_KIND] = FaultKind.RATE.value
        if tables.belts.belts:
            convey(tables, r, key, day, step + 1, layout.steps_per_day, 0.0, False, fault)
    for counter in range(layout.moved, layout.moved + layout.counters):
        r[counter] += work.arriving[counter]
        work.arriving[counter] = 0.0


_simulate = day_loop(nothing_to_start, _simulate_day, whole_people=False)


@kernel
def simulate(tables: Tables, work: MeanChain, job: Job) -> None:
    """Fill `job.outputs`. Of an impossible value, the fault says only that there is one."""
    _simulate(as_pointers(tables), as_pointers(work), as_pointers(job))
