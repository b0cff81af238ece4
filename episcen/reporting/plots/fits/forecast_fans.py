"""A forecast's chart: the data in their own units, a line at today, and the fan of the reports to come."""

import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from episcen.reporting.plots import style
from episcen.reporting.plots.style import Plot, as_typed
from episcen.reporting.tables.analyses.forecasts import series_in_words
from episcen.storage.folder import Folder, Rows, where

_PAST = 5  # so many times the forecast's length is shown of the past, at most
_MARKS = {
    "used": ("reported", "o", "black"),
    "incomplete": ("incomplete", "x", "black"),
    "later": ("reported later", "o", "white"),
}


def forecast_fans(folder: Folder) -> Iterator[Plot]:
    today = folder.record["forecast"]["today"]
    for name, series in folder.record["forecast"]["series"].items():
        ahead, data = where(folder["forecast"], series=name), where(folder["fitted"], series=name)
        period = int(np.bincount(ahead["days"]).argmax())
        is_shown = data["day"] >= today - max(_PAST * (folder.record["days"] - today), 26 * period)
        is_shown[-1] = True
        data = {column: values[is_shown] for column, values in data.items()}
        whole, panels = style.panels(
            f"Forecast of {series_in_words(name, series)}", len(folder.arms), 3.4, sharey=True, sharex=True
        )
        every = {column: np.concatenate([data[column], ahead[column]]) for column in ("day", "date", "days")}
        for n, (arm, axes) in enumerate(zip(folder.arms, panels, strict=True)):
            _data(axes, data)
            _fan(axes, folder, where(ahead, arm=arm), style.colour(n), is_named=not n)
            axes.axvline(style.times(every)[0] + today - every["day"][0] - 0.5, **style.REFERENCE_LINE, label="today")
            style.time_axis(axes, every, len(panels) > 1)
            if len(panels) > 1:
                axes.set_title(
                    as_typed(textwrap.fill(folder.arm_label(arm), 90 // min(len(panels), 3))), loc="left", fontsize=9.5
                )
        unit = {1: " a day", 7: " a week"}.get(period, " in each period") * series["is_flow"]
        panels[0].set_ylabel(
            as_typed(f"{name}, of those tested" if "out_of" in series else series_in_words(name, series) + unit)
        )
        if data["observed"].min() >= 0:
            panels[0].set_ylim(bottom=0)
        style.legend(whole, panels[0])
        yield Plot(f"forecast-{name}", f"The reports of {name} so far, and those to come", whole)


def _last_days(rows: Rows) -> np.ndarray:
    return np.asarray(style.times(rows) + rows["days"] - 1)


def _data(axes: Axes, data: Rows) -> None:
    axes.plot(_last_days(data), data["fitted"], color="#999999", linewidth=1, label="model")
    for status, (label, mark, fill) in _MARKS.items():
        if len((rows := where(data, status=status))["day"]):
            marks = {"color": "black", "markerfacecolor": fill, "markersize": 3.5, "zorder": 3}
            axes.plot(_last_days(rows), rows["observed"], mark, label=label, **marks)  # type: ignore[arg-type]


def _fan(axes: Axes, folder: Folder, rows: Rows, colour: str, is_named: bool) -> None:
    time = _last_days(rows)
    if len(time) == 1:  # a lone period is given some width
        time, rows = (
            time + np.array([-0.3, 0.3]) * rows["days"],
            {name: np.repeat(row, 2) for name, row in rows.items()},
        )
    pairs = style.bands(folder)
    for n, (low, high) in enumerate(pairs):
        label = f"{float(high[1:]) - float(low[1:]):.0%} prediction interval" if is_named and not n else None
        axes.fill_between(time, rows[low], rows[high], color=colour, alpha=0.45 / len(pairs), linewidth=0, label=label)
    axes.plot(time, rows[style.centre(folder)], color=colour, label="forecast" if is_named else None)
