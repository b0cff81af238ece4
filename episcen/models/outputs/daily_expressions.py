"""Expressions of a day's record: outputs, the arguments of metrics, and the conditions of interventions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from episcen import limits
from episcen.errors import InputError, Problem, input_error
from episcen.expressions.compiler import Compiler, require_arguments
from episcen.expressions.graph import Input, Op, View, read
from episcen.expressions.quantity import Quantity, kept
from episcen.expressions.syntax import (
    QUANTIFIERS,
    Call,
    Date,
    Name,
    Number,
    Operation,
    Tree,
    is_condition,
    names_in,
    parse,
)
from episcen.models.checks.placement import require_no_circle
from episcen.models.checks.whole_days import require_reachable
from episcen.models.context.error_locations import locating
from episcen.models.outputs.group_conditions import quantified, warn_of_added_limits
from episcen.models.parameters.scope import Scope
from episcen.models.parameters.sizes_and_weights import Kind
from episcen.scenario.spec.model_keys import OutputSpec
from episcen.scenario.yaml.document import Text


class _NotAddable(InputError):
    """It may yet be right, with named outputs taken as their totals."""


class DailyExpressions(Compiler):
    """Works cell by cell, and adds over the strata last, where that is right."""

    def __init__(
        self, scope: Scope, recorded: Mapping[str, Quantity | None], outputs: Mapping[Text, OutputSpec | None]
    ):
        self.scope, self.strata = scope, scope.strata
        self.emptied = scope.emptied
        self.recorded = dict(recorded)  # transitions, interventions and observed data; None for one with a fault
        self.unread: set[str] = set()  # observed data whose file is not named
        self.outputs = {str(name): spec for name, spec in outputs.items()}
        self.summands: list[View] = []  # the arguments of cumulative()
        self._summed = 0
        self._cumulative: dict[tuple[Tree, tuple[str, ...], bool], Quantity] = {}
        self._made: dict[tuple[str, tuple[str, ...], bool], Quantity | None] = {}
        self._open: list[str] = []
        self._by: tuple[str, ...] = ()  # the strata that the series being worked out keeps apart
        self._outputs_as_totals = False
        self._tree: Tree = Name("H")  # of that series, for the wording of hints
        self._comparisons: list[list[Quantity]] = []

    def series(self, tree: Tree, by: tuple[str, ...] = ()) -> Quantity:
        """Added over all strata but `by`."""
        with self._working_on(tree, by):
            try:
                return self.side(self.compile(tree))
            except _NotAddable:
                # deaths / cases, of two named outputs, means the ratio of the series as they are reported.
                self._outputs_as_totals = True
                return self.side(self.compile(tree))

    @contextmanager
    def _working_on(self, tree: Tree, by: tuple[str, ...]) -> Iterator[None]:
        outer = self._tree, self._by, self._outputs_as_totals
        self._tree, self._by, self._outputs_as_totals = tree, by, False
        try:
            yield
        finally:
            self._tree, self._by, self._outputs_as_totals = outer

    def total(self, value: Quantity) -> Quantity | None:
        """An output by strata added over them, if it is a sum of counts."""
        units = value.units
        is_count = all(units.powers.get(axis) == 1 and self.adds_up(value, axis) for axis in value.axes)
        is_repeated = units.borrowed or not all(repeat.can_be_added for repeat in units.repeats)
        return kept(value, (), self.strata) if is_count and not is_repeated else None

    def adds_up(self, quantity: Quantity, axis: str) -> bool:
        return super().adds_up(quantity, axis) and self.scope.sizes.divisor(quantity, axis)[1] is Kind.WEIGHT

    def output(self, name: str) -> Quantity:
        spec = self.outputs[name]
        if spec is None:
            raise InputError
        by = self.strata.ordered(self.strata.require(axis, axis.location) for axis in spec.by)
        self._open.append(name)
        try:
            with self.scope.using(spec.value, f"the output '{name}'"):
                value = self.series(parse(spec.value), by)
        finally:
            self._open.pop()
        for axis in spec.by:
            if axis not in value.axes:
                raise input_error(
                    f"the output '{name}' does not vary by '{axis}'", axis.location, "remove it from 'by'"
                )
        return value

    def side(self, quantity: Quantity) -> Quantity:
        if quantity.is_matrix:
            raise input_error("a contact matrix is used as a number", hint="use it through mix(contacts, I)")
        divisors = {axis: self.scope.sizes.divisor(quantity, axis) for axis in self.added_over(quantity)}
        for axis, (name, kind) in divisors.items():
            if kind is Kind.SIZE:
                message = f"ratios to '{name}' would be added over {axis}"
                raise _NotAddable(Problem(message, None, self._ratio_hint(name, axis)))
        if axes := quantity.not_addable(self.strata, self._by):
            quantity.units.require_addable(axes)  # which knows the cause better, where it applies
            message = f"this would be added over {' and '.join(sorted(axes))}, and is not a sum of counts"
            hint = "add up first: write sum(I) / sum(N) for I / N, and beds - sum(H) for beds - H"
            raise _NotAddable(Problem(message, None, f"{hint};\n  {self._each_group_hint(axes[0])}"))
        for axis, (name, kind) in divisors.items():
            if kind is Kind.UNKNOWN:
                self.warn(f"ratios to '{name}' are added over {axis}", self._ratio_hint(name, axis))
        return kept(quantity, self._by, self.strata)

    def added_over(self, quantity: Quantity) -> list[str]:
        """Its strata that the series being worked out does not keep apart."""
        return [axis for axis in quantity.axes if axis not in self._by and self.strata.shape([axis]) != (1,)]

    def count_named(self) -> str:
        """The first compartment or transition in that series, to word a hint with."""
        return next((name for name in names_in(self._tree) if name in self.scope.given or name in self.recorded), "H")

    def _ratio_hint(self, name: str, axis: str) -> str:
        count = self.count_named()
        return (
            f"for everyone together, write sum({count}) / sum({name});\n  {self._each_group_hint(axis)};\n"
            f"  if '{name}' is a time or a weight, so that they do add up, write sum({count} / {name})"
        )

    def _each_group_hint(self, axis: str) -> str:
        if is_condition(self._tree):
            return "to ask each group, put the condition inside any(…) or all(…)"
        return f"to see each group, give an output `by: {axis}`"

    def note_comparison(self, sides: list[Quantity]) -> None:
        self._comparisons.append(sides)
        warn_of_added_limits(sides, self)

    def compare(self, operator: str, a: Quantity, b: Quantity) -> Quantity:
        if operator in ("==", "!="):
            require_reachable(a, b, self.scope)
        return super().compare(operator, a, b)

    def is_condition(self, tree: Tree) -> bool:
        """Whether it is one, or names an output or an intervention that is."""
        if not isinstance(tree, Name):
            return is_condition(tree)
        named = self.outputs.get(tree.name)
        is_intervention = self.scope.elsewhere.get(tree.name) == "an intervention"
        return is_intervention or bool(named and is_condition(parse(named.value)))

    def within_groups(self, condition: Tree, axes: Sequence[str]) -> tuple[Quantity, list[list[Quantity]]]:
        """With these strata kept apart too; and the sides of each comparison in it."""
        outer = self._made, self._comparisons
        self._made, self._comparisons = {}, []  # named outputs are worked out again, so that theirs are seen
        try:
            return self.series(condition, self.strata.ordered((*self._by, *axes))), self._comparisons
        finally:
            self._made, self._comparisons = outer

    def name(self, name: str) -> Quantity:
        # Within its own definition an output's name is what it was before, as in `H: {value: H, by: age}`.
        is_redefined = name in self.recorded or name in self.scope.given or name in self.scope.parameters
        if name in self.outputs and not (is_redefined and name in self._open):
            return self._named_output(name)
        if name in self.unread and not is_redefined:
            raise input_error(f"the observed '{name}' has no file", hint="give it a `file`, or add --set data=FILE")
        if name not in self.recorded:
            return self.scope.name(name)
        if (value := self.recorded[name]) is None:
            raise InputError
        return value

    def _named_output(self, name: str) -> Quantity:
        require_no_circle("an output", name, self._open)
        spec, key = self.outputs[name], (name, self._by, self._outputs_as_totals)
        if spec is not None and key not in self._made:
            limits.require_within(len(self._open), limits.DEFINITION_DEPTH, "outputs defined one from another")
            self._made[key] = self.output(name) if self._outputs_as_totals else self._by_cell(name, spec)
        if (made := self._made.get(key)) is None:
            raise InputError
        return made

    def _by_cell(self, name: str, spec: OutputSpec) -> Quantity:
        """An output before it is added over the strata."""
        self._open.append(name)
        outer, self._by = self._by, (*self._by, *spec.by)
        try:
            with locating(spec.value, f"the output '{name}'"):
                return self.compile(parse(spec.value))
        finally:
            self._open.pop()
            self._by = outer

    def call(self, tree: Call) -> Quantity:
        if tree.function in QUANTIFIERS:
            return quantified(tree, self)
        if tree.function != "cumulative":
            return super().call(tree)
        require_arguments(tree, 1, 2)
        key = (tree, self._by, self._outputs_as_totals)
        if key not in self._cumulative:
            summand = self.compile(self._summand(*tree.arguments))
            index = self._summed + np.arange(summand.view.index.size).reshape(summand.view.index.shape)
            self._summed += index.size
            self.summands.append(summand.view)
            self._cumulative[key] = replace(summand, view=read(Input.CUMULATIVE, index))
        return self._cumulative[key]

    def _summand(self, added: Tree, first: Tree | None = None) -> Tree:
        """What cumulative() adds up: nothing before its first day."""
        if first is None:
            return added
        if not isinstance(first, Date | Number) or self.compile(first).view.values % 1:
            hint = "for a day that varies, write cumulative(x * (t >= first_day))"
            raise input_error("the second argument of cumulative() is a date or a whole day", hint=hint)
        return Operation(("*",), (added, Operation((">=",), (Name("t"), first))))

    def arithmetic(self, operator: str, left: Quantity, right: Quantity) -> Op:
        # A share of nobody is missing, unless it is a cell's term in a sum.
        if operator == "/" and not left.axes and not right.axes:
            return Op.DIVIDE
        return super().arithmetic(operator, left, right)

    def warn(self, message: str, hint: str) -> None:
        self.scope.warn(message, hint)

    def day_of(self, date: Date) -> float:
        return self.scope.day_of(date)

    def everyone(self) -> Quantity:
        return self.scope.everyone()
