"""Reads a table that holds several vintages of its values, as it was known on one day or as it is now."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from episcen.errors import InputError, input_error
from episcen.inputs.files import KnownOn
from episcen.inputs.series.read_timeline import in_file_order
from episcen.inputs.series.time_columns import columns_of_time
from episcen.inputs.series.timeline import Timeline, column_of_groups
from episcen.inputs.series.vintage_columns import NONE, report_columns, vintage_columns
from episcen.inputs.tables.file_formats import Row
from episcen.inputs.tables.parse_cells import folded, is_missing, numbers_of, words_of
from episcen.inputs.tables.reading import EVERY
from episcen.inputs.tables.sheets import Floats, Indices, Sheet

IDENTIFIER = re.compile(r"\b(id|identifier|case (no|number)|patient|record)\b")
_REMARK = re.compile(r"\b(status|notes?|flags?|comments?|remarks?|provisional|preliminary|final|source)\b")
_MOSTLY = 0.8


@dataclass(frozen=True)
class Vintages:
    """When each row of a timeline became known, and what it does to the rows before it."""

    timeline: Timeline
    column: int
    known: Floats  # in the timeline's days; NaN where the cell is empty
    # A row replaces the earlier ones that have its key; or it is more cases; or each vintage is a whole line list.
    kind: Literal["replacing", "adding", "whole"]
    keys: Sequence[Hashable] = field(default=(), repr=False)
    is_ordinal: bool = False  # the vintages have numbers, and no dates

    def as_known(self, known_on: KnownOn | None) -> tuple[Timeline, str]:
        """The rows that held on a day, or with None those that hold now; and that in words."""
        timeline, sheet = self.timeline, self.timeline.sheet
        title, rows = sheet.title(self.column), np.arange(len(self.known))
        if known_on:
            rows = self._known_by(known_on)
        count = len(set(self.known[~np.isnan(self.known)].tolist()))
        words = f"{count:,} in '{title}'"
        if self.kind == "adding":
            words = f"'{title}' says when each row was reported; "
            words += f"{len(self.known) - len(rows):,} were not known by then" if known_on else "all are used"
            return timeline.taking(rows), words
        newest = sheet.rows[rows[self.known[rows].argmax()]][self.column]
        if self.kind == "whole":
            return timeline.taking(rows[self.known[rows] == self.known[rows].max()]), f"{words}; {newest} is used"
        # Two vintages of one day differ in their times of day.
        ranks = [(known, row[self.column]) for known, row in zip(self.known.tolist(), sheet.rows, strict=True)]
        latest = {self.keys[n]: ranks[n] for n in sorted(rows.tolist(), key=ranks.__getitem__)}
        kept = np.array([n for n in rows.tolist() if ranks[n] == latest[self.keys[n]]])
        return timeline.taking(kept), f"{words}; each date has its latest value, up to {newest}"

    def _known_by(self, known_on: KnownOn) -> Indices:
        timeline, sheet = self.timeline, self.timeline.sheet
        title = sheet.title(self.column)
        to_ignore = (
            f"if '{title}' does not say when a row became known, rename it, or add `as_of_column: {NONE}` to `fit`"
        )
        if self.is_ordinal:
            message = f"'{title}' holds no dates, so what was known on the as-of date cannot be told"
            raise input_error(message, sheet.at(sheet.header), "give each version's date, in a column named as_of")
        hint = f"give the date on which it became known; {to_ignore}"
        sheet.reject_rows(np.isnan(self.known), f"this row has no '{title}'", hint)
        last = known_on.day + timeline.times[0] - timeline.days_from(known_on.start)[0]
        if not (rows := np.flatnonzero(self.known <= last)).size:
            message = f"no row of '{sheet.name}' was known by {timeline.label(last)}"
            hint = f"its first '{title}' is {timeline.label(self.known.min())}; {to_ignore}"
            raise input_error(message, sheet.at(sheet.rows[self.known.argmin()]), hint)
        return rows


def vintages_of(timeline: Timeline, is_line_list: bool = False, values: Sequence[int] = ()) -> Vintages | None:
    """The timeline's vintages, if it has more than one. `values` are the columns of figures, where they are known."""
    sheet = timeline.sheet
    stated = [n for n in vintage_columns(sheet, is_line_list) if n not in (*timeline.columns, *values)]
    for column in stated:
        if column in _added_over(sheet):
            message = f"'{sheet.title(column)}' holds vintages of the same values, which cannot be added up"
            raise input_error(message, sheet.at(sheet.header), "leave it out of `where`, to use each date's latest")
    reported = [n for n in report_columns(sheet, timeline.is_dated) if n not in (*timeline.columns, *values)]
    # A region that is in only one of the file's vintages was not known before it.
    rows = dict.fromkeys(stated, sheet.unfiltered or sheet.rows) | dict.fromkeys(reported, sheet.rows)
    varying = [n for n, own in rows.items() if any(row[n] != own[0][n] for row in own)]
    found = [(n, *times) for n in varying if (times := _times(timeline, n))]
    if not found:
        return None
    column, known, is_ordinal = min(found, key=lambda one: one[2])
    if column not in stated and (known < timeline.times).mean() > 1 - _MOSTLY:
        return None  # it is the date of something earlier, as a case's report is to its death
    vintages = Vintages(timeline, column, known, "adding", is_ordinal=is_ordinal)
    if is_line_list:
        return _of_a_line_list(vintages) if column in stated else vintages
    if column in _added_over(sheet):
        return vintages
    keys = _keys(timeline, column, values)
    if column not in stated and len(set(keys)) == len(keys):
        return vintages
    sheet.reject_rows(np.isnan(known), f"this row has no '{sheet.title(column)}'", "give the date of its vintage")
    vintages = replace(vintages, kind="replacing", keys=keys)
    if column not in stated and not _are_snapshots(vintages, values):
        raise _revised_or_added_error(vintages)
    return vintages


