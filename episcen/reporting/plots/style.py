"""What all plots share: colours, panels, legends and time axes."""

import datetime
import io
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
from matplotlib.text import Annotation

from episcen.analysis.summaries import quantile_name
from episcen.number_format import as_dates, figure
from episcen.storage.folder import Folder, Rows
from episcen.terminal_text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#B8A800")
_DASHES = ("-", "--", ":", "-.")
REFERENCE_LINE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}  # such as a capacity
WIDTH, HEIGHT = 7.6, 3.8  # inches
WIDE = 8.4  # for three panels or more side by side; shown 700 pixels wide, its smallest text can still be read


class NotebookFigure(Figure):
    """A figure that a notebook shows even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=100)
        return content.getvalue()


@dataclass(frozen=True)
class Plot:
    """A figure, with a name for its file and a caption."""

    name: str
    caption: str
    figure: Figure
    has_differences: bool = True  # False where nothing in it differs, between arms or over time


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
    return _panels(title, count, columns, height if rows == 1 else 0.9 + 1.9 * rows, shared)


def grid(title: str, count: int, columns: int | None = None, **shared: Any) -> tuple[Figure, list[Axes]]:
    """As `panels`, but closer, so that up to twelve can make a headline."""
    columns = columns or (count if count <= 5 else 3 if count in (6, 9) else 5 if count == 10 else 4)
    rows = -(-count // columns)
    return _panels(title, count, columns, HEIGHT if rows == 1 else 1.6 + 1.5 * rows, shared)


def _panels(title: str, count: int, columns: int, height: float, shared: dict[str, Any]) -> tuple[Figure, list[Axes]]:
    rows = -(-count // columns)
    size = (WIDTH if columns < 3 else WIDE, height)
    whole = NotebookFigure(figsize=size, layout="constrained")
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


def as_percentages(axis: Axis) -> None:
    """Mark an axis of fractions in percentages."""
    axis.set_major_formatter(lambda share, _: f"{figure(round(100 * share, 12), 6)}%")


def varies(values: Any) -> bool:
    """Whether the values that are known differ by more than rounding."""
    known = np.asarray(values)[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > 1e-9 * np.abs(known).max())


def _place(axes: Axes) -> tuple[int, int, int]:
    """A panel's row and column, and the number of columns."""
    spec = axes.get_subplotspec()
    assert spec
    return spec.rowspan.start, spec.colspan.start, spec.get_geometry()[1]


def is_leftmost(axes: Axes) -> bool:
    return _place(axes)[1] == 0


def is_lowest(axes: Axes, every: Sequence[Axes]) -> bool:
    """Whether no other panel is under this one."""
    row, column, columns = _place(axes)
    return (row + 1) * columns + column >= len(every)


def panel_title(axes: Axes, parts: Sequence[str]) -> None:
    """Name a panel: on one line if the parts fit, or else on a line each."""
    width = 105 // _place(axes)[2]
    lines = [", ".join(parts)]
    if len(lines[0]) > width:
        lines = [line for part in parts for line in textwrap.wrap(part, width, max_lines=2, placeholder="…")]
    axes.set_title(as_typed("\n".join(lines)), loc="left", fontsize=9, pad=3)


def subtitle(axes: Axes, text: str) -> None:
    """A line under the title of the figure that holds these axes. A later one takes its place."""
    whole = axes.figure
    if not text:
        return
    title = whole.texts[0]
    # The layout makes room only for the title, so that gets a blank last line to hold this.
    title.set_text(title.get_text().removesuffix("\n ") + "\n ")
    for earlier in list(whole.artists):
        earlier.remove()
    whole.add_artist(Annotation(as_typed(text), (0, 0), xycoords=title, va="bottom", fontsize=8.5, color="#555555"))


def legend(whole: Figure, *every: Axes) -> None:
    """One legend under the figure, for all that is labelled in these panels."""
    entries: dict[str, Any] = {}
    for axes in every:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if not entries:
        return
    room, lengths = 14 * whole.get_figwidth(), [len(label) + 7 for label in entries]  # in letters
    fitting = (n for n in range(len(entries), 1, -1) if sum(map(max, np.array_split(lengths, n))) <= room)
    rows = -(-len(entries) // next(fitting, 1))
    columns = -(-len(entries) // rows)
    look: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1.4, "borderpad": 0, "labelspacing": 0.3}
    whole.legend(entries.values(), entries, loc="outside lower center", ncols=columns, **look)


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
    elif 14 < (days := np.ptp(rows["day"])) <= (62 if is_small else 130):
        # Over a few weeks matplotlib counts its ticks from each month's first day, so their steps are uneven.
        step = 7 * math.ceil(days / 7 / (2 if is_small else 6))
        first = float(np.min(times(rows)))
        start = rows["date"].min().item()
        axes.xaxis.set_major_locator(ticker.MultipleLocator(step, offset=first % step))
        axes.xaxis.set_major_formatter(lambda place, _: _on_two_lines(as_dates(start, place - first)))
    else:
        fewest, most = (2, 4) if is_small else (3, 9)
        locator = dates.AutoDateLocator(minticks=fewest, maxticks=most)  # type: ignore[no-untyped-call]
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


def band_words(folder: Folder) -> list[str]:
    """Each of `bands` as 2.5–97.5%."""
    return [f"{figure(100 * float(low[1:]))}–{figure(100 * float(high[1:]))}%" for low, high in bands(folder)]


def fan(axes: Axes, rows: Rows, folder: Folder, n: int, label: str, shade: float = 0.16) -> None:
    """A series as the `n`th line of a panel, in its widest band."""
    place, look = times(rows), line_style(n)
    for low, high in bands(folder)[:1]:
        axes.fill_between(place, rows[low], rows[high], color=look["color"], alpha=shade, linewidth=0)
    axes.plot(place, rows[centre(folder)], linewidth=1.6, label=as_typed(label), **look)


def band_caption(folder: Folder, middle: str, outermost_only: bool = False) -> str:
    if not folder.is_random:
        return ""
    pairs = band_words(folder)
    words = "Median" if middle == "q0.5" else "Mean"
    return f"{words} and {', '.join(pairs[:1] if outermost_only else pairs)} of replicates" if pairs else words


def footnote(axes: Axes, text: str) -> None:
    axes.set_title(as_typed(text), loc="left", fontsize=8.5, color="#555555")
