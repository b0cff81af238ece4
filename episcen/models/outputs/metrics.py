"""Metrics: one number a replicate, or one for each group, from its daily series and its parameters."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from episcen.errors import input_error
from episcen.expressions.compiler import DAILY_FUNCTIONS, METRIC_FUNCTIONS
from episcen.expressions.graph import Evaluator, Floats, Input, Op, View, read, stack
from episcen.expressions.quantity import Quantity, number, spread
from episcen.expressions.syntax import Call, Name, Number, Operation, Tree, is_condition, names_in, parse
from episcen.expressions.ties import reads_only
from episcen.models.checks.whole_days import require_whole
from episcen.models.core.interface import Metric
from episcen.models.outputs.named_metrics import REDUCE_IT, NamedMetrics
from episcen.models.outputs.reductions import reduce_series
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import MetricSpec
from episcen.scenario.yaml.document import Text

_DAYS_A_YEAR = 365.0
_ADD_UP_DAYS = ("total", "days")


@dataclass(frozen=True)
class Reduction:
    """One use of a function such as peak(), on a column of the series, from day `first` to before day `end`."""

    function: str
    column: int
    length: int  # of the series, in days
    first: View
    end: View


class Columns(NamedTuple):
    """Where an expression is among the daily series: a column for each group of `axes`, side by side."""

    first: int
    length: int  # in days
    axes: tuple[str, ...] = ()


class Metrics(NamedMetrics):
    """Compiles a model's metrics, and evaluates them for a batch of replicates.

    `column_of` gives an expression's columns among the daily series, with some strata kept apart. `is_steady` says
    whether a value that reads the state is the same all through a run, as N often is. `own` holds the model's built-in
    metrics.
    """

    def __init__(
        self,
        scope: Scope,
        specs: Mapping[Text, MetricSpec | None],
        column_of: Callable[[Tree, tuple[str, ...]], Columns] | None = None,
        is_steady: Callable[[View], bool] = lambda view: False,
        own: Mapping[str, Quantity] | None = None,
    ) -> None:
        super().__init__(scope, specs, is_steady, own or {})
        self.column_of = column_of
        self.reductions: list[Reduction] = []
        self.described: list[Metric] = []
        views = []
        for name in self.specs:
            with scope.diagnostics.gathering():
                for metric, view in self._described(name):
                    self.described.append(metric)
                    views.append(view)
        self.view = stack(views)

    def evaluate(self, series: Floats, inputs: Mapping[Input, Floats]) -> Floats:
        """The metrics, of shape (replicates, metrics), from series of shape (replicates, days + 1, columns)."""
        inputs = dict(inputs)
        if self.reductions:
            reduced = inputs[Input.REDUCED] = np.zeros((len(series), len(self.reductions)))
        for n, reduction in enumerate(self.reductions):
            evaluate = Evaluator(inputs)
            x = series[:, : reduction.length, reduction.column]
            reduced[:, n] = reduce_series(reduction.function, x, evaluate(reduction.first), evaluate(reduction.end))
        values = np.broadcast_to(Evaluator(inputs)(self.view), (len(series), len(self.described)))
        return np.where(np.isfinite(values), values, np.nan)

    def _is_yes_no(self, tree: Tree) -> bool:
        spec = self.specs.get(tree.name) if isinstance(tree, Name) else None
        return is_condition(parse(spec.value) if spec else tree)

    def _described(self, name: str) -> Iterator[tuple[Metric, View]]:
        """A metric's value for everyone, where it has one, and then that of each group."""
        value, spec = self._metric(name), self.specs[name]
        assert spec
        metric = Metric(name, self._is_yes_no(parse(spec.value)), spec.unit, spec.description)
        if everyone := self._regrouped(name, ()) if value.axes else value:
            yield metric, everyone.view
        for n, group in enumerate(self.strata.cell_names(value.axes) if value.axes else ()):
            yield replace(metric, name=f"{name}[{group}]", of=name, group=group), value.view.reshape(-1)[n]

    def call(self, tree: Call) -> Quantity:
        if tree.function in DAILY_FUNCTIONS:
            raise input_error(f"{tree.function}() is a daily series", hint=REDUCE_IT)
        if tree.function not in METRIC_FUNCTIONS:
            return super().call(tree)
        if self.column_of is None:
            hint = "a network model has them once `days` is given"
            raise input_error(f"{tree.function}() needs daily series, and there are none", hint=hint)
        function, arguments = tree.function, tree.arguments
        if function == "discounted":
            if len(arguments) not in (2, 4):
                message = "discounted() takes a series and a yearly rate, and then may take a window's two ends"
                raise input_error(message)
            years = Operation(("/",), (Name("t"), Number(_DAYS_A_YEAR)))
            growth = Operation(("^",), (Operation(("+",), (Number(1.0), arguments[1])), years))
            function, arguments = "total", (Operation(("/",), (arguments[0], growth)), *arguments[2:])
        if len(arguments) not in (1, 3) or tree.keywords:
            hint = f"write {function}(x), or {function}(x, from, to)"
            raise input_error(f"{function}() takes a series, and then may take a window's two ends", hint=hint)
        columns = self.column_of(arguments[0], self._groups.by)
        if function in _ADD_UP_DAYS:
            # A level's last value is that at the run's end: no day follows it.
            columns = columns._replace(length=self.scope.context.settings.days)
        with self._within(replace(self._groups, takes_totals=True)):
            window = [self._single(self.compile(day)) for day in arguments[1:]]
        start = len(self.reductions)
        reduced = self._reduced(function, columns, window or [number(0), number(columns.length)])
        if function == "final" and self._can_run_out(arguments[0]):
            added = np.arange(start, len(self.reductions))
            self.emptied = {Input.REDUCED: np.append(self.emptied.get(Input.REDUCED, []), added)}
        return reduced

    def _reduced(self, function: str, columns: Columns, window: list[Quantity]) -> Quantity:
        """Add a reduction for each group that has its own series or its own window."""
        axes = self.strata.ordered((*columns.axes, *window[0].axes, *window[1].axes))
        shape = self.strata.shape(columns.axes)
        places = number(columns.first + np.arange(math.prod(shape)).reshape(shape), columns.axes)
        column, first, end = (spread(part, axes, self.strata) for part in (places, *window))
        index = len(self.reductions) + np.arange(column.index.size).reshape(column.index.shape)
        for cell in np.ndindex(index.shape):
            self._check_window(first[cell], end[cell], columns.length)
            self.reductions.append(
                Reduction(function, int(column[cell].values), columns.length, first[cell], end[cell])
            )
        return Quantity(read(Input.REDUCED, index), axes)

    def _can_run_out(self, series: Tree) -> bool:
        compartments = [self.scope.given[name].view for name in names_in(series) if name in self.scope.given]
        return reads_only(stack(compartments), self.scope.emptied)

    def _check_window(self, first: View, end: View, length: int) -> None:
        name = self._open[-1]
        spec = self.specs[name]
        assert spec
        for day in (first, end):
            require_whole(day, self.scope, "results are recorded once a day, so a window's ends are whole days")
        if first.is_constant and end.is_constant and first.values > end.values:
            raise input_error(f"a window ends on day {end.values:g}, before it begins on day {first.values:g}")
        if end.is_constant and end.values.round() > length:
            message = f"the metric '{name}' is missing: its window, up to day {end.values:g}, outlasts the run"
            self.scope.diagnostics.warn(message, spec.location, "raise `days`, or end the window sooner")
        if first.is_constant and first.values < 0:
            message = f"the metric '{name}' is missing: its window begins before the run"
            self.scope.diagnostics.warn(message, spec.location, "move `start` earlier, or begin the window later")

    def _unless_missing(self, result: Quantity, *operands: Quantity) -> Quantity:
        for operand in operands:
            result = self.apply(Op.SELECT, self.apply(Op.EQUAL, operand, operand), result, number(np.nan))
        return result

    def compare(self, operator: str, a: Quantity, b: Quantity) -> Quantity:
        return self._unless_missing(super().compare(operator, a, b), a, b)

    def negation(self, quantity: Quantity) -> Quantity:
        return self._unless_missing(super().negation(quantity), quantity)

    def arithmetic(self, operator: str, left: Quantity, right: Quantity) -> Op:
        return Op.DIVIDE if operator == "/" else super().arithmetic(operator, left, right)

    def apply(self, op: Op, *operands: Quantity) -> Quantity:
        result = super().apply(op, *operands)
        if op in (Op.DIVIDE, Op.POWER, Op.EXP) and operands[-1].reads & Input.REDUCED:
            # A day that never came must not turn into a 0.
            return self._unless_missing(result, self.apply(Op.MULTIPLY, operands[-1], number(0)))
        return result
