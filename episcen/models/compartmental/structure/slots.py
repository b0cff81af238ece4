"""Where people are kept: a slot for each compartment, cell of the strata, and stage."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from episcen import limits
from episcen.errors import Diagnostics, input_error, suggest
from episcen.expressions import linear
from episcen.expressions.graph import Indices, Input, Mask, Op, View, joined, read
from episcen.expressions.operations import apply
from episcen.expressions.quantity import Quantity, number, spread
from episcen.inputs.strata import Strata
from episcen.models.compartmental.structure.belts import Belt, Span, belt_for
from episcen.models.context.build_context import BuildContext
from episcen.scenario.spec.model_keys import CompartmentalSpec
from episcen.scenario.yaml.document import Text


def strata_of(declared: Mapping[Text, list[Text] | None], diagnostics: Diagnostics) -> Strata:
    """Check the declared strata, and return those that can be used."""
    for name, labels in declared.items():
        if labels == []:
            diagnostics.error(f"the stratum '{name}' has no labels", name.location)
        for label in _repeated(labels or []):
            diagnostics.error(f"the stratum '{name}' has the label '{label}' twice", label.location)
        for label in labels or []:
            if ";" in label:
                diagnostics.error(f"the label '{label}' holds ';', which separates strata in results", label.location)
    good = {str(name): labels for name, labels in declared.items() if labels}
    limits.require_within(min(math.prod(map(len, good.values())), 10**19), limits.CELLS, "cells")
    limits.require_within(len(good), limits.STRATA, "strata")
    return Strata(good, broken=declared.keys() - good.keys())


def _repeated(names: Sequence[Text]) -> list[Text]:
    first: dict[str, int] = {}
    return [name for n, name in enumerate(names) if first.setdefault(name, n) != n]


class SlotLayout:
    """Numbers the slots of the state vector. A cell is one combination of the strata's labels."""

    def __init__(
        self, spec: CompartmentalSpec, stages_of: Mapping[str, int], spans: Mapping[str, Span], context: BuildContext
    ) -> None:
        self.strata = context.strata
        self.stages_of = stages_of  # by transition
        self.spans = spans  # likewise, of the stays that have a shape
        self.belts: dict[str, Belt] = {}  # by compartment
        self.shape = self.strata.shape(self.strata.names)
        self.cells = math.prod(self.shape)
        for twice in _repeated(spec.compartments):
            context.diagnostics.error(f"the compartment '{twice}' is listed twice", twice.location)
        if not spec.compartments:
            raise input_error("the model has no compartments", spec.location)
        self.compartments = [str(name) for name in dict.fromkeys(spec.compartments)]
        limits.require_within(self.cells * len(self.compartments), limits.CELLS, "cells", spec.location)
        self.stages = {name: np.ones(self.cells, dtype=np.intp) for name in self.compartments}
        self.is_spread = {name: np.zeros(self.cells, dtype=bool) for name in self.compartments}  # on day 0
        self.on_belt = {name: np.zeros(self.cells, dtype=bool) for name in self.compartments}
        self._read_stays(spec, context)
        self.slots: dict[str, Indices] = {}  # (cells, stages) for each compartment
        self.size = 0
        for name, stages in self.stages.items():
            limits.require_within(self.size + self.cells * stages.max(), limits.CELLS, "cells", spec.location)
            self.slots[name] = self.size + np.arange(self.cells * stages.max()).reshape(self.cells, -1)
            self.size += self.slots[name].size
        self.by_cell = np.hstack(list(self.slots.values()))  # (cells, the stages of all compartments)

    def _read_stays(self, spec: CompartmentalSpec, context: BuildContext) -> None:
        stays: dict[str, list[tuple[Text, Mask]]] = {}
        for name, transition in spec.transitions.items():
            for written in transition.origin if transition and transition.duration and not transition.move else ():
                assert transition
                with context.diagnostics.gathering():
                    origin, inside = self.compartment(written), self.mask(transition.where)
                    for other, theirs in stays.setdefault(origin, []):
                        if other != name and (inside & theirs).any():
                            message = f"'{other}' and '{name}' both give a duration in '{origin}'"
                            hint = "give one transition the stay, and split its `to` by probability: {H: p, R: rest}"
                            raise input_error(message, name.location, hint)
                    stays[origin].append((name, inside))
                    self.stages[origin][inside] = self.stages_of[name]
                    self.is_spread[origin][inside] = transition.at_start == "spread"
                    self.on_belt[origin][inside] = name in self.spans
        for origin, its in stays.items():
            if shaped := [name for name, _ in its if name in self.spans]:
                self.belts[origin] = belt_for([self.spans[name] for name in shaped], context.settings)
                self.stages[origin][self.on_belt[origin]] = self.belts[origin].slots

    def require_alike_stays(self, name: Text, compartment: str, cells: Indices, arrivals: Indices) -> None:
        """Raise an error if a move takes people between a belt and Erlang stages, where no place answers to theirs."""
        on_belt, has_places = self.on_belt[compartment], self.stages[compartment] > 1
        if (has_places[cells] & has_places[arrivals] & (on_belt[cells] != on_belt[arrivals])).any():
            message = f"'{name}' moves people in '{compartment}' between a stay with `stages` and one with a shape"
            raise input_error(message, name.location, "write the stages as a gamma: {gamma: {mean: 5, shape: 3}}")

    def compartment(self, name: Text) -> str:
        if name not in self.stages:
            raise input_error(f"unknown compartment '{name}'", name.location, suggest(name, self.compartments))
        return str(name)

    def compartments_named(self, names: Sequence[Text]) -> list[str]:
        for name in _repeated(names):
            raise input_error(f"the compartment '{name}' is listed twice", name.location)
        problems = Diagnostics()
        for name in names:
            with problems.gathering():
                self.compartment(name)
        problems.raise_errors()
        return [str(name) for name in names]

    def total(self, source: Input, index: Indices) -> Quantity:
        """A number of people by every stratum: the sum of the elements of `source` in each cell's row of `index`."""
        return Quantity(linear.total(read(source, index.reshape(*self.shape, -1))), self.strata.names).as_people()

    def people(self, compartment: str) -> Quantity:
        return self.total(Input.STATE, self.slots[compartment])

    def slots_of(self, compartments: Sequence[str]) -> Indices:
        return joined(self.slots[name] for name in compartments)

    def compartment_numbers(self) -> Indices:
        """Of each slot."""
        return np.repeat(np.arange(len(self.slots)), [slots.size for slots in self.slots.values()])

    def flat(self, value: Quantity) -> View:
        """A quantity's value in each cell."""
        return spread(value, self.strata.names, self.strata).reshape(-1)

    def groups(self, axes: Sequence[str]) -> Indices:
        """Each cell's number among the combinations of these strata."""
        numbers, groups = np.zeros(self.shape, dtype=np.intp), np.indices(self.shape, sparse=True)
        for axis in axes:
            numbers = numbers * len(self.strata.labels[axis]) + groups[self.strata.names.index(axis)]
        return numbers.ravel()

    def masked(self, value: Quantity, inside: Mask) -> Quantity:
        """A quantity, with 0 in the cells that are not `inside`."""
        return apply(Op.MULTIPLY, self.strata, value, number(inside.reshape(self.shape), self.strata.names))

    def mask(self, where: Mapping[Text, list[Text]]) -> Mask:
        """The cells that a `where` selects."""
        inside = np.ones(self.cells, dtype=bool)
        for axis, labels in where.items():
            self.strata.require(axis, axis.location)
            chosen = [group for label in labels for group in self.strata.select(axis, label, label.location)]
            inside &= np.isin(self.groups([axis]), chosen)
        return inside

    def in_cell(self, cell: int) -> str:
        """Name a cell for a message, such as " in age=65+"."""
        groups = np.unravel_index(cell, self.shape) if self.shape else ()
        labels = [f"{axis}={self.strata.labels[axis][n]}" for axis, n in zip(self.strata.names, groups, strict=True)]
        return f" in {';'.join(labels)}" if labels else ""
