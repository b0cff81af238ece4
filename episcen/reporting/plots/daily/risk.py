"""What a folder says of one series' risk: a few replicates, the replicates' own peaks, and how many pass a level."""

from dataclasses import dataclass

import numpy as np

from episcen.reporting.plots import style
from episcen.reporting.plots.capacities import Capacity
from episcen.reporting.plots.daily.window import Curve, first_shown, shown
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, Rows, each, where


@dataclass(frozen=True)
class Peak:
    """The middle of the replicates' own peaks, between the ends of their interval."""

    heights: tuple[float, float, float]
    times: tuple[float, float, float]


def _stored(folder: Folder, table: str, keys: Row) -> Rows:
    """A series' rows in a table that a folder may lack, as those of release 1 do."""
    rows = where(folder[table], keys) if folder.has(table) else {}
    return rows if rows and len(rows["arm"]) else {}


def _day_zero(series: Rows) -> float:
    return float(style.times(series)[0] - series["day"][0])


def examples(folder: Folder, keys: Row, series: Rows) -> list[Curve]:
    """A few real replicates of a series. `keys` has its arm, swept values, output and stratum."""
    rows = shown(folder, _stored(folder, "examples", keys))
    replicates = (where(rows, replicate=number) for number in np.unique(rows.get("replicate", ())))
    return [(_day_zero(series) + one["day"], one["value"]) for one in replicates]


def peak(folder: Folder, keys: Row, series: Rows) -> Peak | None:
    """A series' peak, unless it only rises or only falls, or its peak is not among the days that are shown."""
    rows = {row["metric"]: row for row in each(_stored(folder, "peaks", keys))}
    steps = np.diff(series["mean"][np.isfinite(series["mean"])])
    rounding = 1e-9 * np.nanmax(np.abs(series["mean"]), initial=0)
    if not rows or not rows["peak_day"]["occurred"] or (steps >= -rounding).all() or (steps <= rounding).all():
        return None
    middle = style.centre(folder)
    low, high = folder.interval or (middle, middle)
    height, day, zero = rows["peak"], rows["peak_day"], _day_zero(series)
    if day[middle] < first_shown(folder) or day[high] == 0:
        return None
    return Peak((height[low], height[middle], height[high]), (zero + day[low], zero + day[middle], zero + day[high]))


def chance_of_passing(folder: Folder, keys: Row, capacity: Capacity) -> float | None:
    """The share of replicates that pass a capacity on any day of the run; None if the folder cannot tell."""
    if capacity.metric and keys["stratum"] == "all":
        # The scenario's own metric knows each replicate's capacity, and the chart must agree with the table.
        case = {column: keys[column] for column in ("arm", *folder.swept.values())}
        return float(where(folder["metrics"], case, metric=capacity.metric)["mean"][0])
    replicates = folder.replicates_at(keys)
    if replicates == 1:
        return float((where(folder.series_of([keys["output"]]), keys)["mean"] > capacity.level).any())
    if not (rows := _stored(folder, "peak_exceedance", keys)):
        return None
    if (is_under := rows["value"] <= capacity.level).any():
        return float(rows["occurred"][is_under][-1] / replicates)
    return float(where(folder["peaks"], keys, metric="peak")["occurred"][0] / replicates)
