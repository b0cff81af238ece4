"""Plots of metrics along a sweep."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from episcen.expressions.graph import Floats
from episcen.number_format import as_dates, figure, percent
from episcen.reporting.plots import style
from episcen.reporting.plots.capacities import Capacities, legend_words
from episcen.reporting.plots.labels import in_unit, is_fraction, is_share, metric_axis, point_words, swept_words
from episcen.reporting.plots.style import Plot, as_typed
from episcen.reporting.tables.cells import day_zero, grouped_metrics, whole_metrics
from episcen.storage.folder import Folder, Rows, each, where

_MOST_METRICS, _MOST_DOTS = 10, 15


def along_sweep(folder: Folder, capacities: Capacities) -> Iterator[Plot]:
    """Each metric against the first swept name, or as a heat map of the first two. Others are at their first values."""
    varying = [name for name, column in folder.swept.items() if len({point[column] for point in folder.points}) > 1]
    names = list(varying or folder.swept)[:2]
    fixed = {column: folder.points[0][column] for name, column in folder.swept.items() if name not in names}
    at = f", {point_words(fixed, folder)}" if fixed else ""
    groups = [name for names in grouped_metrics(folder).values() for name in names.values()]
    metrics = [*whole_metrics(folder), *groups][:_MOST_METRICS]
    tables = {metric: where(folder["metrics"], fixed, metric=metric) for metric in metrics}
    moved = [metric for metric, rows in tables.items() if _is_moved(rows, folder)]
    # A metric that the sweep leaves as it is cannot answer the sweep's question, so it comes last.
    for metric in dict.fromkeys([*moved, *metrics]):
        if len(names) == 2:
            yield _heat_map(folder, tables[metric], metric, names, at, capacities)
        elif metric in moved or not varying or metric == next(iter(folder.metrics)):
            yield _curves(folder, tables[metric], metric, names[0], at, capacities)


def _is_moved(rows: Rows, folder: Folder) -> bool:
    return any(np.ptp(np.nan_to_num(where(rows, arm=arm)["mean"])) for arm in folder.arms)


def _curves(folder: Folder, rows: Rows, metric: str, name: str, at: str, capacities: Capacities) -> Plot:
    """Dots with bars for a few values, and a line with bands for many."""
    title = f"{folder.label(metric)} against {swept_words(name, folder)}"
    whole, (axes,) = style.panels(title + at)
    is_yes_no = folder.metrics[metric]["is_yes_no"]
    values = list(dict.fromkeys(rows[folder.swept[name]].tolist()))
    are_words, are_few = isinstance(values[0], str), len(values) <= _MOST_DOTS
    places = np.array(range(len(values)) if are_words else values, dtype=float)
    middle = "mean" if are_few or is_yes_no else style.centre(folder)
    order = np.argsort(places)
    bands = [] if is_yes_no else style.bands(folder)
    for n, arm in enumerate(folder.arms):
        own, look = {key: cells[order] for key, cells in where(rows, arm=arm).items()}, style.line_style(n)
        if are_few:
            x = places[order] + (n - (len(folder.arms) - 1) / 2) * 0.012 * np.ptp(places)  # arms side by side
            for low, high in bands[:1]:
                axes.vlines(x, own[low], own[high], color=look["color"])
        else:
            x = places[order]
            for low, high in bands:
                axes.fill_between(x, own[low], own[high], color=look["color"], alpha=0.2, linewidth=0)
        marker, width = "o" if are_few else "", 0 if are_words else 1.3
        axes.plot(
            x, own[middle], marker=marker, markersize=4, linewidth=width, label=as_typed(folder.arm_label(arm)), **look
        )
        figures = next(case["figures"] for case in folder.record["cases"] if case["arm"] == arm)
        if name == "vaccinated" and "homogeneous_threshold" in figures:
            words = as_typed(f"1 − 1/R0, {folder.arm_label(arm)}")
            axes.axvline(figures["homogeneous_threshold"], color=look["color"], linestyle=":", label=words)
    _capacity_lines(axes, folder, rows, metric, places, capacities)
    if are_few:
        axes.set_xticks(places, [_swept_value(value, name, folder) for value in values])
    elif is_fraction(_swept_unit(name, folder)):
        style.as_percentages(axes.xaxis)
    axes.set_xlabel(_swept_name(name, folder))
    metric_axis(axes.yaxis, metric, folder)
    if is_yes_no:
        axes.set_ylim(-0.03, 1.03)
    style.footnote(axes, "" if is_yes_no else style.band_caption(folder, middle, are_few))
    style.legend(whole, axes)
    return Plot(f"sweep-{metric}", title, whole, style.varies(rows["mean"]))


def _capacity_lines(
    axes: Axes, folder: Folder, rows: Rows, metric: str, places: Floats, capacities: Capacities
) -> None:
    """For a metric that is an output's peak, that output's capacity. An arm or the sweep may change it."""
    by_levels: dict[tuple[float | None, ...], list[str]] = {}
    every = {arm: [capacities.of_metric(metric, row) for row in each(where(rows, arm=arm))] for arm in folder.arms}
    for arm, own in every.items():
        if any(own):
            by_levels.setdefault(tuple(capacity.level if capacity else None for capacity in own), []).append(arm)
    order = np.argsort(places)
    for levels, arms in by_levels.items():
        look = dict(style.REFERENCE_LINE)
        look["label"] = legend_words(every[arms[0]], folder.metrics[metric]["unit"])
        if folder.arms[0] not in arms:
            look["label"] += as_typed(f", {folder.arm_label(arms[0])}" + " and others" * (len(arms) > 1))
            look["color"] = style.colour(folder.arms.index(arms[0]))
        if len(set(levels)) == 1:
            axes.axhline(levels[0] or 0, **look)
        else:
            axes.plot(places[order], np.array(levels, dtype=float)[order], marker="_", **look)


def _swept_unit(name: str, folder: Folder) -> str:
    written = (folder.record["scenario"]["model"].get("parameters") or {}).get(name)
    return str(written.get("unit") or "") if isinstance(written, dict) else ""


def _swept_value(value: str | float, name: str, folder: Folder) -> str:
    return as_typed(
        in_unit(value, "share") if is_fraction(_swept_unit(name, folder)) and not isinstance(value, str) else value
    )


def _swept_name(name: str, folder: Folder) -> str:
    unit = _swept_unit(name, folder)
    return as_typed(swept_words(name, folder) + (f" ({unit})" if unit and not is_fraction(unit) else ""))


def _heat_map(folder: Folder, rows: Rows, metric: str, names: list[str], at: str, capacities: Capacities) -> Plot:
    down, across = (list(dict.fromkeys(rows[folder.swept[name]].tolist())) for name in names)
    label, unit = folder.label(metric), "share" if is_share(metric, folder) else ""
    title = (
        f"{label}: {'probability' if folder.metrics[metric]['is_yes_no'] else 'mean'}" if folder.is_random else label
    )
    whole, every = style.grid(title + at, len(folder.arms), sharex=True, sharey=True)
    has_room = len(down) <= 6 and len(across) * min(len(every), 4) <= 16
    known, start = rows["mean"][~np.isnan(rows["mean"])], day_zero(metric, folder)
    low, high = (known.min(), known.max()) if known.size else (0, 1)
    for axes, arm in zip(every, folder.arms, strict=True):
        means = where(rows, arm=arm)["mean"].reshape(len(down), len(across))
        picture = axes.imshow(means, origin="lower", aspect="auto", cmap="viridis", vmin=low, vmax=high)
        for set_ticks, values, name in ((axes.set_xticks, across, names[1]), (axes.set_yticks, down, names[0])):
            places = range(0, len(values), -(-len(values) // (8 if len(every) < 3 else 5)))
            set_ticks(places, [_swept_value(values[place], name, folder) for place in places])
        for (y, x), mean in np.ndenumerate(means) if has_room else ():
            colour = "white" if mean < (low + high) / 2 or low == high else "black"
            words = (
                as_dates(start, mean) if start and not np.isnan(mean) else percent(mean) if unit else figure(mean, 3)
            )
            words = words.rsplit(" ", 1)[0] if start else words  # the colour bar has the year
            axes.text(x, y, words, ha="center", va="center", fontsize=8, color=colour)
        axes.grid(False)
        style.panel_title(axes, [folder.arm_label(arm)] * (len(every) > 1))
        _outline_capacity(axes, folder, where(rows, arm=arm), metric, means, capacities)
    whole.supxlabel(_swept_name(names[1], folder), fontsize=10)
    whole.supylabel(_swept_name(names[0], folder), fontsize=10)
    metric_axis(whole.colorbar(picture, ax=every).ax.yaxis, metric, folder)
    caption = f"{title}, over {swept_words(names[0], folder)} and {swept_words(names[1], folder)}"
    return Plot(f"sweep-{metric}", caption, whole, style.varies(known))


def _outline_capacity(
    axes: Axes, folder: Folder, rows: Rows, metric: str, means: Floats, capacities: Capacities
) -> None:
    """On a heat map of an output's peak, a line round the cells whose mean is above that output's capacity."""
    own = [capacities.of_metric(metric, row) for row in each(rows)]
    if not (first := next(filter(None, own), None)):
        return
    levels = np.array([capacity.level if capacity else np.nan for capacity in own]).reshape(means.shape)
    is_above = np.pad(means > levels, 1)
    edges = [[(x - 0.5, y - 1.5), (x - 0.5, y - 0.5)] for y, x in np.argwhere(np.diff(is_above, axis=1))]
    edges += [[(x - 1.5, y - 0.5), (x - 0.5, y - 0.5)] for y, x in np.argwhere(np.diff(is_above, axis=0))]
    outline = LineCollection(edges, color="#e8112d", linewidth=2, capstyle="projecting", clip_on=False, zorder=3)
    axes.add_collection(outline, autolim=False)
    warning = ". Replicates may pass it in other cells too" * folder.is_random
    style.subtitle(axes, f"Outlined in red: above the level of {first.name}{warning}")