def without_vintages(timeline: Timeline, known_on: KnownOn | None) -> tuple[Timeline, list[str]]:
    """For a table of any values by date: the rows that hold, with their vintages' cells emptied, and a note."""
    if not (vintages := vintages_of(timeline)):
        return timeline, []
    timeline, words = vintages.as_known(known_on)
    if vintages.column not in _added_over(timeline.sheet):
        rows = [
            Row(row.line, [cell if n != vintages.column else "" for n, cell in enumerate(row.cells)])
            for row in timeline.sheet.rows
        ]
        timeline = replace(timeline, sheet=timeline.sheet.keeping(rows))
    return timeline, [f"vintages: {words}"]


def _added_over(sheet: Sheet) -> list[int]:
    return [sheet.column(title) for title, wanted in sheet.reading.where.items() if EVERY in wanted or len(wanted) > 1]


def _times(timeline: Timeline, column: int) -> tuple[Floats, bool] | None:
    """The last day of each row's vintage, and whether those are mere numbers. None if the column holds words."""
    sheet = timeline.sheet
    firsts = {row[column]: row for row in reversed(sheet.rows) if not is_missing(row[column])}
    if not sheet.reading.as_of_column and not sheet.mostly(
        column, lambda cell: cell[0].isdigit() or cell[-1].isdigit()
    ):
        return None
    rows = list(firsts.values())
    numbered = [re.fullmatch(r"[vV]? ?([0-9]{1,4})", cell) for cell in firsts]
    if all(numbered):
        days = [float(found[1]) for found in numbered if found]
        is_ordinal = timeline.is_dated or bool(timeline.calendar) or "version" in words_of(sheet.title(column))
    else:
        reading = replace(sheet.reading, weeks=timeline.calendar or sheet.reading.weeks)
        if sheet.reading.dates is None and timeline.is_dated and sheet.mostly(timeline.column, _is_year_last):
            reading = replace(reading, dates=_order_of(timeline))
        own = in_file_order(replace(sheet, rows=rows, reading=reading), column, needs_calendar=True)
        days = (own.times if own.ends is None else own.ends - 1).tolist()
        is_ordinal = own.is_dated != timeline.is_dated
    by_cell = dict(zip(firsts, days, strict=True))
    return np.array([by_cell.get(row[column], np.nan) for row in sheet.rows]), is_ordinal


def _is_year_last(cell: str) -> bool:
    return re.match(r"[0-9]{1,2}[-/][0-9]{1,2}[-/]", cell) is not None


def _order_of(timeline: Timeline) -> str:
    """Whether the timeline's own dates have the day or the month first. A few vintages may not show it."""
    cells = (row[timeline.column] for row in timeline.sheet.rows)
    firsts = (re.match(r"[0-9]*", cell) for cell in cells)
    days = (timeline.label(time)[8:] for time in timeline.times)
    is_day_first = all(first and first[0].zfill(2) == day for first, day in zip(firsts, days, strict=True))
    return "day_first" if is_day_first else "month_first"


