"""Plots of metrics: by arm, against the reference, along a sweep, and R by setting."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from episcen.number_format import as_dates, figure, percent, short_name
from episcen.reporting.plots import style
from episcen.reporting.plots.style import Plot, as_typed
from episcen.reporting.tables.cells import Row, day_zero, grouped_metrics, metric_label, whole_metrics
from episcen.storage.folder import Folder, Rows, each, where

_MOST_METRICS, _MOST_DOTS = 10, 15
_MOST_GROUPS = 30


def _axis_name(metric: str, folder: Folder, shown: str = "") -> str:
    is_yes_no = folder.metrics[metric]["is_yes_no"]
    return as_typed(f"{shown or metric} (share of replicates)" if is_yes_no else metric_label(metric, folder, shown))


def _name_axis(axis: Axis, metric: str, folder: Folder, shown: str = "") -> None:
    axis.set_label_text(_axis_name(metric, folder, shown))
    if start := day_zero(metric, folder):
        style.days_as_dates(axis, start)


def by_arm(folder: Folder) -> Iterator[Plot]:
    for metric in whole_metrics(folder)[:_MOST_METRICS]:
        for table, kind, title in (
            ("metrics", "metric", metric),
            ("comparisons", "difference", f"{metric}: difference from {folder.arms[0]}"),
        ):
            rows = where(folder[table], metric=metric)
            if rows and (np.nan_to_num(rows["mean"]).any() or np.nan_to_num(rows["sd"]).any()):
                whole, (axes,) = style.panels(title, height=style.height_for(len(rows["arm"])))
                _dots(axes, rows, folder, folder.metrics[metric]["is_yes_no"])
                if table == "comparisons":
                    axes.axvline(0, color="black", linewidth=0.8)
                    axes.set_xlabel(_axis_name(metric, folder) + (" (days)" if day_zero(metric, folder) else ""))
                else:
                    _name_axis(axes.xaxis, metric, folder)
                yield Plot(f"{kind}-{metric}", f"{title}, by arm", whole)


def by_group(folder: Folder) -> Iterator[Plot]:
    """Each metric with `by`: a row for each group, in which the arms stand side by side."""
    for metric, every in list(grouped_metrics(folder).items())[:_MOST_METRICS]:
        names = dict(list(every.items())[:_MOST_GROUPS])
        first, arms = next(iter(names.values())), folder.arms
        is_yes_no = folder.metrics[first]["is_yes_no"]
        title = f"{metric} by group" + (
            f": the first {len(names)} of {len(every):,}" if len(names) < len(every) else ""
        )
        whole, (axes,) = style.panels(title, height=style.height_for(min(len(names) * (len(arms) + 1) // 2, 40)))
        is_partial = False
        for place, name in enumerate(names.values()):
            for n, row in enumerate(each(where(folder["metrics"], metric=name))):
                beside = (n - (len(arms) - 1) / 2) * 0.7 / len(arms)
                _dot(axes, place + beside, row, folder, is_yes_no, "" if place else as_typed(row["arm"]))
                is_partial |= row["occurred"] < folder.record["replicates"]
        style.name_rows(axes, list(names))
        caption = "" if is_yes_no else style.band_caption(folder, "mean")
        style.footnote(axes, caption + " in which it occurred" * bool(caption and is_partial))
        _name_axis(axes.xaxis, first, folder, metric)
        if len(arms) > 1:
            style.legend(whole, axes)
        yield Plot(f"groups-{metric}", title, whole)


def _dot(axes: Axes, place: float, row: Row, folder: Folder, is_yes_no: bool, label: str = "") -> None:
    colour = style.colour(folder.arms.index(row["arm"]))
    for n, (low, high) in enumerate([] if is_yes_no else style.bands(folder)):
        axes.hlines(place, row[low], row[high], color=colour, linewidth=1.5 + 2.5 * n, alpha=0.7)
    axes.plot(row["mean"], place, "o", color=colour, markeredgecolor="black", label=label)


def _dots(axes: Axes, rows: Rows, folder: Folder, is_yes_no: bool) -> None:
    names = []
    for place, row in enumerate(each(rows)):
        _dot(axes, place, row, folder, is_yes_no)
        share = row["occurred"] / folder.record["replicates"]
        names.append(row["arm"] if share == 1 else f"{row['arm']} (occurs in {percent(share)})")
    style.name_rows(axes, names)
    style.footnote(axes, "" if is_yes_no else style.band_caption(folder, "mean"))


def along_sweep(folder: Folder) -> Iterator[Plot]:
    """Each metric against the first swept name, or as a heat map of the first two. Others are at their first values."""
    varying = [name for name, column in folder.swept.items() if len({point[column] for point in folder.points}) > 1]
    names = list(varying or folder.swept)[:2]
    fixed = {column: folder.points[0][column] for name, column in folder.swept.items() if name not in names}
    at = "".join(f", {column} = {value}" for column, value in fixed.items())
    groups = [name for names in grouped_metrics(folder).values() for name in names.values()]
    for metric in [*whole_metrics(folder), *groups][:_MOST_METRICS]:
        rows = where(folder["metrics"], fixed, metric=metric)
        if len(names) == 2:
            yield _heat_map(folder, rows, metric, names, at)
            continue
        changes = any(np.ptp(np.nan_to_num(where(rows, arm=arm)["mean"])) for arm in folder.arms)
        if changes or not varying or metric == next(iter(folder.metrics)):
            yield _curves(folder, rows, metric, names[0], at)


def _curves(folder: Folder, rows: Rows, metric: str, name: str, at: str) -> Plot:
    """Dots with bars for a few values, and a line with bands for many."""
    title = f"{metric} against {short_name(name, folder.swept)}"
    whole, (axes,) = style.panels(title + at)
    is_yes_no = folder.metrics[metric]["is_yes_no"]
    values = list(dict.fromkeys(rows[folder.swept[name]].tolist()))
    are_words, are_few = isinstance(values[0], str), len(values) <= _MOST_DOTS
    places = np.arange(len(values)) if are_words else np.array(values, dtype=float)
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
        axes.plot(x, own[middle], marker=marker, markersize=4, linewidth=width, label=as_typed(arm), **look)
        figures = next(case["figures"] for case in folder.record["cases"] if case["arm"] == arm)
        if name == "vaccinated" and "homogeneous_threshold" in figures:
            words = as_typed(f"1 − 1/R0, {arm}")
            axes.axvline(figures["homogeneous_threshold"], color=look["color"], linestyle=":", label=words)
    if are_few:
        axes.set_xticks(places, list(map(as_typed, values)))
    axes.set_xlabel(_swept_name(name, folder))
    _name_axis(axes.yaxis, metric, folder)
    style.footnote(axes, "" if is_yes_no else style.band_caption(folder, middle, are_few))
    style.legend(whole, axes)
    return Plot(f"sweep-{metric}", title, whole)


def _swept_name(name: str, folder: Folder) -> str:
    written = (folder.record["scenario"]["model"].get("parameters") or {}).get(name)
    unit = written.get("unit") if isinstance(written, dict) else None
    return as_typed(short_name(name, folder.swept) + (f" ({unit})" if unit else ""))


def _heat_map(folder: Folder, rows: Rows, metric: str, names: list[str], at: str) -> Plot:
    down, across = (list(dict.fromkeys(rows[folder.swept[name]].tolist())) for name in names)
    whole, every = style.panels(f"Mean {metric}{at}", len(folder.arms), columns=2, sharex=True, sharey=True)
    known, start = rows["mean"][~np.isnan(rows["mean"])], day_zero(metric, folder)
    low, high = (known.min(), known.max()) if known.size else (0, 1)
    for axes, arm in zip(every, folder.arms, strict=True):
        means = where(rows, arm=arm)["mean"].reshape(len(down), len(across))
        picture = axes.imshow(means, origin="lower", aspect="auto", cmap="viridis", vmin=low, vmax=high)
        for set_ticks, values in ((axes.set_xticks, across), (axes.set_yticks, down)):
            places = range(0, len(values), -(-len(values) // 8))
            set_ticks(places, [as_typed(values[place]) for place in places])
        for (y, x), mean in np.ndenumerate(means) if means.size <= 36 else ():
            colour = "white" if mean < (low + high) / 2 or low == high else "black"
            words = as_dates(start, mean) if start and not np.isnan(mean) else figure(mean, 3)
            axes.text(x, y, words, ha="center", va="center", fontsize=6 if start else 8, color=colour)
        axes.grid(False)
        style.footnote(axes, arm)
    whole.supxlabel(_swept_name(names[1], folder), fontsize=10)
    whole.supylabel(_swept_name(names[0], folder), fontsize=10)
    _name_axis(whole.colorbar(picture, ax=every).ax.yaxis, metric, folder)
    return Plot(f"sweep-{metric}", f"Mean {metric} over {names[0]} and {names[1]}", whole)


def r_by_setting(folder: Folder) -> Iterator[Plot]:
    whole, (axes,) = style.panels("R, and its part from each setting", height=style.height_for(len(folder.arms)))
    left = np.zeros(len(folder.arms))
    for n, setting in enumerate(folder.record["scenario"]["model"]["settings"]):
        parts = where(folder["metrics"], metric=f"R_{setting}")["mean"]
        bars = axes.barh(range(len(parts)), parts, left=left, color=style.colour(n), label=as_typed(setting))
        left += parts
    axes.bar_label(bars, [f"{r:.2f}" for r in left], padding=3, fontsize=8)
    axes.axvline(1, label="R = 1", **style.REFERENCE_LINE)
    style.name_rows(axes, [f"{arm} {folder.record['arm_descriptions'][arm]}" for arm in folder.arms])
    axes.set(xlabel="R (people infected by one case)", xlim=(0, 1.12 * max(left.max(), 1)))
    style.legend(whole, axes)
    yield Plot("r-table", "R in each scenario, by setting", whole)
