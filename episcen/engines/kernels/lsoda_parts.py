"""The compiled parts that LSODA is driven with: the right-hand side, a way across jumps, and the daily rules.

The unknowns are the cells and then the counters.
"""

import numpy as np

from episcen.engines.arrays import Floats, Int32s, Int64s
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, offset
from episcen.engines.kernels.shared.day_cycle import begin_day, begin_replicate, end_day, end_replicate
from episcen.engines.kernels.shared.faults import fault_of, is_sound, locate_fault
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.state import FAULT_DAY
from episcen.engines.lowering.tables import HUGE, Tables, Tape, TapeSection, table
from episcen.engines.system import ROUNDING
from episcen.limits import PEOPLE

# The model is one array of whole numbers. It begins with these,
_SLOTS, _TIME, _ZERO, _LOOKUPS, _SECTIONS, _CODE, _OPERANDS, _EDGES, _END = range(9)
# and an edge has these: three registers, and the unknowns that it changes, or -1.
_PEOPLE, _RATE, _SHARE, _LOWERED, _RAISED, _COUNTED, _FIELDS = range(7)
# `status` has the time, and the two that its piece lies between; whether the daily rules have cut the piece short; and
# the earliest time with an impossible value, followed by the cells then.
NOW, BEGINS, ENDS, CUT_SHORT, FAULT_TIME, FAULT_CELLS = range(6)
# `cursor` has the replicate, the day that has begun and not ended (at first, the day before), and the last day solved.
REPLICATE, OPEN_DAY, LAST_DAY = range(3)


def packed_model(program: Program) -> Int32s:
    tape, layout, routes = program.tables[:3]
    rows = program.hazard_exit_rows()
    sources, targets = routes.row_source[rows], routes.exit_target[: len(rows)]
    counters = routes.exit_counter[: len(rows)] - layout.moved
    fields = [sources, routes.row_rate[rows], routes.exit_share[: len(rows)]]
    fields += [np.where(cells < layout.slots, cells, -1) for cells in (sources, targets)]
    fields += [np.where(counters < layout.counters, counters + layout.slots, -1)]
    arrays = [tape.section_first, tape.code, tape.operands, np.stack(fields, axis=1).ravel()]
    bounds = np.cumsum([_END + 1, *map(len, arrays)])
    return table(np.concatenate([[layout.slots, layout.time, tape.zero, len(program.registers)], bounds, *arrays]))


@noinline
def _work_out_rates(model: Int32s, y: Floats, t: float, r: Floats, status: Floats) -> bool:
    """Put the rates at `y` and `t` in the registers. False from the first impossible value on."""
    sections, code = offset(model, model[_SECTIONS]), offset(model, model[_CODE])
    lookups = offset(r, model[_LOOKUPS])  # they follow the registers
    tape = as_pointers(Tape(sections, code, offset(model, model[_OPERANDS]), model[_ZERO], lookups))
    r[model[_TIME]], everyone = min(max(t, status[BEGINS]), status[ENDS]), 0.0
    for cell in range(model[_SLOTS]):
        r[cell] = max(y[cell], 0.0)
        everyone += r[cell]
    run_tape(tape, TapeSection.TIMED.value, r)
    run_tape(tape, TapeSection.STATE.value, r)
    holds = everyone <= PEOPLE
    for first in range(model[_EDGES], model[_END], _FIELDS):
        edge = offset(model, first)
        if r[edge[_PEOPLE]] > 0:
            holds &= -ROUNDING <= r[edge[_RATE]] < HUGE and r[edge[_SHARE]] >= -ROUNDING
    if not holds and t < status[FAULT_TIME]:
        status[FAULT_TIME] = t
        for cell in range(model[_SLOTS]):
            status[FAULT_CELLS + cell] = r[cell]
    return bool(t < status[FAULT_TIME])


@inline
def _flow(edge: Int32s, r: Floats) -> float:
    return float(r[edge[_PEOPLE]] * r[edge[_RATE]] * r[edge[_SHARE]] if r[edge[_PEOPLE]] > 0 else 0.0)


