"""A model's results by group, and their paired differences, summarised over the replicates."""

from collections.abc import Iterator

import numpy as np

from episcen.expressions.graph import Floats
from episcen.models.core.interface import GroupKey
from episcen.storage.parquet import Labels, Table, repeated
from episcen.workflows.run.replicate_store import ReplicateStore
from episcen.workflows.run.summary_tables import NamedRows, SweepPoint

_MOST_REPLICATES = 10_000  # results by group are worked out again here, on one core, and all held at once
_VALUES_AT_ONCE = 2_000_000


def group_tables(point: SweepPoint) -> Iterator[NamedRows]:
    """Each arm's results by group, and their differences from the reference arm. Most models have none."""
    first, *others = point.stores
    reference = _by_group(point.stores[first])
    if not reference:
        return

    def summary(values: dict[GroupKey, Floats]) -> Table:
        keys: Table = {name: Labels.of(getattr(key, name) for key in values) for name in GroupKey._fields}
        return keys | point.summary(np.array(list(values.values())))

    yield "group_metrics", point.keyed(first, summary(reference))
    for arm in others:
        own = _by_group(point.stores[arm])
        yield "group_metrics", point.keyed(arm, summary(own))
        differences = {key: values - reference[key] for key, values in own.items() if key in reference}
        paired = {"reference": repeated(first, len(differences)), **summary(differences)}
        yield "group_comparisons", point.keyed(arm, paired)


def _by_group(store: ReplicateStore) -> dict[GroupKey, Floats]:
    draws = store.draws[:_MOST_REPLICATES]
    at_once = max(_VALUES_AT_ONCE // max(store.model.values_a_replicate, 1), 1)
    parts = [store.model.by_group(draws[first : first + at_once]) for first in range(0, len(draws), at_once)]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
