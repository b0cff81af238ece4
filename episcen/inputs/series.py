"""Dated series: daily or weekly, new or cumulative, with gaps and corrections."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Report, refuse
from episcen.inputs.cells import folded, readings_of
from episcen.inputs.dates import dates_of
from episcen.inputs.grids import Row
from episcen.inputs.sheets import Floats, Sheet, is_total

_DAY = re.compile(r"(day|days|t|time|dia|jour|tag)( .*)?")
_DATE = re.compile(r"\b(date|fecha|datum|data)\b")
CUMULATIVE = re.compile(r"\b(cum|[a-z]*[ck]umul[a-z]*|to date|so far|running total)\b")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()


@dataclass(frozen=True)
class Timeline:
    """A sheet's rows in the order of time."""

    sheet: Sheet
    column: int
    times: Floats  # ordinals of dates, or day numbers
    is_dated: bool

    def days_from(self, start: datetime.date | None) -> Floats:
        if self.is_dated and start is None:
            raise refuse(
                f"'{self.sheet.name}' has dates", hint="give the date of day 0 in the scenario: `start: 2026-03-01`"
            )
        return self.times - (start.toordinal() if start and self.is_dated else 0)

    def label(self, time: float) -> str:
        return datetime.date.fromordinal(int(time)).isoformat() if self.is_dated else f"day {time:g}"


def timeline_of(sheet: Sheet) -> Timeline:
    column = _time_column(sheet)
    # Under the last date come totals and notes.
    rows = [row for row in sheet.rows if not is_total(row[column]) and not (is_total(row[0]) and not row[column])]
    sheet = sheet.keeping(rows)
    while rows and not any(sign.isdigit() for sign in rows[-1][column]):
        rows.pop()
    if not rows:
        raise refuse(f"'{sheet.name}' has no dated rows")
    is_dated = sheet.mostly(column, dates_of) or not sheet.mostly(column, readings_of)
    if is_dated:
        times = np.array([date.toordinal() for date in sheet.dates(column)], dtype=float)
    else:
        times = sheet.numbers([column]).ravel()
        for n in np.flatnonzero(np.isnan(times)):
            raise refuse("the day is missing here", sheet.at(rows[n]))
        if _DATE.search(folded(sheet.title(column))) and 20_000 < times.min() <= times.max() < 80_000:
            times, is_dated = np.floor(times) + _SPREADSHEET_EPOCH, True
    order = np.argsort(times, kind="stable")
    return Timeline(sheet.keeping([rows[n] for n in order]), column, times[order], is_dated)


def _time_column(sheet: Sheet) -> int:
    if sheet.reading.date_column:
        return sheet.column(sheet.reading.date_column)
    dated = [n for n in range(sheet.width) if sheet.mostly(n, dates_of)]
    titles = [folded(sheet.title(n)) for n in range(sheet.width)]
    named = [n for n, title in enumerate(titles) if _DAY.fullmatch(title) or _DATE.search(title)]
    plain = [n for n in dated if titles[n] == "date"]
    is_span = [_side_named(titles[n]) for n in dated] == ["starting", "ending"]
    found = plain or (dated[:1] if is_span else dated) or named[:1]
    if len(found) != 1:
        problem = "several columns of dates" if found else "no column of dates, and none named 'day'"
        hint = sheet.reading.either("date_column", *sheet.titles(found or list(range(sheet.width))))
        raise refuse(f"'{sheet.name}' has {problem}", sheet.at(sheet.header or sheet.rows[0]), hint)
    return found[0]


def require_one_row_each(timeline: Timeline) -> None:
    sheet = timeline.sheet
    for n in np.flatnonzero(np.diff(timeline.times) == 0):
        first, second = sheet.rows[n], sheet.rows[n + 1]
        words = [column for column in range(sheet.width) if not readings_of(first[column])]
        hint = f"the other is on line {first.line}"
        if differing := [column for column in words if first[column] != second[column]]:
            choice = f"{sheet.titles(differing)[0]}={first[differing[0]]}"
            hint = f"keep one series, as with {sheet.reading.option('where', choice)}"
        raise refuse(f"there is more than one row for {timeline.label(timeline.times[n])}", sheet.at(second), hint)


@dataclass(frozen=True)
class Spans:
    """Values, each of the days from `first` up to but not including `end`. A day in no span is a gap, not a zero."""

    first: Floats
    end: Floats
    values: Floats
    rows: list[Row]

    def __getitem__(self, kept: NDArray[np.bool_]) -> "Spans":
        return Spans(self.first[kept], self.end[kept], self.values[kept], [self.rows[n] for n in np.flatnonzero(kept)])

    def shifted(self, days: float) -> "Spans":
        return replace(self, first=self.first + days, end=self.end + days)


