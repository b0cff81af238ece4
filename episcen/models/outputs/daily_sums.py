"""Compiles a daily series group by group, and adds it over the strata last, where such a sum makes sense."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from episcen import limits
from episcen.errors import InputError, Problem, input_error
from episcen.expressions.compiler import Compiler
from episcen.expressions.graph import Op
from episcen.expressions.quantity import Quantity, kept
from episcen.expressions.syntax import Date, Name, Tree, is_condition, names_in, parse
from episcen.models.checks.placement import require_no_circle
from episcen.models.checks.whole_days import require_reachable
from episcen.models.context.error_locations import locating
from episcen.models.parameters.scope import Scope
from episcen.models.parameters.sizes_and_weights import Meaning
from episcen.scenario.spec.model_keys import OutputSpec
from episcen.scenario.yaml.document import Text

OutputSpecs = Mapping[Text, OutputSpec | None]


class _NotAddable(InputError):
    """A value cannot be added over the strata. It may yet be right, with named outputs taken as their totals."""


@dataclass(frozen=True)
class _Goal:
    """The series that is being compiled."""

    tree: Tree  # for the wording of hints
    by: tuple[str, ...] = ()  # the strata that it keeps apart
    outputs_as_totals: bool = False  # whether named outputs are added up before they are used
    open_outputs: tuple[str, ...] = ()  # the outputs under way, each needed by the one before it


class DailySums(Compiler):
    """Gives outputs and `recorded` series their meaning in expressions, and refuses to add up ratios."""

    def __init__(self, scope: Scope, recorded: Mapping[str, Quantity | None], outputs: OutputSpecs) -> None:
        self.scope, self.strata = scope, scope.strata
        self.emptied = scope.emptied
        self.recorded = dict(recorded)  # transitions, interventions and observed data; None for one with a fault
        self.unread: set[str] = set()  # observed data whose file is not named
        self.outputs = {str(name): spec for name, spec in outputs.items()}
        self._named: dict[tuple[str, tuple[str, ...], bool], Quantity] = {}  # outputs, for each way of adding them
        self._goal = _Goal(Name("H"))

    def series(self, tree: Tree, by: tuple[str, ...] = ()) -> Quantity:
        """Compile a daily series, added over all strata but `by`."""
        with self._working_on(_Goal(tree, by, open_outputs=self._goal.open_outputs)):
            try:
                return self.side(self.compile(tree))
            except _NotAddable:
                # deaths / cases, of two named outputs, means the ratio of the series as they are reported.
                self._goal = replace(self._goal, outputs_as_totals=True)
                return self.side(self.compile(tree))

    @contextmanager
    def _working_on(self, goal: _Goal) -> Iterator[None]:
        outer, self._goal = self._goal, goal
        try:
            yield
        finally:
            self._goal = outer

    def total(self, value: Quantity) -> Quantity | None:
        """An output by strata added over them; None unless it is a sum of counts."""
        units = value.units
        is_count = all(units.powers.get(axis) == 1 and self.adds_up(value, axis) for axis in value.axes)
        is_repeated = units.borrowed or not all(repeat.can_be_added for repeat in units.repeats)
        return kept(value, (), self.strata) if is_count and not is_repeated else None

    def adds_up(self, quantity: Quantity, axis: str) -> bool:
        return super().adds_up(quantity, axis) and self.scope.sizes.divisor(quantity, axis)[1] is Meaning.WEIGHT

    def output(self, name: str) -> Quantity:
        """Compile a named output, by the strata that it asks for."""
        spec = self.outputs[name]
        if spec is None:
            raise InputError
        by = self.strata.ordered(self.strata.require(axis, axis.location) for axis in spec.by)
        goal = replace(self._goal, open_outputs=(*self._goal.open_outputs, name))
        with self._working_on(goal), self.scope.using(spec.value, f"the output '{name}'"):
            value = self.series(parse(spec.value), by)
        for axis in spec.by:
            if axis not in value.axes:
                message = f"the output '{name}' does not vary by '{axis}'"
                raise input_error(message, axis.location, "remove it from 'by'")
        return value

    def side(self, quantity: Quantity) -> Quantity:
        """Add a quantity over the strata that the series does not keep apart. It must be a sum of counts."""
        if quantity.is_matrix:
            raise input_error("a contact matrix is used as a number", hint="use it through mix(contacts, I)")
        divisors = {axis: self.scope.sizes.divisor(quantity, axis) for axis in self._added_over(quantity)}
        for axis, (name, meaning) in divisors.items():
            if meaning is Meaning.SIZE:
                message = f"ratios to '{name}' would be added over {axis}"
                raise _NotAddable(Problem(message, None, self._ratio_hint(name, axis)))
        if axes := quantity.not_addable(self.strata, self._goal.by):
            quantity.units.require_addable(axes)  # which knows the cause better, where it applies
            message = f"this would be added over {' and '.join(sorted(axes))}, and is not a sum of counts"
            hint = "add up first: write sum(I) / sum(N) for I / N, and beds - sum(H) for beds - H"
            if self._goal.by:
                over = ", ".join(sorted(axes))
                hint = f"add up first: for I / N by {self._goal.by[0]}, write sum(I, {over}) / sum(N, {over})"
            raise _NotAddable(Problem(message, None, f"{hint};\n  {self._each_group_hint(axes[0])}"))
        for axis, (name, meaning) in divisors.items():
            if meaning is Meaning.UNKNOWN:
                self.warn(f"ratios to '{name}' are added over {axis}", self._ratio_hint(name, axis))
        return kept(quantity, self._goal.by, self.strata)

    def _added_over(self, quantity: Quantity) -> list[str]:
        """The strata that `side` would add a quantity over."""
        return [axis for axis in quantity.axes if axis not in self._goal.by and self.strata.shape([axis]) != (1,)]

    def _count_named(self) -> str:
        """The first compartment or transition in the series, to word a hint with."""
        names = names_in(self._goal.tree)
        return next((name for name in names if name in self.scope.given or name in self.recorded), "H")

    def _ratio_hint(self, name: str, axis: str) -> str:
        count = self._count_named()
        return (
            f"for everyone together, write sum({count}) / sum({name});\n  {self._each_group_hint(axis)};\n"
            f"  if '{name}' is a time or a weight, so that they do add up, write sum({count} / {name})"
        )

    def _each_group_hint(self, axis: str) -> str:
        if is_condition(self._goal.tree):
            return "to ask each group, put the condition inside any(…) or all(…)"
        return f"to see each group, give an output `by: {axis}`"

    def compare(self, operator: str, a: Quantity, b: Quantity) -> Quantity:
        require_reachable(operator, a, b, self.scope)
        return super().compare(operator, a, b)

    def name(self, name: str) -> Quantity:
        # Within its own definition an output's name is what it was before, as in `H: {value: H, by: age}`.
        is_redefined = name in self.recorded or name in self.scope.given or name in self.scope.parameters
        if name in self.outputs and not (is_redefined and name in self._goal.open_outputs):
            return self._named_output(name)
        if name in self.unread and not is_redefined:
            raise input_error(f"the observed '{name}' has no file", hint="give it a `file`, or add --set data=FILE")
        if name not in self.recorded:
            return self.scope.name(name)
        if (value := self.recorded[name]) is None:
            raise InputError
        return value

    def _named_output(self, name: str) -> Quantity:
        goal, spec = self._goal, self.outputs[name]
        require_no_circle("an output", name, goal.open_outputs)
        if spec is None:
            raise InputError
        key = (name, goal.by, goal.outputs_as_totals)
        if key not in self._named:
            limits.require_within(len(goal.open_outputs), limits.DEFINITION_DEPTH, "outputs defined one from another")
            self._named[key] = self.output(name) if goal.outputs_as_totals else self._by_group(name, spec)
        return self._named[key]

    def _by_group(self, name: str, spec: OutputSpec) -> Quantity:
        """An output before it is added over the strata."""
        goal = replace(self._goal, by=(*self._goal.by, *spec.by), open_outputs=(*self._goal.open_outputs, name))
        with self._working_on(goal), locating(spec.value, f"the output '{name}'"):
            return self.compile(parse(spec.value))

    def arithmetic(self, operator: str, left: Quantity, right: Quantity) -> Op:
        # A share of nobody is missing, unless it is one group's term in a sum.
        if operator == "/" and not left.axes and not right.axes:
            return Op.DIVIDE
        return super().arithmetic(operator, left, right)

    def warn(self, message: str, hint: str) -> None:
        self.scope.warn(message, hint)

    def day_of(self, date: Date) -> float:
        return self.scope.day_of(date)

    def everyone(self) -> Quantity:
        return self.scope.everyone()
