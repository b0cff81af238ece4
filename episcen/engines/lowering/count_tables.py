"""The table of Counts, which nests their rows in groups, tiers and pools."""

from typing import NamedTuple

import numpy as np

from episcen.engines.lowering.reachability import LiveRows
from episcen.engines.lowering.registers import Registers
from episcen.engines.lowering.tables import Counts, TapeSection, table
from episcen.engines.system import OUTSIDE, Count
from episcen.expressions.graph import Indices, joined


class _Placed(NamedTuple):
    """For each row, what it belongs to and the registers that it reads; and a share's register for each exit."""

    number: Indices  # of its count
    pool: Indices
    tier: Indices
    group: Indices
    amount: Indices
    limit: Indices
    weight: Indices
    shares: Indices


def counts_of(registers: Registers) -> tuple[Counts, Indices]:
    """With the registers of their exits' shares."""
    each = [_place(registers, number, rows) for number, rows in enumerate(registers.counts)]
    rows = _Placed(*(joined(placed[field] for placed in each) for field in range(len(_Placed._fields))))
    levels = (rows.number, rows.pool, rows.tier, rows.group)
    # The rows at which each begins, and then their end. A new pool begins a new tier, and so on down.
    begins = np.logical_or.accumulate([np.diff(level, prepend=-1) != 0 for level in levels])
    pools, tiers, groups = (np.append(np.flatnonzero(level), len(rows.pool)) for level in begins[1:])
    counts = Counts(
        counts=len(each),
        count_first=table(np.searchsorted(rows.number[pools[:-1]], np.arange(len(each) + 1))),
        pool_first=table(np.searchsorted(tiers, pools)),
        pool_amount=table(rows.amount[pools[:-1]]),
        pool_number=table(rows.pool[pools[:-1]]),
        tier_first=table(np.searchsorted(groups, tiers)),
        group_first=table(groups),
        group_limit=table(rows.limit[groups[:-1]]),
        row_weight=table(rows.weight),
        first_row=sum(len(hazard.numbers) for hazard in registers.hazards),
        carry=registers.first["carry"],
        groups=registers.first["groups"],
        rows=registers.first["rows"],
    )
    return counts, rows.shares


def _place(registers: Registers, number: int, rows: LiveRows) -> _Placed:
    count, live = rows.transition, rows.numbers
    assert isinstance(count, Count)
    views = [count.amounts[count.pools[live]], count.weights[live], rows.shares]
    views += [] if count.limits is None else [count.limits[count.groups[live]]]
    amount, weight, shares, *limit = registers.assembler.lower(
        views, registers.inputs("people"), TapeSection.COUNTS + number
    )
    return _Placed(
        number=np.full(len(live), number),
        pool=count.pools[live],
        tier=count.tiers[live],
        group=count.groups[live],
        amount=amount,
        limit=limit[0] if limit else np.full(len(live), -1),
        weight=np.where(rows.sources == OUTSIDE, weight, -1),
        shares=shares,
    )
