"""Plots of analyses: sensitivity and economics."""

from collections.abc import Iterator

import numpy as np

from episcen.number_format import figure
from episcen.reporting.plots import style
from episcen.reporting.plots.labels import difference_axis, metric_axis, point_words
from episcen.reporting.plots.style import COLOURS, Plot, as_typed
from episcen.reporting.tables.analyses.sensitivity_tables import by_share, by_swing
from episcen.reporting.tables.decisions import has_rivals
from episcen.storage.folder import Folder, where

_MOST_BARS, _MOST_DOTS = 25, 2000


def _subject(folder: Folder) -> str:
    asked = folder.record["sensitivity"]
    arms = " − ".join(folder.arm_label(arm) for arm in (asked["arm"], asked["against"]) if arm)
    return f"{folder.label(asked['metric'])}, {arms}"


def tornado(folder: Folder) -> Iterator[Plot]:
    asked, subject = folder.record["sensitivity"], _subject(folder)
    rows = by_swing(folder)[:_MOST_BARS]
    if not rows:
        return
    whole, (axes,) = style.panels(f"One input at a time: {subject}", height=style.height_for(len(rows)) + 0.4)
    for n, end in enumerate(("low", "high")):
        swings = [row[f"at_{end}"] - asked["central"] for row in rows]
        places = np.arange(len(rows)) + 0.35 * n - 0.175
        axes.barh(places, swings, 0.35, left=asked["central"], color=COLOURS[n], label=f"input at its {end} end")
    axes.axvline(asked["central"], color="black", linewidth=0.8)
    names = [f"{row['parameter']} ({figure(row['low_value'], 3)} to {figure(row['high_value'], 3)})" for row in rows]
    style.name_rows(axes, names)
    (difference_axis if asked["against"] else metric_axis)(axes.xaxis, asked["metric"], folder)
    axes.use_sticky_edges = False
    style.legend(whole, axes)
    yield Plot("tornado", "The outcome with each input at the ends of its range", whole)


def sobol(folder: Folder) -> Iterator[Plot]:
    asked, subject = folder.record["sensitivity"], _subject(folder)
    rows = by_share(folder)[:_MOST_BARS]
    whole, (axes,) = style.panels(f"Sobol indices: {subject}", height=style.height_for(len(rows) + 1) + 0.4)
    for n, (name, words) in enumerate((("first_order", "alone"), ("total_order", "with its interactions"))):
        places = np.arange(len(rows)) + 0.35 * n - 0.175
        axes.barh(places, [row[name] for row in rows], 0.35, color=COLOURS[n], label=words)
        lows, highs = ([row[f"{name}_{end}"] for row in rows] for end in ("low", "high"))
        axes.hlines(places, lows, highs, color="black", linewidth=1)
    axes.barh(len(rows), asked["chance"][0], 0.35, color="#888888")
    axes.hlines(len(rows), *asked["chance"][1:], color="black", linewidth=1)
    style.name_rows(axes, [*(row["parameter"] for row in rows), "(chance)"])
    axes.set_xlabel("share of the variance, with its 95% interval")
    style.as_percentages(axes.xaxis)
    style.legend(whole, axes)
    yield Plot("sobol", "The share of the outcome's variance that each input explains", whole)


def _at_first_point(folder: Folder) -> str:
    return f" ({point_words(folder.points[0], folder)})" if folder.swept else ""


def cost_effectiveness_plane(folder: Folder) -> Plot:
    named, point = folder.record["scenario"]["economics"], folder.points[0]
    effect, cost = (folder.metrics[named[key]]["column"] for key in ("effect", "cost"))
    price = where(folder["economics"], point)["willingness_to_pay"][0]
    reference = where(folder["replicates"], point, arm=folder.arms[0])
    against = folder.arm_label(folder.arms[0])
    whole, (axes,) = style.panels(f"The cost-effectiveness plane, against {against}{_at_first_point(folder)}")
    for n, arm in enumerate(folder.arms[1:], 1):
        own, colour = where(folder["replicates"], point, arm=arm), style.colour(n)
        x, y = own[effect] - reference[effect], own[cost] - reference[cost]
        marker, words = "osD^v"[n % 5], as_typed(folder.arm_label(arm))
        axes.plot(x[:_MOST_DOTS], y[:_MOST_DOTS], ".", color=colour, alpha=0.25, markersize=3)
        axes.plot(x.mean(), y.mean(), marker, color=colour, mec="black", markersize=8, label=words, zorder=3)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.axline((0, 0), slope=price, label=f"willingness to pay, {figure(price)}", **style.REFERENCE_LINE)
    difference_axis(axes.xaxis, named["effect"], folder, "added")
    difference_axis(axes.yaxis, named["cost"], folder, "added")
    style.footnote(
        axes, "An arm is worth its cost below the dashed line" + ". Each small dot is a replicate" * folder.is_random
    )
    style.legend(whole, axes)
    caption = "Each replicate's added effect and cost; an arm is worth its cost below the dashed line"
    return Plot("cost-effectiveness", caption, whole)


def acceptability(folder: Folder) -> Plot:
    effect, point = folder.record["scenario"]["economics"]["effect"], folder.points[0]
    are_rivals = has_rivals(folder)
    claim = "the best choice" if are_rivals else f"better than {folder.arm_label(folder.arms[0])}"
    whole, (axes,) = style.panels(f"The chance that each arm is {claim}{_at_first_point(folder)}")
    for n, arm in list(enumerate(folder.arms))[0 if are_rivals else 1 :]:
        rows = where(folder["acceptability"], point, arm=arm)
        axes.plot(
            rows["willingness_to_pay"],
            rows["chance_best"],
            label=as_typed(folder.arm_label(arm)),
            **style.line_style(n),
        )
    axes.axvline(where(folder["economics"], point)["willingness_to_pay"][0], **style.REFERENCE_LINE)
    axes.set_xlabel(as_typed(f"willingness to pay for a unit of {folder.label(effect)}"))
    axes.set(ylabel=f"chance of the {'highest' if are_rivals else 'higher'} net benefit", ylim=(-0.02, 1.02))
    style.as_percentages(axes.yaxis)
    style.legend(whole, axes)
    return Plot("acceptability", "The acceptability curve", whole)
