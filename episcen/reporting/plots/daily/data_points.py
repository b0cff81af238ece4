"""The observed points that belong on an output's chart, each set with its words for the legend."""

from collections.abc import Iterator

import numpy as np

from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, Rows, where


def own_points(folder: Folder, output: str, keys: Row) -> Iterator[tuple[str, Rows]]:
    """The data that were set beside an output, as a `value` a day."""
    seen = where(folder["observed"], keys, output=output)
    for name in dict.fromkeys(seen["series"]):
        rows = where(seen, series=name)
        words = folder.label(name) + ("" if rows["days"].max() == 1 else ", as a mean a day")
        yield words, rows | {"value": rows["observed"] / rows["days"]}


def added_points(folder: Folder, output: str, keys: Row) -> Iterator[tuple[str, Rows]]:
    """For a running total, the data of what it adds up, cumulated as far as their first gap."""
    if not (total := folder.record.get("running_totals", {}).get(output)):
        return
    seen = where(folder["observed"], keys)
    is_added = np.isin(seen["output"], total["of"]) & (seen["day"] >= total["from"])
    for name in dict.fromkeys(seen["series"][is_added]):
        rows = {column: values[is_added & (seen["series"] == name)] for column, values in seen.items()}
        first, ends = rows["day"][0], rows["day"] + rows["days"]
        count = 1 + np.cumprod(rows["day"][1:] == ends[:-1]).sum()
        model = where(folder.series_of([output]), keys, stratum="all", day=first)
        words = f"{folder.label(name)}, cumulated"
        if first > total["from"]:
            when = f"day {first}" if np.isnat(rows["date"][0]) else rows["date"][0]
            words += f" from the model's mean on {when}"
        # A running total holds the days before its own, so a span's count shows on the day after it.
        points = {
            "day": ends,
            "date": rows["date"] + rows["days"].astype("timedelta64[D]"),
            "days": np.ones_like(ends),
            "value": model["mean"][0] + np.cumsum(rows["observed"]),
        }
        yield words, {column: values[:count] for column, values in points.items()}
