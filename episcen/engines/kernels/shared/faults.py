"""Finding which value of a model is impossible, once a kernel has met one."""

from episcen.engines.arrays import Floats
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import offset
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.state import FAULT_KIND, FAULT_ROW, FAULT_SIZE, FAULT_TRANSITION, FAULT_VALUE
from episcen.engines.lowering.tables import HUGE, Routes, Tables
from episcen.engines.system import ROUNDING, FaultKind
from episcen.limits import PEOPLE


@inline
def fault_of(job: Job, replicate: int) -> Floats:
    return offset(job.faults, FAULT_SIZE * replicate)


@inline
def is_sound(job: Job, replicate: int) -> bool:
    return bool(fault_of(job, replicate)[FAULT_KIND] == 0)


@inline
def note_fault(fault: Floats, kind: int, routes: Routes, row: int, value: float) -> None:
    """Record an impossible value. `begin_day` has noted the day."""
    fault[FAULT_KIND] = kind
    fault[FAULT_TRANSITION] = routes.row_transition[row]
    fault[FAULT_ROW] = routes.row_number[row]
    fault[FAULT_VALUE] = value


@inline
def shares_hold(routes: Routes, r: Floats, row: int, fault: Floats) -> bool:
    for exit in range(routes.row_first[row], routes.row_first[row + 1]):
        if not r[routes.exit_share[exit]] >= -ROUNDING:
            note_fault(fault, FaultKind.SHARE.value, routes, row, r[routes.exit_share[exit]])
            return False
    return True


@inline
def overflows(routes: Routes, r: Floats, flow: int, arriving: float) -> bool:
    return bool(r[routes.exit_target[routes.row_first[routes.cell_first[flow]]]] + arriving > PEOPLE)


@noinline
def locate_fault_in_cell(routes: Routes, r: Floats, cell: int, fault: Floats) -> float:
    """Note a cell's impossible rate or share; or else its busiest row, and return the events a day in that."""
    most = -1.0
    for row in range(routes.cell_first[cell], routes.cell_first[cell + 1]):
        rate = r[routes.row_rate[row]]
        if not 0 <= rate < HUGE:
            note_fault(fault, FaultKind.RATE.value, routes, row, rate)
            return HUGE
        if not shares_hold(routes, r, row, fault):
            return HUGE
        if r[cell] * rate > most:
            most = r[cell] * rate
            note_fault(fault, FaultKind.OVERFLOW.value, routes, row, rate)
    return most


@noinline
def locate_fault(tables: Tables, r: Floats, fault: Floats) -> None:
    """Note an impossible value in a cell that holds people; or else a flow that overflows, or the busiest cell."""
    routes, worst, most = tables.routes, 0, -1.0
    for cell in range(tables.layout.slots + tables.layout.flows):
        events = locate_fault_in_cell(routes, r, cell, fault) if r[cell] > 0 else -1.0
        if cell >= tables.layout.slots and overflows(routes, r, cell, events):
            events = HUGE
        if events > most:
            worst, most = cell, events
    locate_fault_in_cell(routes, r, worst, fault)
