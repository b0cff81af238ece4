"""Plots of analyses: sensitivity, economics and likelihoods."""

from collections.abc import Iterator

import numpy as np

from episcen.number_format import figure
from episcen.reporting.plots import style
from episcen.reporting.plots.style import COLOURS, Plot, as_typed
from episcen.reporting.tables.cells import metric_label
from episcen.reporting.tables.decisions import has_rivals
from episcen.reporting.tables.sensitivity_tables import by_share, by_swing, sensitivity_subject
from episcen.storage.folder import Folder, each, where

_MOST_BARS, _MOST_DOTS, _MOST_PANELS = 25, 2000, 30


def tornado(folder: Folder) -> Iterator[Plot]:
    asked, subject = folder.record["sensitivity"], sensitivity_subject(folder)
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
    axes.set_xlabel(as_typed(metric_label(asked["metric"], folder)))
    axes.use_sticky_edges = False
    style.legend(whole, axes)
    yield Plot("tornado", "The outcome with each input at the ends of its range", whole)


def sobol(folder: Folder) -> Iterator[Plot]:
    asked, subject = folder.record["sensitivity"], sensitivity_subject(folder)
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
    style.legend(whole, axes)
    yield Plot("sobol", "The share of the outcome's variance that each input explains", whole)


def _at_first_point(folder: Folder) -> str:
    return f" ({folder.point_name(folder.points[0])})" if folder.swept else ""


def cost_effectiveness_plane(folder: Folder) -> Plot:
    named, point = folder.record["scenario"]["economics"], folder.points[0]
    effect, cost = (folder.metrics[named[key]]["column"] for key in ("effect", "cost"))
    price = where(folder["economics"], point)["willingness_to_pay"][0]
    reference = where(folder["replicates"], point, arm=folder.arms[0])
    whole, (axes,) = style.panels(f"The cost-effectiveness plane, against {folder.arms[0]}{_at_first_point(folder)}")
    for n, arm in enumerate(folder.arms[1:], 1):
        own, colour = where(folder["replicates"], point, arm=arm), style.colour(n)
        x, y = own[effect] - reference[effect], own[cost] - reference[cost]
        marker = "osD^v"[n % 5]
        axes.plot(x[:_MOST_DOTS], y[:_MOST_DOTS], ".", color=colour, alpha=0.25, markersize=3)
        axes.plot(x.mean(), y.mean(), marker, color=colour, mec="black", markersize=8, label=as_typed(arm), zorder=3)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.axline((0, 0), slope=price, label=f"willingness to pay, {figure(price)}", **style.REFERENCE_LINE)
    axes.set_xlabel(as_typed(f"added {metric_label(named['effect'], folder)}"))
    axes.set_ylabel(as_typed(f"added {metric_label(named['cost'], folder)}"))
    style.legend(whole, axes)
    caption = "Each replicate's added effect and cost; an arm is worth its cost below the dashed line"
    return Plot("cost-effectiveness", caption, whole)


def acceptability(folder: Folder) -> Plot:
    effect, point = folder.record["scenario"]["economics"]["effect"], folder.points[0]
    are_rivals = has_rivals(folder)
    claim = "the best choice" if are_rivals else f"better than {folder.arms[0]}"
    whole, (axes,) = style.panels(f"The chance that each arm is {claim}{_at_first_point(folder)}")
    for n, arm in list(enumerate(folder.arms))[0 if are_rivals else 1 :]:
        rows = where(folder["acceptability"], point, arm=arm)
        axes.plot(rows["willingness_to_pay"], rows["chance_best"], label=as_typed(arm), **style.line_style(n))
    axes.axvline(where(folder["economics"], point)["willingness_to_pay"][0], **style.REFERENCE_LINE)
    axes.set_xlabel(as_typed(f"willingness to pay for a unit of {effect}"))
    axes.set(ylabel=f"chance of the {'highest' if are_rivals else 'higher'} net benefit", ylim=(-0.02, 1.02))
    style.legend(whole, axes)
    return Plot("acceptability", "The acceptability curve", whole)


def likelihoods(folder: Folder) -> Iterator[Plot]:
    sliced = set(folder["likelihoods"]["parameter"])  # a noise's spread has no slice
    estimates = [row for row in each(folder["estimates"]) if row["parameter"] in sliced][:_MOST_PANELS]
    whole, every = style.panels("Each parameter's likelihood, with the others held fixed", len(estimates), height=3)
    for axes, estimate in zip(every, estimates, strict=True):
        rows = where(folder["likelihoods"], parameter=estimate["parameter"])
        axes.plot(rows["value"], np.exp(rows["log_likelihood"] - rows["log_likelihood"].max()), color=COLOURS[0])
        axes.axvline(estimate["estimate"], color="black", linewidth=0.8)
        axes.set(xlabel=as_typed(estimate["parameter"]), ylim=(0, 1.05))
    whole.supylabel("relative likelihood", fontsize=10)
    yield Plot("likelihoods", "Each parameter's likelihood, with the others held at their estimates", whole)


def estimates(folder: Folder) -> Iterator[Plot]:
    """For each parameter that was estimated by group or at knots, its estimates with their intervals."""
    rows = [row for row in each(folder["estimates"]) if row["parameter"].endswith("]")][:_MOST_PANELS]
    families: dict[str, list[dict[str, float]]] = {}
    for row in rows:
        families.setdefault(row["parameter"].partition("[")[0], []).append(row)
    for name, own in families.items():
        if len(own) > 1:
            height = style.height_for(len(own) * 2 // 3)
            whole, (axes,) = style.panels(f"The estimates of {name}, with 95% intervals", height=height)
            axes.hlines(range(len(own)), [row["low"] for row in own], [row["high"] for row in own], color=COLOURS[0])
            axes.plot([row["estimate"] for row in own], range(len(own)), "o", color=COLOURS[0])
            style.name_rows(axes, [row["parameter"] for row in own])
            axes.set_xlabel(as_typed(name))
            yield Plot(f"estimates-{name}", f"The estimates of {name}", whole)
