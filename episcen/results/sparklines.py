"""A run's main series, each as one short line of text."""

import numpy as np

from episcen.results.blocks import Block
from episcen.results.figures import figure
from episcen.results.folder import Folder, where

_BARS, _WIDTH, _MOST_ARMS = "▁▂▃▄▅▆▇█", 30, 8


def sparklines(folder: Folder) -> list[Block]:
    if not folder.has("series") or not folder.main_outputs:
        return []
    series, rows = where(folder.series_of(folder.main_outputs), folder.points[0], stratum="all"), []
    for output in folder.main_outputs:
        by_arm = {arm: np.nan_to_num(where(series, output=output, arm=arm)["mean"]) for arm in folder.arms[:_MOST_ARMS]}
        every = np.concatenate(list(by_arm.values()))
        for n, (arm, means) in enumerate(by_arm.items() if every.size else ()):
            low, high = min(every.min(), 0), every.max()
            heights = [
                (part.max() - low) / (high - low or 1) for part in np.array_split(means, min(_WIDTH, len(means)))
            ]
            line = "".join(_BARS[round(height * (len(_BARS) - 1))] for height in heights)
            rows.append(["" if n else output, arm, line, figure(means.max(), 3)])
    title = f"Mean by day{', at ' * bool(folder.swept)}{folder.point_name(folder.points[0])}"
    return (
        [Block(title, ["output", "arm", f"day 0 to {folder.record['days']}", "highest"], rows, keys=2)] if rows else []
    )
