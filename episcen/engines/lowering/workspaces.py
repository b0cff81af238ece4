"""All the memory that one call of each stochastic kernel writes to, since kernels allocate nothing."""

import math
from typing import Any, NamedTuple

import numpy as np

from episcen.engines.lowering.program import Program
from episcen.engines.lowering.tables import CHUNK, LANES, Array, TapeSection, table


def aligned(size: int, dtype: Any = np.float64) -> Any:
    """Zeros that start where a vector may be loaded from."""
    spare = np.zeros(size + LANES, dtype=dtype)
    first = -spare.ctypes.data % (LANES * spare.itemsize) // spare.itemsize
    return spare[first : first + size]


def aligned_copy(values: Any) -> Any:
    copy = aligned(len(values))
    copy[:] = values
    return copy


class Lanes(NamedTuple):
    size: int  # of one replicate's registers
    own: Array  # each replicate's registers, one after another
    registers: Array  # (registers, LANES)
    inputs: int
    input: Array  # the registers to copy into the lanes, other than the cells
    exits: int  # of the hazards
    exit_source: Array
    exit_decrement: Array  # the source, unless that is outside
    exit_rate: Array
    cumulative: Array  # (exits, LANES) running totals, for an interval's own use
    taken: Array  # (exits, LANES) the people who have taken each today
    keys: Array  # LANES, the replicates'
    count_streams: Array


def _exits(program: Program) -> tuple[Array, Array, Array]:
    """The source, loser and rate of each exit of a hazard."""
    routes, layout, rows = program.tables.routes, program.tables.layout, program.hazard_exit_rows()
    sources = routes.row_source[rows]
    decrements = np.where(sources < layout.slots, sources, layout.moved + layout.counters)
    return sources, table(decrements), routes.row_rate[rows]


def lanes_of(program: Program) -> Lanes:
    registers, (sources, decrements, rates) = program.registers, _exits(program)
    return Lanes(
        size=len(registers),
        own=np.tile(registers, LANES),
        registers=aligned_copy(np.repeat(registers, LANES)),
        inputs=len(program.rate_inputs),
        input=table(program.rate_inputs),
        exits=len(sources),
        exit_source=sources,
        exit_decrement=decrements,
        exit_rate=rates,
        cumulative=aligned(len(sources) * LANES),
        taken=aligned(len(sources) * LANES),
        keys=aligned(LANES, np.uint64),
        count_streams=aligned(LANES, np.uint64),
    )


class BinomialBatch(NamedTuple):
    """Each of a crowd's people goes with chance 1 − exp(−exposure)."""

    people: Array
    exposure: Array
    streams: Array
    drawn: Array  # the draws


def binomial_batch(size: int) -> BinomialBatch:
    return BinomialBatch(aligned(size), aligned(size), aligned(size, np.uint64), aligned(size))


class StepWork(NamedTuple):
    batch: BinomialBatch  # LANES of them
    moving: Array  # (exits, LANES) each exit's hazard, and then the people who take it


class BinomialLanes(NamedTuple):
    lanes: Lanes
    step: StepWork


def binomial_lanes(program: Program) -> BinomialLanes:
    lanes = lanes_of(program)
    return BinomialLanes(lanes, StepWork(binomial_batch(LANES), aligned(lanes.exits * LANES)))


def _flow_cells(program: Program) -> Array:
    layout = program.tables.layout
    return aligned_copy(np.arange(layout.cells) >= layout.slots)


class Clocks(NamedTuple):
    registers: Array
    exposure: Array  # each cell's hazard times dt, or what makes that the chance of leaving
    is_flow: Array  # 1 for each cell that stands for a flow from outside
    clock: Array
    clock_streams: Array
    row_streams: Array  # two for each row of a hazard
    count_stream: Array
    due: Array  # the cells whose clocks have run out, and the crowds
    leaving: Array  # how many leave each of those
    unwalked: Array  # and how many of its people the walk has not passed yet
    walking: Array  # which of those are still being walked
    lands: Array  # whether each of those has another jump
    batched: Array  # which are crowds
    batch: BinomialBatch


def clocks(program: Program) -> Clocks:
    cells, rows = program.tables.layout.cells, len(program.tables.routes.row_rate)
    return Clocks(
        registers=aligned_copy(program.registers),
        exposure=aligned(cells),
        is_flow=_flow_cells(program),
        clock=aligned(cells),
        clock_streams=np.zeros(cells, np.uint64),
        row_streams=np.zeros(2 * rows, np.uint64),
        count_stream=np.zeros(1, np.uint64),
        due=np.zeros(cells + CHUNK, np.int32),
        leaving=np.zeros(cells),
        unwalked=np.zeros(cells),
        walking=np.zeros(cells + 1, np.int32),
        lands=np.zeros(cells, np.int32),
        batched=np.zeros(cells, np.int32),
        batch=binomial_batch(cells + CHUNK),
    )


class MeanChain(NamedTuple):
    registers: Array
    is_flow: Array
    stay: Array  # the days of a step that a cell's people spend there, on average
    days: Array  # and all of them together
    exits: int
    exit_source: Array
    exit_decrement: Array
    exit_rate: Array
    moving: Array  # along each exit in this step
    taken: Array  # and today


def mean_chain(program: Program) -> MeanChain:
    cells, (sources, decrements, rates) = program.tables.layout.cells, _exits(program)
    return MeanChain(
        registers=aligned_copy(program.registers),
        is_flow=_flow_cells(program),
        stay=aligned(cells),
        days=aligned(cells),
        exits=len(sources),
        exit_source=sources,
        exit_decrement=decrements,
        exit_rate=rates,
        moving=aligned(len(sources)),
        taken=aligned(len(sources)),
    )


class GillespieLanes(NamedTuple):
    lanes: Lanes
    streams: Array
    spent: Array


def gillespie_lanes(program: Program) -> GillespieLanes:
    return GillespieLanes(lanes_of(program), aligned(LANES, np.uint64), aligned(LANES))


class Blocks(NamedTuple):
    registers: Array
    hazards: Array
    shift: int  # a block has 2 ** shift cells
    blocks: int
    block_sums: Array
    varying: int
    varying_block: Array  # those with a hazard that reads the state
    streams: Array  # for the events, the counts, and an event's row or exit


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
        streams=np.zeros(3, np.uint64),
    )
