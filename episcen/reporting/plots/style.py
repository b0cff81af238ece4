"""What all plots share: colours, panels, legends and time axes."""

import datetime
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from episcen.analysis.summaries import quantile_name
from episcen.number_format import as_dates, figure
from episcen.storage.folder import Folder, Rows
from episcen.terminal_text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#B8A800")
_DASHES = ("-", "--", ":", "-.")
REFERENCE_LINE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}  # such as a capacity
WIDTH, HEIGHT = 6.8, 3.9


@dataclass(frozen=True)
class Plot:
    """A figure, with a name for its file and a caption."""

    name: str
    caption: str
    figure: Figure


def as_typed(text: object) -> str:
    """Text that matplotlib shows as it is. It would take $x$ for mathematics, and leave _x out of a legend."""
    text = printable(str(text)).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def colour(n: int) -> str:
    return COLOURS[n % len(COLOURS)]


def line_style(n: int) -> dict[str, Any]:
    return {"color": colour(n), "linestyle": _DASHES[n // len(COLOURS) % len(_DASHES)]}


def panels(
    title: str, count: int = 1, height: float = HEIGHT, columns: int = 3, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A titled figure, and its `count` panels. `shared` goes to `subplots`."""
    columns = min(count, columns if count != 4 else 2)
    rows = -(-count // columns)
    size = (WIDTH if columns < 3 else 8.4, height if rows == 1 else 0.9 + 1.9 * rows)
    whole = Figure(figsize=size, layout="constrained")
    whole.suptitle(as_typed(textwrap.fill(title, 76)), x=0.01, ha="left", fontsize=11, fontweight="bold")
    every = list(whole.subplots(rows, columns, squeeze=False, **shared).flat)
    for axes in every[count:]:
        axes.remove()
    for axes in every[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9, labelbottom=True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(ticker.FuncFormatter(_tick))
            axis.set_major_locator(ticker.MaxNLocator(6 if count == 1 else 4, steps=[1, 2, 5, 10]))
    return whole, every[:count]


def _tick(value: float, _: object) -> str:
    return f"{figure(value / 1e6, 6)}M" if 1e6 <= abs(value) < 1e12 else figure(round(value, 14), 6)


def legend(whole: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        columns = max(min(len(handles), 72 // (max(map(len, labels)) + 7)), 1)
        whole.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def name_rows(axes: Axes, names: Sequence[object]) -> None:
    """A row for each name, the first at the top."""
    axes.set_yticks(range(len(names)), [as_typed(textwrap.fill(str(name), 34)) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def height_for(rows: int) -> float:
    return 1.4 + 0.3 * max(rows, 3)


def times(rows: Rows, middle: bool = False) -> Any:
    """Each row's place in time; with `middle`, that of the middle of its span."""
    place = rows["day"] if np.isnat(rows["date"]).any() else dates.date2num(rows["date"])  # type: ignore[no-untyped-call]
    return place + ((rows["days"] - 1) / 2 if middle else 0)


def time_axis(axes: Axes, rows: Rows, is_small: bool = False) -> None:
    axes.margins(x=0.01)
    if np.isnat(rows["date"]).any():
        axes.set_xlabel("day")
    elif 14 < (days := np.ptp(rows["day"])) <= 130:
        # Over a few weeks matplotlib counts its ticks from each month's first day, so their steps are uneven.
        step = 7 * math.ceil(days / 7 / (2 if is_small else 6))
        first = float(np.min(times(rows)))
        start = rows["date"].min().item()
        axes.xaxis.set_major_locator(ticker.MultipleLocator(step, offset=first % step))
        axes.xaxis.set_major_formatter(lambda place, _: _on_two_lines(as_dates(start, place - first)))
    else:
        locator = dates.AutoDateLocator(minticks=3, maxticks=5 if is_small else 9)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _on_two_lines(date: str) -> str:
    return "\n".join(date.rsplit(" ", 1))


def days_as_dates(axis: Axis, start: datetime.date) -> None:
    last = (datetime.date.max - start).days
    axis.set_major_locator(ticker.MaxNLocator(5, integer=True, min_n_ticks=1))
    axis.set_major_formatter(lambda day, _: as_dates(start, day) if 0 <= day < last else "")


def bands(folder: Folder) -> list[tuple[str, str]]:
    """The pairs of quantile columns, the widest first."""
    levels = folder.levels if folder.is_random else []
    return [(quantile_name(levels[n]), quantile_name(levels[-1 - n])) for n in range(len(levels) // 2)]


def centre(folder: Folder) -> str:
    """The column of a central line: the median, or else the mean."""
    return "q0.5" if 0.5 in folder.levels else "mean"


def band_caption(folder: Folder, middle: str, outermost_only: bool = False) -> str:
    if not folder.is_random:
        return ""
    pairs = [f"{figure(100 * float(low[1:]))}–{figure(100 * float(high[1:]))}%" for low, high in bands(folder)]
    words = "Median" if middle == "q0.5" else "Mean"
    return f"{words} and {', '.join(pairs[:1] if outermost_only else pairs)} of replicates" if pairs else words


def footnote(axes: Axes, text: str) -> None:
    axes.set_title(as_typed(text), loc="left", fontsize=8.5, color="#555555")
