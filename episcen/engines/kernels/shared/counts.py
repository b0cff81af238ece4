"""Transitions that move an exact number of people a day. `Count`, in system.py, gives the rules."""

import numpy as np

from episcen.engines.arrays import Floats, Simd, Streams
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import local, offset
from episcen.engines.kernels.shared.faults import note_fault, shares_hold
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.kernels.shared.routing import arrive, send_along_row
from episcen.engines.lowering.state import FAULT_KIND, FAULT_ROW
from episcen.engines.lowering.tables import GROUP_REGISTERS, Counts, Tables, TapeSection
from episcen.engines.random.streams import COUNTS_STREAM, PER_STRIDE, STRIDE, derive_key, u64, uniform
from episcen.engines.system import FaultKind
from episcen.limits import PEOPLE

# The registers of a group or a row: its claim on today's amount, the most that it can take, what it is given, the
# fraction that rounding owes it, and all that it has had.
_WEIGHT, _ROOM, _GIVEN, _CREDIT, _SO_FAR = range(GROUP_REGISTERS)


@noinline
def apply_counts(tables: Tables, r: Floats, key: Simd, whole: bool, fault: Floats) -> bool:
    """Apply today's counts in order, and return whether anyone moved. With `whole`, only whole people do."""
    # The state holds the place in the stream and not the stream, so that a copy under another key has its own.
    origin, numbers = derive_key(key, COUNTS_STREAM), offset(r, tables.counts.numbers)
    stream = local(origin + u64(numbers[0]) * STRIDE)
    anyone = _apply(tables, r, stream, whole, fault)
    numbers[0] = (stream[0] - origin) * PER_STRIDE
    return anyone


@inline
def _apply(tables: Tables, r: Floats, stream: Streams, whole: bool, fault: Floats) -> bool:
    counts, anyone = tables.counts, False
    for count in range(counts.counts):
        run_tape(tables.tape, TapeSection.COUNTS.value + count, r)
        first_pool, end_pool = counts.count_first[count], counts.count_first[count + 1]
        for pool in range(first_pool, end_pool):
            amount = r[counts.pool_amount[pool]]
            if not 0 <= amount <= PEOPLE:
                _note_bad_amount(tables, pool, amount, fault)
                return False
            if whole:
                owed = amount + r[counts.carry + pool]
                amount = np.floor(owed + 1e-9)
                r[counts.carry + pool] = owed - amount
            for tier in range(counts.pool_first[pool], counts.pool_first[pool + 1]):
                amount -= _allot(tables, r, tier, amount, stream, whole)
        # Only now does anyone move, so that nobody is moved twice by one count.
        for row in range(_first_row(counts, first_pool), _first_row(counts, end_pool)):
            people = r[counts.rows + GROUP_REGISTERS * row + _GIVEN]
            if people > 0:
                anyone = True
                _move(tables, r, counts.first_row + row, people, stream, whole, fault)
    return anyone


@inline
def _first_row(counts: Counts, pool: int) -> int:
    return int(counts.group_first[counts.tier_first[counts.pool_first[pool]]])


@inline
def _note_bad_amount(tables: Tables, pool: int, amount: float, fault: Floats) -> None:
    row = tables.counts.first_row + _first_row(tables.counts, pool)
    note_fault(fault, FaultKind.OVERFLOW.value, tables.routes, row, amount)
    if not PEOPLE < amount < np.inf:
        fault[FAULT_KIND], fault[FAULT_ROW] = FaultKind.AMOUNT.value, tables.counts.pool_number[pool]


