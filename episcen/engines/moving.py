"""Sending people along a cell's rows and exits, and telling when a hazard or a share is impossible."""

from episcen.engines.jit import offset, routine, step
from episcen.engines.randomness import binomial, uniform
from episcen.engines.system import Trouble
from episcen.engines.tables import HUGE, Array, Routes

_ONE_BY_ONE = 24  # up to so many people each draw their own way; more are split by binomial draws
ROUNDING = 1e-9  # a share this far below 0 is what rounding left of 1 - p - q


@step
def note_fault(fault: Array, trouble: int, routes: Routes, row: int, value: float) -> None:
    """The caller's caller adds the day and the replicate."""
    fault[0], fault[1], fault[2], fault[5] = (
        trouble,
        routes.row_transition[row],
        routes.row_number[row],
        value,
    )


@step
def refresh_hazards(routes: Routes, r: Array, hazards: Array, part: int, scale: float) -> None:
    """The total hazard, times `scale`, of each cell where it changes as often as `part`."""
    for i in range(routes.changing[part]):
        cell = routes.by_change[i]
        if routes.only_rate[i] >= 0:
            total = lowest = r[routes.only_rate[i]]
        else:
            total = lowest = 0.0
            for row in range(routes.cell_first[cell], routes.cell_first[cell + 1]):
                total += r[routes.row_rate[row]]
                lowest = min(lowest, r[routes.row_rate[row]])
        hazards[cell] = total * scale if (lowest >= 0) & (total < 1e100) else HUGE


@routine
def blame_rate(routes: Routes, r: Array, cell: int, fault: Array) -> None:
    """Note which of a cell's rates is impossible, or else the largest."""
    largest = -1.0
    for row in range(routes.cell_first[cell], routes.cell_first[cell + 1]):
        rate = r[routes.row_rate[row]]
        if not 0 <= rate < HUGE:
            note_fault(fault, Trouble.RATE.value, routes, row, rate)
            return
        if rate > largest:
            largest = rate
            note_fault(fault, Trouble.OVERFLOW.value, routes, row, rate)


@step
def arrive(routes: Routes, r: Array, exit: int, people: float) -> None:
    r[routes.exit_target[exit]] += people
    r[routes.exit_counter[exit]] += people


@step
def shares_hold(routes: Routes, r: Array, row: int, fault: Array) -> bool:
    for exit in range(routes.row_first[row], routes.row_first[row + 1]):
        if not r[routes.exit_share[exit]] >= -ROUNDING:
            note_fault(fault, Trouble.SHARE.value, routes, row, r[routes.exit_share[exit]])
            return False
    return True


@step
def pick(weights: Array, first: int, end: int, r: Array, total: float, stream: Array) -> int:
    """One of the items from `first` up to `end`, in proportion to the registers that `weights` names."""
    if end - first == 1:
        return first
    left, chosen = uniform(stream) * total, first + 0
    for item in range(first, end - 1):
        left -= r[weights[item]]
        chosen += left >= 0
    return chosen


@step
def pick_exit(routes: Routes, r: Array, row: int, stream: Array) -> int:
    first, end = routes.row_first[row], routes.row_first[row + 1]
    if routes.row_cumulative[row] < 0 or end - first == 1:
        return pick(routes.exit_share, first, end, r, 1.0, stream)
    totals, level, chosen, span = offset(r, routes.row_cumulative[row]), uniform(stream), 0, end - first
    while span > 1:
        chosen += (span >> 1) * (totals[chosen + (span >> 1) - 1] <= level)
        span -= span >> 1
    return int(first + chosen)


@step
def total_rate(routes: Routes, r: Array, cell: int) -> float:
    total = 0.0
    for row in range(routes.cell_first[cell], routes.cell_first[cell + 1]):
        total += r[routes.row_rate[row]]
    return total


@step
def send_along_row(routes: Routes, r: Array, row: int, people: float, stream: Array, fault: Array) -> None:
    """Split people among a row's exits at random."""
    first, end, cumulative = routes.row_first[row], routes.row_first[row + 1], routes.row_cumulative[row]
    if cumulative < 0 and not shares_hold(routes, r, row, fault):
        return
    if people <= max(_ONE_BY_ONE, end - first) or end - first == 1:
        for _ in range(1 if end - first == 1 else int(people)):
            arrive(routes, r, pick_exit(routes, r, row, stream), people if end - first == 1 else 1.0)
        return
    unspent = 1.0
    for exit in range(first, end):
        share = r[routes.exit_share[exit]]
        taken = people if exit == end - 1 or share >= unspent else binomial(stream, people, share / unspent)
        arrive(routes, r, exit, taken)
        people, unspent = people - taken, unspent - share


@step
def send_from_cell(routes: Routes, r: Array, cell: int, people: float, stream: Array, fault: Array) -> None:
    """Split those who have left a cell among its rows, in proportion to their rates, and then among the exits."""
    first, end = routes.cell_first[cell], routes.cell_first[cell + 1]
    unspent = total_rate(routes, r, cell) if end - first > 1 else 0.0
    for row in range(first, end):
        rate = r[routes.row_rate[row]]
        if row == end - 1 or rate >= unspent:
            taken = people
        elif people > _ONE_BY_ONE:
            taken = binomial(stream, people, rate / unspent)
        else:
            taken = 0.0
            for _ in range(int(people)):
                taken += uniform(stream) * unspent < rate
        if taken > 0:
            send_along_row(routes, r, row, taken, stream, fault)
        people, unspent = people - taken, unspent - rate


@routine
def blame_busiest(routes: Routes, r: Array, cells: int, fault: Array) -> None:
    """Note an impossible rate or share in a cell that holds people, or else the row with the most events."""
    most = -1.0
    for row in range(routes.cell_first[cells]):
        people, rate = r[routes.row_source[row]], r[routes.row_rate[row]]
        if people > 0:
            if not 0 <= rate < HUGE:
                note_fault(fault, Trouble.RATE.value, routes, row, rate)
                return
            if not shares_hold(routes, r, row, fault):
                return
            if people * rate > most:
                most = people * rate
                note_fault(fault, Trouble.OVERFLOW.value, routes, row, rate)
