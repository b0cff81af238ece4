"""The stretch of time that a chart shows: from `plot_from` on, less the days at each end on which nothing happens."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from episcen.expressions.graph import Floats
from episcen.reporting.plots import style
from episcen.storage.folder import Folder, Rows

Curve = tuple[Floats, Floats]  # places in time, and values

_STILL = 0.04  # of a chart's range: a curve that stays so near its first or last value is not moving
_MARGIN = 0.06  # of the busy stretch, on each side
_LEAST_SAVING, _LEAST_DAYS = 0.1, 14  # an end is cut only to save such a share of that stretch; and so much is left


def first_shown(folder: Folder) -> int:
    """The day of `plot_from`. A run that has been cut short of that is drawn whole."""
    first = int(folder.record.get("plot_from", 0))
    return first if first < folder.record["days"] - 1 else 0


def shown(folder: Folder, rows: Rows) -> Rows:
    """The rows from `plot_from` on."""
    return {name: values[rows["day"] >= first_shown(folder)] for name, values in rows.items()}


def curves_of(rows: Rows, folder: Folder) -> list[Curve]:
    """The mean and each quantile of a series."""
    columns = {"mean", style.centre(folder), *(column for band in style.bands(folder) for column in band)}
    return [(style.times(rows), rows[column]) for column in sorted(columns)]


def busy_times(curves: Iterable[Curve]) -> list[float]:
    """When each of some curves on one scale first leaves its first value, and when it has come to its last."""
    known = [(times[finite], values[finite]) for times, values in curves if (finite := np.isfinite(values)).any()]
    if not known:
        return []
    still = _STILL * np.ptp(np.concatenate([values for _, values in known]))
    busy = []
    for times, values in known:
        if len(moved := np.flatnonzero(np.abs(values - values[0]) > still)):
            busy.append(times[moved[0] - 1])
        if len(unsettled := np.flatnonzero(np.abs(values - values[-1]) > still)):
            busy.append(times[unsettled[-1] + 1])
    return busy


def show_busy_time(every: Sequence[Axes], rows: Rows, busy: Sequence[float]) -> None:
    """Give panels a time axis for `rows`, cut to the stretch that holds the `busy` times."""
    times = style.times(rows)
    first, last = float(times.min()), float(times.max())
    if len(busy):
        margin = max(_MARGIN * np.ptp(busy), (_LEAST_DAYS - np.ptp(busy)) / 2)
        saving = _LEAST_SAVING * np.ptp(busy)
        first = min(busy) - margin if min(busy) - margin > first + saving else first
        last = max(busy) + margin if max(busy) + margin < last - saving else last
    inside = {name: rows[name][(first <= times) & (times <= last)] for name in ("day", "date")}
    edge = 0.01 * (last - first) or 0.5
    for axes in every:
        style.time_axis(axes, inside, is_small=len(every) > 1)
        axes.set_xlim(first - edge, last + edge)
        axes.xaxis.get_offset_text().set(visible=axes is every[-1], fontsize=9)  # the year, once
        if len(every) > 1 and not style.is_lowest(axes, every):
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
