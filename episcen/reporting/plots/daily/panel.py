"""One panel of an output's chart: one arm's series, with its replicates, peak, capacity, data and interventions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from episcen.expressions.graph import Floats
from episcen.number_format import percent
from episcen.reporting.plots import style
from episcen.reporting.plots.capacities import Capacity
from episcen.reporting.plots.daily import risk
from episcen.reporting.plots.daily.data_points import added_points, own_points
from episcen.reporting.plots.daily.window import curves_of, shown
from episcen.reporting.plots.labels import in_unit
from episcen.reporting.plots.style import COLOURS, as_typed
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, Rows, where

_MANY_POINTS = 150  # so many are drawn smaller, or they would hide the model
_BAR_COLOURS = (COLOURS[2], COLOURS[3], COLOURS[4], COLOURS[6], COLOURS[7], COLOURS[5])
_DIED_OUT = 0.15  # of the high end of the peaks
BAR_ROW = 0.04  # of the panel's height


class Panel:
    """Draws the series that `keys` picks out of `series` by its arm, swept values, output and stratum."""

    def __init__(self, axes: Axes, folder: Folder, series: Rows, keys: Row) -> None:
        self.axes, self.folder, self.keys = axes, folder, keys
        self.case = {column: keys[column] for column in ("arm", *folder.swept.values())}
        self.rows = where(series, keys)
        self.curves = curves_of(self.rows, folder)  # all that is drawn against time
        self.kept_times: list[float] = []  # these must stay in view, however flat the curves are

    def draw_quantiles(self) -> None:
        folder, times = self.folder, style.times(self.rows)
        for low, high in style.bands(folder)[:1]:
            words = f"each day's {style.band_words(folder)[0]}"
            ends = self.rows[low], self.rows[high]
            self.axes.fill_between(times, *ends, color=COLOURS[0], alpha=0.17, linewidth=0, label=words)
        middle = style.centre(folder)
        words = f"each day's {'mean' if middle == 'mean' else 'median'}" if folder.is_random else ""
        self.axes.plot(times, self.rows[middle], color=COLOURS[0], linewidth=1.6, label=words, zorder=3)

    def draw_examples(self) -> None:
        if curves := risk.examples(self.folder, self.keys, self.rows):
            lines = [np.column_stack(curve) for curve in curves]
            words = f"{len(lines)} of the replicates"
            alpha = 0.25 if any(_is_jagged(values) for _, values in curves) else 0.6
            self.axes.add_collection(LineCollection(lines, color="#33475b", linewidth=0.5, alpha=alpha, label=words))
            self.curves += curves

    def draw_peak(self) -> None:
        if not (peak := risk.peak(self.folder, self.keys, self.rows)):
            return
        interval = "".join(f" and {words}" for words in style.band_words(self.folder)[:1])
        words = f"peak: {'mean' if style.centre(self.folder) == 'mean' else 'median'}{interval}"
        (low, height, high), (first, time, last) = peak.heights, peak.times
        if 0 <= height < _DIED_OUT * high:
            # Where most replicates die out at once, a cross would put the high peaks on the first days.
            self.axes.fill_between([first, last], low, high, facecolor="none", edgecolor=COLOURS[1], zorder=5)
        else:
            self.axes.hlines(height, first, last, color=COLOURS[1], linewidth=1.4, zorder=5)
            self.axes.vlines(time, low, high, color=COLOURS[1], linewidth=1.4, zorder=5)
        self.axes.scatter(time, height, 26, COLOURS[1], edgecolors="white", label=words, zorder=6, clip_on=False)
        self.kept_times += peak.times

    def draw_observed(self) -> None:
        folder, output = self.folder, self.keys["output"]
        if not folder.has("observed") or self.keys["stratum"] != "all":
            return
        points = [*own_points(folder, output, self.case), *added_points(folder, output, self.case)]
        for (words, rows), marker in zip(points, "osD^v", strict=False):
            if len((rows := shown(folder, rows))["day"]):
                place, size = style.times(rows, middle=True), 3 if len(rows["day"]) < _MANY_POINTS else 1.6
                look: dict[str, Any] = {"color": "black", "markersize": size, "label": as_typed(words), "zorder": 4}
                self.axes.plot(place, rows["value"], marker, **look)
                self.kept_times += [place.min(), place.max()]

    def draw_reference(self, rows: Rows, words: str) -> None:
        """Another arm's central line, to compare with."""
        middle = rows[style.centre(self.folder)]
        self.axes.plot(style.times(rows), middle, ":", color="#555555", linewidth=1.1, label=as_typed(words))

    def draw_capacity(self, capacity: Capacity, legend_words: str, bar_rows: int) -> bool:
        """Draw the line, and say how likely it is to be passed. Returns whether the folder could tell."""
        self.axes.axhline(capacity.level, label=legend_words, zorder=4, **style.REFERENCE_LINE)
        chance = risk.chance_of_passing(self.folder, self.keys, capacity)
        if chance is None:
            return False
        is_own = capacity.is_drawn and capacity.metric
        unit = self.folder.record["outputs"][self.keys["output"]]["unit"]
        level = capacity.name if is_own else in_unit(capacity.level, unit)
        verb = "reach" if capacity.is_reached else "pass"
        if self.folder.replicates_at(self.keys) > 1:
            words = f"{percent(chance)} {verb} {level}"
        else:
            words = f"{verb}es {level}" if chance else f"does not {verb} {level}"
        top = 0.99 - BAR_ROW * bar_rows
        place = self.axes.transAxes
        self.axes.text(0.99, top, as_typed(words), transform=place, ha="right", va="top", size=9, weight="bold")
        return True

    def draw_interventions(self, series: Rows, interventions: Sequence[str]) -> None:
        """Along the top, a bar for each intervention, as dark as the share of replicates that have it in force."""
        for row, (name, colour) in enumerate(zip(interventions, _BAR_COLOURS, strict=False)):
            rows = where(series, self.case, output=name, stratum="all")
            if not rows["mean"].any():
                continue
            days, top = style.times(rows), 1 - BAR_ROW * row
            edges = np.stack([days, days + 1], axis=1).ravel()
            look: dict[str, Any] = {
                "transform": self.axes.get_xaxis_transform(),
                "color": colour,
                "alpha": 0.17,
                "linewidth": 0,
            }
            for threshold in np.linspace(0.05, 0.95, 10):
                inside = np.repeat(rows["mean"] > threshold, 2).tolist()
                self.axes.fill_between(edges, top - 0.8 * BAR_ROW, top, inside, **look)
            words = as_typed(f"{self.folder.label(name)} in force")
            self.axes.add_collection(LineCollection([], color=colour, linewidth=4, label=words), autolim=False)


def _is_jagged(values: Floats) -> bool:
    """Whether a line goes up and down so often that it would blacken its panel, as small daily counts do."""
    known = values[np.isfinite(values)]
    return bool(known.size and np.abs(np.diff(known)).sum() > 12 * np.ptp(known))


def interventions_in_force(folder: Folder, series: Rows) -> list[str]:
    """Those that get a bar."""
    names = [name for name, output in folder.record["outputs"].items() if output["role"] == "intervention"]
    return [name for name in names if where(series, output=name)["mean"].any()][: len(_BAR_COLOURS)]