def _keys(timeline: Timeline, column: int, values: Sequence[int]) -> list[Hashable]:
    """What each row is a value of: its date and its group."""
    sheet = timeline.sheet
    others = set(range(sheet.width)) - {column, *values, *columns_of_time(sheet)}
    labels = [n for n in others if sheet.mostly(n, _is_label) and not _REMARK.search(words_of(sheet.title(n)))]
    labels += _added_over(sheet)
    while True:
        keys: list[Hashable] = [
            (time, *(folded(row[n]) for n in labels))
            for time, row in zip(timeline.times.tolist(), sheet.rows, strict=True)
        ]
        if len({(key, row[column]) for key, row in zip(keys, sheet.rows, strict=True)}) == len(keys):
            return keys
        # Groups may have numbers for their codes.
        further = column_of_groups(timeline, [column, *labels])
        if further is None or further in (*values, *labels):
            return _with_repeats_kept(keys, [row[column] for row in sheet.rows])
        labels.append(further)


def _is_label(cell: str) -> bool:
    return not numbers_of(cell) and cell[0] not in "<≤*["


def _with_repeats_kept(keys: list[Hashable], cells: list[str]) -> list[Hashable]:
    """Rows that one vintage repeats get keys of their own, so that no later one hides them from the reader's check."""
    counts: dict[Hashable, int] = {}
    numbered: list[Hashable] = []
    for pair in zip(keys, cells, strict=True):
        counts[pair] = counts.get(pair, 0) + 1
        numbered.append((pair[0], counts[pair]))
    return numbered


def _are_snapshots(vintages: Vintages, values: Sequence[int]) -> bool:
    """Whether each vintage repeats the rows of the one before with much the same values, as further cases would not."""
    sheet = vintages.timeline.sheet
    columns = values or [n for n in sheet.numeric() if n not in (vintages.column, *columns_of_time(sheet))]
    places = np.unique(vintages.known, return_inverse=True)[1].tolist()
    sizes = {
        (key, place): sum(next(iter(numbers_of(row[n]).values()), 0.0) for n in columns)
        for key, place, row in zip(vintages.keys, places, sheet.rows, strict=True)
    }
    last = max(places)
    are_kept = [
        sizes.get((key, place + 1), 0) >= _MOSTLY * size
        for (key, place), size in sizes.items()
        if place < last and size
    ]
    return len(are_kept) >= 3 and sum(are_kept) >= 0.9 * len(are_kept)


def _revised_or_added_error(vintages: Vintages) -> InputError:
    timeline, sheet = vintages.timeline, vintages.timeline.sheet
    seen: dict[Hashable, int] = {}
    n = next(n for n, key in enumerate(vintages.keys) if seen.setdefault(key, n) != n)
    title, option = sheet.title(vintages.column), sheet.reading.option
    message = f"{timeline.label(timeline.times[n])} has a row for more than one '{title}', "
    message += "and a later row could revise the count or add to it"
    hint = (
        f"if it revises it, name the column as_of; if it adds further cases, say {option('where', f'{title}={EVERY}')}"
    )
    return input_error(message, sheet.at(sheet.rows[n]), hint)


def _of_a_line_list(vintages: Vintages) -> Vintages:
    """A line list's vintages are whole lists, or else the cases that are new or revised."""
    timeline, sheet = vintages.timeline, vintages.timeline.sheet
    hint = "give the date of its vintage"
    sheet.reject_rows(np.isnan(vintages.known), f"this row has no '{sheet.title(vintages.column)}'", hint)
    days = vintages.known.tolist()
    named = [n for n in range(sheet.width) if IDENTIFIER.search(words_of(sheet.title(n)))]
    ids = [n for n in named if len({(row[n], day) for row, day in zip(sheet.rows, days, strict=True)}) == len(days)]
    keys: list[Hashable] = [row[ids[0]] for row in sheet.rows] if ids else timeline.times.tolist()
    if not ids:
        keys = _with_repeats_kept(keys, [row[vintages.column] for row in sheet.rows])
    first, last = ({key for day, key in zip(days, keys, strict=True) if day == end} for end in (min(days), max(days)))
    if len(first & last) >= _MOSTLY * len(first):
        return replace(vintages, kind="whole")
    return replace(vintages, kind="replacing", keys=keys) if ids else vintages
