"""Gillespie's direct method for models with many cells, one replicate at a time.

Cells are grouped in blocks, each with the sum of its propensities, so choosing an event skips whole blocks. Sums are
added afresh, never adjusted, so no rounding error builds up. Rates are worked out again only after an event that
changes something that they read. A wait that passes the end of a step goes on into the next, so that a rate which
merely could change with time alters no event.
"""

from episcen.engines.arrays import CHUNK, Floats, Stop
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, widened
from episcen.engines.jit.simd import horizontal_sum, load_chunk
from episcen.engines.kernels.shared.conveyors import convey
from episcen.engines.kernels.shared.day_cycle import day_loop, nothing_to_start
from episcen.engines.kernels.shared.faults import fault_of, is_sound, locate_fault, shares_hold
from episcen.engines.kernels.shared.interpreter import run_tape, run_tape_inline, sum_of
from episcen.engines.kernels.shared.routing import arrive, pick, pick_exit, refresh_hazards, total_rate
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import Tables, TapeSection
from episcen.engines.lowering.workspaces import Blocks
from episcen.engines.random.samplers import exponential
from episcen.engines.random.streams import EXIT_CHOICE, ROW_CHOICE, derive_key, uniform
from episcen.limits import EVENTS_A_DAY


@inline
def _sum_block(work: Blocks, cells: int, block: int) -> None:
    first = block << work.shift
    total = load_chunk(work.registers, first) * load_chunk(work.hazards, first)
    for cell in range(first + CHUNK, min(first + (1 << work.shift), cells), CHUNK):
        total += load_chunk(work.registers, cell) * load_chunk(work.hazards, cell)
    work.block_sums[block] = horizontal_sum(total)


@inline
def _choose_cell(work: Blocks, cells: int, left: float) -> int:
    """The cell at which the propensities add up to `left`; or -1 where rounding carries that past the end."""
    block = 0
    while block < work.blocks and left >= work.block_sums[block]:
        left -= work.block_sums[block]
        block += 1
    for cell in range(block << work.shift, min((block + 1) << work.shift, cells)):
        left -= work.registers[cell] * work.hazards[cell]
        if left < 0:
            return cell
    return -1


@noinline
def _interval(tables: Tables, work: Blocks, stop: Stop, fault: Floats, remaining: float, wait: float) -> float:
    """Take the events of `remaining` days, and return what is left of the last wait.

    A wait is the time to the next event, times the total propensity.
    """
    routes, r, cells, stream = tables.routes, work.registers, tables.layout.cells, work.event_stream
    for block in range(work.blocks):
        _sum_block(work, cells, block)
    while stop[0] == 0:
        total = sum_of(work.block_sums, 0, work.blocks, 0.0)
        if not total < EVENTS_A_DAY:
            locate_fault(tables, r, fault)
            break
        if wait >= remaining * total:
            return float(wait - remaining * total)
        remaining, wait = remaining - wait / total, exponential(stream)
        cell = _choose_cell(work, cells, uniform(stream) * total)
        if cell < 0:
            continue
        exit = widened(routes.row_first[routes.cell_first[cell]])
        if routes.cell_target[cell] < 0:
            # From a stream of its own, so that later events do not depend on whether there was a choice.
            rate, side = total_rate(routes, r, cell), work.choice_stream
            side[0] = derive_key(stream[0], ROW_CHOICE)
            row = pick(routes.row_rate, routes.cell_first[cell], routes.cell_first[cell + 1], r, rate, side)
            if routes.row_cumulative[row] < 0 and not shares_hold(routes, r, row, fault):
                break
            side[0] = derive_key(stream[0], EXIT_CHOICE)
            exit = pick_exit(routes, r, row, side)
        r[cell] -= cell < tables.layout.slots
        arrive(routes, r, exit, 1.0)
        if routes.cell_feeds_rates[cell]:
            run_tape_inline(tables.tape, TapeSection.STATE.value, r)
            refresh_hazards(routes, r, work.hazards, TapeSection.STATE.value, 1.0)
            for i in range(work.varying):
                _sum_block(work, cells, work.varying_block[i])
        _sum_block(work, cells, cell >> work.shift)
        if routes.exit_target[exit] < cells:
            _sum_block(work, cells, routes.exit_target[exit] >> work.shift)
    return wait


@inline
def _simulate_day(tables: Tables, work: Blocks, job: Job, replicate: int, used: int, day: int, changed: bool) -> None:
    layout, r = tables.layout, work.registers
    steps = layout.steps_per_day if layout.rates_read_time else 1
    stale = TapeSection.SWITCHED.value if day > job.first_day else TapeSection.SETUP.value
    work.event_stream[0] = derive_key(job.keys[replicate], day)
    wait = exponential(work.event_stream)
    fault, moments = fault_of(job, replicate), tables.belts.moments if tables.belts.belts else 1
    if tables.belts.belts:
        convey(tables, r, job.keys[replicate], day, 0, moments, 0.5, True, fault)
    now = 0  # in parts of the day, of which a step has `moments`, and a moment `steps`
    while now < steps * moments and is_sound(job, replicate):
        step = now // moments
        end = min((step + 1) * moments, (now // steps + 1) * steps)
        r[layout.time] = day + (step + 0.5) / steps
        run_tape(tables.tape, TapeSection.TIMED.value, r)
        run_tape(tables.tape, TapeSection.STATE.value, r)
        refresh_hazards(tables.routes, r, work.hazards, stale, 1.0)
        wait = _interval(tables, work, job.stop, fault, (end - now) / (steps * moments), wait)
        now = end
        if tables.belts.belts and now % steps == 0 and is_sound(job, replicate):
            convey(tables, r, job.keys[replicate], day, now // steps, moments, 0.5, True, fault)


_simulate = day_loop(nothing_to_start, _simulate_day)


@kernel
def simulate(tables: Tables, work: Blocks, job: Job) -> None:
    """Fill `job.outputs` with each replicate's daily outputs or its fault."""
    _simulate(as_pointers(tables), as_pointers(work), as_pointers(job))
