"""Plots against time: fan charts, fits and the doubling-time regression."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from episcen.reporting.plots import style
from episcen.reporting.plots.data_points import added_points, own_points
from episcen.reporting.plots.style import COLOURS, Plot, as_typed
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, Rows, each, where

_MOST_LINES, _MOST_PANELS, _MOST_BARS = 8, 48, 6
_MANY_POINTS = 150  # so many are drawn smaller, or they would hide the model
_BAR_ROW = 0.075  # of the chart's height
Lines = Mapping[str, Row]  # each line's name, and the values that pick out its rows


def fan_charts(folder: Folder, outputs: Sequence[str], capacities: Mapping[str, float]) -> Iterator[Plot]:
    """A fan chart of each output, with a line for each arm; in a sweep, for each point of the first arm."""
    if len(folder.points) > _MOST_LINES or not outputs:
        return
    if folder.swept:
        lines = {folder.point_name(point): point | {"arm": folder.arms[0]} for point in folder.points}
    else:
        lines = {arm: {"arm": arm} for arm in folder.arms}
    series = _shown(folder, folder.series_of([*outputs, *_outputs_with_role(folder, "intervention")]))
    for output in outputs:
        strata = list(dict.fromkeys(where(series, output=output)["stratum"]))
        groups = [stratum for stratum in strata if stratum != "all"][:_MOST_PANELS]
        yield _fan_chart(folder, series, output, groups or strata, lines, capacities)
        if groups and "all" in strata:
            total = _fan_chart(folder, series, output, ["all"], lines, capacities)
            yield Plot(f"series-{output}-all", f"{output} in all groups together, day by day", total.figure)


def states(folder: Folder) -> Iterator[Plot]:
    """Every compartment on one chart, with a panel for each arm."""
    names = _outputs_with_role(folder, "compartment")
    if not 1 < len(names) <= _MOST_LINES or folder.swept or len(folder.arms) > _MOST_LINES:
        return
    series = _shown(folder, where(folder.series_of(names), stratum="all"))
    names = [name for name in names if where(series, output=name)["mean"].any()]
    whole, every = style.panels("People in each state", len(folder.arms), columns=2, sharex=True, sharey=True)
    is_one_run = folder.record["is_random"] and not folder.is_random
    spread = "One run" if is_one_run else style.band_caption(folder, style.centre(folder), outermost_only=True)
    for axes, arm in zip(every, folder.arms, strict=True):
        for n, name in enumerate(names):
            _fan(axes, where(series, arm=arm, output=name), folder, n, name, _MOST_LINES)
        style.time_axis(axes, series, is_small=len(every) > 1)
        style.footnote(axes, arm if len(every) > 1 else spread)
    every[0].set_ylim(bottom=0)
    whole.supylabel("people", fontsize=10)
    style.legend(whole, every[0])
    yield Plot("states", f"People in each state, day by day. {spread}".strip(". "), whole)


def _shown(folder: Folder, rows: Rows) -> Rows:
    """The rows from `plot_from` on. A run that has been cut short of that is drawn whole."""
    first = int(folder.record.get("plot_from", 0))
    first = first if first < folder.record["days"] - 1 else 0
    return {name: values[rows["day"] >= first] for name, values in rows.items()}


def _outputs_with_role(folder: Folder, role: str) -> list[str]:
    return [name for name, output in folder.record["outputs"].items() if output["role"] == role]


def _fan_chart(
    folder: Folder, series: Rows, output: str, strata: list[str], lines: Lines, capacities: Mapping[str, float]
) -> Plot:
    """A panel for each of `strata`."""
    rows, about = where(series, output=output), folder.record["outputs"][output]
    title = f"{output}: {about['description']}" if about["description"] else output
    if folder.swept and len(folder.arms) > 1:
        title += f" ({folder.arms[0]})"
    whole, every = style.panels(title, len(strata), sharex=True)
    spread = style.band_caption(folder, style.centre(folder), outermost_only=len(lines) > 2)
    for axes, stratum in zip(every, strata, strict=True):
        for n, (name, keys) in enumerate(lines.items()):
            _fan(axes, where(rows, keys, stratum=stratum), folder, n, name if len(lines) > 1 else None, len(lines))
        style.time_axis(axes, rows, is_small=len(strata) > 1)
        style.footnote(axes, spread if stratum == "all" else stratum)
    if strata == ["all"]:
        _observed(every[0], folder, output, next(iter(lines.values())))
        _capacity(every[0], folder, output, capacities)
    for axes in every:
        if axes.dataLim.y0 >= 0:
            axes.set_ylim(bottom=0)
    if strata == ["all"]:
        _intervention_bars(every[0], series, _outputs_with_role(folder, "intervention"), lines)
    whole.supylabel(as_typed(about["unit"] or output), fontsize=10)
    style.legend(whole, every[0])
    return Plot(f"series-{output}", f"{title}, day by day", whole)


def _fan(axes: Axes, rows: Rows, folder: Folder, n: int, name: str | None, lines: int) -> None:
    times, line_style = style.times(rows), style.line_style(n)
    for low, high in style.bands(folder)[: 1 if lines > 2 else None]:
        axes.fill_between(times, rows[low], rows[high], color=line_style["color"], alpha=0.16, linewidth=0)
    axes.plot(times, rows[style.centre(folder)], linewidth=1.6, label=name and as_typed(name), **line_style)


def _intervention_bars(axes: Axes, series: Rows, interventions: list[str], lines: Lines) -> None:
    """Above the curves, a named bar for each intervention, as dark as the share of replicates that have it in force."""
    bars = [
        (f"{intervention} in force" + (f" ({name})" if len(lines) > 1 else ""), style.colour(n), rows)
        for n, (name, keys) in enumerate(lines.items())
        for intervention in interventions
        if (rows := where(series, keys, output=intervention, stratum="all"))["mean"].any()
    ][:_MOST_BARS]
    low, high = axes.get_ylim()
    axes.set_ylim(low, low + (high - low) / (1 - _BAR_ROW * len(bars)))
    place, (left, right) = axes.get_xaxis_transform(), axes.get_xlim()
    for row, (words, colour, rows) in enumerate(bars):
        bottom = 1 - _BAR_ROW * (row + 1)
        days, share = style.times(rows), rows["mean"]
        edges = np.stack([days, days + 1], axis=1).ravel()
        for threshold in np.linspace(0.05, 0.95, 10):
            inside = np.repeat(share > threshold, 2).tolist()
            axes.fill_between(
                edges, bottom, bottom + 0.02, inside, transform=place, color=colour, alpha=0.12, linewidth=0
            )
        on = days[share >= share.max() / 2]
        x, side = (on[0], "left") if on[0] < (left + right) / 2 else (on[-1] + 1, "right")
        axes.text(x, bottom + 0.025, as_typed(words), transform=place, ha=side, va="bottom", fontsize=7.5, color=colour)
    axes.set_xlim(left, right)


def _observed(axes: Axes, folder: Folder, output: str, keys: Row) -> None:
    if not folder.has("observed"):
        return
    points = [*own_points(folder, output, keys), *added_points(folder, output, keys)]
    for (words, rows), marker in zip(points, "osD^v", strict=False):
        if len((rows := _shown(folder, rows))["day"]):
            place, size = style.times(rows, middle=True), 3 if len(rows["day"]) < _MANY_POINTS else 1.8
            axes.plot(place, rows["value"], marker, color="black", markersize=size, label=as_typed(words))


def _capacity(axes: Axes, folder: Folder, output: str, capacities: Mapping[str, float]) -> None:
    known = folder.record["outputs"][output]["capacity"]
    label, capacity = ("capacity", capacities[output]) if output in capacities else known or ("", None)
    if capacity is not None:
        axes.axhline(capacity, label=as_typed(f"{label} ({capacity:g})"), **style.REFERENCE_LINE)


def fits(folder: Folder) -> Iterator[Plot]:
    for name in folder.record["fit"]["series"]:
        rows = where(folder["fitted"], series=name)
        whole, (axes,) = style.panels(f"The fit to {name}")
        period = int(np.bincount(rows["days"]).argmax())
        _band(axes, rows, period, COLOURS[0], ("95% of new observations", "fitted", "observed"))
        if folder.has("held_out"):
            ahead = where(folder["held_out"], series=name)
            _band(axes, ahead, period, COLOURS[1], (None, "projected", "held out"), fill="white")
            rows = {column: np.concatenate([values, ahead[column]]) for column, values in rows.items()}
        axes.set_ylabel(as_typed(name + {1: "", 7: " a week"}.get(period, f" in {period} days")))
        style.time_axis(axes, rows)
        style.legend(whole, axes)
        yield Plot(f"fit-{name}", f"The fitted model beside {name}", whole)


def _band(axes: Axes, rows: Rows, period: int, colour: str, labels: Sequence[str | None], fill: str = "black") -> None:
    """Draw a fit and its data, as counts in `period` days. A span of another length, such as a part week, is scaled."""
    time = style.times(rows, middle=True)
    low, high, fitted, seen = (rows[key] * period / rows["days"] for key in ("low", "high", "fitted", "observed"))
    axes.fill_between(time, low, high, color=colour, alpha=0.2, linewidth=0, label=labels[0])
    axes.plot(time, fitted, color=colour, label=labels[1])
    axes.plot(time, seen, "o", color="black", markerfacecolor=fill, markersize=3, label=labels[2])


def growth(folder: Folder) -> Iterator[Plot]:
    rows = folder["counts"]
    whole, (axes,) = style.panels(folder.record["description"])
    time, counted = style.times(rows), rows["count"] > 0
    daily = rows["count"] / rows["days"]
    axes.plot(time[counted], daily[counted], "x", color="#777777", label="counts (zeros are not shown)")
    # The lines come in the order of the means that they pass through, and then the count regression.
    means = [rows[side] for side in ("trailing", "centred") if side in rows]
    for n, values in enumerate(means):
        axes.plot(time, np.where(values > 0, values, np.nan), "o", color=COLOURS[n], markersize=4)
    for n, line in enumerate(each(folder["doubling_time"])):
        if line["points"]:
            words = f"doubles in {line['doubling_days']:.2f} days" if line["doubling_days"] > 0 else "no growth"
            # A count is drawn on its span's last day, and the regression has it in the middle.
            days = rows["day"] if n < len(means) else rows["day"] - (rows["days"] - 1) / 2
            heights = np.exp(line["intercept"] + line["slope"] * days)
            axes.plot(time, heights, label=f"{line['method']}: {words}", **style.line_style(n))
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,g}", minor_formatter="")
    axes.set_ylabel("cases a day (log scale)")
    style.time_axis(axes, rows)
    style.legend(whole, axes)
    yield Plot("doubling-time", "The counts, their rolling means, and the lines through them", whole)
