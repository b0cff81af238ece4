"""Metrics: one number a replicate, from its daily series and its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from episcen import limits
from episcen.errors import InputError, input_error, suggest
from episcen.expressions.compiler import DAILY_FUNCTIONS, METRIC_FUNCTIONS, Compiler
from episcen.expressions.graph import Evaluator, Floats, Input, Op, View, constant, read, stack
from episcen.expressions.quantity import Quantity, number
from episcen.expressions.syntax import Call, Date, Name, Number, Operation, Tree, is_condition, names_in, parse
from episcen.expressions.ties import reads_only
from episcen.models.checks.placement import require_no_circle
from episcen.models.checks.whole_days import require_whole
from episcen.models.core.interface import Metric
from episcen.models.outputs.reductions import reduce_series
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import MetricSpec
from episcen.scenario.yaml.document import Text

_DAYS_A_YEAR = 365.0
_ADD_UP_DAYS = ("total", "days")
_REDUCE_IT = "take one number from it with peak(), total() or final()"


@dataclass(frozen=True)
class Reduction:
    """One use of a function such as peak(), on a column of the series, from day `first` to before day `end`."""

    function: str
    column: int
    length: int  # of the series, in days
    first: View
    end: View


class Metrics(Compiler):
    """Compiles a model's metrics, and evaluates them for a batch of replicates.

    `column_of` gives an expression's column among the daily series, and how many days it has. `is_steady` says whether
    a value that reads the state is the same all through a run, as N often is. `own` holds the model's built-in metrics.
    """

    def __init__(
        self,
        scope: Scope,
        specs: Mapping[Text, MetricSpec | None],
        column_of: Callable[[Tree], tuple[int, int]] | None = None,
        is_steady: Callable[[View], bool] = lambda view: False,
        own: Mapping[str, Quantity] | None = None,
    ) -> None:
        self.scope, self.strata = scope, scope.strata
        self.column_of, self.is_steady = column_of, is_steady
        self.specs = {str(name): spec for name, spec in specs.items()}
        self.own = own or {}  # what the kind of model works out itself
        self.reductions: list[Reduction] = []
        self._values: dict[str, Quantity | None] = {}
        self._open: list[str] = []
        self.described: list[Metric] = []
        views = []
        for name, spec in self.specs.items():
            with scope.diagnostics.gathering():
                views.append(self._metric(name).view)
                assert spec
                self.described.append(Metric(name, self._is_yes_no(parse(spec.value)), spec.unit, spec.description))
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

    def _metric(self, name: str) -> Quantity:
        spec, what = self.specs[name], f"the metric '{name}'"
        if name not in self._values and spec:
            self._values[name] = None
            self._open.append(name)
            with self.scope.diagnostics.gathering(), self.scope.using(spec.value, what):
                limits.require_within(len(self._open), limits.DEFINITION_DEPTH, "metrics defined one from another")
                self._values[name] = self._single(self.compile(parse(spec.value)))
            self._open.pop()
        if (value := self._values.get(name)) is None:
            raise InputError
        return value

    def _single(self, value: Quantity) -> Quantity:
        if value.reads & (Input.TIME | Input.SWITCHES) or (
            value.reads & Input.STATE and not self.is_steady(value.view)
        ):
            raise input_error("something that changes from day to day is used as one number", hint=_REDUCE_IT)
        if value.axes:
            hint = "add it up with sum(); or ask each group, as in days(any(H > beds)) > 0"
            raise input_error(f"one number is needed, and this varies by {value.axes[0]}", hint=hint)
        return value

    def name(self, name: str) -> Quantity:
        # Within its own definition a metric's name is what it was before, as in `beta: beta`.
        is_redefined = name in self.scope.parameters or name in self.scope.given
        if not is_redefined:
            require_no_circle("a metric", name, self._open)
        if name in self.specs and name not in self._open:
            return self._metric(name)
        if name in self.own:
            return self.own[name]
        if name in self.scope.elsewhere and not is_redefined:
            raise input_error(f"'{name}' is a daily series", hint=_REDUCE_IT)
        if not is_redefined and name not in ("t", "pi", "inf"):
            known = [*self.specs, *self.own, *self.scope.parameters, *self.scope.given, *self.scope.elsewhere]
            raise input_error(f"unknown name '{name}'", hint=suggest(name, known))
        return self.scope.name(name)

    def day_of(self, date: Date) -> float:
        return self.scope.day_of(date)

    def call(self, tree: Call) -> Quantity:
        if tree.function in DAILY_FUNCTIONS:
            raise input_error(f"{tree.function}() is a daily series", hint=_REDUCE_IT)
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
        column, length = self.column_of(arguments[0])
        if function in _ADD_UP_DAYS:
            # A level's last value is that at the run's end: no day follows it.
            length = self.scope.context.settings.days
        first, end = [self._single(self.compile(day)).view for day in arguments[1:]] or [constant(0), constant(length)]
        self._check_window(first, end, length)
        if function == "final" and self._can_run_out(arguments[0]):
            self.emptied = {Input.REDUCED: np.append(self.emptied.get(Input.REDUCED, []), len(self.reductions))}
        self.reductions.append(Reduction(function, column, length, first, end))
        return Quantity(read(Input.REDUCED, len(self.reductions) - 1))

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
