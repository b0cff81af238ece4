"""The model's mean field, by Dormand and Prince's adaptive Runge–Kutta method of order 8 (Hairer's DOP853).

The unknowns are the cells, and then the day's counters. A step never passes the end of a day, or a time at which a
rate is known to jump or bend. Where the steps become too many, as in a stiff model, or where a value stays impossible
however short they are, the kernel gives the replicate up. The driver then hands it to LSODA,
unless the model has conveyors.
"""

import math

from episcen.engines import troughs
from episcen.engines.arrays import Floats, Simd
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, call_address, offset
from episcen.engines.jit.simd import fabs, horizontal_sum, load_chunk, store_chunk, where
from episcen.engines.kernels.shared.conveyors import convey
from episcen.engines.kernels.shared.day_cycle import day_loop
from episcen.engines.kernels.shared.faults import fault_of, is_sound, locate_fault
from episcen.engines.kernels.shared.interpreter import run_tape, sum_of
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.ode_workspace import (
    COUNTED,
    EDGE_FIELDS,
    LOWERED,
    RAISED,
    RATE,
    SHARE,
    SOURCE,
    STAGES,
    RungeKutta,
)
from episcen.engines.lowering.state import FAULT_KIND
from episcen.engines.lowering.tables import HUGE, Tables, TapeSection
from episcen.engines.system import ROUNDING, FaultKind
from episcen.limits import PEOPLE

_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-10, 1e-12  # the margins in expressions/ties.py rest on these
_AT_A_JUMP, _ERROR_AT_A_JUMP = 1e-8, 1e-9  # a step of fewer days than this may be wrong by so many people
_SHORTEST_STEP = 1e-13
_SHORTEST_PIECE = 1e-10  # less is what rounding leaves between a tick and a jump at the same time
_SPARE_STEPS, _STEPS_A_DAY = 3000.0, 60.0  # with more than these, LSODA is the quicker
_STEPS_WITHOUT_LSODA = 20_000.0  # a day
_JUST_INSIDE = 1 + 2.0**-51

_tighten_errors, _rescale = inline(troughs.tighten_errors), inline(troughs.rescale)


@inline
def _rhs(tables: Tables, work: RungeKutta, time: float, change: Floats) -> bool:
    """Fill `change` with dy/dt for the cells in the registers. False if a value is impossible."""
    r, is_possible = work.registers, True
    if tables.layout.rates_read_time:
        r[tables.layout.time] = time
        run_tape(tables.tape, TapeSection.TIMED.value, r)
    if work.slopes:
        return call_address(work.slopes, (r, change)) != 0
    run_tape(tables.tape, TapeSection.STATE.value, r)
    for n in range(work.chunks):
        store_chunk(change, work.chunk[n], load_chunk(work.zeros, 0))
    for n in range(work.edges):
        edge = offset(work.edge, EDGE_FIELDS * n)
        people, rate, share = r[edge[SOURCE]], r[edge[RATE]], r[edge[SHARE]]
        is_possible &= (people == 0) | ((rate >= -ROUNDING) & (rate < HUGE) & (share >= -ROUNDING))
        flow = where(people > 0, people * rate * share, 0.0)
        change[edge[LOWERED]] -= flow
        change[edge[RAISED]] += flow
        change[edge[COUNTED]] += flow
    return is_possible


@inline
def _combined(work: RungeKutta, weights: Floats, stages: int, first: int) -> Simd:
    """A chunk of the weighted sum of the first stages."""
    total = load_chunk(work.stages, first) * weights[0]
    for stage in range(1, stages):
        total += load_chunk(work.stages, stage * work.size + first) * weights[stage]
    return total


@noinline
def _try_step(tables: Tables, work: RungeKutta, time: float, dt: float, begin: float, end: float) -> float:
    """Put the unknowns after one step in `work.ahead`, and return its error as a multiple of what is allowed."""
    for stage in range(STAGES):
        weights = offset(work.weights, STAGES * stage)
        for n in range(work.cell_chunks):
            first = work.chunk[n]
            people = load_chunk(work.now, first)
            if stage:
                people += _combined(work, weights, stage, first) * dt
            store_chunk(work.registers, first, where(people > 0.0, people, 0.0))
        # A rate that jumps at either end is taken from the inside.
        inside = min(max(time + work.nodes[stage] * dt, begin * _JUST_INSIDE + 1e-300), end / _JUST_INSIDE)
        if not _rhs(tables, work, inside, offset(work.stages, stage * work.size)):
            return math.inf
    result, of_order_5 = offset(work.weights, STAGES * STAGES), offset(work.weights, STAGES * (STAGES + 1))
    of_order_3, slack = offset(of_order_5, STAGES), _ERROR_AT_A_JUMP if dt < _AT_A_JUMP else 0.0
    squares_5 = squares_3 = load_chunk(work.zeros, 0)
    for n in range(work.chunks):
        first = work.chunk[n]
        before = load_chunk(work.now, first)
        after = before + _combined(work, result, STAGES, first) * dt
        store_chunk(work.ahead, first, after)
        largest = where(fabs(after) > before, fabs(after), before)
        scale = dt / (load_chunk(work.errors, first) + slack + _RELATIVE_ERROR * largest)
        error_5 = _combined(work, of_order_5, STAGES, first) * scale
        error_3 = _combined(work, of_order_3, STAGES, first) * scale
        squares_5 += error_5 * error_5
        squares_3 += error_3 * error_3
    sum_5, sum_3 = horizontal_sum(squares_5), horizontal_sum(squares_3)
    if not sum_5 + sum_3 < math.inf:
        return math.inf
    return float(sum_5 / math.sqrt(sum_5 + 0.01 * sum_3)) if sum_5 > 0 else 0.0


