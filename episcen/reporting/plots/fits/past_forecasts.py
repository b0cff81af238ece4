"""A backtest's chart: its forecasts, laid over what was reported in the end."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from episcen.reporting.plots import style
from episcen.reporting.plots.style import Plot, as_typed
from episcen.storage.folder import Folder, Rows, where

_MOST_PANELS = 6


def past_forecasts(folder: Folder) -> Iterator[Plot]:
    own = folder.record["backtest"]
    for name in dict.fromkeys(folder["scores"]["series"]):
        scores = where(folder["location_scores"], series=name)
        # Evenly from the best to the worst, so that the choice does not flatter.
        ranked = np.argsort(scores["relative_wis"])
        shown = ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_PANELS)).round().astype(int)]
        title = f"Past forecasts of {name}"
        if len(shown) < len(ranked):
            title += f": {len(shown)} of {len(ranked)} locations, from best to worst"
        whole, panels = style.panels(title, len(shown), columns=2)
        for n, axes in zip(shown, panels, strict=True):
            code = scores["location"][n]
            forecasts, reports = (
                where(folder[table], series=name, location=code) for table in ("backtest", "reported")
            )
            _panel(axes, forecasts, reports, is_small=len(shown) > 1)
            place = f"{own['locations'][code] or code}: " if own["by"] else ""
            style.footnote(axes, f"{place}{scores['relative_wis'][n]:.2f} of the baseline's score")
        for axes in filter(style.is_leftmost, panels):
            axes.set_ylabel(as_typed(name))
        style.legend(whole, panels[0])
        yield Plot(f"backtest-{name}", f"Forecasts of {name} that do not overlap, over the final reports", whole)


def _last_days(rows: Rows) -> np.ndarray:
    return np.asarray(style.times(rows) + rows["days"] - 1)


def _panel(axes: Axes, forecasts: Rows, reports: Rows, is_small: bool) -> None:
    first, last = forecasts["day"].min(), forecasts["day"].max()
    is_shown = (reports["day"] >= first - max((last - first) / 5, 4 * forecasts["days"].max())) & (
        reports["day"] <= last
    )
    reports = {column: values[is_shown] for column, values in reports.items()}
    # Daily counts beside weekly forecasts are drawn at a week's rate.
    period = np.median(forecasts["days"])
    scale = np.where(abs(reports["days"] / period - 1) > 0.12, period / reports["days"], 1)
    axes.plot(_last_days(reports), reports["observed"] * scale, "o", color="black", markersize=2.5, label="reported")
    covered_until, colour = -np.inf, style.colour(0)
    for day in np.unique(forecasts["as_of_day"]):
        rows = where(forecasts, as_of_day=day)
        if rows["day"][0] <= covered_until:
            continue
        labels = ["95% interval", "50% interval", "median"] if np.isinf(covered_until) else [None] * 3
        covered_until, time = rows["day"][-1], _last_days(rows)
        if len(time) == 1:  # a lone period is given some width
            time = time + np.array([-0.3, 0.3]) * rows["days"]
            rows = {column: np.repeat(values, 2) for column, values in rows.items()}
        axes.fill_between(time, rows["q0.025"], rows["q0.975"], color=colour, alpha=0.15, linewidth=0, label=labels[0])
        axes.fill_between(time, rows["q0.25"], rows["q0.75"], color=colour, alpha=0.35, linewidth=0, label=labels[1])
        axes.plot(time, rows["q0.5"], color=colour, linewidth=1.2, label=labels[2])
    if forecasts["q0.025"].min() >= 0:
        axes.set_ylim(bottom=0)
    every = {column: np.concatenate([reports[column], forecasts[column]]) for column in ("day", "date", "days")}
    style.time_axis(axes, every, is_small)
