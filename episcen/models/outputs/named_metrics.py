"""What names mean in a metric, and the groups that it is worked out in."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from episcen import limits
from episcen.errors import InputError, input_error, suggest
from episcen.expressions.compiler import Compiler
from episcen.expressions.graph import Input, View
from episcen.expressions.quantity import Quantity, in_order
from episcen.expressions.syntax import Call, Date, Name, Selection, Tree, is_condition, names_in, parse
from episcen.models.checks.placement import require_no_circle
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import MetricSpec
from episcen.scenario.yaml.document import Text

REDUCE_IT = "take one number from it with peak(), total() or final()"


@dataclass(frozen=True)
class Groups:
    """The strata that are kept apart in the part of a metric that is being compiled."""

    by: tuple[str, ...] = ()
    also: tuple[str, ...] = ()  # in other metrics that have them, since they are being chosen from or added over
    takes_totals: bool = False  # whether a metric of everyone plainly stands for everyone here


class NamedMetrics(Compiler):
    """Compiles each metric when it is first needed, by the strata that it or its user asks for."""

    def __init__(
        self,
        scope: Scope,
        specs: Mapping[Text, MetricSpec | None],
        is_steady: Callable[[View], bool],
        own: Mapping[str, Quantity],
    ) -> None:
        self.scope, self.strata = scope, scope.strata
        self.is_steady = is_steady
        self.specs = {str(name): spec for name, spec in specs.items()}
        self.own = own  # what the kind of model works out itself
        self._values: dict[tuple[str, tuple[str, ...]], Quantity | None] = {}  # by name and strata kept apart
        self._faulty: set[str] = set()
        self._open: list[str] = []  # the metrics under way, each needed by the one before it
        self._groups = Groups()

    def _metric(self, name: str) -> Quantity:
        """A metric, by the strata that it asks for. A fault in it is reported once."""
        spec = self.specs[name]
        if spec and name not in self._faulty:
            with self.scope.diagnostics.gathering():
                by = self.strata.ordered(self.strata.require(axis, axis.location) for axis in spec.by)
                value = self._values.get((name, by)) or self._compiled(name, by)
                for axis in (axis for axis in spec.by if axis not in value.axes):
                    message = f"the metric '{name}' does not vary by '{axis}'"
                    raise input_error(message, axis.location, "remove it from 'by'")
                self._values[name, by] = value
                return value
        self._faulty.add(name)
        raise InputError

    def _compiled(self, name: str, by: tuple[str, ...]) -> Quantity:
        spec = self.specs[name]
        assert spec
        self._open.append(name)
        try:
            with self._within(Groups(by)), self.scope.using(spec.value, f"the metric '{name}'"):
                limits.require_within(len(self._open), limits.DEFINITION_DEPTH, "metrics defined one from another")
                return in_order(self._single(self.compile(parse(spec.value))), self.strata)
        finally:
            self._open.pop()

    def _regrouped(self, name: str, by: tuple[str, ...]) -> Quantity | None:
        """A sound metric as it would be with another `by`; None if that would be refused, or warned of."""
        if (name, by) not in self._values:
            diagnostics, self._values[name, by] = self.scope.diagnostics, None
            warnings, diagnostics.warnings = diagnostics.warnings, []
            with suppress(InputError):
                value = self._compiled(name, by)
                if all(warning in warnings for warning in diagnostics.warnings):
                    self._values[name, by] = value
            diagnostics.warnings = warnings
        return self._values[name, by]

    @contextmanager
    def _within(self, groups: Groups) -> Iterator[None]:
        outer, self._groups = self._groups, groups
        try:
            yield
        finally:
            self._groups = outer

    def _named(self, name: str) -> Quantity:
        """A metric that another uses, by those of its strata that are kept apart there."""
        value, groups = self._metric(name), self._groups
        kept = tuple(axis for axis in value.axes if axis in (*groups.by, *groups.also))
        if not groups.takes_totals and (lacking := [axis for axis in groups.by if axis not in kept]):
            finer = self._regrouped(name, self.strata.ordered((*kept, *lacking)))
            if finer is None or finer.axes != kept:
                hint = f"for each group's own, give '{name}' `by: {lacking[0]}`; for everyone's, write sum({name})"
                raise input_error(f"'{name}' is not by {lacking[0]}, and is used in a metric that is", hint=hint)
        if coarser := value if kept == value.axes else self._regrouped(name, kept):
            return coarser
        axis = next(axis for axis in value.axes if axis not in kept)
        hint = f'add `by: {axis}` here too, or choose a group: {name}[{axis}="{self.strata.labels[axis][0]}"]'
        raise input_error(f"'{name}' has a value for each group of {axis}, and none for all", hint=hint)

    def _selection(self, tree: Selection) -> Quantity:
        chosen = (axis for axis, _ in tree.labels)
        with self._within(replace(self._groups, also=(*self._groups.also, *chosen))):
            value = super()._selection(tree)
        with_by = [spec.by for name in names_in(tree) if name not in self._open and (spec := self.specs.get(name))]
        for axis, labels in tree.labels:
            is_several = len({group for label in labels for group in self.strata.select(axis, label)}) > 1
            is_by_group = value.reads & Input.REDUCED and any(axis in by for by in (self._groups.by, *with_by))
            if is_several and is_by_group and not self._is_a_sum(tree.operand):
                message = f"choosing several groups of {axis} would add up values that are not totals"
                raise input_error(message, hint=f"choose them from the series, as in peak(I[{axis}=…])")
        return value

    def _is_a_sum(self, tree: Tree) -> bool:
        """Whether the value of some groups together is the sum of their own, as a total's is and a peak's is not."""
        if isinstance(tree, Name) and tree.name not in self._open and (spec := self.specs.get(tree.name)):
            defined = parse(spec.value)
            return defined != tree and self._regrouped(tree.name, ()) is not None and self._is_a_sum(defined)
        is_total = isinstance(tree, Call) and tree.function in ("total", "final", "discounted")
        return isinstance(tree, Call) and is_total and not is_condition(tree.arguments[0])

    def call(self, tree: Call) -> Quantity:
        if tree.function != "sum":
            return super().call(tree)
        over = tuple(name for part in tree.arguments[1:] for name in names_in(part))
        # In sum(cases * cost) it would be as unclear as outside whether `cases` are each group's.
        is_plain = not over and bool(tree.arguments) and isinstance(tree.arguments[0], Name)
        with self._within(Groups(self._groups.by, (*self._groups.also, *(over or self.strata.names)), is_plain)):
            return super().call(tree)

    def _single(self, value: Quantity) -> Quantity:
        if value.reads & (Input.TIME | Input.SWITCHES) or (
            value.reads & Input.STATE and not self.is_steady(value.view)
        ):
            raise input_error("something that changes from day to day is used as one number", hint=REDUCE_IT)
        for axis in (axis for axis in value.axes if axis not in self._groups.by):
            hint = "add it up with sum(); or ask each group, as in days(any(H > beds)) > 0"
            if not value.is_matrix:
                hint += f";\n  for a value in each group, give the metric `by: {axis}`"
            raise input_error(f"one number is needed, and this varies by {axis}", hint=hint)
        return value

    def name(self, name: str) -> Quantity:
        # Within its own definition a metric's name is what it was before, as in `beta: beta`.
        is_redefined = name in self.scope.parameters or name in self.scope.given
        if not is_redefined:
            require_no_circle("a metric", name, self._open)
        if name in self.specs and name not in self._open:
            return self._named(name)
        if name in self.own:
            if self._groups.by and not self._groups.takes_totals:
                hint = f"if everyone's is meant, write sum({name}); a cohort's groups are chosen with `report_by`"
                raise input_error(f"the model works out '{name}' for everyone, and not by group", hint=hint)
            return self.own[name]
        if name in self.scope.elsewhere and not is_redefined:
            raise input_error(f"'{name}' is a daily series", hint=REDUCE_IT)
        if not is_redefined and name not in ("t", "pi", "inf"):
            known = [*self.specs, *self.own, *self.scope.parameters, *self.scope.given, *self.scope.elsewhere]
            raise input_error(f"unknown name '{name}'", hint=suggest(name, known))
        return self.scope.name(name)

    def day_of(self, date: Date) -> float:
        return self.scope.day_of(date)
