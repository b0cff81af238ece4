"""The chart of an output, day by day: a panel for each arm, sweep point and group."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episcen.reporting.plots import style
from episcen.reporting.plots.capacities import Capacities, legend_words
from episcen.reporting.plots.daily.panel import BAR_ROW, Panel, interventions_in_force
from episcen.reporting.plots.daily.window import busy_times, curves_of, first_shown, show_busy_time, shown
from episcen.reporting.plots.labels import is_fraction, output_title, point_words
from episcen.reporting.plots.style import Plot, as_typed
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, Rows, where

_MOST_POINTS, _MOST_PANELS, _MOST_COLUMNS = 8, 48, 5
_MOST_CROSSED = 30  # panels of groups by arms; with more, the arms share each group's panel


def output_charts(folder: Folder, outputs: Sequence[str], capacities: Capacities) -> Iterator[Plot]:
    """For each output, the chart of its total and then that of its groups. A long sweep has none."""
    if len(folder.points) > _MOST_POINTS or not outputs:
        return
    interventions = [name for name, output in folder.record["outputs"].items() if output["role"] == "intervention"]
    every_series = shown(folder, folder.series_of([*outputs, *interventions]))
    for output in outputs:
        is_wanted = np.isin(every_series["output"], [output, *interventions])
        chart = _Chart(folder, {name: values[is_wanted] for name, values in every_series.items()}, output, capacities)
        groups = [stratum for stratum in chart.strata if stratum != "all"]
        if "all" in chart.strata:
            yield chart.plot(f"series-{output}-all" if groups else f"series-{output}", ["all"])
        if groups:
            yield chart.plot(f"series-{output}", groups)


class _Chart:
    """Draws one output. A case is an arm at a sweep point, as the columns that pick out its rows."""

    def __init__(self, folder: Folder, series: Rows, output: str, capacities: Capacities) -> None:
        self.folder, self.series, self.output, self.capacities = folder, series, output, capacities
        self.rows = where(series, output=output)
        self.strata: list[str] = list(dict.fromkeys(self.rows["stratum"]))
        self.cases = [{"arm": arm} | point for arm in folder.arms for point in folder.points]
        self.unit: str = folder.record["outputs"][output]["unit"]

    def plot(self, name: str, strata: list[str]) -> Plot:
        title = output_title(self.output, self.folder)
        if strata == ["all"]:
            cases = self.cases[:_MOST_PANELS]
            whole = self._with_risk(title + _first_of(cases, self.cases, "panels"), strata, cases)
        else:
            title += " by group"
            groups = strata[:_MOST_PANELS]
            is_crossable = len(self.cases) <= _MOST_COLUMNS and len(groups) * len(self.cases) <= _MOST_CROSSED
            draw = self._with_risk if len(self.cases) == 1 or is_crossable else self._overlaid
            whole = draw(title + _first_of(groups, strata, "groups"), groups, self.cases)
        if not is_fraction(self.unit):
            whole.supylabel(as_typed(self.unit or self.folder.label(self.output)), fontsize=10)
        style.legend(whole, *whole.axes)
        has_differences = any(style.varies(where(self.rows, stratum=stratum)["mean"]) for stratum in strata)
        return Plot(name, f"{title}, day by day", whole, has_differences)

    def _case_words(self, case: Row) -> list[str]:
        folder = self.folder
        swept = [point_words({column: case[column]}, folder) for column in folder.swept.values()]
        return [folder.arm_label(case["arm"])] * (len(folder.arms) > 1) + swept

    def _capacity_applies(self, stratum: str) -> bool:
        """A capacity is the total's. Only an output without one, such as a share, has it in each group."""
        return stratum == "all" or "all" not in self.strata

    def _with_risk(self, title: str, strata: list[str], cases: list[Row]) -> Figure:
        """A panel for each case in each stratum. The panels of a stratum share a scale."""
        folder, count = self.folder, len(strata) * len(cases)
        is_grid = len(folder.arms) > 1 and 1 < len(folder.points) <= _MOST_COLUMNS
        columns = len(cases) if len(strata) > 1 and len(cases) > 1 else len(folder.points) if is_grid else None
        whole, every = style.grid(title, count, columns)
        interventions = interventions_in_force(folder, self.series) if strata == ["all"] else []
        busy: list[float] = []
        for n, stratum in enumerate(strata):
            own = every[n * len(cases) : (n + 1) * len(cases)]
            keys = [case | {"output": self.output, "stratum": stratum} for case in cases]
            panels = [Panel(axes, folder, self.rows, one) for axes, one in zip(own, keys, strict=True)]
            self._draw(panels, interventions, is_crowded=count > 8)
            busy += busy_times(curve for panel in panels for curve in panel.curves)
            busy += [time for panel in panels for time in panel.kept_times]
        show_busy_time(every, self.rows, busy)
        return whole

    def _draw(self, panels: list[Panel], interventions: list[str], is_crowded: bool) -> None:
        folder, stratum = self.folder, panels[0].keys["stratum"]
        applies = self._capacity_applies(stratum)
        capacities = [self.capacities.of(self.output, panel.case) if applies else None for panel in panels]
        has_chances = False
        for panel, capacity in zip(panels, capacities, strict=True):
            panel.draw_quantiles()
            panel.draw_examples()
            panel.draw_peak()
            panel.draw_observed()
            if capacity:
                has_chances |= panel.draw_capacity(capacity, legend_words(capacities, self.unit), len(interventions))
            elif panel.case["arm"] != folder.arms[0]:
                reference = where(self.rows, panel.keys, arm=folder.arms[0])
                panel.draw_reference(reference, f"{folder.arm_label(folder.arms[0])}, to compare")
            style.panel_title(panel.axes, [stratum] * (stratum != "all") + self._case_words(panel.case))
        room_for_words = 0.24 if is_crowded else 0.16 if len(panels) > _MOST_COLUMNS else 0.07
        self._share_scale([panel.axes for panel in panels], BAR_ROW * len(interventions) + room_for_words * has_chances)
        for panel in panels:
            panel.draw_interventions(self.series, interventions)
        if has_chances and folder.is_random:
            days = "the whole run" if first_shown(folder) else "the run"
            style.subtitle(panels[0].axes, f"In bold: the share of replicates that pass the line on any day of {days}")

    def _share_scale(self, every: list[Axes], headroom: float) -> None:
        """Give panels one vertical scale, with that share of their height left clear at the top."""
        ends = [end for axes in every for end in axes.dataLim.intervaly if np.isfinite(end)]
        low, high = min([0, *ends]), max([0, *ends])
        span = (high - low or 1) * 1.05 / (1 - headroom)
        for axes in every:
            axes.set_ylim(low, low + span)
            axes.yaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
            axes.tick_params(labelleft=len(every) == 1 or style.is_leftmost(axes))
            if is_fraction(self.unit):
                style.as_percentages(axes.yaxis)

    def _overlaid(self, title: str, groups: list[str], cases: list[Row]) -> Figure:
        """A panel for each group, with a line for each case; in a sweep, only those of the first arm."""
        folder = self.folder
        if folder.swept and len(folder.arms) > 1:
            cases = cases[: len(folder.points)]
        whole, every = style.grid(title, len(groups))
        busy: list[float] = []
        for axes, group in zip(every, groups, strict=True):
            lines = [where(self.rows, case, stratum=group) for case in cases]
            for n, (case, rows) in enumerate(zip(cases, lines, strict=True)):
                style.fan(axes, rows, folder, n, ", ".join(self._case_words(case)), shade=min(0.5 / len(cases), 0.16))
            if self._capacity_applies(group) and (capacity := self.capacities.of(self.output, cases[0])):
                axes.axhline(capacity.level, label=legend_words([capacity], self.unit), **style.REFERENCE_LINE)
            self._share_scale([axes], 0)
            style.panel_title(axes, [group])
            busy += busy_times(curve for rows in lines for curve in curves_of(rows, folder))
        show_busy_time(every, self.rows, busy)
        style.subtitle(every[0], style.band_caption(folder, style.centre(folder), outermost_only=True))
        return whole


def _first_of(drawn: Sequence[object], every: Sequence[object], noun: str) -> str:
    return f": the first {len(drawn)} of {len(every):,} {noun}" if len(drawn) < len(every) else ""
