"""The table of Counts, which nests their rows in groups, tiers and pools."""

from typing import NamedTuple

import numpy as np

from episcen.engines.lowering.reachability import LiveRows
from episcen.engines.lowering.registers import Registers, Remembered
from episcen.engines.lowering.tables import GROUP_REGISTERS, Counts, TapeSection, table
from episcen.engines.system import OUTSIDE, Count
from episcen.expressions.graph import Indices, joined
from episcen.limits import ELEMENTS


class _Placed(NamedTuple):
    """For each row, what it belongs to and the registers that it reads; and a share's register for each exit."""

    number: Indices  # of its count
    pool: Indices
    tier: Indices
    group: Indices
    row: Indices
    amount: Indices
    limit: Indices
    weight: Indices
    shares: Indices


def counts_of(registers: Registers) -> tuple[Counts, Indices, Remembered]:
    """With the registers of their exits' shares, and those of what they owe and have given so far."""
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
        numbers=registers.first["count_numbers"],
    )
    remembered: Remembered = {}
    for block, begin, own, size in (
        ("carry", pools[:-1], rows.pool, 1),
        ("groups", groups[:-1], rows.group, GROUP_REGISTERS),
        ("rows", np.arange(len(rows.row)), rows.row, GROUP_REGISTERS),
    ):
        identities = ((rows.number[begin] * ELEMENTS + own[begin])[:, None] * size + np.arange(size)).ravel()
        remembered[block, ""] = identities, registers.first[block] + np.arange(len(identities))
    return counts, rows.shares, remembered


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
        row=live,
        amount=amount,
        limit=limit[0] if limit else np.full(len(live), -1),
        weight=np.where(rows.sources == OUTSIDE, weight, -1),
        shares=shares,
    )
