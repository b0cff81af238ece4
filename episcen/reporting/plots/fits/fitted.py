"""The fitted model beside its data."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from episcen.reporting.plots import style
from episcen.reporting.plots.style import COLOURS, Plot, as_typed
from episcen.storage.folder import Folder, Rows, where


def beside_data(folder: Folder) -> Iterator[Plot]:
    for name in folder.record["fit"]["series"]:
        rows = where(folder["fitted"], series=name)
        label = folder.label(name)
        whole, (axes,) = style.panels(f"The fit to {label}")
        period = int(np.bincount(rows["days"]).argmax())
        _band(axes, rows, period, COLOURS[0], ("95% of new observations", "fitted", "observed"))
        if folder.has("held_out"):
            ahead = where(folder["held_out"], series=name)
            _band(axes, ahead, period, COLOURS[1], (None, "projected", "held out"), fill="white")
            rows = {column: np.concatenate([values, ahead[column]]) for column, values in rows.items()}
        axes.set_ylabel(as_typed(label + {1: "", 7: " a week"}.get(period, f" in {period} days")))
        style.time_axis(axes, rows)
        style.legend(whole, axes)
        yield Plot(f"fit-{name}", f"The fitted model beside {label}", whole)


def _band(axes: Axes, rows: Rows, period: int, colour: str, labels: Sequence[str | None], fill: str = "black") -> None:
    """Draw a fit and its data, as counts in `period` days. A span of another length, such as a part week, is scaled."""
    time = style.times(rows, middle=True)
    low, high, fitted, seen = (rows[key] * period / rows["days"] for key in ("low", "high", "fitted", "observed"))
    axes.fill_between(time, low, high, color=colour, alpha=0.2, linewidth=0, label=labels[0])
    axes.plot(time, fitted, color=colour, label=labels[1])
    axes.plot(time, seen, "o", color="black", markerfacecolor=fill, markersize=3, label=labels[2])
