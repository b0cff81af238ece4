"""Plots of metrics: by arm, against the reference, along a sweep, and R by setting."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from episcen.results.answers import label
from episcen.results.figures import figure, percent
from episcen.results.folder import Folder, Rows, each, where
from episcen.results.plots import style
from episcen.results.plots.style import COLOURS, Plot, as_typed

_MOST_METRICS, _MOST_DOTS = 10, 15


def _axis_name(metric: str, folder: Folder) -> str:
    return as_typed(f"{metric} (share of replicates)" if folder.metrics[metric]["is_yes_no"] else label(metric, folder))


def by_arm(folder: Folder) -> Iterator[Plot]:
    for metric in list(folder.metrics)[:_MOST_METRICS]:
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
                axes.set_xlabel(_axis_name(metric, folder))
                yield Plot(f"{kind}-{metric}", f"{title}, by arm", whole)


def _dots(axes: Axes, rows: Rows, folder: Folder, is_yes_no: bool) -> None:
    replicates = folder.record["replicates"]
    for place, row in enumerate(each(rows)):
        colour = style.look(folder.arms.index(row["arm"]))["color"]
        for n, (low, high) in enumerate([] if is_yes_no else style.bands(folder)):
            axes.hlines(place, row[low], row[high], color=colour, linewidth=1.5 + 2.5 * n, alpha=0.7)
        axes.plot(row["mean"], place, "o", color=colour, markeredgecolor="black")
    style.name_rows(
        axes,
        [
            row["arm"] + f" (in {percent(row['occurred'] / replicates)})" * (row["occurred"] < replicates)
            for row in each(rows)
        ],
    )
    style.footnote(axes, "" if is_yes_no else style.spread_words(folder, "mean"))


def along_sweep(folder: Folder) -> Iterator[Plot]:
    """Against the first swept name, or as a heat map of the first two; any others are at their first values."""
    varying = {
        name: column for name, column in folder.swept.items() if len({point[column] for point in folder.points}) > 1
    }
    names = list(varying or folder.swept)[:2]
    fixed = {column: folder.points[0][column] for name, column in folder.swept.items() if name not in names}
    at = "".join(f", {column} = {value}" for column, value in fixed.items())
    for metric in list(folder.metrics)[:_MOST_METRICS]:
        rows = where(folder["metrics"], fixed, metric=metric)
        if len(names) == 2:
            yield _heat_map(folder, rows, metric, names, at)
        elif (
            not varying
            or any(len(set(np.nan_to_num(where(rows, arm=arm)["mean"]))) > 1 for arm in folder.arms)
            or metric == next(iter(folder.metrics))
        ):
            yield _curves(folder, rows, metric, names[0], at)


def _curves(folder: Folder, rows: Rows, metric: str, name: str, at: str) -> Plot:
    whole, (axes,) = style.panels(f"{metric} against {name}{at}")
    column, is_yes_no = folder.swept[name], folder.metrics[metric]["is_yes_no"]
    values = list(dict.fromkeys(rows[column].tolist()))
    are_words, are_few = isinstance(values[0], str), len(values) <= _MOST_DOTS
    places = np.arange(len(values)) if are_words else np.array(values, dtype=float)
    middle, order = "mean" if are_few or is_yes_no else style.centre(folder), np.argsort(places)
    for n, arm in enumerate(folder.arms):
        own = {key: cells[order] for key, cells in where(rows, arm=arm).items()}
        x = places[order] + are_few * (n - (len(folder.arms) - 1) / 2) * 0.012 * np.ptp(places)
        for low, high in [] if is_yes_no else style.bands(folder)[: 1 if are_few else None]:
            draw: Any = axes.vlines if are_few else axes.fill_between
            draw(
                x,
                own[low],
                own[high],
                color=style.look(n)["color"],
                **({} if are_few else {"alpha": 0.2, "linewidth": 0}),
            )
        axes.plot(
            x,
            own[middle],
            marker="o" if are_few else "",
            markersize=4,
            linewidth=0 if are_words else 1.3,
            label=as_typed(arm),
            **style.look(n),
        )
        answers = next(case["figures"] for case in folder.record["cases"] if case["arm"] == arm)
        if name == "vaccinated" and "homogeneous_threshold" in answers:
            axes.axvline(
                answers["homogeneous_threshold"],
                color=style.look(n)["color"],
                linestyle=":",
                label=as_typed(f"1 − 1/R0, {arm}"),
            )
    if are_few:
        axes.set_xticks(places, list(map(as_typed, values)))
    axes.set(xlabel=_swept_name(name, folder), ylabel=_axis_name(metric, folder))
    style.footnote(axes, "" if is_yes_no else style.spread_words(folder, middle, are_few))
    style.legend(whole, axes)
    return Plot(f"sweep-{metric}", f"{metric} against {name}", whole)


def _swept_name(name: str, folder: Folder) -> str:
    written = (folder.record["scenario"]["model"].get("parameters") or {}).get(name)
    unit = written.get("unit") if isinstance(written, dict) else None
    return as_typed(f"{name} ({unit})" if unit else name)


def _heat_map(folder: Folder, rows: Rows, metric: str, names: list[str], at: str) -> Plot:
    down, across = (list(dict.fromkeys(rows[folder.swept[name]].tolist())) for name in names)
    whole, every = style.panels(f"Mean {metric}{at}", len(folder.arms), columns=2, sharex=True, sharey=True)
    known = rows["mean"][~np.isnan(rows["mean"])]
    low, high = (known.min(), known.max()) if known.size else (0, 1)
    for axes, arm in zip(every, folder.arms, strict=True):
        means = where(rows, arm=arm)["mean"].reshape(len(down), len(across))
        picture = axes.imshow(means, origin="lower", aspect="auto", cmap="viridis", vmin=low, vmax=high)
        for set_ticks, values in ((axes.set_xticks, across), (axes.set_yticks, down)):
            places = range(0, len(values), -(-len(values) // 8))
            set_ticks(places, [as_typed(values[place]) for place in places])
        for (y, x), mean in np.ndenumerate(means) if means.size <= 36 else ():
            axes.text(
                x,
                y,
                figure(mean, 3),
                ha="center",
                va="center",
                fontsize=8,
                color="white" if mean < (low + high) / 2 or low == high else "black",
            )
        axes.grid(False)
        style.footnote(axes, arm)
    whole.supxlabel(_swept_name(names[1], folder), fontsize=10)
    whole.supylabel(_swept_name(names[0], folder), fontsize=10)
    whole.colorbar(picture, ax=every, label=_axis_name(metric, folder))
    return Plot(f"sweep-{metric}", f"Mean {metric} over {names[0]} and {names[1]}", whole)


def r_by_setting(folder: Folder) -> Iterator[Plot]:
    whole, (axes,) = style.panels("R, and its part from each setting", height=style.height_for(len(folder.arms)))
    left = np.zeros(len(folder.arms))
    for n, setting in enumerate(folder.record["scenario"]["model"]["settings"]):
        parts = where(folder["metrics"], metric=f"R_{setting}")["mean"]
        bars = axes.barh(range(len(parts)), parts, left=left, color=COLOURS[n % len(COLOURS)], label=as_typed(setting))
        left += parts
    axes.bar_label(bars, [f"{r:.2f}" for r in left], padding=3, fontsize=8)
    axes.axvline(1, color="black", linestyle="--", linewidth=1, label="R = 1")
    style.name_rows(axes, [f"{arm} {folder.record['arm_descriptions'][arm]}" for arm in folder.arms])
    axes.set(xlabel="R (people infected by one case)", xlim=(0, 1.12 * max(left.max(), 1)))
    style.legend(whole, axes)
    yield Plot("r-table", "R in each scenario, by setting", whole)
