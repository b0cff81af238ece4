"""What `episcen doubling-time` does: from a user's file of counts to a results folder."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Diagnostics, Location, input_error
from episcen.inference.growth_rate import GrowthRate, count_regression, log_linear, log_linear_of_periods, rolling_means
from episcen.inputs.files import InputFiles
from episcen.inputs.series.dated_counts import DatedSeries, SeriesRequest, series_of
from episcen.inputs.series.dated_tables import open_dated
from episcen.inputs.series.spans import Spans, by_day, lumps_of, without_corrections
from episcen.inputs.series.timeline import Timeline
from episcen.inputs.tables.parse_dates import dates_of
from episcen.inputs.tables.reading import Reading
from episcen.inputs.tables.sheets import Floats
from episcen.scenario.spec.fields import is_number
from episcen.storage.folder import Folder
from episcen.storage.parquet import from_rows, write_table
from episcen.storage.staging import StagingFolder
from episcen.versions import versions


def run_doubling_time(
    file: Path,
    files: InputFiles,
    reading: Reading,
    ends: tuple[str | None, str | None],
    window: int,
    out: Path,
    diagnostics: Diagnostics,
) -> Folder:
    """Estimate the growth of the counts in a file by each method, and return the results folder.

    `ends` are the first and last dates to use, as they were typed. `window` is the days in a rolling mean.
    """
    sheet = open_dated(str(file.absolute()), files, reading, "cases")
    series = series_of(sheet, SeriesRequest("cases", is_for_growth=True), diagnostics)
    timeline, reported = series.timeline, series.spans
    first, last = _day_of_option(ends[0], "--from", timeline), _day_of_option(ends[1], "--to", timeline)
    asked = (-math.inf if first is None else first, math.inf if last is None else last + 1)
    # For the log-linear fits, a batch of reports is spread over its days. The count regression takes it as one count.
    spans = by_day(reported) if reading.covers == "batches" else reported
    inside = _ending_within(spans, asked)
    if inside.sum() < 3:
        hint = f"the file runs from {timeline.label(timeline.times[0])} to {timeline.label(timeline.times[-1])}"
        hint += f"; left out: {'; '.join(series.left_out)}" if series.left_out else ""
        if (spans.lengths > 1).any():
            hint += f"\n  {reading.option('covers', 'batches')} spreads each count over its days"
        raise input_error(f"there are {inside.sum()} values between those dates, and a line needs 3", hint=hint)
    _warn_of_bias(series, asked, diagnostics)
    origin = spans.end[0] - 1 if first is None else first
    lengths, days = spans.lengths, spans.end - 1 - origin
    if np.median(lengths[inside]) == 1:
        sides = ("trailing", "centred")
        means = {side: rolling_means(spans.first, spans.end, spans.values, window, side == "centred") for side in sides}
        lines = {
            f"log of the {side} {window}-day mean": log_linear(days[inside], means[side][inside]) for side in sides
        }
    else:
        means = {"trailing": spans.values / lengths}
        line = log_linear_of_periods(_middles(spans[inside]) - origin, lengths[inside], means["trailing"][inside])
        lines = {"log of the mean of each period": line}
    counts = without_corrections(reported[_ending_within(reported, asked)], timeline.sheet, diagnostics)
    lines["count regression"] = count_regression(_middles(counts) - origin, counts.lengths, counts.values)
    if not any(lines.values()):
        hint = "choose other dates with --from and --to"
        raise input_error("there are too few cases between those dates to estimate growth", hint=hint)
    dates = np.datetime64("0000-12-31" if timeline.is_dated else "NaT", "D") + (spans.end - 1).astype(int)
    points = {"day": days.astype(int), "date": dates, "days": lengths.astype(int), "count": spans.values, **means}
    covered = f"{timeline.label(spans.first[inside][0])} to {timeline.label(spans.end[inside][-1] - 1)}"
    unit = f"{spans[inside].in_words()} from " if (lengths[inside] > 1).any() else ""
    record = {
        "command": "doubling-time",
        "name": file.stem,
        "description": f"Growth of {series.title} in {file.name}, {unit}{covered}",
        "arms": [],
        "swept": {},
        "metrics": {},
        "quantiles": [],
        "options": [file.name, *_command_line(reading, ends, window)],
        "warnings": [warning.message for warning in diagnostics.warnings],
        "inputs": files.hashes(),
        "versions": versions(),
    }
    with StagingFolder(out, ("doubling_time.parquet", "counts.parquet"), diagnostics) as staging:
        rows = [_row(method, line) for method, line in lines.items()]
        write_table(staging.new / "doubling_time.parquet", [from_rows(rows)])
        write_table(staging.new / "counts.parquet", [{name: values[inside] for name, values in points.items()}])
        staging.publish(record)
    return Folder(out)


def _ending_within(spans: Spans, asked: tuple[float, float]) -> NDArray[np.bool_]:
    return (asked[0] <= spans.end - 1) & (spans.end <= asked[1])


def _middles(spans: Spans) -> Floats:
    return (spans.first + spans.end - 1) / 2


def _warn_of_bias(series: DatedSeries, asked: tuple[float, float], diagnostics: Diagnostics) -> None:
    """Warn of what may bias the estimate between the dates asked for."""
    sheet = series.timeline.sheet
    spans = series.spans[_ending_within(series.spans, asked)]
    series.warn_of_unknown(*asked, diagnostics)
    if spans.days_in_gaps:
        diagnostics.warn(f"{spans.days_in_gaps:g} day(s) have no value; they are gaps, and not zeros", sheet.at(None))
    if not (sheet.reading.covers == "one_day" or series.is_line_list) and (lumps := lumps_of(spans)).rows:
        message = f"the counts seem to come in batches: {len(lumps.rows)} large one(s) follow days with none"
        spread, keep = (sheet.reading.option("covers", way) for way in ("batches", "one_day"))
        hint = f"{spread} spreads each over the days since the report before"
        hint += f"; {keep} keeps them" if spans.lengths.max() == 1 else ""
        diagnostics.warn(message, sheet.at(lumps.rows[0]), hint)


def _command_line(reading: Reading, ends: tuple[str | None, str | None], window: int) -> list[str]:
    """The options that repeat this command."""
    given = {key: value for key, value in vars(reading).items() if isinstance(value, str)}
    given |= {"from": ends[0] or "", "to": ends[1] or "", "window": str(window)}
    options = [f"--{key.replace('_', '-')}={value}" for key, value in given.items() if value]
    return options + [f"--where={key}={value}" for key, values in reading.where.items() for value in values]


def _day_of_option(text: str | None, option: str, timeline: Timeline) -> float | None:
    if text is None:
        return None
    location = Location(f"{option} {text}")
    if not timeline.is_dated:
        if not is_number(text):
            raise input_error(f"'{text}' is not a day", location, "the file has day numbers, so give one")
        return float(text)
    if len(dates := set(dates_of(text).values())) != 1:
        raise input_error(f"'{text}' is not a date", location, "write it as year-month-day: 2022-07-18")
    return dates.pop().toordinal()


def _row(method: str, line: GrowthRate | None) -> dict[str, str | float]:
    line = line or GrowthRate(0, *[math.nan] * 4)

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
