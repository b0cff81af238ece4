"""The tables of a sensitivity analysis: one input at a time, and all at once."""

import numpy as np

from episcen.number_format import MISSING, figure, is_missing, percent
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, each


def by_swing(folder: Folder) -> list[Row]:
    """The inputs that have a range, the most telling first."""
    rows = [row for row in each(folder["sensitivity"]) if not is_missing(row["low_value"])]
    return sorted(rows, key=lambda row: -_swing(row))


def _swing(row: Row) -> float:
    return float(abs(row["at_high"] - row["at_low"]))


def by_share(folder: Folder) -> list[Row]:
    """The inputs, with the largest total Sobol index first."""
    return sorted(each(folder["sensitivity"]), key=lambda row: -np.nan_to_num(row["total_order"]))


def sensitivity_tables(folder: Folder) -> list[Block]:
    asked = folder.record["sensitivity"]
    summary = f"{figure(asked['central'])} with every input at its median; sd {figure(asked['sd'], 3)} over them all."
    keys = ("low_value", "high_value", "at_low", "at_high")
    swings = [
        [row["parameter"], *(figure(row[key]) for key in keys), figure(_swing(row), 3)] for row in by_swing(folder)
    ]
    indices = [
        [row["parameter"], *(_index(row, name) for name in ("prcc", "first_order", "total_order"))]
        for row in by_share(folder)
    ]
    on_swings = ["A range is a uniform's ends, or else a 95% interval."] if swings else []
    if len(swings) < len(indices):
        on_swings.append("The rows of a file of draws have no order, so it has no range and no PRCC.")
    on_indices = [
        f"From {asked['samples']:,} samples, with 95% intervals. PRCC: partial rank correlation. Sobol indices "
        "are shares of the variance: from the input alone, and with all its interactions."
    ]
    chance, low, high = asked["chance"]
    if not asked["sd"]:
        on_indices.append("The outcome does not vary at all.")
    elif high:
        interval = f"{percent(low)} to {percent(high)}"
        on_indices.append(f"With every input fixed, chance leaves {percent(chance)} of the variance ({interval}).")
    return [
        Block(_question(folder), notes=[*_widest_swing(folder), summary]),
        Block("One at a time", ["parameter", "low", "high", "at low", "at high", "swing"], swings, on_swings),
        Block("All at once", ["parameter", "PRCC", "Sobol, alone", "Sobol, total"], indices, on_indices),
    ]


def _question(folder: Folder) -> str:
    asked = folder.record["sensitivity"]
    arms = " less that with ".join(f"“{folder.arm_label(arm)}”" for arm in (asked["arm"], asked["against"]) if arm)
    return f"What drives “{folder.label(asked['metric'])}” with {arms}?"


def _widest_swing(folder: Folder) -> list[str]:
    rows = by_swing(folder)
    if len(rows) < 2 or not _swing(rows[0]) > _swing(rows[1]):
        return []
    low, high, at_low, at_high = (figure(rows[0][key], 3) for key in ("low_value", "high_value", "at_low", "at_high"))
    name = rows[0]["parameter"]
    return [f"Moved one at a time, {name} gave the widest swing: from {at_low} at {low}, to {at_high} at {high}."]


def _index(row: Row, name: str) -> str:
    # Adding 0 turns -0.00 into 0.00.
    value, low, high = (round(row[name + end], 2) + 0.0 for end in ("", "_low", "_high"))
    return MISSING if is_missing(value) else f"{value:.2f} ({low:.2f}, {high:.2f})"
