"""All the memory that one call of each stochastic kernel writes to, since kernels allocate nothing."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from episcen.engines.arrays import CHUNK, LANES, Floats, Int32s, Int64s, Keys, Streams, address_of
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.tables import TapeSection, table


def aligned(size: int, dtype: Any = np.float64) -> Any:
    """Zeros that start where a vector may be loaded from."""
    spare = np.zeros(size + LANES, dtype=dtype)
    first = -address_of(spare) % (LANES * spare.itemsize) // spare.itemsize
    return spare[first : first + size]


def aligned_copy(values: NDArray[Any]) -> Floats:
    copy: Floats = aligned(len(values))
    copy[:] = values
    return copy


class Lanes(NamedTuple):
    """The registers of the replicates that go through the days together, and what their hazards move."""

    registers: Floats  # (registers, LANES)
    exits: int  # of the hazards
    exit_source: Int32s
    exit_decrement: Int32s  # the register that loses those who take it: the source, or for outside the sink
    exit_rate: Int32s
    cumulative: Floats  # (exits, LANES) running totals, for an interval's own use
    taken: Floats  # (exits, LANES) the people who have taken each today
    keys: Keys  # LANES, the replicates'


def exits_of(program: Program) -> tuple[Int32s, Int32s, Int32s]:
    """The source, register to decrement, and rate of each exit of a hazard."""
    routes, layout, rows = program.tables.routes, program.tables.layout, program.hazard_exit_rows()
    sources = routes.row_source[rows]
    decrements = np.where(sources < layout.slots, sources, layout.moved + layout.counters)
    return sources, table(decrements), routes.row_rate[rows]


def lanes_of(program: Program) -> Lanes:
    registers, (sources, decrements, rates) = program.registers, exits_of(program)
    return Lanes(
        registers=aligned_copy(np.repeat(registers, LANES)),
        exits=len(sources),
        exit_source=sources,
        exit_decrement=decrements,
        exit_rate=rates,
        cumulative=aligned(len(sources) * LANES),
        taken=aligned(len(sources) * LANES),
        keys=aligned(LANES, np.uint64),
    )


class BinomialBatch(NamedTuple):
    """Binomial draws to be made together. In each, a person goes with chance 1 − exp(−exposure)."""

    people: Floats
    exposure: Floats
    streams: Streams
    drawn: Floats


def binomial_batch(size: int) -> BinomialBatch:
    return BinomialBatch(aligned(size), aligned(size), aligned(size, np.uint64), aligned(size))


class BinomialLanes(NamedTuple):
    registers: Floats  # the lanes'
    lanes: Lanes
    batch: BinomialBatch  # a draw for each lane
    moving: Floats  # (exits, LANES) each exit's hazard, and then the people who take it
    step_keys: Keys


def binomial_lanes(program: Program) -> BinomialLanes:
    lanes = lanes_of(program)
    moving, keys = aligned(lanes.exits * LANES), aligned(LANES, np.uint64)
    return BinomialLanes(lanes.registers, lanes, binomial_batch(LANES), moving, keys)


def _flow_cells(program: Program) -> Floats:
    layout = program.tables.layout
    return aligned_copy(np.arange(layout.cells) >= layout.slots)


class Clocks(NamedTuple):
    registers: Floats
    pace: Int64s  # what one day leaves for the next
    exposure: Floats  # each cell's hazard times dt, or what makes that the chance of leaving
    is_flow: Floats  # 1 for each cell that stands for a flow from outside
    clock: Floats
    clock_streams: Streams
    row_streams: Streams  # two for each row of a hazard
    due: Int32s  # the cells whose clocks have run out, and those with too many leavers for a clock
    leaving: Floats  # how many leave each of those
    unwalked: Floats  # and how many of its people the walk has not passed yet
    walking: Int32s  # which of those are walked
    batched: Int32s  # which get a binomial draw instead
    batch: BinomialBatch


def clocks(program: Program) -> Clocks:
    cells, rows = program.tables.layout.cells, len(program.tables.routes.row_rate)
    return Clocks(
        registers=aligned_copy(program.registers),
        pace=np.zeros(3, np.int64),
        exposure=aligned(cells),
        is_flow=_flow_cells(program),
        clock=aligned(cells),
        clock_streams=np.zeros(cells, np.uint64),
        row_streams=np.zeros(2 * rows, np.uint64),
        due=np.zeros(cells + CHUNK, np.int32),
        leaving=np.zeros(cells),
        unwalked=np.zeros(cells),
        walking=np.zeros(cells + 1, np.int32),
        batched=np.zeros(cells, np.int32),
        batch=binomial_batch(cells + CHUNK),
    )


class MeanChain(NamedTuple):
    registers: Floats
    is_flow: Floats
    stay: Floats  # the days of a step that a cell's people spend there, on average
    days: Floats  # and all of them together
    rows: int
    leaving: Floats  # along each row, and not yet arrived
    arriving: Floats  # in each register up to the sink
    slowest_sent: float  # those who leave at a lower rate arrive only at the day's end


def mean_chain(program: Program) -> MeanChain:
    layout, rows = program.tables.layout, len(program.tables.routes.row_rate)
    return MeanChain(
        registers=aligned_copy(program.registers),
        is_flow=_flow_cells(program),
        stay=aligned(layout.cells),
        days=aligned(layout.cells),
        rows=rows,
        leaving=aligned(rows),
        arriving=aligned(layout.moved + layout.counters + 1),
        # With a great many routes, as between regions, that is most of the cost; and it is the same at every step.
        slowest_sent=0.02 if len(program.tables.routes.exit_share) > 20_000 else 0.0,
    )


MOST_TURNS = 64  # of a generated loop, for which random numbers are made at once


class LoopEnd(IntEnum):
    """Why a generated loop of events has returned."""

    STEP_OVER = 0
    NO_NUMBERS = 1
    IMPOSSIBLE = 2  # or it looks so; the kernel's own loop finds out


class GillespieLanes(NamedTuple):
    registers: Floats  # the lanes'
    lanes: Lanes
    streams: Streams
    spent: Floats  # of each lane's wait for its next event: the propensity times the time that has passed already
    remaining: Floats  # of the step, in days
    event_loop: int  # the address of the model's own, or 0
    numbers: Floats  # for each turn of that, the lanes' waits and then their levels
    events: Floats
    turns: Int64s  # how many it took in the last step


def gillespie_lanes(program: Program, event_loop: int) -> GillespieLanes:
    for_loop = aligned(2 * MOST_TURNS * CHUNK), aligned(CHUNK), np.zeros(1, np.int64)
    waits = aligned(LANES, np.uint64), aligned(LANES), aligned(LANES)
    lanes = lanes_of(program)
    return GillespieLanes(lanes.registers, lanes, *waits, event_loop, *for_loop)


class Blocks(NamedTuple):
    registers: Floats
    hazards: Floats
    shift: int  # a block has 2 ** shift cells
    blocks: int
    block_sums: Floats
    varying: int
    varying_block: Int32s  # those with a hazard that reads the state
    event_stream: Streams
    choice_stream: Streams  # for an event's row or exit


def blocks(program: Program) -> Blocks:
    routes, cells = program.tables.routes, program.tables.layout.cells
    shift = round(math.log2(max(math.sqrt(cells), CHUNK)))
    count = math.ceil(cells / 2**shift)
    varying = np.unique(routes.chunk_cell[: routes.changing[TapeSection.STATE]] >> shift)
    return Blocks(
        registers=aligned_copy(program.registers),
        hazards=aligned(cells),
        shift=shift,
        blocks=count,
        block_sums=aligned(count),
        varying=len(varying),
        varying_block=varying,
        event_stream=np.zeros(1, np.uint64),
        choice_stream=np.zeros(1, np.uint64),
    )
