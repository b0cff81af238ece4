"""The tables that drive the kernels.

All of a replicate's numbers live in one array of registers. It begins with the people in each cell that anyone
can reach; the tables hold positions in it. A field named `*_first` has one more element than its owners: owner i
has the items from first[i] up to first[i + 1].
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from episcen.engines.arrays import CHUNK, Floats, Int32s

HUGE = 1e300  # stands for an impossible hazard, which is a fault only once the cell holds someone


def table(values: ArrayLike) -> Int32s:
    return np.array(values, dtype=np.int32).ravel()


def firsts(sizes: ArrayLike) -> Int32s:
    """A `*_first` field, from how many items each owner has."""
    return table(np.append(0, np.cumsum(sizes)))


def whole_chunks(size: int) -> int:
    return size + -size % CHUNK


class Opcode(IntEnum):
    """Instructions. Each fills a run of registers."""

    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    RATIO = 4
    PER = 5
    POWER = 6
    MIN = 7
    MAX = 8
    LESS = 9
    LESS_EQUAL = 10
    EQUAL = 11
    SELECT = 12
    EXP = 13
    LOG = 14
    SQRT = 15
    SIN = 16
    COS = 17
    HOLD = 18  # operands: the time, the table's place in the tape's lookups (its times, then its rows), its length
    INTERPOLATE = 19
    DOT = 20  # operands: for each result, the number of terms and then their pairs of factors
    RUNS = 21  # operands: for each result, the number of runs and then the first and last + 1 of each
    MATRIX = 22  # operands: the number of columns, the matrix's first register, then the vector's registers
    CHUNKS = 23  # as DOT, but each pair begins a chunk of constant weights and a chunk of cells
    AT = 24  # operands: the place, the number of terms, then each result's terms
    FLOOR = 25
    RADIUS = 26  # operands: the first register to work in, the linear system, then its links' weights
    GAMMA_NOISE = 27  # operands: the time, the engine's registers, then for each result its identity and sd
    WALK = 28  # likewise, and for each also the share kept and its state's registers


# The engine's registers: the replicate's key, or 0 for none; its steps in a day; and their length.
KEY, STEPS_A_DAY, STEP_LENGTH, ENGINE_REGISTERS = range(4)
WALK_VALUE, WALK_DAY, WALK_REGISTERS = range(3)


class TapeSection(IntEnum):
    """The sections of the tape, by when they run. Each count has one more, after these."""

    SETUP = 0  # once a replicate
    SWITCHED = 1  # what the rates need, by how often it changes
    TIMED = 2
    STATE = 3
    CONDITIONS = 4
    OUTPUTS = 5
    COUNTS = 6


class Tape(NamedTuple):
    """Every expression of the model, as a straight line of instructions on the registers."""

    section_first: Int32s
    code: Int32s  # INSTRUCTION_WORDS each: its Opcode, first result, number of results, first operand
    operands: Int32s
    zero: int  # the register that holds 0; the next holds 1
    lookups: Floats  # the tables of time, which all replicates share


class RegisterLayout(NamedTuple):
    """Where the inputs are among the registers, and how many there are."""

    slots: int  # real cells
    flows: int  # each cell after those stands for a flow from outside, and holds 1
    cells: int  # both, padded to whole chunks
    clocked: int  # likewise, up to the last that anyone can leave
    day_start: int  # the cells as the day began
    moved: int
    counters: int
    summands: int  # of those that are not always 0
    summand: Int32s  # for each, its register and that of its running total
    switches: int
    time: int
    draws: int
    drawn: int
    chances: int
    lifts: int
    engine: int
    scratch_end: int  # the registers before this one are a replicate's state
    days: int
    steps_per_day: int
    keeps_stays: bool  # as in a Stepping
    rates_read_time: bool
    rates_read_switches: bool
    outputs: int
    output: Int32s  # their registers


class Routes(NamedTuple):
    """A cell has rows, one for each hazard that acts on it; a row has exits, one for each branch.

    An identity names random streams, and is the same whatever else was left out as unreachable.
    """

    cell_first: Int32s
    cell_identity: Int32s
    cell_feeds_rates: Int32s  # whether a departure from it can change a rate
    cell_target: Int32s  # as row_target, where it has one row
    cell_counter: Int32s
    changing: Int32s  # how many chunks of cells have a hazard that changes as often as each TapeSection, or more
    chunk_cell: Int32s  # the first cell of each chunk, those that change most often first
    chunk_first: Int32s  # a chunk has layers: its cells' first rows, their second rows, and so on
    layer_rates: Int32s  # CHUNK registers for each layer
    row_first: Int32s
    row_identity: Int32s
    row_source: Int32s
    row_rate: Int32s
    row_target: Int32s  # the target of its only exit, if everyone takes that, copied here to save a look-up; or -1
    row_counter: Int32s  # the counter that all its exits have, or -1
    row_cumulative: Int32s  # where its shares are constant, the first register of their running totals; or -1
    row_transition: Int32s
    row_number: Int32s
    exit_identity: Int32s
    exit_share: Int32s
    exit_target: Int32s
    exit_counter: Int32s


class Counts(NamedTuple):
    """A count has pools, a pool tiers, a tier groups, and a group rows."""

    counts: int
    count_first: Int32s
    pool_first: Int32s
    pool_amount: Int32s
    pool_number: Int32s
    tier_first: Int32s
    group_first: Int32s
    group_limit: Int32s  # -1 for none
    row_weight: Int32s  # -1 where people come from a cell
    first_row: int  # among the routes' rows
    carry: int  # registers: a fraction for each pool
    groups: int  # registers: GROUP_REGISTERS for each group
    rows: int  # and for each row
    numbers: int  # a register: how many random numbers the counts have used


GROUP_REGISTERS = 5
INSTRUCTION_WORDS = 4


class Switches(NamedTuple):
    """The registers of each intervention's `Switch`."""

    switches: int
    start: Int32s
    end: Int32s
    lasts: Int32s
    repeats: Int32s
    history: int  # registers: for each, the days that it has been on, whether it ever was, and its next state


class Belts(NamedTuple):
    """The rows of the conveyors. The cells of each follow one another, as its slots do."""

    belts: int
    moments: int  # the parts of a day at whose ends all their ticks fall, in continuous time
    shares_change: bool  # within a day
    first_row: int  # among the routes' rows
    cell: Int32s
    length: Int32s
    ticks: Int32s
    has_twin: Int32s
    is_fixed: Int32s
    chances: Int32s  # the first of their registers


class Tables(NamedTuple):
    """A whole model, as a kernel reads it. No kernel writes to it."""

    tape: Tape
    layout: RegisterLayout
    routes: Routes
    counts: Counts
    switches: Switches
    belts: Belts
