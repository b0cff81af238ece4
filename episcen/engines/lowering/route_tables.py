"""Builds the table of Routes, which tables.py describes: who can go where, and at the rate in which register.

The rows of hazards come first, sorted by the cell that they act on, then those of counts and of conveyors.
"""

import numpy as np

from episcen.engines.arrays import CHUNK, Int32s
from episcen.engines.lowering.reachability import LiveRows
from episcen.engines.lowering.registers import Registers
from episcen.engines.lowering.tables import Routes, TapeSection, firsts, table
from episcen.engines.system import OUTSIDE
from episcen.expressions.graph import Indices, Mask, joined

_FLOWS_FROM = 2**30  # a cell's random stream is numbered by its slot; those of flows from outside begin here


def routes_of(registers: Registers, rates: Indices, shares: Indices) -> Routes:
    """`rates` are the registers of the hazards' rows, and `shares` those of all exits, in the System's order."""
    transitions, assembler, sink = registers.rows, registers.assembler, registers.first["sink"]
    cell_of, hazard_rows, real_cells = registers.of_slots("people", sink), len(rates), len(registers.slots)
    row_identity, exit_identity = _identities(transitions)
    slots = joined(rows.sources for rows in transitions)
    sources, flows = cell_of[slots], np.flatnonzero(slots[:hazard_rows] == OUTSIDE)
    sources[flows] = real_cells + np.arange(len(flows))
    cell_identity = np.append(registers.slots, _FLOWS_FROM + row_identity[flows])

    by_cell = np.append(np.argsort(sources[:hazard_rows], kind="stable"), np.arange(hazard_rows, len(sources)))
    widths = joined(rows.branches.sum(axis=1) for rows in transitions)
    by_row = np.argsort(np.repeat(np.argsort(by_cell), widths), kind="stable")
    sources, rates, shares = sources[by_cell], rates[by_cell[:hazard_rows]], shares[by_row]
    targets = cell_of[joined(rows.targets for rows in transitions)][by_row]
    counters = registers.of_counters(sink)[joined(rows.counters for rows in transitions)][by_row]
    cell_first = firsts(np.bincount(sources[:hazard_rows], minlength=registers.cells))
    row_first = firsts(widths[by_cell])
    first_exits = row_first[cell_first]
    is_certain = (np.diff(row_first) == 1) & (shares[row_first[:-1]] == assembler.zero + 1)
    row_target, row_counter = np.where(is_certain, targets[row_first[:-1]], -1), _common(counters, row_first)
    only_row = np.where(np.diff(cell_first) == 1, cell_first[:-1], -1)
    read_by_rates = np.union1d(assembler.read_by(TapeSection.STATE), np.append(rates, shares))
    return Routes(
        cell_first=cell_first,
        cell_identity=table(np.pad(cell_identity, (0, registers.cells - len(cell_identity)))),
        cell_feeds_rates=table(_feeds(read_by_rates, first_exits, targets)),
        cell_target=table(np.append(row_target, -1)[only_row]),
        cell_counter=table(np.append(row_counter, -1)[only_row]),
        **_chunks_by_change(registers, cell_first, sources[:hazard_rows], rates),
        row_first=row_first,
        row_identity=table(row_identity[by_cell]),
        row_source=table(sources),
        row_rate=table(rates),
        row_target=table(row_target),
        row_counter=table(row_counter),
        row_cumulative=table(joined(_cumulative_shares(registers, rows) for rows in transitions)[by_cell]),
        row_transition=table(
            np.repeat(np.arange(len(transitions)), [len(rows.numbers) for rows in transitions])[by_cell]
        ),
        row_number=table(joined(rows.numbers for rows in transitions)[by_cell]),
        exit_identity=table(exit_identity[by_row]),
        exit_share=table(shares),
        exit_target=table(targets),
        exit_counter=table(counters),
    )


def _identities(transitions: list[LiveRows]) -> tuple[Indices, Indices]:
    """The number that each row and each exit would have if none were left out."""
    of_rows, of_exits, rows_before, exits_before = [], [], 0, 0
    for rows in transitions:
        size, width = rows.transition.route.targets.shape
        of_rows.append(rows_before + rows.numbers)
        of_exits.append(exits_before + (rows.numbers[:, None] * width + np.arange(width))[rows.branches])
        rows_before, exits_before = rows_before + size, exits_before + size * width
    return joined(of_rows), joined(of_exits)


def _common(values: Indices, first: Int32s) -> Indices:
    """For each owner, the value that all its items have, or -1."""
    least, most = (extreme.reduceat(values, first[:-1]) for extreme in (np.minimum, np.maximum))
    return np.where(least == most, least, -1)


def _feeds(read: Indices, first_exits: Int32s, targets: Indices) -> Mask:
    """For each cell, whether it or one that it leads to is among the registers that are read."""
    cells = np.arange(len(first_exits) - 1)
    owners = np.repeat(cells, np.diff(first_exits))
    return np.isin(cells, read) | np.isin(cells, owners[np.isin(targets[: len(owners)], read)])


def _chunks_by_change(registers: Registers, cell_first: Int32s, cells: Indices, rates: Indices) -> dict[str, Int32s]:
    """`cells` and `rates` are those of the hazards' rows."""
    change = np.full(registers.cells // CHUNK, -1)
    np.maximum.at(change, cells // CHUNK, registers.changes_with(rates))
    order = np.argsort(-change, kind="stable")
    layer_first = firsts(np.diff(cell_first).reshape(-1, CHUNK).max(axis=1)[order])
    layers = layer_first[np.argsort(order)[cells // CHUNK]] + np.arange(len(cells)) - cell_first[cells]
    layer_rates = np.full((layer_first[-1], CHUNK), registers.assembler.zero)
    layer_rates[layers, cells % CHUNK] = rates
    return {
        "changing": table([(change >= section).sum() for section in range(TapeSection.STATE + 1)]),
        "chunk_cell": table(order * CHUNK),
        "chunk_first": layer_first,
        "layer_rates": table(layer_rates),
    }


def _cumulative_shares(registers: Registers, rows: LiveRows) -> Indices:
    """Rows with the same shares have one table between them."""
    places, shares = np.full(len(rows.numbers), -1), rows.transition.route.shares[rows.numbers]
    if shares.is_constant and shares.index.shape[1] > 1:
        stored: dict[bytes, int] = {}
        for n, (values, is_live) in enumerate(zip(shares.values, rows.branches, strict=True)):
            if (values >= 0).all():
                if (key := values.tobytes()) not in stored:
                    stored[key] = registers.assembler.store(np.cumsum(values[is_live]))
                places[n] = stored[key]
    return places
