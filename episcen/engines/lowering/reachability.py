"""The part of a System that anyone can ever reach. The rest gets no registers and costs no time."""

from dataclasses import dataclass

import numpy as np

from episcen.engines.system import Count, Hazard, System
from episcen.expressions.graph import Indices, Mask, View


@dataclass(frozen=True)
class Rows:
    """The rows of one hazard or count that can move anyone, and which of their branches can."""

    law: Hazard | Count
    numbers: Indices
    branches: Mask  # (rows, branches)

    @property
    def sources(self) -> Indices:
        return self.law.route.sources[self.numbers]

    # These have an element for each exit: a live branch of a row.
    @property
    def targets(self) -> Indices:
        return self.law.route.targets[self.numbers][self.branches]

    @property
    def counters(self) -> Indices:
        return self.law.route.counters[self.numbers][self.branches]

    @property
    def shares(self) -> View:
        return self.law.route.shares[self.numbers][self.branches]


def reachable(system: System) -> tuple[Indices, list[Rows]]:
    """The slots that may hold people, and the rows of each hazard and then of each count."""
    laws: list[Hazard | Count] = [*system.hazards, *system.counts]
    open_branches = [_open_branches(law) for law in laws]
    reached, before = np.append(system.occupied, True), 0  # the last element is OUTSIDE
    while reached.sum() > before:
        before = reached.sum()
        for law, is_open in zip(laws, open_branches, strict=True):
            reached[law.route.targets[is_open & reached[law.route.sources][:, None]]] = True
    rows = []
    for law, is_open in zip(laws, open_branches, strict=True):
        numbers = np.flatnonzero(reached[law.route.sources] & is_open.any(axis=1))
        if isinstance(law, Count):
            numbers = numbers[np.lexsort((law.groups[numbers], law.tiers[numbers], law.pools[numbers]))]
        rows.append(Rows(law, numbers, is_open[numbers]))
    return np.flatnonzero(reached[:-1]), rows


def _open_branches(law: Hazard | Count) -> Mask:
    moves = _may_be_positive(law.rate) if isinstance(law, Hazard) else _may_be_positive(law.amounts)[law.pools]
    return moves[:, None] & _may_be_positive(law.route.shares)


def _may_be_positive(view: View) -> Mask:
    return view.values != 0 if view.is_constant else np.ones(view.index.shape, dtype=bool)
