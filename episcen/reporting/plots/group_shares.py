"""Plots of a cohort's events: each group's share of them, beside its share of the people."""

from collections.abc import Iterator

import numpy as np

from episcen.expressions.graph import Floats
from episcen.reporting.plots import style
from episcen.reporting.plots.style import Plot, as_typed
from episcen.reporting.tables.by_group import events_of, rows_by_group
from episcen.storage.folder import Folder

_MOST_EVENTS = 2  # on one chart
_MOST_GROUPS = 60


def shares_of_events(folder: Folder) -> Iterator[Plot]:
    """Charts of the events' shares. Events with the same groups share a chart, which is named after the first."""
    people = rows_by_group(folder, "people", folder.arms[0])
    by_groups: dict[tuple[str, ...], list[str]] = {}
    for event in events_of(folder):
        rows = rows_by_group(folder, event, folder.arms[0])
        groups = [group for group in rows if group != "all" and people[group]["mean"]]
        by_groups.setdefault(tuple(groups[:_MOST_GROUPS]), []).append(event)
    by_groups.pop((), None)
    for shown, events in by_groups.items():
        for first in range(0, len(events), _MOST_EVENTS):
            yield _chart(folder, events[first : first + _MOST_EVENTS], shown)


def _chart(folder: Folder, events: list[str], groups: tuple[str, ...]) -> Plot:
    title = f"Each group's share of {' and of '.join(map(folder.label, events))}"
    whole, (axes,) = style.panels(title, height=style.height_for(len(groups)) + 0.6)
    bars = {name: shares for event in events for name, shares in _by_arm(folder, event, groups).items()}
    rows, height = np.arange(len(groups)), 0.8 / max(len(bars), 1)
    for n, (name, shares) in enumerate(bars.items()):
        axes.barh(rows - 0.4 + (n + 0.5) * height, shares, height, color=style.colour(n), label=as_typed(name))
    people = _shares(folder, "people", folder.arms[0], groups)
    axes.vlines(people, rows - 0.45, rows + 0.45, color="black", linewidth=1.4, label="share of the people")
    for row in rows[1:]:
        if groups[row].partition("=")[0] != groups[row - 1].partition("=")[0]:
            axes.axhline(row - 0.5, color="#999999", linewidth=0.6)
    style.name_rows(axes, groups)
    style.as_percentages(axes.xaxis)
    style.legend(whole, axes)
    return Plot(f"shares-{events[0]}", f"{title}, beside its share of the people", whole)


def _by_arm(folder: Folder, event: str, groups: tuple[str, ...]) -> dict[str, Floats]:
    """Each bar's shares, by its label.

    Arms with the same shares have one bar, and an arm without the event has none.
    """
    alike: dict[tuple[float, ...], list[str]] = {}
    for arm in folder.arms:
        if (shares := _shares(folder, event, arm, groups)).any():
            alike.setdefault(tuple(shares.round(6)), []).append(arm)
    labelled = {}
    for values, arms in alike.items():
        whose = "every arm" if arms == folder.arms else ", ".join(map(folder.arm_label, arms))
        labelled[folder.label(event) + (f": {whose}" if len(folder.arms) > 1 else "")] = np.array(values)
    return labelled


def _shares(folder: Folder, metric: str, arm: str, groups: tuple[str, ...]) -> Floats:
    rows = rows_by_group(folder, metric, arm)
    counts = np.array([rows[group]["mean"] if group in rows else np.nan for group in groups])
    return np.asarray(counts / (rows["all"]["mean"] or 1))
