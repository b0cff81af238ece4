"""The trade-off that a search explored: its objective and requirements at each point tried."""

import datetime
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from episcen.analysis.summaries import Z_95
from episcen.reporting.plots import style
from episcen.reporting.plots.style import Plot, as_typed
from episcen.reporting.tables.analyses.optimum import answer_sentence, name_for_readers, objective_name
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder

_MOST_PANELS = 9


@dataclass(frozen=True)
class _Measure:
    """A column of the points tried, as it is drawn."""

    label: str
    column: str
    error: str = ""  # the column of its standard errors
    limit: str = ""  # and that of what it is compared with
    is_probability: bool = False
    choice: Row | None = None


def trade_off(folder: Folder) -> Iterator[Plot]:
    """Each requirement against the objective, and with several choices the objective against each."""
    asked = folder.record["optimise"]
    choices = [_Measure(name_for_readers(one["name"], folder), one["column"], choice=one) for one in asked["choices"]]
    subject = asked["objective"]["subject"]
    objective = next(
        (one for one in choices if one.choice and one.choice["name"] == subject),
        _Measure(objective_name(folder), "objective", "objective_se", "", _is_probability(subject, folder)),
    )
    needs = [
        _Measure(
            name_for_readers(one["subject"], folder) if one["subject"] else f"left side of {one['text']}",
            f"left_{n}",
            f"margin_se_{n}",
            f"right_{n}",
            _is_probability(one["subject"], folder),
        )
        for n, one in enumerate(asked["requirements"], 1)
    ]
    if len({one["of"] for one in asked["choices"]}) == 1 and len(choices) <= 2:
        across = objective if objective.choice else choices[0]
        pairs = [(across, one) for one in (objective, *needs) if one is not across]
    else:
        pairs = [(objective, one) for one in needs]
        pairs += [(one, objective) for one in choices if one is not objective]
    pairs = pairs[:_MOST_PANELS] or [(objective, objective)]
    whole, panels = style.panels(answer_sentence(folder), len(pairs))
    whole.texts[0].set_fontsize(10)  # a whole sentence is wider than the titles that `panels` wraps for
    for axes, (across, up) in zip(panels, pairs, strict=True):
        _draw(axes, folder, across, up)
    style.legend(whole, max(panels, key=lambda axes: len(axes.get_legend_handles_labels()[0])))
    bars = ", with 95% intervals for their means" * folder.record["is_random"]
    yield Plot("trade-off", f"The points that the search tried{bars}.", whole)


def _is_probability(name: str, folder: Folder) -> bool:
    return bool(name in folder.metrics and folder.metrics[name]["is_yes_no"] and folder.record["is_random"])


def _draw(axes: Axes, folder: Folder, across: _Measure, up: _Measure) -> None:
    asked, tried = folder.record["optimise"], folder["tried"]
    x, y = _places(axes, folder, across, "x"), _places(axes, folder, up, "y")
    errors = Z_95 * tried[up.error] if up.error else np.zeros(len(y))
    names = ("meets the requirements" if asked["requirements"] else "tried", "does not")
    for kept, name, colour, marker in zip((tried["meets"], ~tried["meets"]), names, (0, 1), "ox", strict=True):
        if kept.any():
            axes.plot(x[kept], y[kept], marker, color=style.colour(colour), markersize=3.5, alpha=0.7, label=name)
            ends = np.clip([y - errors, y + errors], *((0, 1) if up.is_probability else (-np.inf, np.inf)))
            axes.vlines(x[kept], *ends[:, kept], color=style.colour(colour), linewidth=0.7, alpha=0.3)
    if up.limit:
        order = np.argsort(x)
        axes.plot(x[order], tried[up.limit][order], label="limit", **style.REFERENCE_LINE)
    is_answer = np.all(
        [tried[one["column"]] == (one["text"] if one["value"] is None else one["value"]) for one in asked["choices"]],
        axis=0,
    )
    name = "the answer" if asked["is_met"] else "the closest"
    axes.plot(x[is_answer][:1], y[is_answer][:1], "*", color="black", markersize=12, label=name, zorder=5)
    if across.choice and across.choice["value"] is not None and across.choice["high"] > across.choice["low"]:
        axes.axvspan(across.choice["low"], across.choice["high"], color="#dddddd", zorder=0, label="its interval")


def _places(axes: Axes, folder: Folder, measure: _Measure, side: str) -> np.ndarray:
    """Label one axis, and return each point's place on it."""
    axis, values = axes.xaxis if side == "x" else axes.yaxis, folder["tried"][measure.column]
    label = f"probability of {measure.label}" if measure.is_probability else measure.label
    axis.set_label_text(as_typed(textwrap.fill(label, 30)), fontsize=9)
    if measure.is_probability:
        axis.set_major_formatter(ticker.PercentFormatter(1))
    elif measure.choice and measure.choice["day_zero"]:
        style.days_as_dates(axis, datetime.date.fromisoformat(measure.choice["day_zero"]))
        axis.set_major_locator(ticker.MaxNLocator(3, integer=True))
    elif values.dtype == object:
        words, values = np.unique(values, return_inverse=True)
        axis.set_ticks(range(len(words)), [as_typed(textwrap.fill(word, 16)) for word in words])
    return np.where(np.isfinite(values), values, np.nan)
