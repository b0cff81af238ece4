"""A table's rows in the order of time, and the check that no date is repeated."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import input_error
from episcen.inputs.series.time_columns import columns_of_time
from episcen.inputs.tables.file_formats import Row
from episcen.inputs.tables.parse_cells import is_missing, numbers_of
from episcen.inputs.tables.parse_dates import dates_of
from episcen.inputs.tables.sheets import Floats, Indices, Sheet


@dataclass(frozen=True)
class Timeline:
    """A sheet's rows in the order of time."""

    sheet: Sheet
    column: int
    times: Floats  # ordinals of dates, or day numbers; of a week or a month, its first
    ends: Floats | None = None  # the day after each row's last, where the file states its periods
    is_dated: bool = True
    calendar: str = ""  # of numbered weeks: iso, mmwr, or counted where they have no year
    undated: Sequence[Row] = ()  # left out; totals are not among them

    @property
    def columns(self) -> list[int]:
        """The column of times, with any that complete it, as a year does a week's number."""
        is_split = self.is_dated and not self.sheet.mostly(self.column, dates_of)
        return sorted({self.column, *(columns_of_time(self.sheet) if is_split else ())})

    def taking(self, rows: Indices) -> "Timeline":
        """The timeline of the rows at these positions."""
        sheet = self.sheet.keeping([self.sheet.rows[n] for n in rows])
        return replace(self, sheet=sheet, times=self.times[rows], ends=None if self.ends is None else self.ends[rows])

    def days_from(self, start: datetime.date | None) -> Floats:
        """Each row's day number, where `start` is the date of day 0."""
        if self.is_dated and start is None:
            hint = "give the date of day 0 in the scenario: `start: 2026-03-01`"
            raise input_error(f"'{self.sheet.name}' has dates", hint=hint)
        if self.calendar == "counted" and start and self.times[0] > 0:
            message = "the weeks have no year: they could be the calendar's, or counted from `start`"
            hint = "add a column named year; or, to count from `start`, begin the file with week 1"
            raise input_error(message, self.sheet.at(self.sheet.rows[0]), hint)
        return self.times - (start.toordinal() if start and self.is_dated else 0)

    def label(self, time: float) -> str:
        """A time as messages show it: "2026-03-01" or "day 12"."""
        if not self.is_dated:
            return f"day {time:g}"
        return datetime.date.fromordinal(min(max(int(time), 1), datetime.date.max.toordinal())).isoformat()


def require_one_row_each(timeline: Timeline) -> None:
    """Raise an error if two rows have the same time."""
    sheet = timeline.sheet
    for n in np.flatnonzero(np.diff(timeline.times) == 0):
        hint = f"the other is on line {sheet.rows[n].line}"
        if (column := column_of_groups(timeline, [])) is not None:
            keep = sheet.reading.option("where", f"{sheet.titles([column])[0]}={sheet.rows[n][column]}")
            hint = f"keep one series, as with {keep}, or add them up with `combine: sum`"
        message = f"there is more than one row for {timeline.label(timeline.times[n])}"
        raise input_error(message, sheet.at(sheet.rows[n + 1]), hint)


def column_of_groups(timeline: Timeline, taken: Sequence[int]) -> int | None:
    """The column that best tells apart the rows of one date, and of one value in each of the `taken` columns."""
    rows = timeline.sheet.rows[:20_000]
    keys = [(time, *(row[n] for n in taken)) for time, row in zip(timeline.times, rows, strict=False)]
    rows_by_date = Counter(timeline.times[: len(rows)])
    most_rows = max(rows_by_date.values())
    ranks = {}
    for column in range(timeline.sheet.width):
        cells = [row[column] for row in rows]
        told_apart, labels = len(set(zip(keys, cells, strict=True))), set(cells)
        is_figures = all(is_missing(cell) or numbers_of(cell) for cell in labels)
        # A numeric code comes back on every date, and a count does not.
        if told_apart > len(set(keys)) and (not is_figures or (len(labels) <= most_rows and len(rows_by_date) > 1)):
            ranks[column] = (len(labels) > 2 * most_rows, -told_apart, is_figures)
    return min(ranks, key=ranks.__getitem__, default=None)
