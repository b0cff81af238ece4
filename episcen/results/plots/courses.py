"""Plots against time: fan charts, fits and the doubling-time regression."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from episcen.results.folder import Folder, Rows, each, where
from episcen.results.plots import style
from episcen.results.plots.style import COLOURS, Plot, as_typed

_MOST_LINES, _MOST_PANELS = 8, 48


def fan_charts(folder: Folder, outputs: Sequence[str], capacities: Mapping[str, float]) -> Iterator[Plot]:
    """A line for each arm; in a sweep, for each point of the first arm."""
    if len(folder.points) > _MOST_LINES or not outputs:
        return
    lines = (
        {folder.point_name(point): point | {"arm": folder.arms[0]} for point in folder.points}
        if folder.swept
        else {arm: {"arm": arm} for arm in folder.arms}
    )
    measures = [name for name, output in folder.record["outputs"].items() if output["role"] == "intervention"]
    series = folder.series_of([*outputs, *measures])
    for output in outputs:
        rows, about = where(series, output=output), folder.record["outputs"][output]
        strata = list(dict.fromkeys(rows["stratum"]))
        strata = [stratum for stratum in strata if stratum != "all"][:_MOST_PANELS] or strata
        title = f"{output}: {about['description']}" if about["description"] else output
        title += f" ({folder.arms[0]})" * bool(folder.swept and len(folder.arms) > 1)
        whole, every = style.panels(title, len(strata), sharex=True)
        for axes, stratum in zip(every, strata, strict=True):
            for n, (name, keys) in enumerate(lines.items()):
                _fan(axes, where(rows, keys, stratum=stratum), folder, n, name if len(lines) > 1 else None, len(lines))
                if stratum == "all":
                    _periods(
                        axes,
                        [(measure, where(series, keys, output=measure)) for measure in measures],
                        n,
                        name if len(lines) > 1 else "",
                    )
            style.time_axis(axes, rows, len(strata) > 1)
            if np.nanmin(rows["mean"], initial=0) >= 0:
                axes.set_ylim(bottom=0)
            style.footnote(
                axes, style.spread_words(folder, style.centre(folder), len(lines) > 2) if stratum == "all" else stratum
            )
        if strata == ["all"]:
            _observed_and_capacity(every[0], folder, output, next(iter(lines.values())), capacities)
        whole.supylabel(as_typed(about["unit"] or output), fontsize=10)
        style.legend(whole, every[0])
        yield Plot(f"series-{output}", f"{title}, day by day", whole)


def _fan(axes: Axes, rows: Rows, folder: Folder, n: int, name: str | None, lines: int) -> None:
    for low, high in style.bands(folder)[: 1 if lines > 2 else None]:
        axes.fill_between(
            style.when(rows), rows[low], rows[high], color=style.look(n)["color"], alpha=0.16, linewidth=0
        )
    axes.plot(
        style.when(rows), rows[style.centre(folder)], linewidth=1.6, label=name and as_typed(name), **style.look(n)
    )


def _periods(axes: Axes, measures: list[tuple[str, Rows]], n: int, arm: str) -> None:
    """A strip under the top edge for each intervention, as dark as the share of replicates that have it in force."""
    for name, rows in measures:
        row = sum(artist.get_gid() == "period" for artist in axes.texts)
        if rows["mean"].any() and row < 6:
            top, days, share = 1 - 0.055 * row, style.when(rows), rows["mean"]
            for level in np.linspace(0.05, 0.95, 10):
                inside = np.repeat(share > level, 2)
                edges = np.stack([days, days + 1], axis=1).ravel()
                axes.fill_between(
                    edges,
                    top - 0.05,
                    top,
                    where=inside.tolist(),
                    transform=axes.get_xaxis_transform(),
                    color=style.look(n)["color"],
                    alpha=0.05,
                    linewidth=0,
                )
            label = as_typed(f"{name} ({arm})" if arm else name)
            axes.text(
                0.995, top - 0.027, label, transform=axes.transAxes, ha="right", va="center", fontsize=7.5, gid="period"
            )
            axes.set_ymargin(0.09 + 0.075 * row)


def _observed_and_capacity(
    axes: Axes, folder: Folder, output: str, keys: dict[str, str], capacities: Mapping[str, float]
) -> None:
    seen = where(folder["observed"], keys, output=output) if folder.has("observed") else {}
    for name, marker in zip(dict.fromkeys(seen.get("series", ())), "osD^v", strict=False):
        rows = where(seen, series=name)
        axes.plot(
            style.when(rows, True),
            rows["observed"] / rows["days"],
            marker,
            color="black",
            markersize=3,
            label=as_typed(name),
        )
    known = folder.record["outputs"][output]["capacity"]
    label, level = ("capacity", capacities[output]) if output in capacities else known or ("", None)
    if level is not None:
        axes.axhline(level, color="black", linestyle="--", linewidth=1, label=as_typed(f"{label} ({level:g})"))
    axes.autoscale(axis="y")
    axes.set_ylim(bottom=0 if axes.dataLim.y0 >= 0 else None)


def fits(folder: Folder) -> Iterator[Plot]:
    for name in folder.record["fit"]["series"]:
        rows = where(folder["fitted"], series=name)
        whole, (axes,) = style.panels(f"The fit to {name}")
        time, days = style.when(rows, True), rows["days"]
        axes.fill_between(
            time,
            rows["low"] / days,
            rows["high"] / days,
            color=COLOURS[0],
            alpha=0.2,
            linewidth=0,
            label="95% of new observations",
        )
        axes.plot(time, rows["fitted"] / days, color=COLOURS[0], label="fitted")
        axes.plot(time, rows["observed"] / days, "o", color="black", markersize=3, label="observed")
        axes.set_ylabel(as_typed(name + ", a day" * bool(days.max() > 1)))
        style.time_axis(axes, rows)
        style.legend(whole, axes)
        yield Plot(f"fit-{name}", f"The fitted model beside {name}", whole)


def growth(folder: Folder) -> Iterator[Plot]:
    rows = folder["counts"]
    whole, (axes,) = style.panels(folder.record["description"])
    time, counted = style.when(rows), rows["count"] > 0
    axes.plot(
        time[counted],
        (rows["count"] / rows["days"])[counted],
        "x",
        color="#777777",
        label="counts (zeros are not shown)",
    )
    for n, line in enumerate(each(folder["doubling_time"])):
        side = "centred" if "centred" in line["method"] else "trailing" if "mean" in line["method"] else None
        if side:
            axes.plot(time, np.where(rows[side] > 0, rows[side], np.nan), "o", color=COLOURS[n], markersize=4)
        words = f"doubles in {line['doubling_days']:.2f} days" if line["doubling_days"] > 0 else "no growth"
        if line["points"]:
            axes.plot(
                time,
                np.exp(line["intercept"] + line["slope"] * rows["day"]),
                label=f"{line['method']}: {words}",
                **style.look(n),
            )
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,g}", minor_formatter="")
    axes.set_ylabel("cases a day (log scale)")
    style.time_axis(axes, rows)
    style.legend(whole, axes)
    yield Plot("doubling-time", "The counts, their rolling means, and the lines through them", whole)
