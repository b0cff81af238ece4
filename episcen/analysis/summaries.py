"""Means, standard deviations and exact quantiles over replicates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episcen.expressions.graph import Floats

_VALUES_AT_ONCE = 500_000  # keeps the working copies small, and in the processor's cache

Z_95 = 1.959963984540054  # standard errors on each side of a normal 95% interval


@dataclass(frozen=True)
class ReplicateSummary:
    """Statistics of some quantities, each over the replicates in which it occurred."""

    occurred: NDArray[np.int64]
    mean: Floats
    sd: Floats
    quantiles: Floats  # (levels, quantities)
    levels: Sequence[float]

    def columns(self) -> dict[str, Floats]:
        """The mean, the sd and each quantile, by the names of their columns."""
        quantiles = dict(zip(map(quantile_name, self.levels), self.quantiles, strict=True))
        return {"mean": self.mean, "sd": self.sd, **quantiles}


def quantile_name(level: float) -> str:
    """The name of a quantile's column: q0.025."""
    return f"q{np.format_float_positional(level, trim='-')}"


def summarise(values: Floats, levels: Sequence[float], is_random: bool = True) -> ReplicateSummary:
    """Summarise each row of `values`, which is (quantities, replicates) and may be on disk.

    A value that is not finite counts as not having occurred. Unless `is_random`, the sd is 0.
    """
    rows = max(_VALUES_AT_ONCE // max(values.shape[1], 1), 1)
    parts = [_summarise(np.array(values[n : n + rows], order="C"), levels) for n in range(0, max(len(values), 1), rows)]
    occurred, mean, sd, quantiles = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
    return ReplicateSummary(occurred, mean, sd if is_random else np.where(occurred > 0, 0.0, np.nan), quantiles, levels)


def _summarise(values: Floats, levels: Sequence[float]) -> tuple[NDArray[np.int64], Floats, Floats, Floats]:
    finite = np.isfinite(values)
    occurred, is_complete = finite.sum(axis=1), finite.all()
    if not is_complete:
        values[~finite] = np.nan
    values.sort(axis=1)
    values = values.astype(float, copy=False)
    last = np.maximum(occurred - 1, 0)
    places = np.asarray(levels)[:, None] * last
    below, rows = places.astype(np.intp), np.arange(len(values))
    low, high = values[rows, below], values[rows, np.minimum(below + 1, last)]
    # Measured from the middle value, so that replicates which all agree give exactly that value and an sd of 0.
    middle = values[rows, last // 2]
    values -= middle[:, None]
    if not is_complete:
        np.nan_to_num(values, copy=False)
    with np.errstate(all="ignore"):
        shift = values.sum(axis=1) / occurred
        variance = (np.einsum("ij,ij->i", values, values) - occurred * shift**2) / last
        sd = np.where(occurred > 1, np.sqrt(np.maximum(variance, 0)), np.nan)
        return occurred, middle + shift, sd, low + (places - below) * (high - low)