def levels_of(timeline: Timeline, column: int, are_counts: bool) -> Spans:
    """A quantity as it stood on each date, such as the beds in use."""
    require_one_row_each(timeline)
    values = timeline.sheet.numbers([column], are_counts).ravel()
    spans = Spans(timeline.times, timeline.times + 1, values, timeline.sheet.rows)[~np.isnan(values)]
    if not len(spans.values):
        raise refuse(
            f"the column '{timeline.sheet.title(column)}' has no values", timeline.sheet.at(timeline.sheet.header)
        )
    return spans


def events_of(timeline: Timeline, column: int, are_counts: bool, report: Report, weeks: str | None = None) -> Spans:
    """New events in each span. `weeks` is what to assume of weekly rows where the file and the user do not say."""
    sheet, spans = timeline.sheet, levels_of(timeline, column, are_counts)
    title, steps = folded(sheet.title(column)), np.diff(spans.values)
    if sheet.reading.counts == "cumulative" or (not sheet.reading.counts and CUMULATIVE.search(title)):
        return Spans(spans.end[:-1], spans.end[1:], steps, spans.rows[1:])
    is_said_to_be_new = sheet.reading.counts or re.search(r"\b(new|daily|weekly|incidence)\b", title)
    if not is_said_to_be_new and len(steps) >= 7 and (steps < 0).mean() < 0.03 and steps.sum() > 0:
        message = f"'{sheet.title(column)}' hardly ever falls, so it may be cumulative; it is read as new counts"
        report.warn(message, sheet.at(sheet.header), sheet.reading.either("counts", "new", "cumulative"))
    if (side := _weekly_side(timeline, weeks)) is None:
        return spans
    return replace(spans, end=spans.first + 7).shifted(0 if side == "starting" else -6)


def _weekly_side(timeline: Timeline, assumed: str | None) -> str | None:
    """Whether each row's date starts or ends a week; None if the rows are single days."""
    sheet, gaps = timeline.sheet, np.diff(timeline.times)
    looks_weekly = len(gaps) and gaps.min() == 7 and not (gaps % 7).any()
    if sheet.reading.weeks == "no" or not (sheet.reading.weeks or looks_weekly):
        return None
    for n in np.flatnonzero(gaps < 7):
        raise refuse("the rows are less than a week apart", sheet.at(sheet.rows[n + 1]), "leave out `weeks`")
    is_numbered = re.search(r"\d-?w\d", sheet.rows[0][timeline.column], re.IGNORECASE)
    in_file = "starting" if is_numbered else _side_named(folded(sheet.title(timeline.column)))
    if side := sheet.reading.weeks or in_file or assumed:
        return side
    hint = sheet.reading.either("weeks", "starting", "ending") + ", or `no` for single days"
    raise refuse(
        "the rows are a week apart, and each date could begin its week or end it", sheet.at(sheet.header), hint
    )


def _side_named(title: str) -> str | None:
    if re.search(r"\b(end|ends|ended|ending|to|until|fin)\b", title):
        return "ending"
    if re.search(r"\b(start|starts|starting|begin|beginning|commencing|from|inicio|debut)\b", title):
        return "starting"
    return None


def without_corrections(spans: Spans, sheet: Sheet, report: Report) -> Spans:
    """A negative count takes back some that were reported earlier: join it to those before, until none is left."""
    kept: list[tuple[float, float, float, Row]] = []
    for first, end, value, row in zip(spans.first, spans.end, spans.values, spans.rows, strict=True):
        while value < 0 and kept and kept[-1][1] == first:
            first, _, earlier, _ = kept.pop()
            value += earlier
        if value >= 0:
            kept.append((first, end, value, row))
    if (negative := np.flatnonzero(spans.values < 0)).size:
        message = (
            f"the series is corrected downwards on {len(negative)} date(s); each is pooled with the days before it"
        )
        report.warn(message, sheet.at(spans.rows[negative[0]]))
    first, end, values = (np.array([span[n] for span in kept], dtype=float) for n in range(3))
    return Spans(first, end, values, [span[3] for span in kept])


def pooled(spans: Spans, days: int) -> Spans:
    """Neighbouring spans added into ones of at least so many days; the last before a gap or the end may be shorter."""
    begins = np.zeros(len(spans.values), dtype=bool)
    since = -np.inf
    for n, first in enumerate(spans.first):
        if not n or first != spans.end[n - 1] or first - since >= days:
            begins[n], since = True, first
    firsts = np.flatnonzero(begins)
    if not len(firsts):
        return spans
    return replace(
        spans[begins], end=np.maximum.reduceat(spans.end, firsts), values=np.add.reduceat(spans.values, firsts)
    )