@inline
def _move(edge: Int32s, unknowns: Floats, people: float) -> None:
    for field in range(_LOWERED, _FIELDS):
        if edge[field] >= 0:
            unknowns[edge[field]] += -people if field == _LOWERED else people


@kernel
def rhs(y: Floats, model: Int32s, r: Floats, status: Floats, change: Floats) -> None:
    """Fill `change` with dy/dt. After a fault it is 0, so that the solver hurries over what will be dropped."""
    for i in range(len(change)):
        change[i] = 0.0
    if _work_out_rates(as_pointers(model), as_pointers(y), status[NOW], as_pointers(r), as_pointers(status)):
        for first in range(model[_EDGES], model[_END], _FIELDS):
            edge = offset(as_pointers(model), first)
            _move(edge, as_pointers(change), _flow(edge, as_pointers(r)))


@kernel
def fixed_step_euler(
    y: Floats, times: Floats, packed: Int32s, registers: Floats, status: Floats, hazards: Floats
) -> None:
    """Take `y` through evenly spaced times, a first-order step to each, which no jump in a rate can upset.

    Each step is implicit in a cell's own people, so that none goes negative however great its hazard. `hazards` is
    left with each cell's in the last step.
    """
    model, r, dt = as_pointers(packed), as_pointers(registers), times[1] - times[0]
    for n in range(len(times) - 1):
        if not _work_out_rates(model, as_pointers(y), times[n] + dt / 2, r, as_pointers(status)):
            return
        for cell in range(model[_SLOTS]):
            hazards[cell] = 0.0
        for first in range(model[_EDGES], model[_END], _FIELDS):
            edge = offset(model, first)
            if edge[_LOWERED] >= 0 and r[edge[_PEOPLE]] > 0:
                hazards[edge[_LOWERED]] += r[edge[_RATE]] * r[edge[_SHARE]]
        for first in range(model[_EDGES], model[_END], _FIELDS):
            edge = offset(model, first)
            hazard = hazards[edge[_LOWERED]] if edge[_LOWERED] >= 0 else 0.0
            _move(edge, as_pointers(y), dt * _flow(edge, r) / (1 + dt * hazard))


@kernel
def close_days(tables: Tables, registers: Floats, whole_job: Job, cursor: Int64s, ahead: Floats, status: Floats) -> int:
    """Apply the daily rules to the days that have been solved, and return the day that is then open.

    `ahead` has a row for the open day's start, and one for each day's end.
    """
    layout, r, job = tables.layout, as_pointers(registers), as_pointers(whole_job)
    replicate, day, last = cursor[REPLICATE], cursor[OPEN_DAY], cursor[LAST_DAY]
    if day < job.first_day:
        begin_replicate(as_pointers(tables), r, job, replicate)
    for row in range(1, last - day + 1):
        if day >= job.first_day:
            for cell in range(layout.slots):
                r[cell] = max(ahead[row, cell], 0.0)
            if status[FAULT_TIME] < day + 1:
                break
            for i in range(layout.counters):
                r[layout.moved + i] += max(ahead[row, layout.slots + i] - ahead[row - 1, layout.slots + i], 0.0)
            end_day(as_pointers(tables), r, job, replicate, day)
        day += 1
        changed = day < job.end_day and begin_day(as_pointers(tables), r, job, replicate, day, False)
        if day == layout.days and day < job.end_day:
            end_day(as_pointers(tables), r, job, replicate, day)
        if day == min(job.end_day, layout.days):
            end_replicate(as_pointers(tables), r, job, replicate)
        if changed or job.stop[0] or not is_sound(job, replicate):
            status[CUT_SHORT] = True
            break
    return int(day)


@kernel
def locate_fault_at(tables: Tables, registers: Floats, whole_job: Job, replicate: int, time: float) -> None:
    """Fill the replicate's fault from the cells in the registers, which gave an impossible value at that time."""
    r = as_pointers(registers)
    r[tables.layout.time] = time
    run_tape(as_pointers(tables.tape), TapeSection.TIMED.value, r)
    run_tape(as_pointers(tables.tape), TapeSection.STATE.value, r)
    fault = fault_of(as_pointers(whole_job), replicate)
    locate_fault(as_pointers(tables), r, fault)
    fault[FAULT_DAY] = int(time)
