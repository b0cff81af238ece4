"""The binomial chain for small models, with many replicates side by side.

Each step draws how many leave each cell, in all lanes at once. They are then shared among the cell's exits by one
more binomial draw for each, with the odds of its hazard against those that are left: a multinomial draw. Every draw
is named by its step and its cell or exit, so that arms make the same one however their earlier ones went.
"""

from typing import Any

from episcen.engines.jit.decorators import routine, step
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import offset, raw
from episcen.engines.jit.simd import as_lanes, least, packed, where
from episcen.engines.jit.simd_math import log1p
from episcen.engines.kernels.shared.interpreter import run_inline
from episcen.engines.kernels.shared.lanes import ALL_LANES, exit_hazard, side_by_side
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import HUGE, LANES, Part, Tables
from episcen.engines.lowering.workspaces import BinomialLanes, Crowds, Lanes, Step
from episcen.engines.random.binomial_simd import draw_crowds, exposure_for
from episcen.engines.random.samplers import U, named, poisson
from episcen.limits import PEOPLE


@step
def _exits(tables: Tables, cell: int) -> tuple[int, int]:
    routes = tables.routes
    return routes.row_first[routes.cell_first[cell]], routes.row_first[routes.cell_first[cell + 1]]


@step
def _add_hazards(tables: Tables, lanes: Lanes, work: Step, cell: int) -> tuple[Any, Any]:
    """The cell's total hazard, and a bit for each lane where its people meet an impossible one."""
    r, (first, end) = as_lanes(lanes.registers), _exits(tables, cell)
    total = lowest = r[tables.tape.zero]
    for exit in range(first, end):
        hazard = exit_hazard(tables, lanes, r, exit)
        lowest, total = least(hazard, lowest), total + hazard
        as_lanes(work.moving)[exit], as_lanes(lanes.cumulative)[exit] = hazard, total
    return total, packed((r[cell] == 0.0) | ((lowest >= 0.0) & (total < HUGE))) ^ ALL_LANES


@step
def _draw(crowds: Crowds, people: Any, exposure: Any, streams: Any) -> Any:
    as_lanes(crowds.people)[0], as_lanes(crowds.exposure)[0], as_lanes(crowds.streams)[0] = people, exposure, streams
    draw_crowds(crowds, LANES)
    return as_lanes(crowds.going)[0]


@step
def _draw_arrivals(crowds: Crowds, expected: Any, streams: Any) -> Any:
    as_lanes(crowds.exposure)[0], as_lanes(crowds.streams)[0] = expected, streams
    for lane in range(LANES):
        crowds.going[lane] = poisson(offset(crowds.streams, lane), crowds.exposure[lane])
    return as_lanes(crowds.going)[0]


@step
def _share_among_exits(tables: Tables, lanes: Lanes, work: Step, cell: int, leaving: Any, keys: Any) -> None:
    moving, (first, end) = as_lanes(work.moving), _exits(tables, cell)
    for exit in range(end - 1, first, -1):
        odds = least(moving[exit] / as_lanes(lanes.cumulative)[exit - 1], HUGE)
        moving[exit] = _draw(work.crowds, leaving, log1p(odds), named(keys, -1 - tables.routes.exit_identity[exit]))
        leaving -= moving[exit]
    moving[first] = leaving


@routine
def _step(tables: Tables, lanes: Lanes, work: Step, day: int, moment: int, steps: int) -> Any:
    routes, r, moving = tables.routes, as_lanes(lanes.registers), as_lanes(work.moving)
    keys, dt = named(as_lanes(lanes.keys)[0], day * steps + moment), 1 / steps
    run_inline(tables.tape, Part.STATE.value, r)
    for cell in range(tables.places.slots + tables.places.flows):
        first, end = _exits(tables, cell)
        if first == end:
            continue
        hazard, faulty = _add_hazards(tables, lanes, work, cell)
        if cell >= tables.places.slots:
            hazard = where(r[cell] > 0.0, hazard, 0.0)
            faulty |= packed(r[routes.exit_target[first]] + hazard * dt > PEOPLE)
        if faulty:
            return faulty
        streams = named(keys, routes.cell_identity[cell])
        if cell < tables.places.slots:
            exposure = exposure_for(hazard * dt) if tables.places.keeps_stays else hazard * dt
            leaving = _draw(work.crowds, r[cell], exposure, streams)
        else:
            leaving = _draw_arrivals(work.crowds, hazard * dt, streams)
        _share_among_exits(tables, lanes, work, cell, leaving, keys)
    # Only now, so that everyone leaves from the state at the step's start.
    for exit in range(lanes.exits):
        as_lanes(lanes.taken)[exit] += moving[exit]
        r[lanes.exit_loser[exit]] -= moving[exit]
        r[routes.exit_target[exit]] += moving[exit]
    return U(0)


_in_lanes = side_by_side(_step)


@kernel
def simulate(tables: Tables, work: BinomialLanes, job: Job) -> None:
    _in_lanes(raw(tables), raw(work.lanes), raw(work.step), raw(job), tables.places.steps_per_day)
