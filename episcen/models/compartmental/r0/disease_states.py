"""Disease states: the compartments, each split by any stratum whose labels infection changes."""

from collections.abc import Iterable, Sequence

import numpy as np

from episcen.engines.system import OUTSIDE
from episcen.expressions.graph import Floats, Mask
from episcen.models.compartmental.structure.slots import SlotLayout


class DiseaseStates:
    """Numbers the disease states. Each has its slots as an array of (cells, stages), with the cells in one order."""

    def __init__(self, layout: SlotLayout, axes: Sequence[str] = ()) -> None:
        groups = layout.groups(axes)
        labels = layout.strata.cell_names(axes) if axes else [""]
        self.compartments = [name for name in layout.compartments for _ in labels]
        self.names = [f"{name}[{label}]" if axes else name for name in layout.compartments for label in labels]
        self.slots = [slots[groups == group] for slots in layout.slots.values() for group in range(len(labels))]
        self.of_slot = np.full(layout.size + 1, OUTSIDE)  # the last is for OUTSIDE itself
        for state, slots in enumerate(self.slots):
            self.of_slot[slots] = state

    def mask(self, states: Iterable[int]) -> Mask:
        """The slots of these states."""
        return np.isin(self.of_slot[:-1], list(states))

    def people(self, state: Floats) -> Floats:
        return np.bincount(self.of_slot[:-1], state, len(self.slots)).astype(float)

    def of_compartments(self, compartments: Sequence[str]) -> set[int]:
        return {state for state, name in enumerate(self.compartments) if name in compartments}

    def named(self, states: Iterable[int]) -> list[str]:
        """The names of these states, in the model's order. A whole compartment goes by its name alone."""
        chosen = set(states)
        partly = {name for state, name in enumerate(self.compartments) if state not in chosen}
        names = (self.names[n] if self.compartments[n] in partly else self.compartments[n] for n in sorted(chosen))
        return list(dict.fromkeys(names))
