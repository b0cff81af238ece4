"""What the Runge–Kutta kernel reads besides the tables, and the memory that it writes to."""

from functools import cache
from typing import NamedTuple

import numpy as np

from episcen.engines.arrays import CHUNK, Floats, Int32s
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.tables import firsts, table, whole_chunks
from episcen.engines.lowering.workspaces import aligned, aligned_copy
from episcen.engines.system import System
from episcen.engines.troughs import Strains
from episcen.expressions.graph import Input, Op, joined, nodes_under

STAGES = 12
# An edge is one exit of a hazard. It has the registers that it reads, and the unknowns that it changes.
SOURCE, RATE, SHARE, LOWERED, RAISED, COUNTED, EDGE_FIELDS = range(7)


class RungeKutta(NamedTuple):
    registers: Floats
    size: int  # of the unknowns: the cells, the counters and a sink for what goes nowhere, in whole chunks
    chunks: int  # of the unknowns that can change between two ticks: in most models, all
    cell_chunks: int  # the first of those, which hold cells
    chunk: Int32s  # where each begins
    edges: int
    edge: Int32s
    slopes: int  # the address of the model's own right-hand side, or 0
    strains: Strains
    day_first: Int32s  # a day has pieces, between the times at which a rate jumps or bends
    piece_end: Floats
    longest_step: float
    nodes: Floats  # where in the step each stage is
    weights: Floats  # (STAGES + 3, STAGES) for each stage, the result, and the errors of order 5 and 3
    step: Floats  # the next one's length
    steps_left: Floats
    now: Floats
    ahead: Floats
    errors: Floats  # the absolute error that each unknown may have
    stages: Floats  # (STAGES, size)
    zeros: Floats


@cache
def _tableau() -> tuple[Floats, Floats]:
    from scipy.integrate import DOP853

    return np.array(DOP853.C), np.vstack([DOP853.A, DOP853.B, DOP853.E5[:STAGES], DOP853.E3[:STAGES]]).ravel()


def unknowns_of(program: Program) -> int:
    return whole_chunks(program.tables.layout.cells + program.tables.layout.counters + 1)


def edges_of(program: Program) -> Int32s:
    layout, routes, rows = program.tables.layout, program.tables.routes, program.hazard_exit_rows()
    sources, exits, sink = routes.row_source[rows], slice(len(rows)), layout.cells + layout.counters
    changed = [np.where(cells < layout.slots, cells, sink) for cells in (sources, routes.exit_target[exits])]
    counters = routes.exit_counter[exits] - layout.moved + layout.cells
    return table(np.stack([sources, routes.row_rate[rows], routes.exit_share[exits], *changed, counters], axis=1))


def strains_of(system: System, program: Program) -> Strains:
    cells = [np.flatnonzero(np.isin(program.slots, slots)) for slots in system.strains]
    return Strains(len(cells), firsts(list(map(len, cells))), table(joined(cells)))


def runge_kutta(
    program: Program, edges: Int32s, strains: Strains, breaks: Floats, longest_step: float, slopes: int
) -> RungeKutta:
    layout = program.tables.layout
    size, days = unknowns_of(program), np.arange(layout.days + 1.0)
    ends = np.union1d(days[1:], breaks[(breaks > 0) & (breaks < layout.days)])
    changed = edges.reshape(-1, EDGE_FIELDS)[:, LOWERED:] if program.tables.belts.belts else np.arange(size)
    chunk = table(np.unique(changed // CHUNK) * CHUNK)
    return RungeKutta(
        aligned_copy(program.registers),
        size,
        len(chunk),
        int((chunk < layout.cells).sum()),
        chunk,
        len(edges) // EDGE_FIELDS,
        edges,
        slopes,
        strains,
        table(np.searchsorted(ends, days, side="right")),
        ends,
        longest_step or 1.0,
        *_tableau(),
        step=np.zeros(1),
        steps_left=np.zeros(1),
        now=aligned(size),
        ahead=aligned(size),
        errors=aligned(size),
        stages=aligned(STAGES * size),
        zeros=aligned(CHUNK),
    )


def breaks_of(system: System) -> tuple[Floats, float]:
    """The times at which a rate is known to jump or bend; and the longest step that will not pass over another."""
    views = [view for hazard in system.hazards for view in (hazard.rate, hazard.route.shares)]
    times, longest = [np.empty(0)], 0.0
    for node in nodes_under(views):
        takes_time = any(argument.node.op is Op.INPUT and argument.reads == Input.TIME for argument in node.arguments)
        is_comparison = node.op in (Op.LESS, Op.LESS_EQUAL)
        if node.op in (Op.HOLD, Op.INTERPOLATE):
            times.append(
                node.times[1:][(np.diff(node.values, axis=0) != 0).any(axis=1)] if node.op is Op.HOLD else node.times
            )
        elif node.op in (Op.WALK, Op.GAMMA_NOISE):
            steps = system.steps_per_day if node.op is Op.GAMMA_NOISE else 1
            times.append(np.arange(system.days * steps) / steps)
        elif takes_time and is_comparison and any(argument.is_constant for argument in node.arguments):
            times += [argument.values for argument in node.arguments if argument.is_constant]
        elif is_comparison and node.reads & Input.TIME:
            longest = 1 / system.steps_per_day
        elif takes_time:
            longest = longest or 1.0
    return np.unique(np.concatenate(times)), longest
