"""Gillespie's direct method for models with many cells, one replicate at a time.

Cells are grouped in blocks, each with the sum of its propensities, so choosing an event skips whole blocks. Sums are
added afresh, never adjusted, so no rounding error builds up. Rates are worked out again only after an event that
changes something that they read. A wait that passes the end of a step goes on into the next, so that a rate which
merely could change with time alters no event.
"""

from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, offset
from episcen.engines.jit.simd import horizontal_sum, load_chunk
from episcen.engines.kernels.shared.day_cycle import begin_day, begin_replicate, end_day, must_stop
from episcen.engines.kernels.shared.faults import locate_fault, shares_hold
from episcen.engines.kernels.shared.interpreter import run_tape, run_tape_inline, sum_of
from episcen.engines.kernels.shared.routing import arrive, pick, pick_exit, refresh_hazards, total_rate
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import CHUNK, Tables, TapeSection
from episcen.engines.lowering.workspaces import Blocks
from episcen.engines.random.samplers import derive_key, exponential, uniform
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
    """-1 where rounding has carried the choice past the end."""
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
def _interval(tables: Tables, work: Blocks, job: Job, remaining: float, wait: float) -> float:
    """`wait` is the time to the next event, times the total propensity. Returns what is left of the last one."""
    routes, r, cells, stream = tables.routes, work.registers, tables.layout.cells, work.streams
    for block in range(work.blocks):
        _sum_block(work, cells, block)
    while job.stop[0] == 0:
        total = sum_of(work.block_sums, 0, work.blocks, 0.0)
        if not total < EVENTS_A_DAY:
            locate_fault(tables, r, job.fault)
            break
        if wait >= remaining * total:
            return float(wait - remaining * total)
        remaining, wait = remaining - wait / total, exponential(stream)
        cell = _choose_cell(work, cells, uniform(stream) * total)
        if cell < 0:
            continue
        exit = routes.row_first[routes.cell_first[cell]] + 0
        if routes.cell_target[cell] < 0:
            # On the side, so that the later events do not hang on whether there was a choice.
            rate, side = total_rate(routes, r, cell), offset(work.streams, 2)
            side[0] = derive_key(stream[0], 0)
            row = pick(routes.row_rate, routes.cell_first[cell], routes.cell_first[cell + 1], r, rate, side)
            if routes.row_cumulative[row] < 0 and not shares_hold(routes, r, row, job.fault):
                break
            side[0] = derive_key(stream[0], 1)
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


@noinline
def _replicate(tables: Tables, work: Blocks, job: Job, replicate: int) -> bool:
    """False if the batch must stop."""
    layout, r, key = tables.layout, work.registers, job.keys[replicate]
    intervals = layout.steps_per_day if layout.rates_read_time else 1
    begin_replicate(tables, r, job, replicate)
    work.streams[1] = derive_key(key, -1)
    for day in range(layout.days + 1):
        begin_day(tables, r, day, offset(work.streams, 1), True, job.fault)
        work.streams[0] = derive_key(key, day)
        wait = exponential(work.streams)
        for step in range(intervals if day < layout.days else 0):
            r[layout.time] = day + (step + 0.5) / intervals
            run_tape(tables.tape, TapeSection.TIMED.value, r)
            run_tape(tables.tape, TapeSection.STATE.value, r)
            refresh_hazards(
                tables.routes, r, work.hazards, TapeSection.SWITCHED.value if day else TapeSection.SETUP.value, 1.0
            )
            if job.fault[0] == 0:
                wait = _interval(tables, work, job, 1 / intervals, wait)
            if must_stop(job, replicate, day):
                return False
        end_day(tables, r, job, replicate, day)
    return True


@kernel
def simulate(tables: Tables, work: Blocks, job: Job) -> None:
    for replicate in range(job.replicates):
        if not _replicate(as_pointers(tables), as_pointers(work), as_pointers(job), replicate):
            return
