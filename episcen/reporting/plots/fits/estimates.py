"""A fit's estimates one at a time: their likelihoods, and those by group or at knots."""

from collections.abc import Iterator

import numpy as np

from episcen.reporting.plots import style
from episcen.reporting.plots.fits.joint_draws import draws_of
from episcen.reporting.plots.style import COLOURS, Plot, as_typed
from episcen.storage.folder import Folder, each, where

_MOST_PANELS = 30


def likelihoods(folder: Folder) -> Iterator[Plot]:
    """Each slice of the likelihood, over the joint draws: alone, a slice looks more certain than the fit is."""
    draws = draws_of(folder)
    sliced = set(folder["likelihoods"]["parameter"])  # a noise's spread has no slice
    estimates = [row for row in each(folder["estimates"]) if row["parameter"] in sliced][:_MOST_PANELS]
    whole, every = style.grid("Each parameter's likelihood", len(estimates))
    for axes, estimate in zip(every, estimates, strict=True):
        rows = where(folder["likelihoods"], parameter=estimate["parameter"])
        relative = np.exp(rows["log_likelihood"] - rows["log_likelihood"].max())
        axes.plot(rows["value"], relative, color=COLOURS[1], label="with the others held fixed")
        if style.varies(own := draws.get(estimate["parameter"], np.empty(0))):
            counts, edges = np.histogram(own[np.isfinite(own)], 25)
            words = "the joint draws, with the others free"
            axes.stairs(counts / counts.max(), edges, fill=True, color=COLOURS[0], alpha=0.35, label=words)
        axes.axvline(estimate["estimate"], color="black", linewidth=0.8, label="estimate")
        axes.set(xlabel=as_typed(estimate["parameter"]), ylim=(0, 1.05))
    whole.supylabel("relative likelihood", fontsize=10)
    style.legend(whole, *every)
    caption = "Each parameter's likelihood with the others held fixed, which understates its uncertainty, and its draws"
    yield Plot("likelihoods", caption, whole)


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
