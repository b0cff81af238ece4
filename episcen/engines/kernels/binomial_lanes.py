"""The binomial chain for small models, with many replicates side by side.

Each step draws how many leave each cell, in all lanes at once. They are then shared among the cell's exits by one
more binomial draw for each, with the odds of its hazard against those that are left: a multinomial draw. Every draw
is keyed by its step and its cell or exit, so that arms make the same one however their earlier ones went.
"""

from episcen.engines.arrays import CHUNK, LANES, Simd, Stop
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, offset
from episcen.engines.jit.simd import as_lanes, in_any, load_chunk, minimum, movemask, store_chunk, trailing_zeros, where
from episcen.engines.jit.simd_math import log1p
from episcen.engines.kernels.shared.interpreter import run_tape_inline
from episcen.engines.kernels.shared.lanes import ALL_LANES, exit_hazard, side_by_side
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import HUGE, Tables, TapeSection
from episcen.engines.lowering.workspaces import BinomialBatch, BinomialLanes, Lanes
from episcen.engines.random.binomial_simd import draw_binomials, exposure_for
from episcen.engines.random.samplers import first_poisson, poisson
from episcen.engines.random.streams import derive_key, exit_stream, nth_uniform, u64
from episcen.limits import PEOPLE


@inline
def _exits(tables: Tables, cell: int) -> tuple[int, int]:
    routes = tables.routes
    return routes.row_first[routes.cell_first[cell]], routes.row_first[routes.cell_first[cell + 1]]


@inline
def _add_hazards(tables: Tables, lanes: Lanes, work: BinomialLanes, cell: int) -> tuple[Simd, Simd]:
    """The cell's total hazard, and a bit for each lane where its people meet an impossible one."""
    r, (first, end) = as_lanes(lanes.registers), _exits(tables, cell)
    total = lowest = r[tables.tape.zero]
    for exit in range(first, end):
        hazard = exit_hazard(tables, lanes, r, exit)
        lowest, total = minimum(hazard, lowest), total + hazard
        as_lanes(work.moving)[exit], as_lanes(lanes.cumulative)[exit] = hazard, total
    return total, movemask((r[cell] == 0.0) | ((lowest >= 0.0) & (total < HUGE))) ^ ALL_LANES


@inline
def _draw(batch: BinomialBatch, people: Simd, exposure: Simd, streams: Simd) -> Simd:
    as_lanes(batch.people)[0], as_lanes(batch.exposure)[0], as_lanes(batch.streams)[0] = people, exposure, streams
    draw_binomials(batch, LANES)
    return as_lanes(batch.drawn)[0]


@inline
def _draw_arrivals(batch: BinomialBatch, expected: Simd, streams: Simd) -> Simd:
    as_lanes(batch.exposure)[0], as_lanes(batch.streams)[0] = expected, streams
    for first in range(0, LANES, CHUNK):
        mean, own = load_chunk(batch.exposure, first), load_chunk(batch.streams, first)
        is_large = in_any(mean >= 10.0)
        drawn = first_poisson(mean, nth_uniform(own, 1), nth_uniform(own, 2)) if is_large else mean * 0.0 - 1.0
        store_chunk(batch.drawn, first, drawn)
    left = movemask(as_lanes(batch.drawn)[0] < 0.0)
    while left:
        lane = trailing_zeros(left)
        batch.drawn[lane] = poisson(offset(batch.streams, lane), batch.exposure[lane])
        left &= left - u64(1)
    return as_lanes(batch.drawn)[0]


@inline
def _share_among_exits(tables: Tables, lanes: Lanes, work: BinomialLanes, cell: int, leaving: Simd, keys: Simd) -> None:
    moving, (first, end) = as_lanes(work.moving), _exits(tables, cell)
    for exit in range(end - 1, first, -1):
        odds = minimum(moving[exit] / as_lanes(lanes.cumulative)[exit - 1], HUGE)
        moving[exit] = _draw(work.batch, leaving, log1p(odds), exit_stream(keys, tables.routes.exit_identity[exit]))
        leaving -= moving[exit]
    moving[first] = leaving


@inline
def _begin_step(work: BinomialLanes, day: int, step: int, steps: int) -> None:
    as_lanes(work.step_keys)[0] = derive_key(as_lanes(work.lanes.keys)[0], day * steps + step)


@noinline
def _step(tables: Tables, work: BinomialLanes, stop: Stop) -> Simd:
    lanes = work.lanes
    routes, r, moving = tables.routes, as_lanes(lanes.registers), as_lanes(work.moving)
    keys, dt = as_lanes(work.step_keys)[0], 1 / tables.layout.steps_per_day
    run_tape_inline(tables.tape, TapeSection.STATE.value, r)
    for cell in range(tables.layout.slots + tables.layout.flows):
        first, end = _exits(tables, cell)
        if first == end:
            continue
        hazard, faulty = _add_hazards(tables, lanes, work, cell)
        if cell >= tables.layout.slots:
            hazard = where(r[cell] > 0.0, hazard, 0.0)
            faulty |= movemask(r[routes.exit_target[first]] + hazard * dt > PEOPLE)
        if faulty:
            return faulty
        if not movemask(r[cell] * hazard > 0.0):
            for exit in range(first, end):
                moving[exit] = r[tables.tape.zero]
            continue
        streams = derive_key(keys, routes.cell_identity[cell])
        if cell < tables.layout.slots:
            exposure = exposure_for(hazard * dt) if tables.layout.keeps_stays else hazard * dt
            leaving = _draw(work.batch, r[cell], exposure, streams)
        else:
            leaving = _draw_arrivals(work.batch, hazard * dt, streams)
        _share_among_exits(tables, lanes, work, cell, leaving, keys)
    # Only now, so that everyone leaves from the state at the step's start.
    for exit in range(lanes.exits):
        as_lanes(lanes.taken)[exit] += moving[exit]
        r[lanes.exit_decrement[exit]] -= moving[exit]
        r[routes.exit_target[exit]] += moving[exit]
    return u64(0)


_simulate = side_by_side(_begin_step, _step, always_steps=True)


@kernel
def simulate(tables: Tables, work: BinomialLanes, job: Job) -> None:
    """Fill `job.outputs` with each replicate's daily outputs or its fault."""
    _simulate(as_pointers(tables), as_pointers(work), as_pointers(job))
