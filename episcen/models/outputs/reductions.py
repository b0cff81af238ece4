"""The functions that take one number from a daily series, for many replicates at once.

Each takes the series, of shape (replicates, days), and which of its days are inside the window.
"""

from collections.abc import Callable

import numpy as np

from episcen.expressions.graph import Floats, Mask

NEVER = np.inf  # later than any day in a comparison, and missing in a table
_PLATEAU = 1e-11  # values that differ by less than this share differ only by rounding


def _peak(x: Floats, inside: Mask) -> Floats:
    return np.asarray(np.fmax.reduce(np.where(inside, x, np.nan), axis=1))


def _peak_day(x: Floats, inside: Mask) -> Floats:
    at_peak = inside & np.isclose(x, _peak(x, inside)[:, None], rtol=_PLATEAU, atol=0)
    return np.where(at_peak.any(axis=1) & (inside & (x != 0)).any(axis=1), at_peak.argmax(axis=1), np.nan)


def _total(x: Floats, inside: Mask) -> Floats:
    return np.asarray(np.where(inside, x, 0).sum(axis=1))


def _final(x: Floats, inside: Mask) -> Floats:
    last = x.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    return np.where(inside.any(axis=1), x[np.arange(len(x)), last], np.nan)


def _doubling_time(x: Floats, inside: Mask) -> Floats:
    """The doubling time from a least-squares line through the logarithms. If negative, it is the time to halve."""
    used = inside & (x > 0)
    days, logs = np.arange(x.shape[1]), np.log(np.where(used, x, 1))
    offsets = np.where(used, days - ((used * days).sum(axis=1) / used.sum(axis=1))[:, None], 0)
    slope = (offsets * logs).sum(axis=1) / (offsets**2).sum(axis=1)
    return np.where(np.abs(slope) > 1e-12, np.log(2) / slope, np.nan)


def _holds(x: Floats, inside: Mask) -> Mask:
    return np.asarray(inside & (np.abs(x) > 0))


def _first_day(x: Floats, inside: Mask) -> Floats:
    holds = _holds(x, inside)
    return np.where(holds.any(axis=1), holds.argmax(axis=1), NEVER)


def _last_day(x: Floats, inside: Mask) -> Floats:
    holds = _holds(x, inside)
    return np.where(holds.any(axis=1), x.shape[1] - 1 - holds[:, ::-1].argmax(axis=1), np.nan)


def _days(x: Floats, inside: Mask) -> Floats:
    return np.asarray(_holds(x, inside).sum(axis=1), dtype=float)


REDUCTIONS: dict[str, Callable[[Floats, Mask], Floats]] = {
    "peak": _peak,
    "peak_day": _peak_day,
    "total": _total,
    "final": _final,
    "doubling_time": _doubling_time,
    "first_day": _first_day,
    "last_day": _last_day,
    "days": _days,
}


def reduce_series(function: str, x: Floats, first: Floats, end: Floats) -> Floats:
    """Apply one of `REDUCTIONS` to each replicate, from day `first` up to but not including `end`.

    Each end is taken to the nearest day. The result is NaN where the window is not wholly within the series.
    """
    first, end = np.floor(first + 0.5), np.floor(end + 0.5)
    days = np.arange(x.shape[1])
    inside = np.broadcast_to((first[:, None] <= days) & (days < end[:, None]), x.shape)
    with np.errstate(all="ignore"):
        reduced = REDUCTIONS[function](np.ascontiguousarray(x), inside)
    return np.where((first >= 0) & (first <= end) & (end <= len(days)), reduced, np.nan)
