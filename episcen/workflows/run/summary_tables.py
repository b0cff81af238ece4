"""The tables that every run has, made from the finished replicates of a sweep point."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from episcen.analysis.summaries import summarise
from episcen.expressions.graph import Floats
from episcen.models.core.interface import Model
from episcen.models.core.observations import Observation
from episcen.scenario.sweep_axes import Cell
from episcen.storage.parquet import Labels, Table, from_rows, joined, length, repeated
from episcen.workflows.run.column_names import ColumnNames
from episcen.workflows.run.replicate_store import MOST_IN_MEMORY, ReplicateStore

_MOST_SORTING = 4  # threads, each with a block of replicates in memory
NamedRows = tuple[str, Table]  # the name of a table, and some rows for it


@dataclass(frozen=True)
class SweepPoint:
    """The finished replicates of every arm at one sweep point. A run with no sweep has one such point."""

    swept: dict[str, Cell]  # the swept values, by column
    stores: dict[str, ReplicateStore]  # by arm, with the reference first
    metrics: dict[str, Floats]  # by arm: (replicates, metrics)
    columns: ColumnNames
    levels: Sequence[float]  # of the quantiles

    def keyed(self, arm: str, rows: Table) -> Table:
        """The rows, after the columns that every table begins with: the arm and the swept values."""
        return {name: repeated(value, length(rows)) for name, value in {"arm": arm, **self.swept}.items()} | rows

    def metric(self, name: str) -> Floats:
        """One metric's values: (arms, replicates)."""
        return np.array([values[:, list(self.columns.metrics).index(name)] for values in self.metrics.values()])

    def summary(self, values: Floats) -> Table:
        """A row of statistics for each row of `values`, which is (quantities, replicates)."""
        summary = summarise(values, self.levels, any(store.model.is_random for store in self.stores.values()))
        return {"occurred": summary.occurred, **summary.columns()}


def metric_tables(point: SweepPoint) -> Iterator[NamedRows]:
    """Each arm's metrics: summarised, replicate by replicate, and as differences from the reference arm."""
    reference = next(iter(point.metrics))
    names = Labels.of(point.columns.metrics)
    for arm, store in point.stores.items():
        values = point.metrics[arm]
        yield "metrics", point.keyed(arm, {"metric": names, **point.summary(values.T)})
        drawn = {n: name for n, name in enumerate(store.model.scope.draws.names) if name}
        titles = (*point.columns.metrics.values(), *point.columns.draws(list(drawn.values())))
        each: Table = dict(zip(titles, (*values.T, *store.draws.T[list(drawn)]), strict=True))
        yield "replicates", point.keyed(arm, {"replicate": np.arange(len(values)), **each})
        differences = point.summary((values - point.metrics[reference]).T)
        paired: Table = {"reference": repeated(reference, len(names)), "metric": names, **differences}
        rows = slice(0 if arm == reference else None)  # the reference gives the table its columns, and no rows
        yield "comparisons", point.keyed(arm, {name: column[rows] for name, column in paired.items()})


def series_tables(point: SweepPoint, seed: int, threads: int) -> Iterator[NamedRows]:
    """Each arm's daily series, the observed data beside them, and any tables of the model's own."""
    for arm, store in point.stores.items():
        yield "series", point.keyed(arm, _series_table(store, point.levels, threads))
        for observation in store.model.observed:
            yield "observed", point.keyed(arm, _observed_table(store, observation, point.levels))
        for table, rows in store.model.tables(seed).items():
            yield table, point.keyed(arm, from_rows(rows))


def _series_keys(model: Model) -> tuple[np.ndarray, Table]:
    """The (series, day) rows of a store that hold values, and the columns that name them. Some series end early."""
    days = model.case.settings.days + 1
    series, day = np.divmod(np.arange(days * len(model.series)), days)
    kept = np.flatnonzero(day < np.array([one.length for one in model.series], dtype=int)[series])
    outputs = Labels.of(one.output for one in model.series)
    strata = Labels.of(one.stratum for one in model.series)
    return kept, {"output": outputs[series[kept]], "stratum": strata[series[kept]], "day": day[kept]}


def _series_table(store: ReplicateStore, levels: Sequence[float], threads: int) -> Table:
    rows = max(MOST_IN_MEMORY // 64 // store.replicates, 1)
    firsts = range(0, max(store.series_rows, 1), rows)

    def summary(first: int) -> Table:
        return dict(summarise(store.series(first, first + rows), levels, store.model.is_random).columns())

    pool = ThreadPoolExecutor(min(threads, _MOST_SORTING), thread_name_prefix="episcen")
    try:
        return series_table(store.model, joined(list(pool.map(summary, firsts))))
    finally:
        pool.shutdown(cancel_futures=True)


def series_table(model: Model, summary: Table) -> Table:
    """The rows of `series`, from statistics that have a row for each series and day."""
    kept, keys = _series_keys(model)
    dates = _dates(model, np.asarray(keys["day"]))
    return keys | {"date": dates} | {name: column[kept] for name, column in summary.items()}


def _observed_table(store: ReplicateStore, observation: Observation, levels: Sequence[float]) -> Table:
    """Each observation beside the model's values, added over its span within each replicate."""
    first = store.days * [(one.output, one.stratum) for one in store.model.series].index((observation.output, "all"))
    modelled = observation.of(store.series(first, first + store.days).T.astype(float))
    summary = summarise(modelled.T, levels, store.model.is_random)
    observed = observation.spans.values
    inside = (summary.quantiles[0] <= observed) & (observed <= summary.quantiles[-1])
    keys = span_keys(observation, store.model, output=observation.output)
    return keys | {"observed": observed, **summary.columns(), "inside": inside}


def span_keys(observation: Observation, model: Model, **labels: str) -> Table:
    """The columns that name each observed span: its series, any `labels`, its first day and date, and its length."""
    days = observation.spans.first.astype(int)
    names = {column: repeated(text, len(days)) for column, text in {"series": observation.name, **labels}.items()}
    return names | {"day": days, "date": _dates(model, days), "days": observation.spans.end.astype(int) - days}


def _dates(model: Model, days: np.ndarray) -> np.ndarray:
    return np.asarray(np.datetime64(model.case.settings.start or "NaT", "D") + days)


def trajectory_tables(point: SweepPoint) -> Iterator[Table]:
    """Every replicate's daily series, a batch at a time."""
    for arm, store in point.stores.items():
        kept, keys = _series_keys(store.model)
        for start in store.batch_starts():
            values = store.batch(start)[kept].T
            rows = np.tile(np.arange(len(kept)), len(values))
            numbers = np.repeat(start + np.arange(len(values)), len(kept))
            finite = np.where(np.isfinite(values), values, np.nan).ravel()
            names = {name: column[rows] for name, column in keys.items()}
            yield point.keyed(arm, {"replicate": numbers, **names, "value": finite})
