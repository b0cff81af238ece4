"""The names in a model's expressions: what each one means, what uses it, and its value on day 0.

This is the half of a scope that checks and parameters' forms work with. `parameters.scope.Scope` adds the other half:
how a parameter is defined.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager

import numpy as np

from episcen.errors import Location, input_error, suggest
from episcen.expressions.compiler import Compiler
from episcen.expressions.graph import Evaluator, Floats, Input, read
from episcen.expressions.hints import hint_for_name
from episcen.expressions.quantity import Quantity, number
from episcen.expressions.syntax import parse
from episcen.models.context.build_context import BuildContext
from episcen.models.context.draws import Draws, Uniforms
from episcen.models.context.error_locations import locating
from episcen.models.context.switch_places import SwitchPlaces
from episcen.scenario.spec.model_keys import InterventionSpec
from episcen.scenario.spec.parameter_keys import ParameterSpec
from episcen.scenario.yaml.document import Text

# In both, None stands for an entry whose fault has been reported already.
ParameterSpecs = Mapping[Text, ParameterSpec | None]
InterventionSpecs = Mapping[Text, InterventionSpec | None]


class BaseScope(Compiler):
    """Compiles expressions over a model's names, and notes the users of each parameter.

    A user is another parameter's name, or words such as "the rate of 'infection'".
    """

    draws_processes = False  # whether an engine will draw its random walks and noises

    def __init__(self, context: BuildContext, parameters: ParameterSpecs, interventions: InterventionSpecs) -> None:
        self.context, self.strata, self.diagnostics = context, context.strata, context.diagnostics
        self.parameters = {str(name): spec for name, spec in parameters.items()}
        self.interventions = interventions
        self.switches = SwitchPlaces(interventions, self.strata)
        self.draws = Draws()
        self.given: dict[str, Quantity] = {}  # names that need no definition, such as compartments
        self.elsewhere: dict[str, str] = {}  # names that only outputs and metrics may use, each with what it is
        self.users: dict[str, set[str]] = {}  # for each parameter, what is defined directly from it
        self.before_run: set[str] = set()  # the users that are worked out once, before any intervention
        self.tables: dict[str, list[str]] = {}  # for each value that comes from a file, notes on what was read
        self.being_defined: list[str] = []  # the parameters under way, each needed by the one before it
        self._user = ""  # what the current expression is, in words
        self._location: Location | None = None  # and where it is written

    @property
    def user(self) -> str:
        """What the expression that is being compiled is, in words."""
        return self._user

    @property
    def location(self) -> Location | None:
        """Where that expression is written."""
        return self._location

    @abstractmethod
    def parameter(self, name: str) -> Quantity:
        """The value of one of `parameters`, with the interventions that change it."""

    def expression(self, text: Text, what: str) -> Quantity:
        """Compile `text`. `what` says in words what it is, for messages and for `users`."""
        with self.using(text, what):
            return self.compile(parse(text))

    @contextmanager
    def using(self, text: Text, what: str) -> Iterator[None]:
        """Within the block, errors, warnings and uses of parameters belong to `text`, which `what` describes."""
        outer = self._user, self._location
        self._user, self._location = what, text.location
        try:
            with locating(text, what):
                yield
        finally:
            self._user, self._location = outer

    def warn(self, message: str, hint: str) -> None:
        self.diagnostics.warn(f"in {self._user}, {message}", self._location, hint)

    def name(self, name: str) -> Quantity:
        if name in self.parameters:
            self.note_use(name, self.being_defined[-1] if self.being_defined else self._user)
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
        known = [*self.parameters, *self.given, *self.elsewhere]
        raise input_error(f"unknown name '{name}'", hint=hint_for_name(name) or suggest(name, known))

    def note_use(self, name: str, user: str) -> None:
        self.users.setdefault(name, set()).add(user)

    def require_parameter(self, name: Text) -> None:
        if name not in self.parameters:
            raise input_error(f"unknown parameter '{name}'", name.location, suggest(name, self.parameters))

    def origin_of(self, expression: str) -> Location | None:
        """Where an expression's value was given: at the parameter, if it is just the name of one."""
        spec = self.parameters.get(expression)
        return spec.location if spec else getattr(expression, "location", None)

    def reached_by(self, name: str) -> list[str]:
        """The users of a parameter, direct or not, with the parameters among them first."""
        return sorted(self._reached(name), key=lambda user: (user not in self.parameters, user))

    def last_users(self, name: str) -> set[str]:
        """Where a change to a parameter ends: in rates and outputs, or in what is worked out before the run."""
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
        """An evaluator for day 0, before any intervention.

        `draws` defaults to every uncertain value's median, and `others` adds or replaces inputs.
        """
        inputs = {
            Input.DRAWS: self.draws.values(Uniforms()) if draws is None else draws,
            Input.TIME: np.zeros((1, 1)),
            Input.SWITCHES: np.zeros((1, self.switches.size)),
        }
        return Evaluator({**inputs, **(others or {})})

    def largest(self, value: Quantity) -> float:
        """A value's greatest magnitude on day 0, at the medians; 0 if it depends on the state."""
        if value.reads & Input.STATE:
            return 0.0
        values = value.view.values if value.view.is_constant else self.at_start()(value.view)
        return float(np.abs(values).max())
