"""Plots of metrics: by arm, against the reference, by group, and R by setting."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from episcen.number_format import percent
from episcen.reporting.plots import style
from episcen.reporting.plots.capacities import Capacities, mark_rows
from episcen.reporting.plots.labels import difference_axis, metric_axis
from episcen.reporting.plots.style import Plot, as_typed
from episcen.reporting.tables.cells import Row, grouped_metrics, whole_metrics
from episcen.storage.folder import Folder, Rows, each, where

_MOST_METRICS, _MOST_GROUPS = 10, 30


def by_arm(folder: Folder, capacities: Capacities) -> Iterator[Plot]:
    """Each metric with a row for each arm, and then its differences from the reference arm."""
    for metric in whole_metrics(folder)[:_MOST_METRICS]:
        label, about = folder.label(metric), folder.metrics[metric]
        if not _is_all_zero(rows := where(folder["metrics"], metric=metric)):
            whole, (axes,) = style.panels(label, height=style.height_for(len(rows["arm"])))
            _dots(axes, rows, folder, about["is_yes_no"])
            mark_rows(axes, [capacities.of_metric(metric, row) for row in each(rows)], about["unit"])
            metric_axis(axes.xaxis, metric, folder)
            if about["is_yes_no"]:
                axes.set_xlim(-0.02, 1.02)
            style.legend(whole, axes)
            has_differences = any(style.varies(rows[column]) for column in ("mean", "sd", "occurred"))
            yield Plot(f"metric-{metric}", f"{label}, by arm", whole, has_differences)
        if not _is_all_zero(rows := where(folder["comparisons"], metric=metric)):
            title = f"{label}: difference from {folder.arm_label(folder.arms[0])}"
            whole, (axes,) = style.panels(title, height=style.height_for(len(rows["arm"])))
            _dots(axes, rows, folder, about["is_yes_no"])
            axes.axvline(0, color="black", linewidth=0.8)
            difference_axis(axes.xaxis, metric, folder)
            yield Plot(f"difference-{metric}", f"{title}, by arm", whole)


def _is_all_zero(rows: Rows) -> bool:
    return not rows or not (np.nan_to_num(rows["mean"]).any() or np.nan_to_num(rows["sd"]).any())


def by_group(folder: Folder) -> Iterator[Plot]:
    """Each metric with `by`: a row for each group, in which the arms stand side by side."""
    for metric, every in list(grouped_metrics(folder).items())[:_MOST_METRICS]:
        names = dict(list(every.items())[:_MOST_GROUPS])
        first, arms = next(iter(names.values())), folder.arms
        is_yes_no = folder.metrics[first]["is_yes_no"]
        title = f"{folder.label(metric)} by group" + (
            f": the first {len(names)} of {len(every):,}" if len(names) < len(every) else ""
        )
        whole, (axes,) = style.panels(title, height=style.height_for(min(len(names) * (len(arms) + 1) // 2, 40)))
        is_partial = False
        for place, name in enumerate(names.values()):
            for n, row in enumerate(each(where(folder["metrics"], metric=name))):
                beside = (n - (len(arms) - 1) / 2) * 0.7 / len(arms)
                _dot(
                    axes,
                    place + beside,
                    row,
                    folder,
                    is_yes_no,
                    "" if place else as_typed(folder.arm_label(row["arm"])),
                )
                is_partial |= row["occurred"] < folder.record["replicates"]
        style.name_rows(axes, list(names))
        caption = "" if is_yes_no else style.band_caption(folder, "mean")
        style.footnote(axes, caption + " in which it occurred" * bool(caption and is_partial))
        metric_axis(axes.xaxis, first, folder, folder.label(metric))
        if len(arms) > 1:
            style.legend(whole, axes)
        means = folder["metrics"]["mean"][np.isin(folder["metrics"]["metric"], list(names.values()))]
        yield Plot(f"groups-{metric}", title, whole, style.varies(means))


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
        names.append(folder.arm_label(row["arm"]) + ("" if share == 1 else f" (occurs in {percent(share)})"))
    style.name_rows(axes, names)
    style.footnote(axes, "" if is_yes_no else style.band_caption(folder, "mean"))


def r_by_setting(folder: Folder) -> Iterator[Plot]:
    whole, (axes,) = style.panels("R, and its part from each setting", height=style.height_for(len(folder.arms)))
    left = np.zeros(len(folder.arms))
    for n, setting in enumerate(folder.record["scenario"]["model"]["settings"]):
        parts = where(folder["metrics"], metric=f"R_{setting}")["mean"]
        bars = axes.barh(
            range(len(parts)), parts, left=left, color=style.colour(n), label=as_typed(folder.label(setting))
        )
        left += parts
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}  # the line at 1 would cross the figures
    axes.bar_label(bars, [f"{r:.2f}" for r in left], padding=3, fontsize=8, bbox=backing)
    axes.axvline(1, label="R = 1", **style.REFERENCE_LINE)
    style.name_rows(axes, [f"{folder.arm_label(arm)} {folder.record['arm_descriptions'][arm]}" for arm in folder.arms])
    axes.set(xlabel="R (people infected by one case)", xlim=(0, 1.12 * max(left.max(), 1)))
    style.legend(whole, axes)
    yield Plot("r-table", "R in each scenario, by setting", whole)
