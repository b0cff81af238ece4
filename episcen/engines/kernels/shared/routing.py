"""Adding up the cells' hazards, and sending those who leave a cell along its rows and exits."""

from episcen.engines.arrays import CHUNK, Floats, Int32s, Streams
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.pointers import offset, widened
from episcen.engines.jit.simd import gather_chunk, minimum, store_chunk, where
from episcen.engines.kernels.shared.faults import shares_hold
from episcen.engines.lowering.tables import HUGE, Routes
from episcen.engines.random.samplers import binomial
from episcen.engines.random.streams import count_below, uniform

_ONE_BY_ONE = 24  # up to so many people each draw their own way; more are split by binomial draws


@inline
def refresh_hazards(routes: Routes, r: Floats, hazards: Floats, section: int, scale: float) -> None:
    """The total hazard, times `scale`, of each cell where it changes as often as `section`."""
    for chunk in range(routes.changing[section]):
        total = lowest = gather_chunk(r, offset(routes.layer_rates, CHUNK * routes.chunk_first[chunk]))
        for layer in range(routes.chunk_first[chunk] + 1, routes.chunk_first[chunk + 1]):
            rates = gather_chunk(r, offset(routes.layer_rates, CHUNK * layer))
            total, lowest = total + rates, minimum(rates, lowest)
        store_chunk(hazards, routes.chunk_cell[chunk], where((lowest >= 0.0) & (total < 1e100), total * scale, HUGE))


@inline
def total_rate(routes: Routes, r: Floats, cell: int) -> float:
    total = 0.0
    for row in range(routes.cell_first[cell], routes.cell_first[cell + 1]):
        total += r[routes.row_rate[row]]
    return total


@inline
def arrive(routes: Routes, r: Floats, exit: int, people: float) -> None:
    r[routes.exit_target[exit]] += people
    r[routes.exit_counter[exit]] += people


@inline
def pick(weights: Int32s, first: int, end: int, r: Floats, total: float, stream: Streams) -> int:
    """One of the items from `first` up to `end`, in proportion to the registers that `weights` names."""
    if end - first == 1:
        return first
    left, chosen = uniform(stream) * total, widened(first)
    for item in range(first, end - 1):
        left -= r[weights[item]]
        chosen += left >= 0
    return chosen


@inline
def pick_exit(routes: Routes, r: Floats, row: int, stream: Streams) -> int:
    """One person's exit from a row: by bisection, where it has a table of running totals."""
    first, end = routes.row_first[row], routes.row_first[row + 1]
    if routes.row_cumulative[row] < 0 or end - first == 1:
        return pick(routes.exit_share, first, end, r, 1.0, stream)
    totals, level, chosen, span = offset(r, routes.row_cumulative[row]), uniform(stream), 0, end - first
    while span > 1:
        chosen += (span >> 1) * (totals[chosen + (span >> 1) - 1] <= level)
        span -= span >> 1
    return int(first + chosen)


@inline
def _how_many_choose(stream: Streams, people: float, chance: float) -> float:
    """A binomial draw. Where they are few, the nth person ever to choose has the stream's nth number, in any arm."""
    return count_below(stream, people, chance) if people <= _ONE_BY_ONE else binomial(stream, people, chance)


@inline
def send_along_row(routes: Routes, r: Floats, row: int, people: float, stream: Streams, fault: Floats) -> None:
    """Split people among a row's exits at random."""
    first, last = routes.row_first[row], routes.row_first[row + 1] - 1
    if routes.row_cumulative[row] < 0 and not shares_hold(routes, r, row, fault):
        return
    if last - first > 1 and people <= max(_ONE_BY_ONE, last - first):
        for _ in range(int(people)):
            exit = pick_exit(routes, r, row, stream)
            r[routes.exit_target[exit]] += 1
            r[routes.exit_counter[exit] if routes.row_counter[row] < 0 else routes.row_counter[row]] += 1
        return
    remaining = 1.0
    for exit in range(first, last):
        share = r[routes.exit_share[exit]]
        chance = share / remaining if exit > first else share
        taken = _how_many_choose(stream, people, chance) if share < remaining else people
        arrive(routes, r, exit, taken)
        people, remaining = people - taken, remaining - share
    arrive(routes, r, last, people)


@inline
def send_from_cell(routes: Routes, r: Floats, cell: int, people: float, row_streams: Streams, fault: Floats) -> None:
    """Split those who have left a cell among its rows, in proportion to their rates, and then among the exits."""
    first, last = routes.cell_first[cell], routes.cell_first[cell + 1] - 1
    remaining = total_rate(routes, r, cell) if last > first else 0.0
    for row in range(first, last + 1):
        rate, streams = r[routes.row_rate[row]], offset(row_streams, 2 * row)
        taken = _how_many_choose(streams, people, rate / remaining) if row < last and rate < remaining else people
        if routes.row_target[row] >= 0:
            r[routes.row_target[row]] += taken
            r[routes.row_counter[row]] += taken
        elif taken > 0:
            send_along_row(routes, r, row, taken, offset(streams, 1), fault)
        people, remaining = people - taken, remaining - rate
