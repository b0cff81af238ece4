"""The means of a backtest's scores, by horizon or by location."""

import numpy as np

from episcen.storage.folder import Rows
from episcen.storage.parquet import Table, from_rows

_MEANS = {
    "coverage_50": "in50",
    "coverage_95": "in95",
    "baseline_coverage_50": "baseline_in50",
    "baseline_coverage_95": "baseline_in95",
}


def mean_scores(rows: Rows, by: str) -> Table:
    """A row for each series and value of the column `by`, over the forecasts that have an observed value."""
    groups: dict[tuple[str, object], list[int]] = {}
    for n in np.flatnonzero(~np.isnan(rows["observed"])).tolist():
        groups.setdefault((rows["series"][n], rows[by][n]), []).append(n)
    means = []
    for (series, key), members in groups.items():
        wis, baseline = rows["wis"][members].mean(), rows["baseline_wis"][members].mean()
        row = {"series": series, by: key, "forecasts": len(members), "wis": wis, "baseline_wis": baseline}
        row["relative_wis"] = wis / baseline if baseline else np.nan
        means.append(row | {name: rows[column][members].mean() for name, column in _MEANS.items()})
    return from_rows(sorted(means, key=lambda row: (row["series"], row[by])))
