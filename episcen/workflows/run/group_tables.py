"""A model's results by group, and their paired differences, summarised over the replicates."""

from collections.abc import Sequence

import numpy as np

from episcen.analysis.summaries import summarise
from episcen.expressions.graph import Floats
from episcen.models.core.interface import GroupKey
from episcen.storage.parquet import Labels, Table, repeated
from episcen.workflows.run.replicate_store import ReplicateStore
from episcen.workflows.run.summary_tables import Point

_MOST_REPLICATES = 10_000  # they are worked out again here, on one core, and all held at once
_VALUES = 2_000_000  # in one step of that


def group_tables(point: Point, stores: Sequence[ReplicateStore], levels: Sequence[float]) -> dict[str, list[Table]]:
    """The arms are in the point's order, with the reference first."""
    reference = _by_group(stores[0])
    if not reference:
        return {}
    is_random = any(store.model_ref.model.is_random for store in stores)
    first, *others = point.metrics

    def summary(values: dict[GroupKey, Floats]) -> Table:
        summarised = summarise(np.array(list(values.values())), levels, is_random)
        keys: Table = {name: Labels.of(getattr(key, name) for key in values) for name in GroupKey._fields}
        return {**keys, "occurred": summarised.occurred, **summarised.columns(levels)}

    tables = {"group_metrics": [point.keyed(first, summary(reference))]}
    for arm, store in zip(others, stores[1:], strict=True):
        own = _by_group(store)
        tables["group_metrics"].append(point.keyed(arm, summary(own)))
        differences = {key: values - reference[key] for key, values in own.items() if key in reference}
        paired = {"reference": repeated(first, len(differences)), **summary(differences)}
        tables.setdefault("group_comparisons", []).append(point.keyed(arm, paired))
    return tables


def _by_group(store: ReplicateStore) -> dict[GroupKey, Floats]:
    model, draws = store.model_ref.model, store.draws[:_MOST_REPLICATES]
    step = max(_VALUES // max(model.values_a_replicate, 1), 1)
    parts = [model.by_group(draws[first : first + step]) for first in range(0, len(draws), step)]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
