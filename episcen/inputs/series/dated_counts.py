"""Reads a dated series as spans of days, with an account of what was read and what was left out."""

import re
from dataclasses import dataclass

import numpy as np

from episcen.errors import Diagnostics, Location, input_error, suggest
from episcen.inputs.files import KnownOn
from episcen.inputs.readers.entries import value_column
from episcen.inputs.series.date_totals import DateTotals, count_by_date, sum_by_date, with_suppressed_empty
from episcen.inputs.series.dated_tables import is_suppressed
from episcen.inputs.series.days_covered import days_covered
from episcen.inputs.series.read_timeline import timeline_of
from episcen.inputs.series.spans import Spans, as_batches
from episcen.inputs.series.time_columns import columns_of_time
from episcen.inputs.series.timeline import Timeline
from episcen.inputs.series.vintage_columns import vintage_columns
from episcen.inputs.series.vintages import IDENTIFIER, Vintages, vintages_of
from episcen.inputs.tables.cumulative import implied_by_other_columns, is_named_cumulative, is_running_total
from episcen.inputs.tables.parse_cells import is_missing, numbers_of, words_of
from episcen.inputs.tables.reading import PLUS
from episcen.inputs.tables.sheets import Floats, Sheet

_AGE = re.compile(r"\b(age|edad|alter|eta)\b")
_ROLLING = re.compile(r"\b(7|14|seven) ?(days?|d|tage|dias|jours)\b|\b(weekly|rolling)\b")
_MEAN = re.compile(r"\b(average|avg|mean|smoothed|media|moyenne)\b")


@dataclass(frozen=True)
class DatedSeries:
    """A series read from a table: its values over spans of days, and how they were read."""

    timeline: Timeline
    title: str
    spans: Spans  # in the timeline's days
    is_cumulative: bool
    is_line_list: bool
    rows_read: int
    suppressed: Spans  # the dates with a suppressed count
    partial: Spans  # those with a value for only some of what is added
    left_out: list[str]  # in words
    vintages: str = ""  # what was done with them, in words

    def warn_of_unknown(self, first: float, end: float, diagnostics: Diagnostics) -> None:
        """Warn of the values between these days that the file does not give in full."""
        sheet = self.timeline.sheet
        fate = "counted with the next known total" if self.is_cumulative else "left out"
        for spans, what in ((self.suppressed, "a suppressed count"), (self.partial, "only part of what is added")):
            if rows := spans[(spans.end > first) & (spans.end <= end)].rows:
                message = f"{len(rows)} date(s) of '{self.title}' have {what}; they are {fate}, and not taken as 0"
                diagnostics.warn(message, sheet.at(rows[0]))


@dataclass(frozen=True)
class SeriesRequest:
    """The series to read from a table."""

    name: str
    location: Location | None = None
    is_flow: bool = True  # of events in a span; otherwise a level on a day, such as the beds in use
    are_counts: bool = True
    is_for_growth: bool = False  # then any lone column will do, and a shift of all the dates does not matter
    is_alone: bool = False  # nothing else is observed, so a column named `value` can only be this
    if_absent: str = ""  # a hint: how to name another column


@dataclass(frozen=True)
class DatedRows:
    """A sheet's rows in the order of time, with all their vintages."""

    sheet: Sheet
    timeline: Timeline
    is_line_list: bool
    columns: list[int]  # of the counts
    vintages: Vintages | None


def dated_rows(sheet: Sheet, request: SeriesRequest) -> DatedRows:
    is_line_list = sheet.reading.counts == "rows" or _is_plainly_a_line_list(sheet, request)
    timeline = timeline_of(sheet, not request.is_for_growth, is_line_list)
    columns = [] if is_line_list else _count_columns(timeline, request)
    return DatedRows(sheet, timeline, is_line_list, columns, vintages_of(timeline, is_line_list, columns))


def series_of(sheet: Sheet, request: SeriesRequest, diagnostics: Diagnostics) -> DatedSeries:
    """Read the requested series from a sheet that `open_dated` has opened. Running totals are differenced."""
    return series_as_known(dated_rows(sheet, request), request, None, diagnostics)


