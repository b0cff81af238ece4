"""A series' doubling time, from a user's file to a results folder."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from episcen.analysis.growth import Growth, count_regression, log_line, rolling_means
from episcen.errors import Location, Report, refuse
from episcen.inputs.arrays import value_column
from episcen.inputs.cells import dates_of, folded
from episcen.inputs.files import InputFiles
from episcen.inputs.reading import Reading
from episcen.inputs.series import CUMULATIVE, Timeline, events_of, timeline_of, without_corrections
from episcen.inputs.sheets import open_sheet
from episcen.results.columns import from_rows, write_table
from episcen.results.folder import Folder
from episcen.results.workroom import Workroom
from episcen.runner.record import versions
from episcen.scenario.fields import is_number


def run_doubling_time(
    file: Path, reading: Reading, ends: tuple[str | None, str | None], window: int, out: Path, report: Report
) -> Folder:
    files = InputFiles()
    timeline = timeline_of(open_sheet(str(file.absolute()), files, reading))
    column = _column(timeline)
    spans = events_of(timeline, column, True, report, weeks="ending")
    first, last = (_time(text, option, timeline) for text, option in zip(ends, ("--from", "--to"), strict=True))
    first, last = spans.end[0] - 1 if first is None else first, spans.end[-1] - 1 if last is None else last
    inside = (first <= spans.end - 1) & (spans.end - 1 <= last)
    if inside.sum() < 3:
        hint = f"the file runs from {timeline.label(timeline.times[0])} to {timeline.label(timeline.times[-1])}"
        raise refuse(f"there are {inside.sum()} values between those dates, and a line needs 3", hint=hint)
    lengths, days = spans.end - spans.first, spans.end - 1 - first
    if (gaps := (spans.first[inside][1:] - spans.end[inside][:-1]).sum()) > 0:
        report.warn(f"{gaps:g} day(s) have no value; they are gaps, and not zeros", timeline.sheet.at(None))
    is_daily = np.median(lengths) == 1
    smoothed = {
        f"{side} {window}-day mean": rolling_means(spans.first, spans.end, spans.values, window, side == "centred")
        for side in ("trailing", "centred")
    }
    smoothed = smoothed if is_daily else {"mean of each period": spans.values / lengths}
    lines = {f"log of the {name}": log_line(days[inside], means[inside]) for name, means in smoothed.items()}
    counts = without_corrections(spans[inside], timeline.sheet, report)
    lines["count regression"] = count_regression(
        (counts.first + counts.end - 1) / 2 - first, counts.end - counts.first, counts.values
    )
    if not any(lines.values()):
        raise refuse(
            "there are too few cases between those dates to estimate growth",
            hint="choose other dates with --from and --to",
        )
    dates = np.datetime64("0000-12-31" if timeline.is_dated else "NaT", "D") + (spans.end - 1).astype(int)
    points = {"day": days.astype(int), "date": dates, "days": lengths.astype(int), "count": spans.values}
    points |= {name.split()[0] if is_daily else "trailing": means for name, means in smoothed.items()}
    with Workroom(out, ("doubling_time.parquet", "counts.parquet"), report) as room:
        write_table(room.new / "doubling_time.parquet", [from_rows([_row(name, line) for name, line in lines.items()])])
        write_table(room.new / "counts.parquet", [{name: values[inside] for name, values in points.items()}])
        description = (
            f"Growth of {timeline.sheet.title(column)} in {file.name}, "
            f"{timeline.label(first)} to {timeline.label(last)}"
        )
        record: dict[str, Any] = {
            "command": "doubling-time",
            "name": file.stem,
            "description": description,
            "arms": [],
            "swept": {},
            "metrics": {},
            "quantiles": [],
        }
        given = {key: value for key, value in vars(reading).items() if isinstance(value, str)} | {
            "from": ends[0],
            "to": ends[1],
            "window": str(window),
        }
        options = [f"--{key.replace('_', '-')}={value}" for key, value in given.items() if value]
        record["options"] = [
            file.name,
            *options,
            *(f"--where={key}={value}" for key, values in reading.where.items() for value in values),
        ]
        room.publish(
            record
            | {
                "warnings": [warning.message for warning in report.warnings],
                "inputs": files.hashes(),
                "versions": versions(),
            }
        )
    return Folder(out)


def _column(timeline: Timeline) -> int:
    """Of new and cumulative counts side by side, the ones that were asked for, and by default the new."""
    sheet = timeline.sheet
    others = [
        n
        for n in sheet.numeric()
        if n != timeline.column
        and bool(CUMULATIVE.search(folded(sheet.title(n)))) != (sheet.reading.counts == "cumulative")
    ]
    is_pair = len(others) < len(set(sheet.numeric()) - {timeline.column})
    return value_column(sheet, "cases", [timeline.column, *others * is_pair])


def _time(text: str | None, option: str, timeline: Timeline) -> float | None:
    if text is None:
        return None
    if not timeline.is_dated and is_number(text):
        return float(text)
    if not timeline.is_dated or len(dates := set(dates_of(text).values())) != 1:
        hint = (
            "write it as year-month-day: 2022-07-18" if timeline.is_dated else "the file has day numbers, so give one"
        )
        raise refuse(f"'{text}' is not a {'date' if timeline.is_dated else 'day'}", Location(f"{option} {text}"), hint)
    return dates.pop().toordinal()


def _row(method: str, line: Growth | None) -> dict[str, str | float]:
    line = line or Growth(0, *[math.nan] * 4)
    doubling = [math.log(2) / slope if slope > 1e-12 else math.nan for slope in (line.slope, line.high, line.low)]
    slopes = {"intercept": line.intercept, "slope": line.slope, "slope_low": line.low, "slope_high": line.high}
    return {
        "method": method,
        "points": line.points,
        **slopes,
        **dict(zip(("doubling_days", "low", "high"), doubling, strict=True)),
    }
