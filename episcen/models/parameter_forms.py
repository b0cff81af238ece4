"""Each form of parameter, as a quantity."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from episcen.errors import Problem, refuse
from episcen.expressions import linear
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
from episcen.expressions.nature import Nature, Repeat, nature_of
from episcen.expressions.quantity import Quantity, spread
from episcen.inputs.strata import PARTNER
from episcen.models.distributions import arguments_of, distribution, misses_its_interval
from episcen.models.draws import Levels
from episcen.models.placing import locating
from episcen.scenario.document import Keyed, Listed, Text, Value
from episcen.scenario.fields import as_text, is_number
from episcen.scenario.parameter_spec import DISTRIBUTIONS, ParameterSpec

if TYPE_CHECKING:
    from episcen.models.scope import Scope

Cell = tuple[tuple[str, int], ...]  # some strata, each with one of its groups


class Forms:
    def __init__(self, scope: "Scope") -> None:
        self.scope, self.strata = scope, scope.strata

    def build(self, name: str, spec: ParameterSpec, what: str) -> Quantity:
        by = self._axes_of(spec)
        if spec.value is not None:
            return self.scope.expression(spec.value, what)
        if spec.values is not None:
            return self._in_order(self._by_strata(name, spec.values, by, what), by)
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

    def _axes_of(self, spec: ParameterSpec) -> tuple[str, ...]:
        by = tuple(self.strata.require(axis, axis.location) for axis in spec.by)
        if len(set(by)) < len(by):
            raise refuse("'by' names a stratum twice", spec.location, "use `matrix` for contacts")
        return by

    def _in_order(self, quantity: Quantity, by: tuple[str, ...] = ()) -> Quantity:
        axes = self.strata.ordered((*quantity.axes, *by))
        return replace(quantity, view=spread(quantity, axes, self.strata), axes=axes)

    def _leaf(self, name: str, written: Value, what: str, below: tuple[str, ...] = (), cell: Cell = ()) -> Quantity:
        """A single value in `cell`, which stands for all the groups of the strata `below`."""
        if isinstance(written, Keyed) and not written.keys().isdisjoint((*DISTRIBUTIONS, "draws", "value")):
            before = self.scope.report.faults_met
            spec = ParameterSpec.read(written, self.scope.report)
            if self.scope.report.faults_met > before:
                raise refuse(f"{what} has a faulty value", written.location)
            if spec.family:
                return self._uncertain(name, spec, (*below, *self._axes_of(spec)), what, cell)
            return self.build(name, spec, what)
        if not isinstance(written, Text):
            raise refuse(f"{what} has more levels of values than strata", written.location, "name each one in 'by'")
        if is_number(written):
            return Quantity(constant(float(written)))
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
                    self._by_strata(_in_cell(name, f"{axis}={labels[n]}"), value, by[1:], what, (*cell, (axis, n)))
                    for n in groups
                ]
            else:
                made = [self._by_strata(_in_cell(name, f"{axis}={label}"), value, by[1:], what)] * len(groups)
            parts |= {group: part.in_group(axis, group) for group, part in zip(groups, made, strict=True)}
            is_range = len(groups) > 1 and label != "rest"
            if is_range and axis not in made[0].own_axes and not linear.is_all(made[0].view, 0):
                repeats.append(self._repeat(made[0], label, axis, groups, value))
        stacked = self._stacked([parts[group] for group in range(len(labels))], by[1:])
        nature = replace(stacked.nature, repeats=(*stacked.nature.repeats, *repeats))
        return Quantity(stacked.view, (axis, *stacked.axes), nature)

    def _is_distribution(self, written: Value, axis: str) -> bool:
        """And not values by labels such as `normal`."""
        keys = set(written) if isinstance(written, Keyed) else set()
        return not keys.isdisjoint(DISTRIBUTIONS) and keys.isdisjoint(self.strata.labels[axis])

    def _repeat(self, part: Quantity, label: str, axis: str, groups: list[int], written: Value) -> Repeat:
        bands = [self.strata.labels[axis][group] for group in groups]
        message = f"'{label}' covers {len(bands)} bands, so this number of people would be repeated in each"
        problem = Problem(message, written.location, f"give a value for each of: {', '.join(bands)}")
        could_be_share = self.scope.largest(part) <= 1
        return Repeat(problem, axis, could_be_share, can_be_added=could_be_share)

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
        # Any one of them may be the value, as with a maximum; but what is spread over `by` was asked to be.
        nature = nature_of(Op.MAX, parts).along([axis for axis in axes if axis not in by])
        return Quantity(view, axes, nature)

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

    def _uncertain(self, name: str, spec: ParameterSpec, by: tuple[str, ...], what: str, cell: Cell = ()) -> Quantity:
        family, scope = spec.family or "", self.scope
        arguments = {fact: scope.expression(text, what) for fact, text in arguments_of(spec).items()}
        varying = {*by, *(axis for argument in arguments.values() for axis in argument.axes)}
        for axis, group in cell:
            arguments = {fact: argument.in_group(axis, group) for fact, argument in arguments.items()}
        axes = self.strata.ordered(varying - dict(cell).keys())
        if any(argument.reads & ~Input.DRAWS for argument in arguments.values()):
            raise refuse(f"the distribution of {what} cannot change during the run", spec.location)
        views = {fact: spread(argument, axes, self.strata).reshape(-1) for fact, argument in arguments.items()}
        is_nested = any(view.reads for view in views.values())  # its facts are themselves uncertain
        evaluate = scope.at_start() if is_nested else Evaluator({})
        central = {fact: evaluate(view) for fact, view in views.items()}
        with locating(spec.written.key(family), what):
            fixed = distribution(family, central)
        if (ends := misses_its_interval(family, central)) is not None:
            message = f"no {family} fits the facts of {what}: its 95% interval is {ends[0]:.3g} to {ends[1]:.3g}"
            scope.report.warn(message, spec.location, "try another distribution, or give `ci95` alone")
        names = [_in_cell(name, labels) for labels in self.strata.cell_names(axes)] if axes else [name]

        def sample(levels: Levels, evaluate: Evaluator) -> Floats:
            if not is_nested:
                return fixed.quantile(levels(names))
            with locating(spec.written.key(family), what):
                drawn = distribution(family, {fact: evaluate(view) for fact, view in views.items()})
            return drawn.quantile(levels(names))

        # A distribution about a repeated number of people repeats them too.
        repeats = tuple(repeat for argument in arguments.values() for repeat in argument.nature.repeats)
        view = scope.draws.add(names, names, sample).reshape(*self.strata.shape(axes))
        # Where its facts are given group by group, so is it, though only this cell's value is needed.
        all_axes = self.strata.ordered(varying)
        return Quantity(spread(Quantity(view, axes), all_axes, self.strata), all_axes, Nature(repeats=repeats))


def _in_cell(name: str, cell: str) -> str:
    """Such as w[age=65+], and then w[age=65+;risk=high]."""
    return f"{name[:-1]};{cell}]" if name.endswith("]") else f"{name}[{cell}]"


def _holds_distribution(written: Value) -> bool:
    if isinstance(written, Keyed):
        return not written.keys().isdisjoint(DISTRIBUTIONS) or any(map(_holds_distribution, written.values()))
    return isinstance(written, Listed) and any(map(_holds_distribution, written))
