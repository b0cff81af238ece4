"""Values that each belong to a span of days, and the ways of joining them."""

from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import Diagnostics
from episcen.inputs.series.calendar_periods import CALENDARS
from episcen.inputs.tables.file_formats import Row
from episcen.inputs.tables.sheets import Bools, Floats, Sheet


@dataclass(frozen=True)
class Spans:
    """Values, each of the days from `first` up to but not including `end`. A day in no span is a gap, not a zero."""

    first: Floats
    end: Floats
    values: Floats
    rows: list[Row]

    def __getitem__(self, kept: Bools) -> "Spans":
        return Spans(self.first[kept], self.end[kept], self.values[kept], [self.rows[n] for n in np.flatnonzero(kept)])

    @property
    def lengths(self) -> Floats:
        return self.end - self.first

    @property
    def days_in_gaps(self) -> float:
        return float((self.first[1:] - self.end[:-1]).clip(0).sum())

    def in_words(self, calendar: str = "") -> str:
        """The spans described, as "3 weeks" or "9 spans of 1 to 3 days"."""
        count = len(self.values)
        least, most = self.lengths.min(), self.lengths.max()
        plural = "" if count == 1 else "s"
        week = f"{calendar.upper()} week" if calendar in CALENDARS else "week"
        units = {"day": (1, 1), week: (7, 7), "fortnight": (14, 14), "month": (28, 31), "year": (365, 366)}
        for unit, (shortest, longest) in units.items():
            if shortest <= least and most <= longest and (most != 28 or count == 1):
                return f"{count:,} {unit}{plural}"
        return f"{count:,} span{plural} of {least:g}{f' to {most:g}' if most > least else ''} days"

    def shifted(self, days: float) -> "Spans":
        return replace(self, first=self.first + days, end=self.end + days)


def joined_spans(earlier: Spans, later: Spans) -> Spans:
    first, end, values = (
        np.append(getattr(earlier, name), getattr(later, name)) for name in ("first", "end", "values")
    )
    return Spans(first, end, values, earlier.rows + later.rows)


def without_corrections(spans: Spans, sheet: Sheet, diagnostics: Diagnostics) -> Spans:
    """The spans with no negative count. Each corrects earlier reports, so it is pooled with those before it."""
    kept: list[tuple[float, float, float, Row]] = []
    for first, end, value, row in zip(spans.first, spans.end, spans.values, spans.rows, strict=True):
        while value < 0 and kept and kept[-1][1] == first:
            first, _, earlier, _ = kept.pop()
            value += earlier
        if value >= 0:
            kept.append((first, end, value, row))
    firsts, ends, values = np.array([numbers for *numbers, _ in kept], dtype=float).reshape(-1, 3).T.copy()
    if (negative := np.flatnonzero(spans.values < 0)).size:
        dates = len(negative)
        message = f"the series is corrected downwards on {dates} date(s); each is pooled with the days before it"
        if lost := spans.lengths.sum() - (ends - firsts).sum():
            message += f", and {lost:g} day(s) whose total stays negative are left out"
        diagnostics.warn(message, sheet.at(spans.rows[negative[0]]))
    return Spans(firsts, ends, values, [row for *_, row in kept])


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
    ends = np.maximum.reduceat(spans.end, firsts)
    return replace(spans[begins], end=ends, values=np.add.reduceat(spans.values, firsts))


def as_batches(spans: Spans) -> Spans:
    """Each count joined to the zeros just before it. Zeros that no count follows are days not yet reported."""
    first = spans.first.copy()
    for n in np.flatnonzero((spans.values[:-1] == 0) & (spans.end[:-1] == spans.first[1:])):
        first[n + 1] = first[n]
    return replace(spans, first=first)[spans.values != 0]


def lumps_of(spans: Spans) -> Spans:
    """The batch reports: counts that follow zeros and are too large for that to be chance. Empty if they are rare."""
    batches = as_batches(spans)
    # What the days of zero would have had, if the batch had been reported as it arose.
    missed = batches.values * (1 - spans.lengths[spans.values != 0] / batches.lengths)
    missed[:1] = np.minimum(missed[:1], 7)  # zeros before the first cases are no surprise
    lumps = missed >= 7 if (missed >= 7).sum() > 1 else missed >= 25
    # Batches that cover under 5% of the days are occasional delays, and not how the source reports.
    return batches[lumps & (batches.lengths[lumps].sum() >= 0.05 * spans.lengths.sum())]


def warn_of_weekly_batches(spans: Spans, sheet: Sheet, diagnostics: Diagnostics) -> None:
    """Warn if a daily file seems to hold one report a week, with zeros between."""
    lumps = lumps_of(spans)
    weekly = lumps[lumps.lengths == 7]
    if len(weekly.rows) >= max(4, len(lumps.rows) / 2) and not sheet.reading.covers:
        message = f"{len(weekly.rows)} counts each follow six days of 0, so they may be weekly; they are read as daily"
        diagnostics.warn(message, sheet.at(weekly.rows[0]), sheet.reading.either("covers", "batches", "one_day"))


def by_day(spans: Spans) -> Spans:
    """Each value spread evenly over its days."""
    lengths = spans.lengths.astype(int)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    first = spans.first[owners] + np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners]
    return Spans(first, first + 1, (spans.values / spans.lengths)[owners], [spans.rows[n] for n in owners])
