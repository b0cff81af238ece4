"""Observed data, set beside a model's outputs."""

from dataclasses import dataclass

import numpy as np

from episcen.errors import refuse
from episcen.expressions.graph import Floats, Input, Op, lookup, read
from episcen.expressions.quantity import Quantity
from episcen.inputs.entries import value_column
from episcen.inputs.reading import Reading
from episcen.inputs.series import Spans, events_of, levels_of, pooled, timeline_of, without_corrections
from episcen.inputs.sheets import open_sheet
from episcen.models.scope import Surroundings
from episcen.scenario.document import Text


@dataclass(frozen=True)
class Observation:
    name: str
    output: str
    spans: Spans  # in the run's days

    def of(self, series: Floats) -> Floats:
        """What a model's daily series, along the last axis, gives for each span."""
        bounds = np.stack([self.spans.first, self.spans.end], axis=1).ravel().astype(np.intp)
        return np.add.reduceat(np.pad(series, [(0, 0)] * (series.ndim - 1) + [(0, 1)]), bounds, axis=-1)[..., ::2]

    def as_daily(self) -> Quantity:
        """Each span's value spread evenly over its days. A gap is not a number."""
        spans = self.spans
        times = np.unique(np.concatenate([[-1.0], spans.first, spans.end]))
        values = np.full(len(times), np.nan)
        values[np.searchsorted(times, spans.first)] = spans.values / (spans.end - spans.first)
        return Quantity(lookup(Op.HOLD, read(Input.TIME, 0), times, values))


def read_spans(
    surroundings: Surroundings,
    file: Text,
    column: Text,
    reading: Reading,
    is_flow: bool,
    are_counts: bool,
    window: tuple[float, float],
    days: int = 1,
) -> Spans:
    """The data that lie wholly within the window. A flow is of events in a span; anything else is a level on a day."""
    report, files = surroundings.report, surroundings.files
    timeline = timeline_of(
        files.remember((file.path, repr(reading)), lambda: open_sheet(file.path, files, reading, file.location))
    )
    sheet = timeline.sheet
    number = (
        sheet.column(column, column.location)
        if reading.column is None
        else value_column(sheet, column, [timeline.column])
    )
    spans = events_of(timeline, number, are_counts, report) if is_flow else levels_of(timeline, number, are_counts)
    spans = spans.shifted(timeline.days_from(surroundings.settings.start)[0] - timeline.times[0])
    for row in np.flatnonzero(spans.first % 1):
        raise refuse("observed data need whole days", sheet.at(spans.rows[row]))
    if (early := spans.first < 0).any() and window[0] < 0:
        report.warn(
            f"{early.sum()} observed value(s) are from before the run starts, and are left out", sheet.at(spans.rows[0])
        )
    spans = spans[(spans.first >= max(window[0], 0)) & (spans.end <= window[1])]
    if not len(spans.values):
        raise refuse(
            f"no value of '{column}' falls within the run", file.location, "check `start`, `days` and the file's dates"
        )
    if are_counts and is_flow:
        spans = without_corrections(spans, sheet, report)
    for row in np.flatnonzero(spans.values < 0) if are_counts else ():
        raise refuse("a count cannot be negative", sheet.at(spans.rows[row]), "leave the cell empty if it is not known")
    if days > 1 and not is_flow:
        raise refuse("`days` adds up new counts, and this output is a level", column.location)
    return pooled(spans, days)
