"""The periods that a series' next reports will cover."""

import datetime

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inputs.series.spans import Spans

_RECENT = 12  # reports, whose most common length is the period
_MONTHS = {1: (28, 31), 3: (89, 92), 12: (365, 366)}  # the days in so many


def periods_after(spans: Spans, is_flow: bool, start: datetime.date | None, until: int) -> Spans:
    """Those that end by a day, and at least one. A level, such as a survey's, is of a single day."""
    ends = _calendar_ends(spans, is_flow, start, until) if start else None
    if ends is None:
        gaps = (spans.lengths if is_flow else np.diff(spans.first))[-_RECENT:].astype(int)
        step = int(np.bincount(gaps).argmax()) if len(gaps) else 1
        ends = np.arange(spans.end[-1] + step, max(until, spans.end[-1] + step) + 1, step)
    firsts = np.append(spans.end[-1], ends[:-1]) if is_flow else ends - 1
    return Spans(firsts, ends, np.full(len(ends), np.nan), spans.rows[-1:] * len(ends))


def _calendar_ends(spans: Spans, is_flow: bool, start: datetime.date, until: int) -> Floats | None:
    """The next ends, if the reports are of months, quarters or years."""
    origin = np.datetime64(start, "D")
    recent = np.append(spans.first[-_RECENT:], spans.end[-1]) if is_flow else spans.first[-_RECENT:]
    dates = origin + recent.astype(int)
    gaps = np.diff(recent)
    if not len(gaps) or (dates != dates.astype("datetime64[M]")).any():
        return None
    for months, (least, most) in _MONTHS.items():
        if least <= np.median(gaps) <= most:
            later = dates[-1].astype("datetime64[M]") + months * np.arange(1, until // least + 2)
            ends = (later.astype("datetime64[D]") - origin).astype(float) + (not is_flow)
            return np.asarray(ends[ends <= max(until, ends[0])])
    return None
