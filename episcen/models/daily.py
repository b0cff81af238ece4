"""Expressions of a day's record: outputs, the arguments of metrics, and the conditions of interventions."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episcen import limits
from episcen.errors import InputError, Problem, refuse
from episcen.expressions.compiler import Compiler, require_arguments
from episcen.expressions.graph import Input, Op, View, read
from episcen.expressions.quantity import Quantity, kept
from episcen.expressions.syntax import Call, Tree, parse
from episcen.models.placing import locating, require_no_circle
from episcen.models.scope import Scope
from episcen.scenario.document import Text
from episcen.scenario.model_spec import OutputSpec


class _NotAddable(InputError):
    """It may yet be right, with named outputs taken as their totals."""


class Daily(Compiler):
    """Works cell by cell, and adds over the strata last, where that is right."""

    def __init__(
        self, scope: Scope, recorded: Mapping[str, Quantity | None], outputs: Mapping[Text, OutputSpec | None]
    ):
        self.scope, self.strata = scope, scope.strata
        self.recorded = dict(recorded)  # transitions, interventions and observed data; None for one with a fault
        self.outputs = {str(name): spec for name, spec in outputs.items()}
        self.summands: list[View] = []  # the arguments of cumulative()
        self._summed = 0
        self._cumulative: dict[tuple[Tree, tuple[str, ...], bool], Quantity] = {}
        self._made: dict[tuple[str, tuple[str, ...], bool], Quantity | None] = {}
        self._open: list[str] = []
        self._by: tuple[str, ...] = ()  # the strata that the series being worked out keeps apart
        self._outputs_as_totals = False

    def series(self, tree: Tree, by: tuple[str, ...] = ()) -> Quantity:
        """Added over all strata but `by`."""
        outer = self._by, self._outputs_as_totals
        try:
            self._by, self._outputs_as_totals = by, False
            try:
                return self.side(self.compile(tree))
            except _NotAddable:
                # deaths / cases, of two named outputs, means the ratio of the series as they are reported.
                self._outputs_as_totals = True
                return self.side(self.compile(tree))
        finally:
            self._by, self._outputs_as_totals = outer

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
                raise refuse(f"the output '{name}' does not vary by '{axis}'", axis.location, "remove it from 'by'")
        return value

    def side(self, quantity: Quantity) -> Quantity:
        if quantity.is_matrix:
            raise refuse("a contact matrix is used as a number", hint="use it through mix(contacts, I)")
        if axes := quantity.not_addable(self.strata, self._by):
            quantity.nature.require_addable(axes)  # which knows the cause better, where it applies
            message = f"this would be added over {' and '.join(sorted(axes))}, and is not a sum of counts"
            hint = "add up first: write sum(I) / sum(N) for I / N, and beds - sum(H) for beds - H; or use `by`"
            raise _NotAddable(Problem(message, None, hint))
        return kept(quantity, self._by, self.strata)

    def name(self, name: str) -> Quantity:
        # Within its own definition an output's name is what it was before, as in `H: {value: H, by: age}`.
        is_redefined = name in self.recorded or name in self.scope.given or name in self.scope.parameters
        if name in self.outputs and not (is_redefined and name in self._open):
            return self._named_output(name)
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
        if tree.function != "cumulative":
            return super().call(tree)
        require_arguments(tree, 1, 1)
        key = (tree, self._by, self._outputs_as_totals)
        if key not in self._cumulative:
            summand = self.compile(tree.arguments[0])
            index = self._summed + np.arange(summand.view.index.size).reshape(summand.view.index.shape)
            self._summed += index.size
            self.summands.append(summand.view)
            self._cumulative[key] = replace(summand, view=read(Input.CUMULATIVE, index))
        return self._cumulative[key]

    def arithmetic(self, operator: str, left: Quantity, right: Quantity) -> Op:
        # A share of nobody is missing, unless it is a cell's term in a sum.
        if operator == "/" and not left.axes and not right.axes:
            return Op.DIVIDE
        return super().arithmetic(operator, left, right)

    def warn(self, message: str, hint: str) -> None:
        self.scope.warn(message, hint)

    def day_of(self, date: str) -> float:
        return self.scope.day_of(date)

    def everyone(self) -> Quantity:
        return self.scope.everyone()
