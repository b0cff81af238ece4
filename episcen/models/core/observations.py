"""Observed data, set beside a model's outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from episcen.errors import Diagnostics, Problem, input_error
from episcen.expressions.graph import Floats, Input, Op, lookup, read
from episcen.expressions.quantity import Quantity
from episcen.inputs.series.dated_counts import DatedSeries, SeriesRequest, dated_rows, series_as_known
from episcen.inputs.series.dated_tables import open_dated
from episcen.inputs.series.spans import Spans, pooled, warn_of_weekly_batches, without_corrections
from episcen.inputs.tables.reading import Reading
from episcen.models.context.build_context import BuildContext
from episcen.scenario.yaml.document import Text

NONE_IN_THE_RUN = ("the run", "check `start`, `days` and the file's dates")  # the window in words, and a hint
VINTAGES = "vintages"  # a row of an account


@dataclass(frozen=True)
class Observation:
    """One observed series, and the output that it is compared with."""

    name: str
    output: str
    spans: Spans  # in the run's days
    account: Sequence[tuple[str, str]] = ()  # of what was read, used and left out
    # The share of each span's count that has been reported so far, or the people that each survey tested.
    scale: Floats | float = 1.0
    later: Sequence[float] = ()  # the ends of the file's reports that follow these, suppressed ones too

    def of(self, series: Floats) -> Floats:
        """What a model's daily series, along the last axis, gives for each span."""
        bounds = np.stack([self.spans.first, self.spans.end], axis=1).ravel().astype(np.intp)
        padded = np.pad(series, [(0, 0)] * (series.ndim - 1) + [(0, 1)])
        return np.asarray(np.add.reduceat(padded, bounds, axis=-1)[..., ::2] * self.scale)

    def as_daily(self) -> Quantity:
        """The data as a quantity of the time, each span's value spread evenly over its days. A gap is NaN."""
        spans = self.spans
        times = np.unique(np.concatenate([[-1.0], spans.first, spans.end]))
        values = np.full(len(times), np.nan)
        values[np.searchsorted(times, spans.first)] = spans.values / (spans.end - spans.first)
        return Quantity(lookup(Op.HOLD, read(Input.TIME, 0), times, values))


def read_observed(
    context: BuildContext,
    file: Text,
    column: Text,
    reading: Reading,
    is_flow: bool,
    are_counts: bool | None,
    window: tuple[float, float],
    days: int = 1,
    if_none: tuple[str, str] = NONE_IN_THE_RUN,
    earliest: float = 0,
    is_alone: bool = False,
    if_absent: str = "",
) -> Observation:
    """Read a column of dated data: the spans wholly within `window`. The caller names its output.

    A flow counts events in a span; anything else is a level on a day. If `are_counts` is None, whole numbers are
    counts. Values are pooled over `days` days. `if_none` words the error for a window with no data. No span
    begins before the day `earliest`. `is_alone` and `if_absent` are as in a `SeriesRequest`.
    """
    diagnostics, files, start = context.diagnostics, context.files, context.settings.start
    wanted = SeriesRequest(
        str(column), column.location, is_flow, bool(are_counts), is_alone=is_alone, if_absent=if_absent
    )

    def parse() -> tuple[DatedSeries, list[Problem]]:
        own = Diagnostics()
        return series_as_known(rows, wanted, files.known_on, own), own.warnings

    key = (file.path, repr(reading), wanted)
    rows = files.remember(key, lambda: dated_rows(open_dated(file.path, files, reading, column, file.location), wanted))
    if rows.vintages:
        series, warnings = files.remember_as_known(key, parse)
    else:
        series, warnings = files.remember((*key, DatedSeries), parse)
    for warning in warnings:
        diagnostics.warn(warning.message, warning.location, warning.hint)
    timeline, sheet = series.timeline, series.timeline.sheet
    origin = timeline.times[0] - timeline.days_from(start)[0]
    if timeline.calendar == "counted" and start and "01-04" < f"{start:%m-%d}" < "12-29":
        message = f"the weeks have no year, so the first is taken to begin on the run's first day, {start}"
        diagnostics.warn(message, sheet.at(sheet.rows[0]), "if they are the calendar's weeks, add a column named year")
    spans = series.spans.shifted(-origin)
    for row in np.flatnonzero(spans.first % 1):
        raise input_error("observed data need whole days", sheet.at(spans.rows[row]))
    if (early := spans.first < earliest).any() and window[0] < earliest:
        message = f"{early.sum()} observed value(s) are from before the run starts, and are left out"
        diagnostics.warn(message, sheet.at(spans.rows[0]))
    first = max(window[0], earliest)
    series.warn_of_unknown(first + origin, window[1] + origin, diagnostics)
    is_early, is_late = spans.first < first, spans.end > window[1]
    outside = {"before the days used": is_early.sum(), "after the days used": (is_late & ~is_early).sum()}
    ends = np.union1d(spans.end, series.suppressed.end - origin)
    spans = spans[~is_early & ~is_late]
    is_whole = are_counts is None and not (spans.values % 1).any()
    if is_flow and (are_counts or is_whole or series.is_cumulative):
        spans = without_corrections(spans, sheet, diagnostics)
    if not len(spans.values):
        place, hint = if_none
        raise input_error(f"no value of '{column}' falls within {place}", file.location, hint)
    for row in np.flatnonzero(spans.values < 0) if are_counts else ():
        hint = "leave the cell empty if it is not known"
        raise input_error("a count cannot be negative", sheet.at(spans.rows[row]), hint)
    if days > 1 and not is_flow:
        raise input_error("`days` adds up new counts, and this output is a level", column.location)
    spans = pooled(spans, days)
    if is_flow and not series.is_line_list:
        warn_of_weekly_batches(spans, sheet, diagnostics)
    left_out = series.left_out + [f"{count:,} {when}" for when, count in outside.items() if count]
    later = ends[ends > spans.end[-1]] if days == 1 else np.arange(spans.end[-1] + days, ends[-1] + 1, days)
    account = _account(series, spans.shifted(origin), is_flow, left_out)
    return Observation(str(column), "", spans, account, later=later.tolist())


def _account(series: DatedSeries, spans: Spans, is_flow: bool, left_out: list[str]) -> list[tuple[str, str]]:
    timeline = series.timeline
    kind = "levels" if not is_flow else "cumulative counts" if series.is_cumulative else "new counts"
    source = "one case each" if series.is_line_list else f"{kind} in '{series.title}'"
    dates = f"{timeline.label(spans.first[0])} to {timeline.label(spans.end[-1] - 1)}"
    if is_flow:
        used = f"{spans.in_words(timeline.calendar)}, {dates}; {spans.values.sum():,.10g} in all"
        gaps = f"; {spans.days_in_gaps:,g} day(s) between have no value" if spans.days_in_gaps else ""
    else:
        used = f"{spans.in_words()}, {dates}; from {spans.values.min():,.10g} to {spans.values.max():,.10g}"
        gaps = ""
    return [
        ("read", f"{series.rows_read:,} row(s) of {Path(timeline.sheet.name).name}: {source}"),
        *[(VINTAGES, series.vintages)] * bool(series.vintages),
        ("used", used + gaps),
        ("left out", "; ".join(left_out) or "nothing"),
    ]
