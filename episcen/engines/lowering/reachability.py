"""The part of a System that anyone can ever reach. The rest gets no registers and costs no time."""

from dataclasses import dataclass

import numpy as np

from episcen.engines.system import Conveyor, Count, Hazard, System
from episcen.expressions.graph import Indices, Mask, View


@dataclass(frozen=True)
class LiveRows:
    """The rows of one hazard, count or conveyor that can move anyone, and which of their branches can."""

    transition: Hazard | Count | Conveyor
    numbers: Indices
    branches: Mask  # (rows, branches)

    @property
    def sources(self) -> Indices:
        return self.transition.route.sources[self.numbers]

    # These have an element for each exit: a live branch of a row.
    @property
    def targets(self) -> Indices:
        return self.transition.route.targets[self.numbers][self.branches]

    @property
    def counters(self) -> Indices:
        return self.transition.route.counters[self.numbers][self.branches]

    @property
    def shares(self) -> View:
        return self.transition.route.shares[self.numbers][self.branches]


def reachable(system: System) -> tuple[Indices, list[LiveRows]]:
    """The slots that may hold people, and the rows of each hazard, each count and each conveyor."""
    transitions: list[Hazard | Count | Conveyor] = [*system.hazards, *system.counts, *system.conveyors]
    open_branches = [_open_branches(transition) for transition in transitions]
    reached, before = np.append(system.occupied, True), 0  # the last element is OUTSIDE
    while reached.sum() > before:
        before = reached.sum()
        for conveyor in system.conveyors:
            belts = conveyor.route.sources[:, None] + np.arange(conveyor.slots)
            reached[belts[reached[belts].any(axis=1)]] = True
        for transition, is_open in zip(transitions, open_branches, strict=True):
            reached[transition.route.targets[is_open & reached[transition.route.sources][:, None]]] = True
    rows = []
    for transition, is_open in zip(transitions, open_branches, strict=True):
        numbers = np.flatnonzero(reached[transition.route.sources] & is_open.any(axis=1))
        if isinstance(transition, Count):
            numbers = numbers[
                np.lexsort((transition.groups[numbers], transition.tiers[numbers], transition.pools[numbers]))
            ]
        rows.append(LiveRows(transition, numbers, is_open[numbers]))
    return np.flatnonzero(reached[:-1]), rows


def _open_branches(transition: Hazard | Count | Conveyor) -> Mask:
    if isinstance(transition, Conveyor):
        return _may_be_positive(transition.route.shares)
    moves = (
        _may_be_positive(transition.rate)
        if isinstance(transition, Hazard)
        else _may_be_positive(transition.amounts)[transition.pools]
    )
    return moves[:, None] & _may_be_positive(transition.route.shares)


def _may_be_positive(view: View) -> Mask:
    return view.values != 0 if view.is_constant else np.ones(view.index.shape, dtype=bool)