def series_as_known(
    rows: DatedRows, request: SeriesRequest, known_on: KnownOn | None, diagnostics: Diagnostics
) -> DatedSeries:
    """The series as its vintages gave it on a day; with None, with each date's latest value."""
    sheet, is_line_list, columns, vintages = rows.sheet, rows.is_line_list, rows.columns, rows.vintages
    timeline, of_vintages = vintages.as_known(known_on) if vintages else (rows.timeline, "")
    implied: str | None
    if is_line_list:
        totals = _count_cases(timeline, request, diagnostics)
        title, implied = "cases", "new"
    else:
        reports = vintages.column if vintages and vintages.kind == "adding" else None
        totals = sum_by_date(timeline, columns, request.are_counts, diagnostics, reports)
        title = PLUS.join(map(sheet.title, columns))
        taken = (*columns, timeline.column, *map(sheet.find, sheet.reading.where))
        others = [n for n in totals.one_group.numeric() if n not in taken]
        implied = implied_by_other_columns(with_suppressed_empty(totals.one_group, columns), columns[0], others)
    is_known = ~np.isnan(totals.values)
    if not is_known.any():
        whole = " that are complete for a date" if totals.is_partial.any() or totals.is_suppressed.any() else ""
        may_omit = totals.is_partial.any() and len(columns) == 1 and not sheet.reading.counts
        hint = f"if a group with no row had no cases, say {sheet.reading.option('counts', 'new')}" if may_omit else ""
        raise input_error(f"the column '{title}' has no values{whole}", sheet.at(sheet.header), hint)
    # A level is never differenced, so there is nothing to warn of.
    warnings = diagnostics if request.is_flow else Diagnostics()
    is_cumulative = is_running_total(sheet, title, totals.values[is_known], implied, warnings)
    if request.is_flow:
        is_unbroken = implied == "new" and not is_line_list
        assumed_side = "ending" if request.is_for_growth else None
        first, end = days_covered(totals.timeline, totals.values, is_cumulative, is_unbroken, assumed_side)
    else:
        first, end = _days_of_levels(totals.timeline, is_cumulative)
    dated = Spans(first, end, totals.values, totals.timeline.sheet.rows)
    left_out = _left_out(totals, sheet, len(rows.timeline.times) - len(timeline.times))
    spans = _events(dated, totals.timeline, is_cumulative, left_out) if request.is_flow else dated[is_known]
    if request.is_flow and not is_cumulative:
        _warn_if_rolling(spans, title, sheet, diagnostics)
    suppressed, partial = dated[totals.is_suppressed], dated[totals.is_partial]
    is_cumulative = is_cumulative and request.is_flow
    return DatedSeries(
        timeline,
        title,
        spans,
        is_cumulative,
        is_line_list,
        totals.rows_read,
        suppressed,
        partial,
        left_out,
        of_vintages,
    )


def _is_plainly_a_line_list(sheet: Sheet, request: SeriesRequest) -> bool:
    """Whether each row has an identifier of its own, and nothing else could be a count."""
    if sheet.reading.counts or sheet.find(sheet.reading.column or request.name) is not None:
        return False
    titles = [words_of(sheet.title(n)) for n in range(sheet.width)]
    identifiers = [n for n, title in enumerate(titles) if IDENTIFIER.search(title)]
    if not any(len({row[n] for row in sheet.rows}) == len(sheet.rows) for n in identifiers):
        return False
    taken = [*identifiers, *columns_of_time(sheet)]
    rest = [n for n, title in enumerate(titles) if n not in taken and not _AGE.search(title)]
    return not any(sheet.mostly(n, lambda cell: cell[0].isdigit() or cell[0] in "<*") for n in rest)


def _count_cases(timeline: Timeline, request: SeriesRequest, diagnostics: Diagnostics) -> DateTotals:
    sheet = timeline.sheet
    if not request.is_flow:
        raise input_error(f"'{sheet.name}' has one row a case, and this output is a level", request.location)
    if timeline.undated:
        message = f"{len(timeline.undated)} case(s) have no '{sheet.title(timeline.column)}', and are left out"
        diagnostics.warn(message, sheet.at(timeline.undated[0]))
    return count_by_date(timeline)


def _count_columns(timeline: Timeline, request: SeriesRequest) -> list[int]:
    """The columns to add up: one, or several that are named with + between them."""
    sheet = timeline.sheet
    name = sheet.reading.column or (None if request.is_for_growth else request.name)
    location = None if sheet.reading.column else request.location
    if name is None:
        return [_likeliest_column(timeline, request.name)]
    if sheet.find(name) is None:
        _require_numbers(timeline)
        if not sheet.reading.column and "+" not in name:
            return [_in_place_of(sheet, request)]
    return sheet.columns(name, location)


def _in_place_of(sheet: Sheet, request: SeriesRequest) -> int:
    """The column to read where none has the series' name."""
    if request.is_alone and (found := sheet.find("value")) is not None:
        return found
    hints = [suggest(request.name, map(sheet.title, range(sheet.width))), request.if_absent]
    message = f"'{sheet.name}' has no column '{request.name}'"
    raise input_error(message, request.location or sheet.at(sheet.header), "\n  ".join(filter(None, hints)))


