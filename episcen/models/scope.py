"""What names mean in a model's expressions: its parameters, with the interventions that change them."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from episcen import limits
from episcen.errors import InputError, Location, Report, refuse, suggest
from episcen.expressions import linear
from episcen.expressions.compiler import Compiler
from episcen.expressions.graph import Evaluator, Floats, Input, Op, read
from episcen.expressions.quantity import Quantity, number
from episcen.expressions.syntax import parse
from episcen.inputs.files import InputFiles
from episcen.inputs.strata import Strata, is_partner
from episcen.models.draws import Draws, Levels
from episcen.models.parameter_forms import Forms
from episcen.models.placing import locating, require_reading
from episcen.scenario.document import Text
from episcen.scenario.fields import as_date
from episcen.scenario.model_spec import InterventionSpec
from episcen.scenario.parameter_spec import ParameterSpec
from episcen.scenario.spec import ScenarioSpec


@dataclass(frozen=True)
class Surroundings:
    """What every scope of one case shares."""

    settings: ScenarioSpec
    files: InputFiles
    report: Report
    strata: Strata = field(default_factory=lambda: Strata({}))

    def with_strata(self, strata: Strata) -> "Surroundings":
        return replace(self, strata=strata)


class Scope(Compiler):
    def __init__(
        self,
        surroundings: Surroundings,
        parameters: Mapping[Text, ParameterSpec | None],
        interventions: Mapping[Text, InterventionSpec | None] | None = None,
    ) -> None:
        self.surroundings, self.strata, self.report = surroundings, surroundings.strata, surroundings.report
        self.written = parameters
        self.parameters = {str(name): spec for name, spec in parameters.items()}
        self.interventions = interventions or {}
        self.draws = Draws()
        self.given: dict[str, Quantity] = {}  # names that need no definition, such as compartments
        self.elsewhere: dict[str, str] = {}  # names that mean something in other places, and what
        self.solve: Callable[[str, ParameterSpec], Quantity] | None = None
        self.users: dict[str, set[str]] = {}  # for each parameter, what is defined from it
        self.forms = Forms(self)
        self._values: dict[str, Quantity | None] = {}
        self._open: list[str] = []
        self._user = ""

    def expression(self, text: Text, what: str) -> Quantity:
        with self.using(text, what):
            return self.compile(parse(text))

    @contextmanager
    def using(self, text: Text, what: str) -> Iterator[None]:
        """The block works out `text`, which is `what`."""
        outer, self._user = self._user, what
        try:
            with locating(text, what):
                yield
        finally:
            self._user = outer

    def name(self, name: str) -> Quantity:
        if name in self.parameters:
            self.users.setdefault(name, set()).add(self._open[-1] if self._open else self._user)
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
            raise refuse(f"'{name}' is {self.elsewhere[name]}, which cannot be used here", hint=hint)
        raise refuse(f"unknown name '{name}'", hint=suggest(name, [*self.parameters, *self.given, *self.elsewhere]))

    def day_of(self, date: str) -> float:
        start = self.surroundings.settings.start
        try:
            parsed = as_date(Text.at(date, Location("")))
        except InputError as error:
            raise refuse(error.problems[0].message) from None
        if start is None:
            if "start" in self.surroundings.settings.written:
                raise InputError
            raise refuse(f"the date {date} is used", hint="give the date of day 0 in the scenario: `start: 2026-03-01`")
        return float((parsed - start).days)

    def parameter(self, name: str) -> Quantity:
        """Its value. A fault in its definition is reported once, and silences all that follow from it."""
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise refuse(f"a parameter is defined from itself: {circle}")
        spec = self.parameters[name]
        if name not in self._values and spec is not None:
            self._values[name] = None
            self._open.append(name)
            with self.report.gathering(spec.location):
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
            raise refuse(f"'{name}' cannot be solved from R0 in this kind of model")
        return value.as_people() if name == "population" else value

    def _intervened(self, name: str, value: Quantity) -> Quantity:
        """Replacements come first, the later intervention's winning; then every factor."""
        plain, hidden = value, self.given.get(name)
        self.given[name] = plain  # so that `set: {beta: beta / 2}` reads the value without it
        try:
            for verb in ("set", "scale"):
                for index, (title, intervention) in enumerate(self.interventions.items()):
                    spec = getattr(intervention, verb, {}).get(name)
                    if spec is not None:
                        change = self.forms.build(f"{title}.{name}", spec, f"the intervention '{title}'")
                        value = self._changed(value, verb, change, Quantity(read(Input.SWITCHES, index)), spec)
        finally:
            del self.given[name]
            self.given |= {name: hidden} if hidden else {}
        return replace(value, powers=plain.powers, repeats=plain.repeats)

    def _changed(self, value: Quantity, verb: str, change: Quantity, on: Quantity, spec: ParameterSpec) -> Quantity:
        if any(map(is_partner, change.axes)) and not any(map(is_partner, value.axes)):
            raise refuse("a matrix cannot change a parameter that is not one", spec.location)
        if verb == "set":
            return self.apply(Op.SELECT, on, change, value)
        if linear.is_all(change.view, 1):
            return value
        return self.apply(Op.MULTIPLY, value, self.apply(Op.SELECT, on, change, number(1)))

    def check_all(self) -> None:
        """Work out every parameter, used or not, and see that interventions name real ones."""
        for name, spec in self.parameters.items():
            if spec and spec.per_person is None:
                with self.report.gathering():
                    self.parameter(name)
        for intervention in filter(None, self.interventions.values()):
            for target in (*intervention.set, *intervention.scale):
                if target not in self.parameters:
                    self.report.error(
                        f"unknown parameter '{target}'", target.location, suggest(target, self.parameters)
                    )

    def reached_by(self, name: str) -> list[str]:
        """All that is defined from a parameter, directly or not."""
        reached, pending = set[str](), [name]
        while pending:
            new = self.users.get(pending.pop(), set()) - reached - {name}
            reached |= new
            pending.extend(new)
        return sorted(reached, key=lambda user: (user not in self.parameters, user))

    def at_start(self, draws: Floats | None = None, others: Mapping[Input, Floats] | None = None) -> Evaluator:
        """Evaluates on day 0 before any intervention; by default, with every uncertain value at its median."""
        inputs = {
            Input.DRAWS: self.draws.values(Levels()) if draws is None else draws,
            Input.TIME: np.zeros((1, 1)),
            Input.SWITCHES: np.zeros((1, len(self.interventions))),
        }
        return Evaluator({**inputs, **(others or {})})

    def impossible_draw(self, key: str, what: str) -> InputError:
        spec = self.parameters.get(key.partition("[")[0])
        hint = "add `bounds: [low, high]`, or use a lognormal or gamma for what is positive and a beta for a share"
        message = f"the distribution of '{key}' can give a value that makes {what} impossible"
        return refuse(message, spec.location if spec else None, hint)

    def single(self, text: Text, what: str, reads: Input = Input.DRAWS) -> Quantity:
        """One number, that depends on nothing but `reads`."""
        value = self.expression(text, what)
        if value.axes:
            raise refuse(f"{what} must be one number, but it varies by {value.axes[0]}", text.location)
        require_reading(value, reads, what, text.location)
        return value
