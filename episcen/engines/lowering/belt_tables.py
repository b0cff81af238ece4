"""Builds the table of Belts, which tables.py describes, from a System's conveyors."""

import numpy as np

from episcen.engines.lowering.registers import Registers
from episcen.engines.lowering.tables import Belts, table
from episcen.expressions.graph import Input, joined


def belts_of(registers: Registers) -> Belts:
    conveyors, live = registers.system.conveyors, registers.conveyors
    sizes = [len(rows.numbers) for rows in live]
    firsts = registers.first["chances"] + np.cumsum([0, *(one.chances.index.size for one in conveyors)])
    chances = [
        first + one.laws[rows.numbers] * one.length for first, one, rows in zip(firsts, conveyors, live, strict=False)
    ]
    return Belts(
        belts=sum(sizes),
        moments=2 * registers.system.ticks,
        shares_change=any(one.route.shares.reads & (Input.TIME | Input.STATE) for one in conveyors),
        first_row=sum(len(rows.numbers) for rows in (*registers.hazards, *registers.counts)),
        cell=table(registers.of_slots("people", -1)[joined(rows.sources for rows in live)]),
        length=table(np.repeat([one.length for one in conveyors], sizes)),
        ticks=table(np.repeat([one.ticks for one in conveyors], sizes)),
        has_twin=table(np.repeat([one.has_twin for one in conveyors], sizes)),
        is_fixed=table(np.repeat([one.is_fixed for one in conveyors], sizes)),
        chances=table(joined(chances)),
    )