def _require_numbers(timeline: Timeline) -> None:
    sheet = timeline.sheet
    taken = [timeline.column, *columns_of_time(sheet)]
    rest = [n for n in range(sheet.width) if n not in taken]
    if not any(sheet.mostly(n, lambda cell: numbers_of(cell) or is_suppressed(cell)) for n in rest):
        hint = f"if each row is one case, say {sheet.reading.option('counts', 'rows')}"
        raise input_error(f"'{sheet.name}' has no column of counts", sheet.at(sheet.header or sheet.rows[0]), hint)


def _likeliest_column(timeline: Timeline, name: str) -> int:
    """The column of counts. Of new and cumulative side by side, it is the kind asked for, and by default the new."""
    _require_numbers(timeline)
    sheet = with_suppressed_empty(timeline.sheet, range(timeline.sheet.width))
    taken = [timeline.column, *columns_of_time(sheet), *map(sheet.column, sheet.reading.where), *vintage_columns(sheet)]
    numeric = [n for n in sheet.numeric() if n not in taken]
    unwanted = [n for n in numeric if is_named_cumulative(sheet.title(n)) != (sheet.reading.counts == "cumulative")]
    return value_column(sheet, name, taken + (unwanted if unwanted != numeric else []))


def _days_of_levels(timeline: Timeline, is_cumulative: bool) -> tuple[Floats, Floats]:
    """The day of each level: the middle of its week or month, or the last if it is a running total."""
    days = timeline.times
    if timeline.ends is not None:
        days = timeline.ends - 1 if is_cumulative else (timeline.times + timeline.ends - 1) // 2
    return days, days + 1


def _events(dated: Spans, timeline: Timeline, is_cumulative: bool, left_out: list[str]) -> Spans:
    spans = dated[~np.isnan(dated.values)]
    if is_cumulative:
        left_out.append(f"the first total, {spans.values[0]:,.10g}, which has none before it")
        spans = Spans(spans.end[:-1], spans.end[1:], _rises(spans, timeline), spans.rows[1:])
    if (is_open := np.isnan(spans.lengths)).any():
        end = "first" if np.isnan(spans.first).any() else "last"
        left_out.append(f"the {end} count, {spans.values[is_open][0]:,.10g}, whose days are not known")
    spans = spans[spans.lengths > 0]
    if timeline.sheet.reading.covers == "batches":
        batches = as_batches(spans)
        if days := spans.lengths.sum() - batches.lengths.sum():
            left_out.append(f"{days:g} day(s) of 0 that no batch follows")
        return batches
    return spans


def _rises(totals: Spans, timeline: Timeline) -> Floats:
    """The differences of running totals. A total for the year to date starts again from 0 at New Year."""
    rises = np.diff(totals.values)
    for n in np.flatnonzero((totals.values[1:] < totals.values[:-1] / 2) & np.isfinite(totals.end[1:])):
        # The first week of a year starts within four days of it.
        if timeline.is_dated and not "01-04" < timeline.label(totals.end[n])[5:] < "12-29":
            rises[n] = totals.values[n + 1]
    return rises


def _warn_if_rolling(spans: Spans, title: str, sheet: Sheet, diagnostics: Diagnostics) -> None:
    words = words_of(title)
    is_daily = len(spans.values) > 1 and np.median(np.diff(spans.end)) == 1
    if is_daily and _ROLLING.search(words) and not _MEAN.search(words) and not sheet.reading.counts:
        message = f"'{title}' may be a sum over several days, and it is read as each day's own count"
        hint = f"use a column of daily counts; if this is one, say {sheet.reading.option('counts', 'new')}"
        diagnostics.warn(message, sheet.at(sheet.header), hint)


def _left_out(totals: DateTotals, sheet: Sheet, other_vintages: int) -> list[str]:
    timeline = totals.timeline
    undated = [row for row in timeline.undated if not all(is_missing(cell) for cell in row.cells[1:])]
    counts = {
        "row(s) by `where`": sheet.rows_filtered_out,
        "row(s) of other vintages": other_vintages,
        "row(s) of totals": len(sheet.rows) - len(timeline.undated) - other_vintages - totals.rows_read,
        "row(s) with no date": len(undated),
        "suppressed": totals.is_suppressed.sum(),
        "with only part of what is added": totals.is_partial.sum(),
        "empty": (np.isnan(totals.values) & ~totals.is_suppressed & ~totals.is_partial).sum(),
    }
    return [f"{count:,} {what}" for what, count in counts.items() if count > 0]
