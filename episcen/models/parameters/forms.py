"""Turns each form of parameter into a quantity.

Values by strata and matrices are read here. Distributions, days, files and countries have a module each.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from episcen.errors import Problem, input_error
from episcen.expressions import linear
from episcen.expressions.graph import Input, Op, View, constant, stack
from episcen.expressions.operations import units_of
from episcen.expressions.quantity import Quantity, in_order, number, spread
from episcen.expressions.units import Repeat
from episcen.inputs.strata import PARTNER
from episcen.models.checks.placement import require_single
from episcen.models.context.base_scope import BaseScope
from episcen.models.parameters.over_time import time_varying
from episcen.models.parameters.processes import random_walk
from episcen.models.parameters.uncertain import Cell, drawn, in_cell
from episcen.scenario.spec.fields import as_text, is_number
from episcen.scenario.spec.parameter_keys import DISTRIBUTIONS, ParameterSpec
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value


class Forms:
    def __init__(self, scope: BaseScope) -> None:
        self.scope, self.strata = scope, scope.strata

    def build(self, name: str, spec: ParameterSpec, what: str) -> Quantity:
        """The value that `spec` gives. `name` names its draws and its notes, and `what` describes it in messages."""
        by = self._axes_of(spec)
        if spec.value is not None:
            return self.scope.expression(spec.value, what)
        if spec.values is not None:
            return in_order(self._by_strata(name, spec.values, by, what), self.strata, by)
        if spec.matrix is not None:
            return in_order(self._matrix(name, spec.matrix, by, what), self.strata)
        if spec.family:
            return drawn(self.scope, name, spec, by, what)
        if spec.random_walk:
            return random_walk(self.scope, name, spec.random_walk, by, what)
        if spec.form in ("r0", "per_person"):
            per_person = "it is for delay() and a network's periods; a network also has the key `infectiousness`"
            hint = per_person if spec.per_person else "give it to a parameter"
            raise input_error(f"'{spec.form}' cannot be used in {what}", spec.location, hint)
        if spec.country is not None:
            from episcen.models.parameters.from_country import from_country

            return in_order(from_country(name, spec, by, self.strata, self.scope.context.files), self.strata)
        points = spec.over_time if spec.on_days is None else spec.on_days
        if isinstance(points, Keyed):
            days = [self._day(day, f"a day of {what}") for day in points]
            rows = [self._by_strata(f"{name}[{day}]", value, by, what) for day, value in points.items()]
            return time_varying(spec, list(points), days, self._stacked(rows, by), what, self.scope)
        from episcen.models.parameters.from_files import from_file  # late, since most scenarios read no table

        return in_order(from_file(self.scope, name, spec, by, what), self.strata)

    def _axes_of(self, spec: ParameterSpec) -> tuple[str, ...]:
        by = tuple(self.strata.require(axis, axis.location) for axis in spec.by)
        if len(set(by)) < len(by):
            raise input_error("'by' names a stratum twice", spec.location, "use `matrix` for contacts")
        return by

    def _leaf(self, name: str, written: Value, what: str, below: tuple[str, ...] = (), cell: Cell = ()) -> Quantity:
        """A single value in `cell`, which stands for all the groups of the strata `below`."""
        if isinstance(written, Keyed) and not written.keys().isdisjoint((*DISTRIBUTIONS, "draws", "value")):
            before = self.scope.diagnostics.faults_met
            spec = ParameterSpec.read(written, self.scope.diagnostics)
            if self.scope.diagnostics.faults_met > before:
                raise input_error(f"{what} has a faulty value", written.location)
            if spec.family:
                return drawn(self.scope, name, spec, (*below, *self._axes_of(spec)), what, cell)
            return self.build(name, spec, what)
        if not isinstance(written, Text):
            message = f"{what} has more levels of values than strata"
            raise input_error(message, written.location, "name each one in 'by'")
        if is_number(written):
            return number(float(written))
        return self.scope.expression(as_text(written), what)

    def _by_strata(self, name: str, written: Value, by: tuple[str, ...], what: str, cell: Cell = ()) -> Quantity:
        """Nested lists or mappings, a level for each of `by`. A single value stands for all the levels below."""
        if not by or isinstance(written, Text) or self._is_distribution(written, by[0]):
            return self._leaf(name, written, what, by, cell)
        axis, labels = by[0], self.strata.labels[by[0]]
        parts: dict[int, Quantity] = {}
        repeats: list[Repeat] = []
        for label, groups, value in self._entries(written, axis, what):
            if _holds_distribution(value):  # each group draws for itself
                made = [
                    self._by_strata(in_cell(name, f"{axis}={labels[n]}"), value, by[1:], what, (*cell, (axis, n)))
                    for n in groups
                ]
            else:
                made = [self._by_strata(in_cell(name, f"{axis}={label}"), value, by[1:], what)] * len(groups)
            parts |= {group: part.in_group(axis, group) for group, part in zip(groups, made, strict=True)}
            is_range = len(groups) > 1 and label != "rest"
            if is_range and axis not in made[0].own_axes and not linear.is_all(made[0].view, 0):
                repeats.append(self._repeat(made[0], label, axis, groups, value))
        stacked = self._stacked([parts[group] for group in range(len(labels))], by[1:])
        units = replace(stacked.units, repeats=(*stacked.units.repeats, *repeats))
        return Quantity(stacked.view, (axis, *stacked.axes), units)

    def _is_distribution(self, written: Value, axis: str) -> bool:
        """Whether a mapping is a distribution, and not values by labels that happen to include `normal`."""
        keys = set(written) if isinstance(written, Keyed) else set()
        return not keys.isdisjoint(DISTRIBUTIONS) and keys.isdisjoint(self.strata.labels[axis])

    def _repeat(self, part: Quantity, label: str, axis: str, groups: list[int], written: Value) -> Repeat:
        bands = [self.strata.labels[axis][group] for group in groups]
        message = f"'{label}' covers {len(bands)} bands, so this number of people would be repeated in each"
        problem = Problem(message, written.location, f"give a value for each of: {', '.join(bands)}")
        could_be_share = self.scope.largest(part) <= 1
        return Repeat(problem, axis, could_be_share, can_be_added=could_be_share)

    def _entries(self, written: Keyed | Listed, axis: str, what: str) -> list[tuple[str, list[int], Value]]:
        """Each label as it is written, with the groups that it stands for and its value."""
        labels = self.strata.labels[axis]
        if isinstance(written, Listed):
            if len(written) != len(labels):
                message = f"{what} has {len(written)} values for the {len(labels)} labels of '{axis}'"
                raise input_error(message, written.location, "write decimals with a point, and no thousands separator")
            return [(label, [n], value) for n, (label, value) in enumerate(zip(labels, written, strict=True))]
        entries: list[tuple[str, list[int], Value]] = []
        owners: dict[int, str] = {}
        for label, value in written.items():
            if label != "rest" or label in labels:
                groups = self.strata.select(axis, label, label.location)
                entries.append((label, groups, value))
                for group in groups:
                    if owners.setdefault(group, label) != label:
                        message = f"'{owners[group]}' and '{label}' both cover '{labels[group]}'"
                        raise input_error(message, label.location)
        left = [n for n in range(len(labels)) if n not in owners]
        if left and "rest" not in written:
            message = f"{what} has no value for {axis} {', '.join(labels[n] for n in left[:8])}"
            raise input_error(message, written.location, "give each a value, or all of them one with `rest:`")
        return [*entries, ("rest", left, written[written.key("rest")])] if left else entries

    def _stacked(self, parts: Sequence[Quantity], by: Sequence[str]) -> Quantity:
        """The parts along a new first axis, which has no name."""
        axes = self.strata.ordered((*by, *(axis for part in parts for axis in part.axes)))
        view = stack([spread(part, axes, self.strata) for part in parts]).reshape(-1, *self.strata.shape(axes))
        # Any one of them may be the value, as with a maximum; but what is spread over `by` was asked to be.
        units = units_of(Op.MAX, parts).along([axis for axis in axes if axis not in by])
        return Quantity(view, axes, units)

    def _matrix(self, name: str, written: Value, by: tuple[str, ...], what: str) -> Quantity:
        shape = self.strata.shape(by)
        size = math.prod(shape)
        if isinstance(written, Keyed) and len(by) == 1:
            rows = {group: row for _, groups, row in self._entries(written, by[0], what) for group in groups}
            written = Listed(written.location, [rows[group] for group in range(size)])
        if not isinstance(written, Listed) or len(written) != size:
            raise input_error(f"the matrix of {what} needs a list of {size} rows", written.location)
        view = stack([self._row(f"{name}[{n}]", row, by, what) for n, row in enumerate(written, 1)])
        if view.is_constant and (view.values < 0).any():
            raise input_error(f"{what} has a negative entry", written.location)
        return Quantity(view.reshape(*shape, *shape), (*by, *(axis + PARTNER for axis in by)))

    def _row(self, name: str, row: Value, by: tuple[str, ...], what: str) -> View:
        size = math.prod(self.strata.shape(by))
        if isinstance(row, Keyed) and len(by) == 1:
            return in_order(self._by_strata(name, row, by, what), self.strata, by).view
        if not isinstance(row, Listed) or len(row) != size:
            raise input_error(f"each row of {what} needs a list of {size} values", row.location)
        if all(isinstance(entry, Text) and is_number(entry) for entry in row):
            return constant([float(str(entry)) for entry in row])
        leaves = [self._leaf(f"{name[:-1]},{n}]", entry, what) for n, entry in enumerate(row, 1)]
        if any(leaf.axes for leaf in leaves):
            raise input_error(f"each entry of {what} must be one number", row.location)
        return stack([leaf.view for leaf in leaves])

    def _day(self, written: Text, what: str) -> float:
        day = self.scope.expression(written, what)
        return float(require_single(day, Input.NOTHING, what, written.location).view.values)


def _holds_distribution(written: Value) -> bool:
    if isinstance(written, Keyed):
        return not written.keys().isdisjoint(DISTRIBUTIONS) or any(map(_holds_distribution, written.values()))
    return isinstance(written, Listed) and any(map(_holds_distribution, written))
