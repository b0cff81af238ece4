"""A run's main series, each as one short line of text."""

import numpy as np

from episcen.expressions.graph import Floats
from episcen.number_format import figure
from episcen.reporting.tables.blocks import Block
from episcen.storage.folder import Folder, where

_BARS, _WIDTH, _MOST_ARMS = "▁▂▃▄▅▆▇█", 30, 8


def sparklines(folder: Folder) -> list[Block]:
    """A table of each main output's mean by day, in each arm; for a sweep, at its first point."""
    if not folder.has("series") or not folder.record["outputs"] or not folder.main_outputs:
        return []
    series, rows = where(folder.series_of(folder.main_outputs), folder.points[0], stratum="all"), []
    for output in folder.main_outputs:
        by_arm = {arm: np.nan_to_num(where(series, output=output, arm=arm)["mean"]) for arm in folder.arms[:_MOST_ARMS]}
        every = np.concatenate(list(by_arm.values()))
        for n, (arm, means) in enumerate(by_arm.items() if every.size else ()):
            line = _line(means, min(every.min(), 0), every.max())
            rows.append(["" if n else output, arm, line, figure(means.max(), 3)])
    title = f"Mean by day, at {folder.point_name(folder.points[0])}" if folder.swept else "Mean by day"
    header = ["output", "arm", f"day 0 to {folder.record['days']}", "highest"]
    return [Block(title, header, rows, keys=2)] if rows else []


def _line(values: Floats, low: float, high: float) -> str:
    peaks = (part.max() for part in np.array_split(values, min(_WIDTH, len(values))))
    return "".join(_BARS[round((peak - low) / (high - low or 1) * (len(_BARS) - 1))] for peak in peaks)
