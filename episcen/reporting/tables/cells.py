"""What tables and plots share: a summary in words, a metric's label, and the outputs and sweep points to show."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np

from episcen.errors import input_error, suggest
from episcen.expressions.syntax import Call, parse
from episcen.number_format import MISSING, PLAIN, Notation, as_dates, notation_of, percent, short_name, with_interval
from episcen.storage.folder import Folder

Row = dict[str, Any]
_MOST_POINTS, _SAMPLED_POINTS = 30, 11


def require_outputs(folder: Folder, names: Iterable[str]) -> list[str]:
    """Refuse a name that is not one of the folder's daily series. Returns all that are."""
    known = list(folder.record.get("outputs", {})) if folder.has("series") else []
    for name in names:
        if name not in known:
            raise input_error(f"the results have no output '{name}'", hint=suggest(name, known))
    return known


def shown_points(folder: Folder, most: int = _MOST_POINTS) -> list[Row]:
    """The sweep points to print: all, or an even sample of a long sweep."""
    points = folder.points
    if len(points) <= most:
        return points
    return [points[round(n)] for n in np.linspace(0, len(points) - 1, min(most, _SAMPLED_POINTS))]


def point_header(folder: Folder) -> list[str]:
    return [short_name(name, folder.swept) for name in folder.swept]


def point_cells(row: Row, folder: Folder) -> tuple[str, ...]:
    """The swept values as text, from a sweep point or any row that has its columns."""
    return tuple(str(row[column]) for column in folder.swept.values())


def whole_metrics(folder: Folder) -> list[str]:
    """The metrics that are not one group's value."""
    return [name for name, metric in folder.metrics.items() if not metric.get("of")]


def grouped_metrics(folder: Folder) -> dict[str, dict[str, str]]:
    """For each metric with `by`, the name of each group's value, by the group's labels."""
    grouped: dict[str, dict[str, str]] = {}
    for name, metric in folder.metrics.items():
        if metric.get("of"):
            grouped.setdefault(metric["of"], {})[metric["group"]] = name
    return grouped


def is_a_day(metric: str, folder: Folder) -> bool:
    """Whether a metric is a day of the run, and not a number of days."""
    written = (folder.record["scenario"]["model"].get("metrics") or {}).get(metric.partition("[")[0])
    value = written.get("value") if isinstance(written, dict) else written
    tree = parse(value) if isinstance(value, str) else None
    return isinstance(tree, Call) and tree.function in ("peak_day", "first_day", "last_day")


def day_zero(metric: str, folder: Folder) -> datetime.date | None:
    """The date that a metric counts from, if it can be shown as a date."""
    start = folder.record["start"]
    is_dated = start and "start" not in folder.swept and is_a_day(metric, folder)
    return datetime.date.fromisoformat(start) if is_dated else None


def metric_label(metric: str, folder: Folder, shown: str = "") -> str:
    """A metric's name, or `shown` in its place, with its unit."""
    unit, shown = folder.metrics[metric]["unit"], shown or metric
    return f"{shown} ({unit})" if unit and not day_zero(metric, folder) else shown


def column_title(metric: str, folder: Folder, shown: str = "") -> str:
    """As `metric_label`, but without a unit that the cells carry, such as % or €."""
    is_marked = notation_of(folder.metrics[metric]["unit"]) != PLAIN
    return (shown or metric) if is_marked else metric_label(metric, folder, shown)


def notation_for(name: str, folder: Folder) -> Notation:
    """How a metric or an output is written. A plain one may be a share, or a number of people or of days."""
    entry = folder.metrics.get(name) or folder.record.get("outputs", {}).get(name, {})
    notation = notation_of(entry.get("unit", ""))
    sizes = (folder.record["cases"][0].get("people"), folder.record["days"])
    return Notation(limits=(0, 1, *filter(None, sizes))) if notation == PLAIN else notation


def cell(
    row: Row,
    folder: Folder,
    is_yes_no: bool = False,
    start: datetime.date | None = None,
    notation: Notation | None = None,
    unit: str = "",
) -> str:
    """A row's mean and interval as text. With `start`, they are dates."""
    if row.get("occurred") == 0:
        return "never" if folder.is_random else MISSING
    notation = notation or notation_for(row.get("metric") or row["output"], folder)
    if is_yes_no and folder.is_random:
        text = percent(row["mean"])
    elif is_yes_no:
        text = "yes" if row["mean"] else "no"
    elif start:
        text = as_dates(start, row["mean"], *(row[column] for column in folder.interval or ()))
    elif folder.interval:
        text = with_interval(row["mean"], row[folder.interval[0]], row[folder.interval[1]], notation)
    else:
        text = notation.figure(row["mean"])
    share = share_occurred(row, folder)
    return text + unit if share == 1 else f"{text}{unit} in {percent(share)}"


def metric_cell(row: Row, folder: Folder) -> str:
    """A row of the table `metrics` as text."""
    return cell(row, folder, folder.metrics[row["metric"]]["is_yes_no"], day_zero(row["metric"], folder))


def share_occurred(row: Row, folder: Folder) -> float:
    return float(row["occurred"] / folder.replicates_at(row)) if "occurred" in row else 1.0
