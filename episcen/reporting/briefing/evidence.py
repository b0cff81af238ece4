"""What the replicates let a sentence claim: whether a difference is more than Monte Carlo error."""

import math
from statistics import NormalDist
from typing import Literal

import numpy as np

from episcen.expressions.graph import Floats
from episcen.reporting.tables.cells import Row, whole_metrics
from episcen.storage.folder import Folder, each, where

Verdict = Literal["lower", "higher", "same", "unclear"]
_FALSE_CLAIMS = 0.01  # the chance that any of a sentence's comparisons is called clear when nothing differs
FEWEST_REPLICATES = 8  # replicates; fewer could all fall on one side by chance more often than that
_ROUNDING = 1e-7  # of the values: the ODE engine's own error


def verdict(mean: float, sd: float, count: int, replicates: int, scale: float, comparisons: int) -> Verdict:
    """What `count` paired differences show, as one of so many `comparisons`, of values as large as `scale`."""
    spread = 0.0 if math.isnan(sd) else sd
    if count and max(abs(mean), spread) <= _ROUNDING * scale:
        return "same"
    if not count or (
        replicates > 1 and (count < FEWEST_REPLICATES or abs(mean) <= _t(count, comparisons) * sd / math.sqrt(count))
    ):
        return "unclear"
    return "lower" if mean < 0 else "higher"


def _t(count: int, comparisons: int) -> float:
    """Student's critical value, by Fisher's series, since scipy takes longer to import than most runs take."""
    z, freedom = NormalDist().inv_cdf(1 - _FALSE_CLAIMS / 2 / max(comparisons, 1)), count - 1
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)


def compared(own: Floats, base: Floats, folder: Folder, comparisons: int) -> Verdict:
    """`own` against `base`, replicate by replicate. A sweep point with nothing random has only one."""
    differences = own - base if len(own) == len(base) or 1 in (len(own), len(base)) else own - base.mean()
    count, scale = len(differences), float(max(np.abs(own).max(), np.abs(base).max()))
    sd = float(differences.std(ddof=1)) if count > 1 else 0.0
    # A single replicate of a random model shows nothing.
    replicates = 2 if folder.record["is_random"] and not folder.is_random else count
    return verdict(float(differences.mean()), sd, count, replicates, scale, comparisons)


def values_of(metric: str, arm: str, point: Row, folder: Folder) -> Floats:
    column = folder.metrics[metric]["column"]
    rows = {name: folder["replicates"][name] for name in ("arm", column, *point)}
    return np.asarray(where(rows, point, arm=arm)[column], dtype=float)


def summaries(metric: str, folder: Folder) -> list[Row]:
    """The metric's row for each arm at each sweep point."""
    return each(where(folder["metrics"], metric=metric))


def is_complete(metric: str, folder: Folder) -> bool:
    """Whether the metric has a value in every replicate, so that its means can be compared."""
    return all(row["occurred"] == folder.replicates_at(row) for row in summaries(metric, folder))


def by_interest(folder: Folder) -> list[str]:
    """The metrics in the scenario's order, but with those last that are the same everywhere."""

    def is_flat(name: str) -> bool:
        means = where(folder["metrics"], metric=name)["mean"]
        return bool(np.allclose(means, means[0], rtol=_ROUNDING, atol=0, equal_nan=True))

    return sorted(whole_metrics(folder) or folder.metrics, key=is_flat)
