"""The binomial chain with every draw replaced by its mean, which shows what the length of a step does to a model."""

from episcen.engines.jit.decorators import routine, step
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import raw
from episcen.engines.jit.simd import least, load_chunk, packed, store_chunk, where
from episcen.engines.jit.simd_math import LARGEST_EXPONENT, expm1
from episcen.engines.kernels.shared.day_cycle import begin_day, begin_replicate, end_day, must_stop
from episcen.engines.kernels.shared.interpreter import run, run_inline
from episcen.engines.kernels.shared.routing import refresh_hazards
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import CHUNK, HUGE, Part, Tables
from episcen.engines.lowering.workspaces import MeanChain
from episcen.engines.system import Trouble
from episcen.limits import PEOPLE

_NOBODY = 1e-12  # a wave that grew from less would be no part of any replicate


@step
def _share_exposed(tables: Tables, work: MeanChain, part: int, dt: float) -> None:
    """For each cell whose hazard changes as often as `part`: how much of a step its people spend there."""
    routes = tables.routes
    refresh_hazards(routes, work.registers, work.stay, part, dt)
    for chunk in range(routes.changing[part]):
        first = routes.chunk_cell[chunk]
        exposure = load_chunk(work.stay, first)
        chance = least(exposure, 1.0)
        if not tables.places.keeps_stays:
            chance = 0.0 - expm1(0.0 - least(exposure, LARGEST_EXPONENT))
        stay = where((exposure > 0.0) & (load_chunk(work.is_flow, first) == 0.0), chance / exposure, 1.0)
        store_chunk(work.stay, first, where(exposure < HUGE, stay * dt, HUGE))


@step
def _move(tables: Tables, work: MeanChain) -> bool:
    """False if there is an impossible value."""
    r, routes = work.registers, tables.routes
    for first in range(0, tables.places.clocked, CHUNK):
        people = load_chunk(r, first)
        days = where(people > _NOBODY, people * load_chunk(work.stay, first), 0.0)
        if packed(days > float(PEOPLE)):
            return False
        store_chunk(work.days, first, days)
    for exit in range(work.exits):
        days = work.days[work.exit_source[exit]]
        work.moving[exit] = where(days > 0.0, days * r[work.exit_rate[exit]] * r[routes.exit_share[exit]], 0.0)
    for exit in range(work.exits):
        r[work.exit_loser[exit]] -= work.moving[exit]
        r[routes.exit_target[exit]] += work.moving[exit]
        work.taken[exit] += work.moving[exit]
    return True


@routine
def _replicate(tables: Tables, work: MeanChain, job: Job) -> None:
    places, r, dt = tables.places, work.registers, 1 / tables.places.steps_per_day
    begin_replicate(tables, r, job, 0)
    for day in range(places.days + 1):
        begin_day(tables, r, day, job.keys, False, job.fault)
        for moment in range(places.steps_per_day if day < places.days else 0):
            stale = Part.STATE.value if moment else Part.SETUP.value
            if places.rates_read_time:
                r[places.time] = day + (moment + 0.5) * dt
                run(tables.tape, Part.TIMED.value, r)
                stale = min(stale, Part.TIMED.value)
            run_inline(tables.tape, Part.STATE.value, r)
            _share_exposed(tables, work, stale, dt)
            if not _move(tables, work):
                job.fault[0] = Trouble.RATE.value
        for exit in range(work.exits):
            r[tables.routes.exit_counter[exit]] += work.taken[exit]
            work.taken[exit] = 0.0
        if must_stop(job, 0, day):
            return
        end_day(tables, r, job, 0, day)


@kernel
def simulate(tables: Tables, work: MeanChain, job: Job) -> None:
    if job.replicates:
        _replicate(raw(tables), raw(work), raw(job))