@inline
def _advance(tables: Tables, work: RungeKutta, begin: float, end: float) -> bool:
    """Take `work.now` through a time in which no rate is known to jump. False if the replicate is given up."""
    left = end - begin
    while left > 0:
        dt = left / math.ceil(left / min(work.step[0], work.longest_step))
        error = _try_step(tables, work, end - left, dt, begin, end)
        if error <= 1:
            for n in range(work.chunks):
                after = load_chunk(work.ahead, work.chunk[n])
                store_chunk(work.now, work.chunk[n], where(after > 0.0, after, 0.0))
            left -= dt
        proposed = dt * min(max(0.9 / math.sqrt(math.sqrt(math.sqrt(error))), 0.2), 6.0)
        # A step that was cut short by the end says nothing against a longer one.
        work.step[0] = max(proposed, work.step[0]) if left <= 0 and proposed > dt else proposed
        work.steps_left[0] -= 1
        if work.steps_left[0] < 0 or work.step[0] < _SHORTEST_STEP:
            return False
    return True


@inline
def _convey(tables: Tables, work: RungeKutta, job: Job, replicate: int, day: int, moment: int) -> None:
    r, fault = work.registers, fault_of(job, replicate)
    for cell in range(tables.layout.slots):
        r[cell] = work.now[cell]
    convey(tables, r, job.keys[replicate], day, moment, tables.belts.moments, 0.5, False, fault)
    for cell in range(tables.layout.slots):
        work.now[cell] = r[cell]


@noinline
def _solve_with_belts(tables: Tables, work: RungeKutta, job: Job, replicate: int, day: int) -> None:
    """Take `work.now` through a day, stopping at each of its moments. Notes the fault if it cannot."""
    begin, piece, fault = float(day), work.day_first[day], fault_of(job, replicate)
    work.steps_left[0] = _STEPS_WITHOUT_LSODA + 2 * (tables.belts.moments + 1 / work.longest_step)
    for moment in range(tables.belts.moments + 1):
        until = day + moment / tables.belts.moments
        while begin < until:
            end = min(work.piece_end[piece], until)
            if end - begin > _SHORTEST_PIECE and not _advance(tables, work, begin, end):
                run_tape(tables.tape, TapeSection.STATE.value, work.registers)
                locate_fault(tables, work.registers, fault)
                if fault[FAULT_KIND] != FaultKind.RATE.value and fault[FAULT_KIND] != FaultKind.SHARE.value:
                    fault[FAULT_KIND] = FaultKind.STIFF.value
                return
            piece += end == work.piece_end[piece]
            begin = end
        _convey(tables, work, job, replicate, day, moment)
        if not is_sound(job, replicate):
            return
    if sum_of(work.now, 0, tables.layout.slots, 0.0) > PEOPLE:
        run_tape(tables.tape, TapeSection.STATE.value, work.registers)
        locate_fault(tables, work.registers, fault)


@inline
def _start(tables: Tables, work: RungeKutta, job: Job, replicate: int, used: int) -> None:
    work.step[0], work.steps_left[0] = 1.0, _SPARE_STEPS
    for i in range(work.size):
        work.errors[i] = _ABSOLUTE_ERROR
    work.errors[tables.layout.cells + tables.layout.counters] = math.inf  # the sink


@inline
def _simulate_day(
    tables: Tables, work: RungeKutta, job: Job, replicate: int, used: int, day: int, changed: bool
) -> None:
    layout, r = tables.layout, work.registers
    _rescale(work.strains, r, offset(r, layout.lifts))
    _tighten_errors(work.strains, r, work.errors, _ABSOLUTE_ERROR)
    for i in range(work.size):
        work.now[i] = max(r[i], 0.0) if i < layout.cells else 0.0
    work.steps_left[0] += _STEPS_A_DAY + 1 / work.longest_step + work.day_first[day + 1] - work.day_first[day]
    begin, is_solved, everyone = float(day), True, 0.0
    if tables.belts.belts:
        _solve_with_belts(tables, work, job, replicate, day)
    else:
        for piece in range(work.day_first[day], work.day_first[day + 1]):
            is_solved = is_solved and _advance(tables, work, begin, work.piece_end[piece])
            begin = work.piece_end[piece]
    for cell in range(layout.slots):
        r[cell] = work.now[cell]
        everyone += r[cell]
    for i in range(layout.counters):
        r[layout.moved + i] += work.now[layout.cells + i]
    if not (is_solved and everyone <= PEOPLE) and is_sound(job, replicate):
        fault_of(job, replicate)[FAULT_KIND] = FaultKind.STIFF.value


_simulate = day_loop(_start, _simulate_day, whole_people=False)


@kernel
def simulate(tables: Tables, work: RungeKutta, job: Job) -> None:
    """Fill `job.outputs` with each replicate's daily outputs. One that is given up has the fault STIFF."""
    _simulate(as_pointers(tables), as_pointers(work), as_pointers(job))
