"""From the gathered replicates of a sweep point to the rows of each table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from episcen.analysis.summaries import quantile_name, summarise
from episcen.expressions.graph import Floats
from episcen.models.core.interface import Model
from episcen.models.core.observations import Observation
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.sweep_axes import Cell
from episcen.storage.parquet import Labels, Table, joined, length, repeated
from episcen.workflows.run.replicate_store import MOST_IN_MEMORY, ReplicateStore

_FIXED = "arm output stratum day date mean sd metric occurred replicate reference value"
# The columns of the tables that only some scenarios have.
_FURTHER = {
    "ratios": "ratio estimate low high published",
    "economics": (
        "cost effect incremental_cost incremental_effect status compared_with "
        "icer willingness_to_pay net_benefit chance_best evpi"
    ),
    "observed": "series days observed inside",
    "network": "vertex neighbour is_source is_immune infected contagious recovered",
    "cost_utility": "group people log_alpha beta age mean_years median_years hazard_ratio",
}


class Columns:
    """The columns that users' names get. A name that would clash with another, in any letter case, gets a prefix."""

    def __init__(self, scenario: LoadedScenario, metrics: Sequence[str]) -> None:
        others = " ".join(
            [_FIXED, *(names for key, names in _FURTHER.items() if key in scenario.document or key == scenario.kind)]
        ).split()
        others += metrics if scenario.kind == "cost_utility" else ()
        taken = {name.casefold() for name in (*others, *map(quantile_name, scenario.settings.quantiles))}
        self.swept = {str(axis.name): _claim(axis.name, "sweep_", taken) for axis in scenario.axes}
        self._taken = {name.casefold() for name in ("arm", "replicate", *self.swept.values())}
        self.metrics = {name: _claim(name, "metric_", self._taken) for name in metrics}

    def draws(self, names: Sequence[str]) -> list[str]:
        taken = set(self._taken)
        return [_claim(name, "parameter_", taken) for name in names]


def _claim(name: str, prefix: str, taken: set[str]) -> str:
    while name.casefold() in taken:
        name = prefix + name
    taken.add(name.casefold())
    return str(name)


@dataclass(frozen=True)
class Point:
    """One sweep point's metrics: for each arm, of shape (replicates, metrics)."""

    cells: dict[str, Cell]  # by column
    metrics: dict[str, Floats]
    names: list[str]

    def keyed(self, arm: str | None, rows: Table) -> Table:
        """The rows, after the columns that every table begins with."""
        keys = {**({} if arm is None else {"arm": arm}), **self.cells}
        return {name: repeated(value, length(rows)) for name, value in keys.items()} | rows

    def of(self, metric: str) -> Floats:
        """Of shape (arms, replicates)."""
        return np.array([values[:, self.names.index(metric)] for values in self.metrics.values()])


def metric_tables(
    point: Point, stores: Sequence[ReplicateStore], columns: Columns, levels: Sequence[float]
) -> dict[str, list[Table]]:
    tables: dict[str, list[Table]] = {"metrics": [], "replicates": [], "comparisons": []}
    reference, names = next(iter(point.metrics)), Labels(point.names, np.arange(len(point.names)))
    is_random = any(store.model_ref.model.is_random for store in stores)

    def summary(values: Floats) -> Table:
        summarised = summarise(values.T, levels, is_random)
        return {"metric": names, "occurred": summarised.occurred, **summarised.columns(levels)}

    for (arm, values), store in zip(point.metrics.items(), stores, strict=True):
        tables["metrics"].append(point.keyed(arm, summary(values)))
        named = (*columns.metrics.values(), *columns.draws(store.model_ref.model.scope.draws.names))
        each: Table = dict(zip(named, (*values.T, *store.draws.T), strict=True))
        tables["replicates"].append(point.keyed(arm, {"replicate": np.arange(len(values)), **each}))
        paired = {"reference": repeated(reference, len(names)), **summary(values - point.metrics[reference])}
        rows = slice(0 if arm == reference else None)
        tables["comparisons"].append(point.keyed(arm, {name: column[rows] for name, column in paired.items()}))
    return tables


def _series_keys(model: Model) -> tuple[np.ndarray, Table]:
    """Which of a harvest's (series, day) rows mean something, and their columns."""
    days = model.case.settings.days + 1
    series, day = np.divmod(np.arange(days * len(model.series)), days)
    kept = np.flatnonzero(day < np.array([one.length for one in model.series], dtype=int)[series])
    outputs, strata = (Labels.of(one.output for one in model.series), Labels.of(one.stratum for one in model.series))
    return kept, {"output": outputs[series[kept]], "stratum": strata[series[kept]], "day": day[kept]}


def series_table(store: ReplicateStore, levels: Sequence[float]) -> Table:
    model = store.model_ref.model
    kept, keys = _series_keys(model)
    rows, size = max(MOST_IN_MEMORY // 64 // store.replicates, 1), store.days * len(model.series)
    blocks = (store.series(first, first + rows) for first in range(0, max(size, 1), rows))
    summary = joined([dict(summarise(block, levels, model.is_random).columns(levels)) for block in blocks])
    dates = np.datetime64(model.case.settings.start or "NaT", "D") + np.asarray(keys["day"])
    return keys | {"date": dates} | {name: column[kept] for name, column in summary.items()}


def observed_table(store: ReplicateStore, observation: Observation, levels: Sequence[float]) -> Table:
    """Each observation beside the model's values, added over its span within each replicate."""
    model, spans = store.model_ref.model, observation.spans
    first = store.days * [(one.output, one.stratum) for one in model.series].index((observation.output, "all"))
    summary = summarise(
        observation.of(store.series(first, first + store.days).T.astype(float)).T, levels, model.is_random
    )
    days, inside = (
        spans.first.astype(int),
        (summary.quantiles[0] <= spans.values) & (spans.values <= summary.quantiles[-1]),
    )
    names = {"series": repeated(observation.name, len(days)), "output": repeated(observation.output, len(days))}
    when = {
        "day": days,
        "date": np.datetime64(model.case.settings.start or "NaT", "D") + days,
        "days": spans.end.astype(int) - days,
    }
    return names | when | {"observed": spans.values, **summary.columns(levels), "inside": inside}


def trajectory_tables(store: ReplicateStore) -> Iterator[Table]:
    kept, keys = _series_keys(store.model_ref.model)
    for start in store.batches():
        values = store.batch(start)[kept].T
        rows = np.tile(np.arange(len(kept)), len(values))
        numbers = np.repeat(start + np.arange(len(values)), len(kept))
        finite = np.where(np.isfinite(values), values, np.nan).ravel()
        yield {"replicate": numbers, **{name: column[rows] for name, column in keys.items()}, "value": finite}
