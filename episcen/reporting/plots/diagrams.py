"""Pictures of a model: its compartments, and the first steps of its spread on a small graph."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from episcen.expressions.graph import Floats
from episcen.reporting.plots import style
from episcen.reporting.plots.style import COLOURS, Plot, as_typed
from episcen.storage.folder import Folder, where

_MOST_COMPARTMENTS = 40
_STATES = {
    "susceptible": "#d9d9d9",
    "immune": COLOURS[2],
    "incubating": COLOURS[4],
    "contagious": COLOURS[1],
    "recovered": COLOURS[0],
}


def _arrows(model: dict[str, Any]) -> dict[tuple[str | None, str | None], list[str]]:
    """The transitions between each two compartments; None is outside the model."""
    arrows: dict[tuple[str | None, str | None], list[str]] = {}
    for name, transition in (model.get("transitions") or {}).items():
        origins, targets = transition.get("from"), transition.get("to")
        if targets is None and "move" in transition:
            continue
        for origin in origins if isinstance(origins, list) else [origins]:
            for target in targets if isinstance(targets, dict) else [targets]:
                arrows.setdefault((origin, target), []).append(name)
    return arrows


def _places(names: list[str], arrows: list[tuple[str | None, str | None]]) -> dict[str, tuple[float, float]]:
    """Where each compartment is drawn: right of the earlier ones that lead to it, and below any arrow that would cross
    it.
    """
    places: dict[str, tuple[float, float]] = {}
    columns: dict[str, int] = {}
    for name in names:
        earlier = [columns[origin] for origin, target in arrows if target == name and origin in columns]
        columns[name] = 1 + max(earlier, default=-1)
    passing: set[tuple[int, int]] = set()
    for name in names:
        before = [-int(places[origin][1]) for origin, target in arrows if target == name and origin in places]
        row = next(row for row in range(min(before, default=0), 2 * len(names)) if (columns[name], row) not in passing)
        places[name] = columns[name], -row
        reached = [columns[target] for origin, target in arrows if origin == name and target in columns]
        only = sum(origin == name and target is not None for origin, target in arrows) == 1
        farthest = max(reached, default=0) if only else 0
        passing |= {(column, row) for column in range(columns[name], farthest)} | {(columns[name], row)}
    return places


def compartments(folder: Folder) -> Iterator[Plot]:
    model = folder.record["scenario"]["model"]
    names = model["compartments"] if isinstance(model["compartments"], list) else [model["compartments"]]
    if len(names) > _MOST_COMPARTMENTS:
        return
    arrows = _arrows(model)
    places = _places(names, list(arrows))
    right, bottom = max(x for x, _ in places.values()), min(y for _, y in places.values())
    whole, (axes,) = style.panels("The model's compartments", height=2.3 - 1.1 * bottom)
    whole.set_figwidth(max(style.WIDTH, 1.45 * (right + 1)))
    axes.set(xlim=(-0.5, right + 0.5), ylim=(bottom - 0.65, 0.65))
    axes.set_axis_off()
    box = {"boxstyle": "round,pad=0.45", "facecolor": "#DCEBF5", "edgecolor": COLOURS[0]}
    boxes = {
        name: axes.text(*place, as_typed(name), ha="center", va="center", bbox=box, zorder=3)
        for name, place in places.items()
    }
    for (origin, target), labels in arrows.items():
        if origin != target:
            start = np.array(places[origin]) if origin else np.add(places[target or ""], (0, 0.55))
            end = np.array(places[target]) if target else np.add(start, (0, -0.5))
            left, right = sorted((start[0], end[0]))
            is_blocked = any(y == start[1] == end[1] and left < x < right for x, y in places.values())
            is_return = (target, origin) in arrows and start[0] > end[0]
            bend = -0.5 / (right - left) if is_blocked or is_return else 0.0
            patches = [boxes[name].get_bbox_patch() if name else None for name in (origin, target)]
            _arrow(axes, start, end, bend, patches, "\n".join(labels))
    notes = [f"Each by {', '.join(model['strata'])}."] if model.get("strata") else []
    if moves := [name for name, transition in (model.get("transitions") or {}).items() if "move" in transition]:
        notes.append(f"Between strata: {', '.join(moves)}.")
    outputs = folder.record["outputs"]
    notes += [f"{name}: {folder.label(name)}." for name in names if outputs.get(name, {}).get("label")]
    style.footnote(axes, textwrap.fill(" ".join(notes), 110))
    yield Plot("diagram", "The model's compartments and transitions", whole)


def _arrow(axes: Axes, start: Floats, end: Floats, bend: float, patches: list[Any], words: str) -> None:
    shape = {"arrowstyle": "-|>", "color": "#444444", "connectionstyle": f"arc3,rad={bend}"}
    ends = {"patchA": patches[0], "patchB": patches[1]}
    axes.annotate("", tuple(end), tuple(start), arrowprops=shape | ends, zorder=4)
    # The words are off the middle on a slant, where two arrows often cross.
    x, y = start + (end - start) * (0.3 if (start != end).all() else 0.5)
    y += 0.04 - 0.55 * bend * (end[0] - start[0])
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5, "alpha": 0.8}
    axes.text(x, y, as_typed(words), ha="center", va="bottom", fontsize=7, color="#333333", zorder=5, bbox=backing)


def first_steps(folder: Folder) -> Iterator[Plot]:
    rows = where(folder["spread"], arm=folder.arms[0])
    if not rows or not len(rows["vertex"]):
        return
    size = int(rows["vertex"].max()) + 1
    firsts = np.unique(rows["vertex"], return_index=True)[1]
    ends = np.stack([rows["vertex"], rows["neighbour"]], axis=1)
    is_whole = folder.record["cases"][0]["figures"]["vertices"] <= 400
    if is_whole and "file" in folder.record["scenario"]["model"]["graph"]:
        places = _spectral_layout(ends, size)
    else:
        places = np.stack(np.divmod(np.arange(size), math.isqrt(size - 1) + 1), axis=1)  # a square lattice
    times = np.sort(rows["infected"][firsts][~np.isnan(rows["infected"][firsts])])
    last = max(math.ceil(times[len(times) // 3]) if len(times) else 0, 3)
    whole, every = style.panels("The first steps of the spread, on a small graph", 4, sharex=True, sharey=True)
    whole.set_figheight(7.2)
    for axes, day in zip(every, np.linspace(0, last, 4).round(), strict=True):
        passed = rows["is_source"] & (rows["infected"] <= day)
        axes.add_collection(LineCollection(places[ends].tolist(), color="#e4e4e4", linewidth=0.4, zorder=1))
        axes.add_collection(LineCollection(places[ends[passed]].tolist(), color="black", linewidth=1, zorder=2))
        stage = sum(rows[column][firsts] <= day for column in ("infected", "contagious", "recovered"))
        state = np.where(stage, stage + 1, rows["is_immune"][firsts])
        for n, (name, colour) in enumerate(_STATES.items()):
            x, y = places[rows["vertex"][firsts][state == n]].T
            axes.scatter(x, y, s=26 if n > 1 else 9, color=colour, marker="ooD^s"[n], label=name, zorder=3)
        axes.set_axis_off()
        style.footnote(axes, f"day {day:g}")
    style.legend(whole, every[0])
    yield Plot("spread", "An illustration: who infects whom on a small graph", whole)


def _spectral_layout(ends: Any, size: int) -> Any:
    """Places for vertices, from the two smoothest non-constant modes of the graph."""
    joined = np.full((size, size), 0.3 / size)
    joined[ends[:, 0], ends[:, 1]] += 1
    modes = np.linalg.eigh(np.diag(joined.sum(axis=1)) - joined)[1][:, [1, min(2, size - 1)]]
    return np.argsort(np.argsort(modes, axis=0), axis=0)
