"""Every compartment on one chart."""

from collections.abc import Iterator

from episcen.reporting.plots import style
from episcen.reporting.plots.daily.window import busy_times, curves_of, show_busy_time, shown
from episcen.reporting.plots.style import Plot
from episcen.storage.folder import Folder, where

_MOST_STATES, _MOST_ARMS = 8, 12


def states(folder: Folder) -> Iterator[Plot]:
    """A line for each compartment, and a panel for each arm."""
    names = [name for name, output in folder.record["outputs"].items() if output["role"] == "compartment"]
    if not 1 < len(names) <= _MOST_STATES or folder.swept or len(folder.arms) > _MOST_ARMS:
        return
    series = shown(folder, where(folder.series_of(names), stratum="all"))
    names = [name for name in names if where(series, output=name)["mean"].any()]
    whole, every = style.grid("People in each state", len(folder.arms), sharey=True)
    is_one_run = folder.record["is_random"] and not folder.is_random
    spread = "One run" if is_one_run else style.band_caption(folder, style.centre(folder), outermost_only=True)
    curves = []
    for axes, arm in zip(every, folder.arms, strict=True):
        for n, name in enumerate(names):
            rows = where(series, arm=arm, output=name)
            style.fan(axes, rows, folder, n, folder.label(name))
            curves += curves_of(rows, folder)
        style.panel_title(axes, [folder.arm_label(arm)] * (len(every) > 1))
    show_busy_time(every, series, busy_times(curves))
    every[0].set_ylim(bottom=0)
    whole.supylabel("people", fontsize=10)
    style.subtitle(every[0], spread)
    style.legend(whole, every[0])
    has_differences = any(style.varies(where(series, output=name)["mean"]) for name in names)
    yield Plot("states", f"People in each state, day by day. {spread}".strip(". "), whole, has_differences)
