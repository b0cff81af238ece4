"""What names mean in a model's expressions: its parameters, with the interventions that change them."""

import math
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from episcen import limits
from episcen.errors import InputError, Location, input_error, suggest
from episcen.expressions import ties
from episcen.expressions.compiler import Compiler
from episcen.expressions.graph import Evaluator, Floats, Input, Op, read
from episcen.expressions.quantity import Quantity, number
from episcen.expressions.syntax import Date, parse
from episcen.models.checks.placement import require_no_circle, require_reading
from episcen.models.checks.whole_days import require_reachable
from episcen.models.context.build_context import BuildContext
from episcen.models.context.draws import Draws, Uniforms
from episcen.models.context.error_locations import locating
from episcen.models.parameters.date_literals import value_of_date
from episcen.models.parameters.forms import Forms
from episcen.models.parameters.population_parts import LARGEST_FACTOR, parts_of
from episcen.models.parameters.sizes_and_weights import Kind, Sizes, stated_kind
from episcen.models.parameters.under_interventions import Change, changed
from episcen.scenario.spec.model_keys import InterventionSpec
from episcen.scenario.spec.parameter_keys import ParameterSpec
from episcen.scenario.yaml.document import Text


class Scope(Compiler):
    tie = ties.IN_RATES

    def __init__(
        self,
        context: BuildContext,
        parameters: Mapping[Text, ParameterSpec | None],
        interventions: Mapping[Text, InterventionSpec | None] | None = None,
    ) -> None:
        self.context, self.strata, self.diagnostics = context, context.strata, context.diagnostics
        self.written = parameters
        self.parameters = {str(name): spec for name, spec in parameters.items()}
        self.interventions = interventions or {}
        self.draws = Draws()
        self.given: dict[str, Quantity] = {}  # names that need no definition, such as compartments
        self.elsewhere: dict[str, str] = {}  # names that mean something in other places, and what
        self.solve: Callable[[str, ParameterSpec], Quantity] | None = None
        self.users: dict[str, set[str]] = {}  # for each parameter, what is defined from it
        self.before_run: set[str] = set()  # the users that are worked out once, before any intervention
        self.parts_of_population = parts_of(map(self.parameters.get, ("population", "N")), self.parameters)
        self.tables: dict[str, list[str]] = {}  # what was read from each file, by what it was read for
        self.forms = Forms(self)
        self.sizes = Sizes(self)
        self._values: dict[str, Quantity | None] = {}
        self._open: list[str] = []  # the parameters that are being worked out, each for the one before
        self._user = ""  # what the outermost is being worked out for
        self._location: Location | None = None  # and where that is written

    def expression(self, text: Text, what: str) -> Quantity:
        with self.using(text, what):
            return self.compile(parse(text))

    @contextmanager
    def using(self, text: Text, what: str) -> Iterator[None]:
        """The block works out `text`, which is `what`."""
        outer, self._user, self._location = (self._user, self._location), what, text.location
        try:
            with locating(text, what):
                yield
        finally:
            self._user, self._location = outer

    def warn(self, message: str, hint: str) -> None:
        self.diagnostics.warn(f"in {self._user}, {message}", self._location, hint)

    def apply(self, op: Op, *operands: Quantity) -> Quantity:
        if op in (Op.MIN, Op.MAX, Op.LESS, Op.LESS_EQUAL):
            for limit, people in (operands, operands[::-1]):
                self._warn_of_repeated_limit(limit, people)
        self.sizes.note(op, operands)
        return super().apply(op, *operands)

    def compare(self, operator: str, a: Quantity, b: Quantity) -> Quantity:
        if operator in ("==", "!="):
            require_reachable(a, b, self)
        return super().compare(operator, a, b)

    def _warn_of_repeated_limit(self, limit: Quantity, people: Quantity) -> None:
        """As in min(doses, S) or H > beds. A limit of 0 or 1 only guards against an empty group."""
        counted = [axis for axis, power in people.units.powers.items() if power == 1 and axis not in limit.axes]
        axes = " and ".join(axis for axis in self.strata.ordered(counted) if self.strata.shape([axis]) != (1,))
        if axes and people.reads & Input.STATE and self.largest(limit) > 1:
            hint = f"for a limit on everyone together, add the people up with sum(); or give the limit by {axes}"
            self.warn(f"one limit applies in full to each group of {axes}", hint)

    def name(self, name: str) -> Quantity:
        if name in self.parameters:
            self.note_use(name, self._open[-1] if self._open else self._user)
        if name in self.given:
            return self.given[name]
        if name in self.parameters:
            return self.parameter(name)
        if name == "t":
            return Quantity(read(Input.TIME, 0))
        if name in ("pi", "inf"):
            return number(getattr(math, name))
        if name in self.elsewhere:
            hint = "it can be used in outputs, metrics and the conditions of interventions"
            raise input_error(f"'{name}' is {self.elsewhere[name]}, which cannot be used here", hint=hint)
        raise input_error(
            f"unknown name '{name}'", hint=suggest(name, [*self.parameters, *self.given, *self.elsewhere])
        )

    def note_use(self, name: str, user: str) -> None:
        self.users.setdefault(name, set()).add(user)

    def require_parameter(self, name: Text) -> None:
        if name not in self.parameters:
            raise input_error(f"unknown parameter '{name}'", name.location, suggest(name, self.parameters))

    def day_of(self, date: Date) -> float:
        return value_of_date(date, self.context.settings)

    def parameter(self, name: str) -> Quantity:
        """Its value. A fault in its definition is reported once, and silences all that follow from it."""
        require_no_circle("a parameter", name, self._open)
        spec = self.parameters[name]
        if name not in self._values and spec is not None:
            self._values[name] = None
            self._open.append(name)
            with self.diagnostics.gathering(spec.location):
                limits.require_within(len(self._open), limits.DEFINITION_DEPTH, "parameters defined one from another")
                self._values[name] = self._intervened(name, self.defined(name, spec))
            self._open.pop()
        value = self._values.get(name)
        if value is None:
            raise InputError
        return value

    def origin_of(self, expression: str) -> Location | None:
        """Where its value was given: at the parameter, if it is just the name of one."""
        spec = self.parameters.get(expression)
        return spec.location if spec else getattr(expression, "location", None)

    def is_being_defined(self, name: str) -> bool:
        return name in self._open

    def defined(self, name: str, spec: ParameterSpec) -> Quantity:
        if spec.r0 is None:
            value = self.forms.build(name, spec, f"the parameter '{name}'")
        elif self.solve:
            value = self.solve(name, spec)
        else:
            raise input_error(f"'{name}' cannot be solved from R0 in this kind of model")
        value = self._as_factor(name, spec, value)
        return value.as_people() if self._is_people(name, spec, value) else value

    def _as_factor(self, name: str, spec: ParameterSpec, value: Quantity) -> Quantity:
        """Marked with its own name, unless the parameters that it is made from tell more."""
        inherited = value.units.factors
        if name in ("population", "N") or name in self.parts_of_population:
            return replace(value, units=replace(value.units, factors={}))
        if value.reads & Input.STATE or value.is_matrix or min(inherited.values(), default=0) < 0:
            return value
        if inherited and stated_kind(name, spec, value.axes) is Kind.UNKNOWN:
            return value
        return replace(value, units=replace(value.units, factors={(name, axis): 1.0 for axis in value.own_axes}))

    def _is_people(self, name: str, spec: ParameterSpec, value: Quantity) -> bool:
        if name == "population" or spec.unit == "people":
            return True
        return bool(value.axes) and name in self.parts_of_population and self.largest(value) > LARGEST_FACTOR

    def largest(self, value: Quantity) -> float:
        """Its greatest size on day 0, with uncertain values at their medians; 0 if that depends on the state."""
        if value.reads & Input.STATE:
            return 0.0
        values = value.view.values if value.view.is_constant else self.at_start()(value.view)
        return float(np.abs(values).max())

    def _intervened(self, name: str, plain: Quantity) -> Quantity:
        if not self.interventions:
            return plain
        hidden = self.given.get(name)
        self.given[name] = plain  # so that `set: {beta: beta / 2}` reads the value without it
        try:
            sets, scales = self._changes(name, "set"), self._changes(name, "scale")
        finally:
            del self.given[name]
            self.given |= {name: hidden} if hidden else {}
        return changed(name, plain, sets, scales, self.strata)

    def _changes(self, name: str, verb: str) -> list[Change]:
        changes = []
        for switch, (title, intervention) in enumerate(self.interventions.items()):
            if spec := getattr(intervention, verb, {}).get(name):
                value = self.forms.build(f"{title}.{name}", spec, f"the intervention '{title}'")
                changes.append(Change(title, switch, value, spec.location))
        return changes

    def check_all(self) -> None:
        """Work out every parameter, used or not, and see that interventions name real ones."""
        for name, spec in self.parameters.items():
            if spec and spec.per_person is None:
                with self.diagnostics.gathering():
                    self.parameter(name)
        for intervention in filter(None, self.interventions.values()):
            for target in (*intervention.set, *intervention.scale):
                with self.diagnostics.gathering():
                    self.require_parameter(target)

    def reached_by(self, name: str) -> list[str]:
        """All that is defined from a parameter, directly or not."""
        return sorted(self._reached(name), key=lambda user: (user not in self.parameters, user))

    def last_users(self, name: str) -> set[str]:
        """Where a change to it ends: in rates, outputs and the like, or in what is worked out before the run."""
        reached = self._reached(name, ends=self.before_run)
        return {user for user in reached if user in self.before_run or user not in self.parameters}

    def _reached(self, name: str, ends: Set[str] = frozenset()) -> set[str]:
        reached, pending = set[str](), [name]
        while pending:
            new = self.users.get(pending.pop(), set()) - reached - {name}
            reached |= new
            pending.extend(new - ends)
        return reached

    def at_start(self, draws: Floats | None = None, others: Mapping[Input, Floats] | None = None) -> Evaluator:
        """Evaluates on day 0 before any intervention; by default, with every uncertain value at its median."""
        inputs = {
            Input.DRAWS: self.draws.values(Uniforms()) if draws is None else draws,
            Input.TIME: np.zeros((1, 1)),
            Input.SWITCHES: np.zeros((1, len(self.interventions))),
        }
        return Evaluator({**inputs, **(others or {})})

    def single(self, text: Text, what: str, reads: Input = Input.DRAWS) -> Quantity:
        """One number, that depends on nothing but `reads`."""
        value = self.expression(text, what)
        if value.axes:
            raise input_error(f"{what} must be one number, but it varies by {value.axes[0]}", text.location)
        require_reading(value, reads, what, text.location)
        return value