@inline
def _allot(tables: Tables, r: Floats, tier: int, amount: float, stream: Streams, whole: bool) -> float:
    """Give a tier's rows what they can take of the amount, and return how much that is."""
    counts, room = tables.counts, 0.0
    first, end = counts.tier_first[tier], counts.tier_first[tier + 1]
    for group in range(first, end):
        mine = offset(r, counts.groups + GROUP_REGISTERS * group)
        mine[_WEIGHT] = mine[_ROOM] = 0.0
        for row in range(counts.group_first[group], counts.group_first[group + 1]):
            its, weight = offset(r, counts.rows + GROUP_REGISTERS * row), counts.row_weight[row]
            its[_WEIGHT] = max(r[weight if weight >= 0 else tables.routes.row_source[counts.first_row + row]], 0.0)
            its[_ROOM] = np.inf if weight >= 0 and its[_WEIGHT] > 0 else its[_WEIGHT]
            mine[_WEIGHT] += its[_WEIGHT]
            mine[_ROOM] += its[_ROOM]
        if counts.group_limit[group] >= 0:
            limit = r[counts.group_limit[group]]
            mine[_ROOM] = min(mine[_ROOM], max((np.floor(limit + 0.5) if whole else limit) - mine[_SO_FAR], 0.0))
            mine[_WEIGHT] = mine[_ROOM]
        room += mine[_ROOM]
    amount = min(amount, room)
    _share_out(offset(r, counts.groups + GROUP_REGISTERS * first), end - first, amount, stream, whole)
    for group in range(first, end):
        row, given = counts.group_first[group], r[counts.groups + GROUP_REGISTERS * group + _GIVEN]
        rows = offset(r, counts.rows + GROUP_REGISTERS * row)
        _share_out(rows, counts.group_first[group + 1] - row, given, stream, whole)
    return amount


@noinline
def _share_out(items: Floats, size: int, amount: float, stream: Streams, whole: bool) -> None:
    end, weights, so_far = size * GROUP_REGISTERS, 0.0, 0.0
    for i in range(0, end, GROUP_REGISTERS):
        weights += items[i + _WEIGHT]
        so_far += items[i + _SO_FAR]
        items[i + _GIVEN] = 0.0
    if amount <= 0:
        return
    for i in range(0, end, GROUP_REGISTERS):
        items[i + _CREDIT] += amount * (items[i + _WEIGHT] / weights)
    if whole and size > 1 and so_far == 0:
        _draw_lots(items, end, uniform(stream))
    elif whole:
        _round(items, end, amount)
    for i in range(0, end, GROUP_REGISTERS):
        if not whole:
            items[i + _GIVEN] = min(items[i + _CREDIT], items[i + _ROOM])
        items[i + _CREDIT] = min(max(items[i + _CREDIT] - items[i + _GIVEN], -1.0), 1.0) if whole else 0.0
        items[i + _SO_FAR] += items[i + _GIVEN]


@inline
def _draw_lots(items: Floats, end: int, level: float) -> None:
    """Systematic sampling: each is rounded up with the chance of its fraction, and the total holds."""
    running = 1e-4 + 0.9998 * level  # clear of 0 and 1, so that no rounding error makes or loses anyone
    for i in range(0, end, GROUP_REGISTERS):
        running += items[i + _CREDIT]
        items[i + _GIVEN] = min(np.floor(running), items[i + _ROOM])
        running -= items[i + _GIVEN]


@inline
def _round(items: Floats, end: int, amount: float) -> None:
    """By largest remainder: find by bisection the point above which remainders round up. Ties go to the earlier."""
    low, high, given = -2.0, 4.0, -1.0
    while given != amount and high - low > 1e-9:
        point = (low + high) / 2
        given = _round_at(items, end, point)
        low, high = (point, high) if given < amount else (low, point)
    if given != amount:
        given = _round_at(items, end, low)
        for limit in (high, np.inf):
            for i in range(0, end, GROUP_REGISTERS):
                more = min(max(np.floor(items[i + _CREDIT] + limit), 0.0), items[i + _ROOM]) - items[i + _GIVEN]
                more = min(more, amount - given)
                items[i + _GIVEN] += more
                given += more


@inline
def _round_at(items: Floats, end: int, point: float) -> float:
    given = 0.0
    for i in range(0, end, GROUP_REGISTERS):
        items[i + _GIVEN] = min(max(np.floor(items[i + _CREDIT] + point), 0.0), items[i + _ROOM])
        given += items[i + _GIVEN]
    return given


@inline
def _move(tables: Tables, r: Floats, row: int, people: float, stream: Streams, whole: bool, fault: Floats) -> None:
    routes = tables.routes
    r[routes.row_source[row]] -= people
    if whole:
        send_along_row(routes, r, row, people, stream, fault)
    elif shares_hold(routes, r, row, fault):
        for exit in range(routes.row_first[row], routes.row_first[row + 1]):
            arrive(routes, r, exit, people * max(r[routes.exit_share[exit]], 0.0))
