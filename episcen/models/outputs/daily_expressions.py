"""Daily series: outputs, the arguments of metrics, and the conditions of interventions.

They may use functions that other expressions may not. cumulative(), rolling() and delay() read the days before. any()
and all() ask a condition of each group, whereas a bare comparison is of totals.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from episcen.errors import input_error
from episcen.expressions.compiler import require_arguments
from episcen.expressions.graph import Input, Op, View, constant
from episcen.expressions.quantity import Quantity, added, number, spread
from episcen.expressions.syntax import QUANTIFIERS, Call, Date, Name, Number, Operation, Tree, is_condition, parse
from episcen.expressions.units import COUNTS, Units
from episcen.models.checks.placement import require_plain, require_single
from episcen.models.checks.whole_days import is_fractional
from episcen.models.outputs.daily_sums import DailySums, OutputSpecs
from episcen.models.outputs.delay_weights import delay_weights
from episcen.models.outputs.past_days import PastDays, as_delay_of
from episcen.models.parameters.scope import Scope


class DailyExpressions(DailySums):
    """Compiles a model's daily series. `recorded` holds those that need no definition, such as transitions."""

    def __init__(self, scope: Scope, recorded: Mapping[str, Quantity | None], outputs: OutputSpecs) -> None:
        super().__init__(scope, recorded, outputs)
        self.past = PastDays()
        self.summands = self.past.summands
        self._delays: dict[Tree, tuple[View, tuple[str, ...]]] = {}  # the weights of each, and their strata
        self._is_trigger = False
        self._sums: dict[tuple[Tree, tuple[str, ...], bool], Quantity] = {}
        self._comparisons: list[list[Quantity]] = []  # the sides of each one that has been compiled

    def call(self, tree: Call) -> Quantity:
        if tree.function in QUANTIFIERS:
            return self._quantified(tree)
        if tree.function in ("rolling", "delay"):
            return self._over_past_days(tree)
        if tree.function != "cumulative":
            return super().call(tree)
        require_arguments(tree, 1, 2)
        key = (tree, self._goal.by, self._goal.outputs_as_totals)
        if key not in self._sums:
            with self.for_trigger(False):
                summand = self.compile(self._summand(*tree.arguments))
            self._sums[key] = replace(summand, view=self.past.running_total(key, summand.view))
        return self._sums[key]

    @contextmanager
    def for_trigger(self, is_trigger: bool = True) -> Iterator[None]:
        """Within the block, series are worked out at the start of a day, when its transitions are still to come."""
        outer = self._is_trigger, self._named
        if is_trigger != self._is_trigger:
            self._is_trigger, self._named = is_trigger, {}
        try:
            yield
        finally:
            self._is_trigger, self._named = outer

    def _over_past_days(self, tree: Call) -> Quantity:
        """Compile rolling(x, 7) or delay(x, 7). In a trigger, that of a transition is the day before's."""
        function = tree.function
        if len(tree.arguments) != 2 or tree.keywords:
            hint = f"write {function}(x, 7)" + ", or delay(x, gamma(mean=7, sd=3))" * (function == "delay")
            raise input_error(f"{function}() takes a series and a number of days", hint=hint)
        written, days = tree.arguments
        with self.for_trigger(False):
            series = require_plain(self.compile(written), f"the series in {function}()", None)
        if function == "delay" and days not in self._delays:
            self._delays[days] = delay_weights(days, self.scope)
        weights, axes = self._delays[days] if function == "delay" else (self._window(days), ())
        for axis in set(axes) - set(series.axes):
            raise input_error(f"the delay varies by {axis}, and what is delayed does not")
        rows = np.arange(weights.index[..., 0].size).reshape(weights.index.shape[:-1])
        rows = spread(Quantity(View(weights.node, rows), axes), series.axes, self.strata).index
        weights = weights.reshape(-1, weights.index.shape[-1])[rows]
        name = (written, self._goal.by, self._goal.outputs_as_totals)
        from_yesterday = self._is_trigger and bool(series.reads & Input.MOVED)
        view = self.past.weighted(name, series.view, weights, from_yesterday)
        is_same_events = function == "delay" and not from_yesterday
        return replace(series, view=as_delay_of(series.view, view) if is_same_events else view)

    def _window(self, days: Tree) -> View:
        """A weight of 1 for each of the days that rolling() adds up."""
        length = require_single(self.scope.compile(days), Input.NOTHING, "the days of rolling()", None).view.values
        if not length >= 1 or is_fractional(length):
            raise input_error(f"rolling() cannot add up {length:g} days", hint="give a whole number, 1 or more")
        return constant(np.ones(round(min(float(length), self.scope.context.settings.days + 1))))

    def _summand(self, series: Tree, first: Tree | None = None) -> Tree:
        """What cumulative() adds up: nothing before its first day."""
        if first is None:
            return series
        if not isinstance(first, Date | Number) or self.compile(first).view.values % 1:
            hint = "for a day that varies, write cumulative(x * (t >= first_day))"
            raise input_error("the second argument of cumulative() is a date or a whole day", hint=hint)
        return Operation(("*",), (series, Operation((">=",), (Name("t"), first))))

    def is_condition(self, tree: Tree) -> bool:
        """Whether the tree is a condition, or names an output or an intervention that is one."""
        if not isinstance(tree, Name):
            return is_condition(tree)
        named = self.outputs.get(tree.name)
        is_intervention = self.scope.elsewhere.get(tree.name) == "an intervention"
        return is_intervention or bool(named and is_condition(parse(named.value)))

    def _within_groups(self, condition: Tree, axes: Sequence[str]) -> tuple[Quantity, list[list[Quantity]]]:
        """Compile a condition with `axes` kept apart too. Also returns the sides of each comparison in it."""
        outer = self._named, self._comparisons
        self._named, self._comparisons = {}, []  # named outputs are worked out again, so their comparisons are seen
        try:
            return self.series(condition, self.strata.ordered((*self._goal.by, *axes))), self._comparisons
        finally:
            self._named, self._comparisons = outer

    def _quantified(self, tree: Call) -> Quantity:
        """Compile any(H > beds, region): the condition is tested in each region, on sums over the other strata."""
        require_arguments(tree, 1, math.inf)
        function = tree.function
        condition, *names = tree.arguments
        axes = [name.name for name in names if isinstance(name, Name)]
        if len(axes) < len(names) or not self.is_condition(condition):
            hint = f"write {function}(H > beds) or {function}(H > 100, region); join conditions with and, or"
            raise input_error(f"{function}() takes a condition, and then the names of strata", hint=hint)
        axes = [self.strata.require(axis) for axis in axes] or self._groups_asked(function, condition)
        holds, _ = self._within_groups(condition, axes)
        for axis in axes:
            if axis not in holds.axes:
                raise input_error(f"the condition of {function}() does not vary by '{axis}'", hint="remove that name")
        holds = replace(holds, units=Units())
        found = added(holds if function == "any" else self.negation(holds), axes, self.strata)
        result = self.apply(Op.LESS, number(0), found) if function == "any" else self.negation(found)
        return replace(result, units=Units(dict.fromkeys(result.axes, 0.0)))

    def _groups_asked(self, function: str, condition: Tree) -> list[str]:
        """The strata that all the sides of a condition have, where that leaves no doubt."""
        named = self.outputs.get(condition.name) if isinstance(condition, Name) else None
        by_group, comparisons = self._within_groups(condition, self.strata.names)
        varying = self._added_over(by_group)
        if named and named.by:
            return [axis for axis in varying if axis in named.by]
        grouped = [[side for side in sides if side.axes] for sides in comparisons]
        shared = [axis for axis in varying if all(axis in side.axes for sides in grouped for side in sides)]
        has_limit_by_group = any(len(sides) > 1 for sides in grouped)
        if varying and not (len(shared) == 1 or (shared and has_limit_by_group)):
            hint = f"name the strata after the condition, as in {function}(…, {varying[0]})"
            raise input_error(f"{function}() could ask the groups of {' or '.join(varying)}", hint=hint)
        return shared

    def note_comparison(self, sides: list[Quantity]) -> None:
        """Warn where a limit is given by group, but only totals are compared. `sum(H) > beds` asks for that."""
        self._comparisons.append(sides)
        for side in sides:
            totals = [other for other in sides if other is not side and other.units.degree == 1]
            for name, axis in sorted(side.units.limits if side.reads & COUNTS else side.units.factors):
                if axis in self._added_over(side) and all(axis in total.axes for total in totals):
                    hint = (
                        "to ask each group, put the condition inside any(…) or all(…);\n"
                        f"  if totals are meant, say so with sum(), as in sum({self._count_named()}) > sum({name})"
                    )
                    self.warn(f"'{name}' is compared as a total over {axis}", hint)
                    return
