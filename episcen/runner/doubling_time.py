"""A series' doubling time, from a user's file to a results folder."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from episcen.analysis.growth import Growth, count_regression, log_line, rolling_means
from episcen.errors import Location, Report, refuse
from episcen.inputs.cells import folded
from episcen.inputs.dates import dates_of
from episcen.inputs.entries import value_column
from episcen.inputs.files import InputFiles
from episcen.inputs.reading import Reading
from episcen.inputs.series import CUMULATIVE, Spans, Timeline, events_of, timeline_of, without_corrections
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
    origin, inside = _chosen(spans, ends, timeline, report)
    lengths, days = spans.end - spans.first, spans.end - 1 - origin
    if np.median(lengths) == 1:
        sides = ("trailing", "centred")
        means = {side: rolling_means(spans.first, spans.end, spans.values, window, side == "centred") for side in sides}
        lines = {f"log of the {side} {window}-day mean": log_line(days[inside], means[side][inside]) for side in sides}
    else:
        means = {"trailing": spans.values / lengths}
        lines = {"log of the mean of each period": log_line(days[inside], means["trailing"][inside])}
    counts = without_corrections(spans[inside], timeline.sheet, report)
    middles = (counts.first + counts.end - 1) / 2 - origin
    lines["count regression"] = count_regression(middles, counts.end - counts.first, counts.values)
    if not any(lines.values()):
        hint = "choose other dates with --from and --to"
        raise refuse("there are too few cases between those dates to estimate growth", hint=hint)
    dates = np.datetime64("0000-12-31" if timeline.is_dated else "NaT", "D") + (spans.end - 1).astype(int)
    points = {"day": days.astype(int), "date": dates, "days": lengths.astype(int), "count": spans.values, **means}
    covered = f"{timeline.label(spans.first[inside][0])} to {timeline.label(spans.end[inside][-1] - 1)}"
    unit = f"{inside.sum()} weeks from " if (lengths[inside] == 7).all() else ""
    record = {
        "command": "doubling-time",
        "name": file.stem,
        "description": f"Growth of {timeline.sheet.title(column)} in {file.name}, {unit}{covered}",
        "arms": [],
        "swept": {},
        "metrics": {},
        "quantiles": [],
        "options": [file.name, *_options(reading, ends, window)],
        "warnings": [warning.message for warning in report.warnings],
        "inputs": files.hashes(),
        "versions": versions(),
    }
    with Workroom(out, ("doubling_time.parquet", "counts.parquet"), report) as room:
        write_table(room.new / "doubling_time.parquet", [from_rows([_row(name, line) for name, line in lines.items()])])
        write_table(room.new / "counts.parquet", [{name: values[inside] for name, values in points.items()}])
        room.publish(record)
    return Folder(out)


def _chosen(
    spans: Spans, ends: tuple[str | None, str | None], timeline: Timeline, report: Report
) -> tuple[float, NDArray[np.bool_]]:
    """The day that the lines count from, and which spans end between --from and --to."""
    first, last, last_days = _time(ends[0], "--from", timeline), _time(ends[1], "--to", timeline), spans.end - 1
    inside = ((-math.inf if first is None else first) <= last_days) & (
        last_days <= (math.inf if last is None else last)
    )
    if inside.sum() < 3:
        hint = f"the file runs from {timeline.label(timeline.times[0])} to {timeline.label(timeline.times[-1])}"
        raise refuse(f"there are {inside.sum()} values between those dates, and a line needs 3", hint=hint)
    if (gaps := (spans.first[inside][1:] - spans.end[inside][:-1]).sum()) > 0:
        report.warn(f"{gaps:g} day(s) have no value; they are gaps, and not zeros", timeline.sheet.at(None))
    return last_days[0] if first is None else first, inside


def _options(reading: Reading, ends: tuple[str | None, str | None], window: int) -> list[str]:
    """The command line's, to repeat it by."""
    given = {key: value for key, value in vars(reading).items() if isinstance(value, str)}
    given |= {"from": ends[0] or "", "to": ends[1] or "", "window": str(window)}
    options = [f"--{key.replace('_', '-')}={value}" for key, value in given.items() if value]
    return options + [f"--where={key}={value}" for key, values in reading.where.items() for value in values]


def _column(timeline: Timeline) -> int:
    """Of new and cumulative counts side by side, the ones that were asked for, and by default the new."""
    sheet, wants_cumulative = timeline.sheet, timeline.sheet.reading.counts == "cumulative"
    numeric = [n for n in sheet.numeric() if n != timeline.column]
    unwanted = [n for n in numeric if bool(CUMULATIVE.search(folded(sheet.title(n)))) != wants_cumulative]
    return value_column(sheet, "cases", [timeline.column, *(unwanted if unwanted != numeric else ())])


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

    def doubling(slope: float) -> float:
        return math.log(2) / slope if slope > 1e-12 else math.nan

    return {
        "method": method,
        "points": line.points,
        "intercept": line.intercept,
        "slope": line.slope,
        "slope_low": line.low,
        "slope_high": line.high,
        "doubling_days": doubling(line.slope),
        "low": doubling(line.high),
        "high": doubling(line.low),
    }
