"""The tables that show risk, which day-by-day quantiles hide: the replicates' own peaks, and a few whole replicates.

Their columns have only names that `ColumnNames` keeps from users in every run, so no swept name can clash with one.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from episcen.expressions.graph import Floats, Indices
from episcen.models.core.interface import Model
from episcen.scenario.resolved import LoadedScenario
from episcen.storage.parquet import Labels, Table, joined
from episcen.workflows.run.replicate_store import ReplicateStore
from episcen.workflows.run.summary_tables import NamedRows, SweepPoint

_MOST_POINTS = 8  # of a sweep; the series of a longer one are not drawn
_MOST_SERIES = 64
_EXAMPLES, _MOST_EXAMPLE_ROWS = 5, 500_000  # of a series; of a whole run
_EVEN_HEIGHTS, _TAIL_HEIGHTS = 400, 100
_PEAKS_AT_ONCE = 2_000_000
_PLATEAU = 1e-11  # as for the metric peak_day: values that differ by less than this share differ only by rounding


def peak_table_names(scenario: LoadedScenario) -> list[str]:
    """The tables that `peak_tables` may give for this scenario."""
    return ["peaks", "peak_exceedance", "examples"] if scenario.points <= _MOST_POINTS else []


def peak_tables(point: SweepPoint, scenario: LoadedScenario) -> Iterator[NamedRows]:
    """Each arm's peaks, summarised and as a distribution, and its examples. A single replicate needs none of them."""
    if not peak_table_names(scenario):
        return
    rows_a_case = _MOST_EXAMPLE_ROWS // (scenario.points * len(point.stores))
    for arm, store in point.stores.items():
        if store.replicates == 1:
            continue
        chosen = _chosen_series(store.model)
        with_examples = chosen[: rows_a_case // (_EXAMPLES * store.days)]
        at_once = max(_PEAKS_AT_ONCE // store.replicates, 1)
        for first in range(0, len(chosen), at_once):
            numbers = chosen[first : first + at_once]
            heights, days = _peaks(store, numbers)
            summary = point.summary(np.stack([heights, days], axis=1).reshape(-1, store.replicates))
            measures = Labels.of(["peak", "peak_day"] * len(numbers))
            keys = _keys(store.model, numbers, [2] * len(numbers))
            yield "peaks", point.keyed(arm, {**keys, "metric": measures, **summary})
            yield "peak_exceedance", point.keyed(arm, _exceedance_table(store.model, numbers, heights))
            if wanted := [number for number in numbers if number in with_examples]:
                yield "examples", point.keyed(arm, _examples_table(store, wanted, heights[: len(wanted)]))


def _chosen_series(model: Model) -> list[int]:
    """The numbers of the series to keep, the most wanted first. An output's groups are kept all together, or none."""
    asked = set(re.findall(r"[\w.]+", " ".join(metric.value for metric in model.case.model.metrics.values() if metric)))
    asked |= {observation.output for observation in model.observed}
    lots: dict[tuple[bool, bool, bool, str], list[int]] = {}
    for number, one in enumerate(model.series):
        if one.role != "intervention" and one.length:
            is_unnamed = one.output not in asked and one.role != "output"
            lots.setdefault((one.stratum != "all", is_unnamed, one.output not in asked, one.output), []).append(number)
    chosen: list[int] = []
    for key in sorted(lots, key=lambda key: key[:-1]):
        if len(chosen) + len(lots[key]) <= _MOST_SERIES:
            chosen += lots[key]
    return chosen


def _keys(model: Model, numbers: Sequence[int], rows: Sequence[int]) -> Table:
    """The columns that name some series, with so many rows for each."""
    which = np.repeat(np.arange(len(numbers)), rows)
    outputs = Labels.of(model.series[number].output for number in numbers)
    strata = Labels.of(model.series[number].stratum for number in numbers)
    return {"output": outputs[which], "stratum": strata[which]}


def _peaks(store: ReplicateStore, numbers: Sequence[int]) -> tuple[Floats, Floats]:
    """The highest value of some series, and the first day with it: each is (series, replicates)."""
    heights, days = np.empty((2, len(numbers), store.replicates))
    lengths = np.array([store.model.series[number].length for number in numbers])
    for start in store.batch_starts():
        values = store.batch_of_series(start, numbers)
        values[np.arange(store.days) >= lengths[:, None]] = np.nan
        replicates = slice(start, start + values.shape[2])
        heights[:, replicates], days[:, replicates] = _highest(values)
    return heights, days


def _highest(values: Floats) -> tuple[Floats, Floats]:
    """Of (series, days, replicates). A series that is always 0 has no day, and what is not finite is left out."""
    top = np.fmax.reduce(values, axis=1)
    if np.isinf(top).any():
        return _highest(np.where(np.isinf(values), np.nan, values))
    is_at_top = values >= (top - _PLATEAU * np.abs(top))[:, None]
    # This finds the first such day as argmax would, but argmax is slow along any axis but the last.
    days_left = np.arange(values.shape[1], 0, -1, dtype=np.min_scalar_type(values.shape[1]))
    day = values.shape[1] - (is_at_top * days_left[:, None]).max(axis=1).astype(float)
    day[np.isnan(top)] = np.nan
    if (is_zero := top == 0).any():
        day[is_zero & (np.fmin.reduce(values, axis=1) == 0)] = np.nan
    return top, day


def _exceedance_table(model: Model, numbers: Sequence[int], heights: Floats) -> Table:
    """For each height that a peak has, the number of replicates whose peak is higher."""
    parts: list[Table] = []
    for own in np.sort(heights, axis=1):
        known = own[~np.isnan(own)]
        levels = np.unique(known)
        if len(levels) > _EVEN_HEIGHTS + _TAIL_HEIGHTS:
            # The highest peaks are kept more densely, so that a small risk is not overstated many times.
            even = np.linspace(0, len(known) - 1, _EVEN_HEIGHTS + 1)
            tail = len(known) - np.geomspace(1, len(known), _TAIL_HEIGHTS)
            levels = np.unique(known[np.concatenate([even, tail]).round().astype(int)])
        parts.append({"value": levels, "occurred": len(known) - np.searchsorted(known, levels, side="right")})
    return _keys(model, numbers, [len(part["value"]) for part in parts]) | joined(parts)


def _examples_table(store: ReplicateStore, numbers: Sequence[int], heights: Floats) -> Table:
    """For each series, the replicates in the middle of each fifth of its peaks. Five at random could mislead."""
    count = min(_EXAMPLES, store.replicates)
    ranks: Indices = (2 * np.arange(count) + 1) * store.replicates // (2 * count)
    parts: list[Table] = []
    for number, own in zip(numbers, heights, strict=True):
        replicates = np.sort(np.argsort(own, kind="stable")[ranks])
        days = store.model.series[number].length
        values = np.concatenate([store.trajectory(number, replicate) for replicate in replicates], dtype=float)
        values[np.isinf(values)] = np.nan
        parts.append({"replicate": replicates.repeat(days), "day": np.tile(np.arange(days), count), "value": values})
    rows = joined(parts)
    keys = _keys(store.model, numbers, [len(part["day"]) for part in parts])
    return {"replicate": rows["replicate"]} | keys | rows
