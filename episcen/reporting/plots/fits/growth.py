"""The doubling-time regression."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import LogLocator

from episcen.reporting.plots import style
from episcen.reporting.plots.style import COLOURS, Plot
from episcen.storage.folder import Folder, each


def growth(folder: Folder) -> Iterator[Plot]:
    rows = folder["counts"]
    whole, (axes,) = style.panels(folder.record["description"])
    time, counted = style.times(rows), rows["count"] > 0
    daily = rows["count"] / rows["days"]
    axes.plot(time[counted], daily[counted], "x", color="#777777", label="counts (zeros are not shown)")
    # The lines come in the order of the means that they pass through, and then the count regression.
    means = [rows[side] for side in ("trailing", "centred") if side in rows]
    for n, values in enumerate(means):
        axes.plot(time, np.where(values > 0, values, np.nan), "o", color=COLOURS[n], markersize=4)
    for n, line in enumerate(each(folder["doubling_time"])):
        if line["points"]:
            words = f"doubles in {line['doubling_days']:.2f} days" if line["doubling_days"] > 0 else "no growth"
            # A count is drawn on its span's last day, and the regression has it in the middle.
            days = rows["day"] if n < len(means) else rows["day"] - (rows["days"] - 1) / 2
            heights = np.exp(line["intercept"] + line["slope"] * days)
            axes.plot(time, heights, label=f"{line['method']}: {words}", **style.line_style(n))
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,g}", minor_formatter="")
    axes.set_ylabel("cases a day (log scale)")
    style.time_axis(axes, rows)
    style.legend(whole, axes)
    yield Plot("doubling-time", "The counts, their rolling means, and the lines through them", whole)
