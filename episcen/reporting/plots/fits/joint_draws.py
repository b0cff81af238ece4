"""Plots of joint draws of some values: each pair of them, and the traces of Markov chains."""

import csv
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from episcen.errors import input_error
from episcen.expressions.graph import Floats
from episcen.inputs.files import shown
from episcen.reporting.plots import style
from episcen.reporting.plots.style import COLOURS, Plot, as_typed
from episcen.storage.folder import Folder, each, where

_DRAWS_FILE = "draws.csv"
_MOST_VALUES, _MOST_DOTS, _MOST_TRACES = 6, 1500, 24


def draws_of(folder: Folder) -> dict[str, Floats]:
    """A fit's joint draws, by the name of each estimated value; none if it wrote none."""
    if _DRAWS_FILE not in folder.files:
        return {}
    path = folder.path / _DRAWS_FILE
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            names, *rows = filter(None, csv.reader(file))
        return dict(zip(names, np.array([[float(cell or "nan") for cell in row] for row in rows]).T, strict=True))
    except (OSError, ValueError, csv.Error):
        raise input_error(f"'{shown(path)}' is missing or damaged", hint="run the fit again") from None


def pairs_of_fit(folder: Folder) -> Iterator[Plot]:
    if draws := draws_of(folder):
        estimates = {row["parameter"]: row["estimate"] for row in each(folder["estimates"])}
        yield pairs(draws, "The values that fit the data together", marked=estimates)


def pairs(
    draws: Mapping[str, ArrayLike], title: str, name: str = "pairs", marked: Mapping[str, float] | None = None
) -> Plot:
    """Each column of a table of joint draws as a histogram, and each pair of columns as a cloud of dots.

    `marked` has an estimate for any of them. Of many columns, those most correlated with another are drawn.
    """
    table = np.array([np.asarray(column, dtype=float) for column in draws.values()])
    table = table[:, np.isfinite(table).all(axis=0)]
    correlations = _correlations(table)
    strongest = np.abs(correlations - np.diag(np.diag(correlations))).max(axis=1)
    chosen = np.sort(np.argsort(-strongest, kind="stable")[:_MOST_VALUES])
    names, size, marked = [list(draws)[n] for n in chosen], len(chosen), marked or {}
    whole, every = style.grid(title, size**2, size)
    whole.set_figheight(max(style.HEIGHT, min(1.4 + 1.25 * size, 8)))
    dots = table[:, :: max(-(-table.shape[1] // _MOST_DOTS), 1)]
    limits = [_limits(table[n], marked.get(own)) for n, own in zip(chosen, names, strict=True)]
    for (row, column), axes in zip(np.ndindex(size, size), every, strict=True):
        if column > row:
            axes.remove()
            continue
        across, up = chosen[column], chosen[row]
        if row == column:
            _histogram(axes, table[across], limits[column], marked.get(names[column]))
        else:
            axes.plot(dots[across], dots[up], ".", color=COLOURS[0], alpha=0.25, markersize=3, markeredgewidth=0)
            if names[column] in marked and names[row] in marked:
                axes.plot(marked[names[column]], marked[names[row]], "+", color="black", markersize=8)
            axes.set_ylim(limits[row])
            axes.set_ylabel(as_typed(names[row]) if not column else "", fontsize=9)
            style.footnote(axes, f"correlation {round(float(correlations[up, across]), 2) + 0:.2f}")
        axes.set_xlim(limits[column])
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5 if size < 3 else 3 if size < 5 else 2))
        axes.set_xlabel(as_typed(names[column]) if row == size - 1 else "", fontsize=9)
        axes.tick_params(labelbottom=row == size - 1, labelleft=not column, labelsize=8)
    some = f"; the {size} most correlated of {len(table)} values" if size < len(table) else ""
    style.subtitle(every[0], f"{table.shape[1]:,} joint draws{some}")
    style.legend(whole, every[0])
    caption = f"{title}. A slanted cloud shows two values that trade off" if size > 1 else title
    return Plot(name, caption, whole, any(map(style.varies, table)))


def _correlations(table: Floats) -> Floats:
    """Between each two rows; 0 where one is constant."""
    if not table.size:
        return np.zeros((len(table), len(table)))
    centred = (table - table.mean(axis=1, keepdims=True)) * (np.ptp(table, axis=1, keepdims=True) > 0)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    scaled = centred / np.where(lengths > 0, lengths, 1)
    return np.asarray(scaled @ scaled.T)


def _limits(values: Floats, marked: float | None) -> tuple[float, float]:
    held = np.append(values, [] if marked is None else marked)
    low, high = (held.min(), held.max()) if held.size else (0, 0)
    margin = 0.05 * (high - low if style.varies(held) else abs(high) or 1)
    return low - margin, high + margin


def _histogram(axes: Axes, values: Floats, limits: tuple[float, float], marked: float | None) -> None:
    axes.stairs(*np.histogram(values, 25, limits), fill=True, color=COLOURS[0], alpha=0.55, label="draws")
    if marked is not None:
        axes.axvline(marked, color="black", linewidth=1, label="estimate")
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def traces(folder: Folder) -> Iterator[Plot]:
    """The log likelihood and each estimated value, step by step, with a line for each chain."""
    if not folder.has("chains") or not (rows := folder["chains"]) or not len(rows["step"]):
        return
    values = [name for name in rows if name not in ("chain", "step", "log_likelihood")]
    drawn = ["log_likelihood", *values][:_MOST_TRACES]
    whole, every = style.grid("The chains, after warm-up", len(drawn), min(len(drawn), 2 if len(drawn) < 9 else 3))
    for n, chain in enumerate(np.unique(rows["chain"])):
        own = where(rows, chain=chain)
        order, look = np.argsort(own["step"]), style.line_style(n)
        for axes, name in zip(every, drawn, strict=True):
            axes.plot(own["step"][order], own[name][order], linewidth=0.6, alpha=0.75, label=f"chain {chain}", **look)
    for axes, name in zip(every, drawn, strict=True):
        style.panel_title(axes, ["log likelihood" if name == "log_likelihood" else name])
        axes.set_xlabel("step" if style.is_lowest(axes, every) else "")
    some = f". The first {len(drawn) - 1} of {len(values)} values" if len(drawn) <= len(values) else ""
    style.subtitle(every[0], f"Chains that have converged overlap, and have no trend{some}")
    style.legend(whole, every[0])
    yield Plot("traces", "Each chain's values, step by step", whole)
