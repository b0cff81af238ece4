"""Each form of parameter, as a quantity."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from episcen.errors import Problem, refuse
from episcen.expressions.graph import (
    Evaluator,
    Floats,
    Input,
    Op,
    View,
    constant,
    dot,
    elementwise,
    lookup,
    read,
    stack,
)
from episcen.expressions.quantity import Quantity, Repeat, spread
from episcen.inputs.strata import PARTNER
from episcen.models.distributions import arguments_of, distribution, misses_its_interval
from episcen.models.draws import Levels
from episcen.models.placing import locating
from episcen.scenario.document import Keyed, Listed, Text, Value
from episcen.scenario.fields import as_text, is_number
from episcen.scenario.parameter_spec import DISTRIBUTIONS, ParameterSpec

if TYPE_CHECKING:
    from episcen.models.scope import Scope


class Forms:
    def __init__(self, scope: "Scope") -> None:
        self.scope, self.strata = scope, scope.strata

    def build(self, name: str, spec: ParameterSpec, what: str) -> Quantity:
        by = tuple(self.strata.require(axis, axis.location) for axis in spec.by)
        if len(set(by)) < len(by):
            raise refuse("'by' names a stratum twice", spec.location, "use `matrix` for contacts")
        if spec.value is not None:
            return self.scope.expression(spec.value, what)
        if spec.values is not None:
            return self._in_order(self._by_strata(name, spec.values, by, what))
        if spec.matrix is not None:
            return self._in_order(self._matrix(name, spec.matrix, by, what))
        if spec.family:
            return self._uncertain(name, spec, by, what)
        if spec.form in ("r0", "per_person"):
            hint = "it is for the periods of a network model" if spec.per_person else "give it to a parameter"
            raise refuse(f"'{spec.form}' cannot be used in {what}", spec.location, hint)
        points = spec.over_time if spec.on_days is None else spec.on_days
        if isinstance(points, Keyed):
            days = [self._day(day, what) for day in points]
            rows = [self._by_strata(f"{name}[{day}]", value, by, what) for day, value in points.items()]
            return self.timed(spec, list(points), days, self._stacked(rows, by), what)
        from episcen.models.parameter_files import from_file

        return self._in_order(from_file(self.scope, name, spec, by, what))

    def _in_order(self, quantity: Quantity) -> Quantity:
        axes = self.strata.ordered(quantity.axes)
        return replace(quantity, view=spread(quantity, axes, self.strata), axes=axes)

    def _leaf(self, name: str, written: Value, what: str) -> Quantity:
        if isinstance(written, Keyed) and not written.keys().isdisjoint((*DISTRIBUTIONS, "draws", "value")):
            before = self.scope.report.faults_met
            spec = ParameterSpec.read(written, self.scope.report)
            if self.scope.report.faults_met > before:
                raise refuse(f"{what} has a faulty value", written.location)
            return self.build(name, spec, what)
        if not isinstance(written, Text):
            raise refuse(f"{what} has more levels of values than strata", written.location, "name each one in 'by'")
        if is_number(written):
            return Quantity(constant(float(written)))
        return self.scope.expression(as_text(written), what)

    def _by_strata(self, name: str, written: Value, by: tuple[str, ...], what: str) -> Quantity:
        """Nested lists or mappings, a level for each of `by`. A single value stands for all the levels below."""
        is_leaf = isinstance(written, Keyed) and not written.keys().isdisjoint(DISTRIBUTIONS)
        if by and isinstance(written, Keyed) and written.keys() & set(self.strata.labels[by[0]]):
            is_leaf = False
        if not by or isinstance(written, Text) or is_leaf:
            return self._leaf(name, written, what)
        axis, labels = by[0], self.strata.labels[by[0]]
        entries = self._entries(written, axis, what)
        parts: list[Quantity | None] = [None] * len(labels)
        repeats: list[Repeat] = []
        for label, groups, value in entries:
            inner = f"{name[:-1]};{axis}={label}]" if name.endswith("]") else f"{name}[{axis}={label}]"
            part = self._by_strata(inner, value, by[1:], what)
            repeats += part.repeats
            if len(groups) > 1 and label != "rest" and axis not in part.axes:
                repeats += _repeat(part, label, axis, [labels[group] for group in groups], value)
            for group in groups:
                parts[group] = _group_of(part, axis, group)
        stacked = self._stacked([part for part in parts if part], by[1:])
        return Quantity(stacked.view, (axis, *stacked.axes), repeats=tuple(repeats))

    def _entries(self, written: Keyed | Listed, axis: str, what: str) -> list[tuple[str, list[int], Value]]:
        labels = self.strata.labels[axis]
        if isinstance(written, Listed):
            if len(written) != len(labels):
                message = f"{what} has {len(written)} values for the {len(labels)} labels of '{axis}'"
                raise refuse(message, written.location, "write decimals with a point, and no thousands separator")
            return [(label, [n], value) for n, (label, value) in enumerate(zip(labels, written, strict=True))]
        entries: list[tuple[str, list[int], Value]] = []
        owners: dict[int, str] = {}
        for label, value in written.items():
            if label != "rest" or label in labels:
                entries.append((label, self.strata.select(axis, label, label.location), value))
                for group in entries[-1][1]:
                    if owners.setdefault(group, label) != label:
                        raise refuse(f"'{owners[group]}' and '{label}' both cover '{labels[group]}'", label.location)
        left = [n for n in range(len(labels)) if n not in owners]
        if left and "rest" not in written:
            message = f"{what} has no value for {axis} {', '.join(labels[n] for n in left[:8])}"
            raise refuse(message, written.location, "give each a value, or all of them one with `rest:`")
        return [*entries, ("rest", left, written[written.key("rest")])] if left else entries

    def _stacked(self, parts: Sequence[Quantity], by: Sequence[str]) -> Quantity:
        """The parts along a new first axis, which has no name."""
        axes = self.strata.ordered((*by, *(axis for part in parts for axis in part.axes)))
        view = stack([spread(part, axes, self.strata) for part in parts]).reshape(-1, *self.strata.shape(axes))
        return Quantity(view, axes, repeats=tuple(repeat for part in parts for repeat in part.repeats))

    def _matrix(self, name: str, written: Value, by: tuple[str, ...], what: str) -> Quantity:
        shape = self.strata.shape(by)
        size = math.prod(shape)
        if isinstance(written, Keyed) and len(by) == 1:
            entries = self._entries(written, by[0], what)
            ordered = sorted(((group, row) for _, groups, row in entries for group in groups), key=lambda pair: pair[0])
            written = Listed(written.location, [row for _, row in ordered])
        if not isinstance(written, Listed) or len(written) != size:
            raise refuse(f"the matrix of {what} needs a list of {size} rows", written.location)
        rows = []
        for row in written:
            if isinstance(row, Listed) and len(row) == size and all(isinstance(x, Text) and is_number(x) for x in row):
                rows.append(constant([float(str(x)) for x in row]))
            elif isinstance(row, Listed) and len(row) == size:
                leaves = [self._leaf(f"{name}[{len(rows) + 1},{n + 1}]", x, what) for n, x in enumerate(row)]
                if any(leaf.axes for leaf in leaves):
                    raise refuse(f"each entry of {what} must be one number", row.location)
                rows.append(stack([leaf.view for leaf in leaves]))
            elif isinstance(row, Keyed) and len(by) == 1:
                rows.append(self._by_strata(f"{name}[{len(rows) + 1}]", row, by, what).view)
            else:
                raise refuse(f"each row of {what} needs a list of {size} values", row.location)
        view = stack(rows)
        if view.is_constant and (view.values < 0).any():
            raise refuse(f"{what} has a negative entry", written.location)
        return Quantity(view.reshape(*shape, *shape), (*by, *(axis + PARTNER for axis in by)))

    def _day(self, written: Text, what: str) -> float:
        return float(self.scope.single(written, f"a day of {what}", Input.NOTHING).view.values)

    def timed(
        self, spec: ParameterSpec, names: Sequence[Text], days: list[float], rows: Quantity, what: str
    ) -> Quantity:
        """`rows` has a first axis of points in time."""
        if not days:
            raise refuse(f"{what} has no days", spec.location)
        order = np.argsort(days, kind="stable")
        times, table = np.array(days)[order], rows.view[order]
        for n in np.flatnonzero(np.diff(times) == 0):
            raise refuse(f"{what} has two values for {names[order[n + 1]]}", names[order[n + 1]].location)
        if spec.on_days is not None:
            times, table = self._on_days([names[n] for n in order], times, table, what)
        elif times[0] > 0:
            first = names[order[0]]
            raise refuse(
                f"the run starts before the first point of {what}, {first}",
                first.location,
                "add day 0's value",
            )
        if spec.between == "log_linear":
            if table.is_constant and (table.values <= 0).any():
                raise refuse(f"{what} is log_linear, so its values must be above 0", spec.location)
            table = elementwise(Op.LOG, table)
        op, time = Op.HOLD if spec.between == "held" else Op.INTERPOLATE, read(Input.TIME, 0)
        if table.is_constant:
            view = lookup(op, time, times, table.values)
        else:
            view = dot(View(table.node, np.moveaxis(table.index, 0, -1)), lookup(op, time, times, np.eye(len(times))))
        value = replace(rows, view=view)
        return self.scope.apply(Op.EXP, value) if spec.between == "log_linear" else value

    def _on_days(self, names: Sequence[Text], times: Floats, table: View, what: str) -> tuple[Floats, View]:
        """A table that goes back to zero after each day."""
        for name, day in zip(names, times, strict=True):
            if not day.is_integer():
                raise refuse(f"{what} needs whole days, and has {name}", name.location)
        if early := [name for name, day in zip(names, times, strict=True) if day < 0]:
            listed = ", ".join(early[:5]) + (f" and {len(early) - 5} more" if len(early) > 5 else "")
            message = f"{what} has values before the run starts, which are left out: {listed}"
            self.scope.report.warn(message, early[0].location, "move `start` earlier, or put these people in `initial`")
        changes = np.unique(np.concatenate([[0.0], times, times + 1]))
        row = np.where(np.isin(changes, times), np.searchsorted(times, changes), len(times))
        shape = table.index.shape[1:]
        return changes, stack([table, constant(np.zeros(shape))]).reshape(-1, *shape)[row]

    def _uncertain(self, name: str, spec: ParameterSpec, by: tuple[str, ...], what: str) -> Quantity:
        family, scope = spec.family or "", self.scope
        arguments = {fact: scope.expression(text, what) for fact, text in arguments_of(spec).items()}
        axes = self.strata.ordered((*by, *(axis for argument in arguments.values() for axis in argument.axes)))
        if any(argument.reads & ~Input.DRAWS for argument in arguments.values()):
            raise refuse(f"the distribution of {what} cannot change during the run", spec.location)
        views = {fact: spread(argument, axes, self.strata).reshape(-1) for fact, argument in arguments.items()}
        evaluate = scope.at_start() if any(view.reads for view in views.values()) else Evaluator({})
        central = {fact: evaluate(view) for fact, view in views.items()}
        with locating(spec.written.key(family), what):
            fixed = distribution(family, central)
        if (ends := misses_its_interval(family, central)) is not None:
            message = f"no {family} fits the facts of {what}: its 95% interval is {ends[0]:.3g} to {ends[1]:.3g}"
            scope.report.warn(message, spec.location, "try another distribution, or give `ci95` alone")
        names = [f"{name}[{cell}]" for cell in self.strata.cell_names(axes)] if axes else [name]

        def sample(levels: Levels, evaluate: Evaluator) -> Floats:
            if not any(view.reads for view in views.values()):
                return fixed.quantile(levels(names))
            with locating(spec.written.key(family), what):
                return distribution(family, {fact: evaluate(view) for fact, view in views.items()}).quantile(
                    levels(names)
                )

        return Quantity(scope.draws.add(names, names, sample).reshape(*self.strata.shape(axes)), axes)


def _group_of(part: Quantity, axis: str, group: int) -> Quantity:
    """An entry that itself varies by the stratum gives only its own group's value."""
    if axis not in part.axes:
        return part
    index = np.take(part.view.index, group, axis=part.axes.index(axis))
    return Quantity(View(part.view.node, np.asarray(index)), tuple(other for other in part.axes if other != axis))


def _repeat(part: Quantity, label: str, axis: str, bands: list[str], written: Value) -> list[Repeat]:
    largest = float(np.abs(part.view.values).max()) if part.view.is_constant else 1.0
    message = f"'{label}' covers {len(bands)} bands, so this number of people would be repeated in each"
    problem = Problem(message, written.location, f"give a value for each of: {', '.join(bands)}")
    return [Repeat(problem, axis, could_be_share=largest <= 1)] if largest else []
