"""Defines a model's parameters, each when it is first needed, with the interventions that change it."""

from collections.abc import Callable
from dataclasses import replace

from episcen import limits
from episcen.errors import InputError, input_error
from episcen.expressions import ties
from episcen.expressions.cycles import with_stops
from episcen.expressions.graph import Input, Op
from episcen.expressions.quantity import Quantity
from episcen.expressions.syntax import Date
from episcen.models.checks.placement import require_no_circle, require_single
from episcen.models.checks.whole_days import require_reachable
from episcen.models.context.base_scope import BaseScope, InterventionSpecs, ParameterSpecs
from episcen.models.context.build_context import BuildContext
from episcen.models.parameters.date_literals import value_of_date
from episcen.models.parameters.forms import Forms
from episcen.models.parameters.population_parts import LARGEST_FACTOR, parts_of
from episcen.models.parameters.sizes_and_weights import Meaning, SizeClassifier, stated_meaning
from episcen.models.parameters.under_interventions import Change, changed
from episcen.scenario.spec.parameter_keys import ParameterSpec
from episcen.scenario.yaml.document import Text


class Scope(BaseScope):
    """What a model compiles its expressions with: `expression` takes any, and `single` one that gives one number."""

    tie = ties.IN_RATES

    def __init__(
        self, context: BuildContext, parameters: ParameterSpecs, interventions: InterventionSpecs | None = None
    ) -> None:
        super().__init__(context, parameters, interventions or {})
        self.written = parameters  # with names that know their place in the file
        self.solve: Callable[[str, ParameterSpec], Quantity] | None = None  # set by a model that takes {r0: ...}
        self.parts_of_population = parts_of(map(self.parameters.get, ("population", "N")), self.parameters)
        self.forms = Forms(self)
        self.sizes = SizeClassifier(self)
        self._values: dict[str, Quantity | None] = {}  # None for one with a fault

    def apply(self, op: Op, *operands: Quantity) -> Quantity:
        if op in (Op.MIN, Op.MAX, Op.LESS, Op.LESS_EQUAL):
            for limit, people in (operands, operands[::-1]):
                self._warn_of_repeated_limit(limit, people)
        self.sizes.note(op, operands)
        return super().apply(op, *operands)

    def compare(self, operator: str, a: Quantity, b: Quantity) -> Quantity:
        require_reachable(operator, a, b, self)
        truth = super().compare(operator, a, b)
        return replace(truth, view=with_stops(truth.view, self.context.settings.days))

    def _warn_of_repeated_limit(self, limit: Quantity, people: Quantity) -> None:
        """Warn where one limit meets a count by group, as in min(doses, S). A limit of 0 or 1 is only a guard."""
        counted = [axis for axis, power in people.units.powers.items() if power == 1 and axis not in limit.axes]
        axes = " and ".join(axis for axis in self.strata.ordered(counted) if self.strata.shape([axis]) != (1,))
        if axes and people.reads & Input.STATE and self.largest(limit) > 1:
            hint = f"for a limit on everyone together, add the people up with sum(); or give the limit by {axes}"
            self.warn(f"one limit applies in full to each group of {axes}", hint)

    def day_of(self, date: Date) -> float:
        return value_of_date(date, self.context.settings)

    def parameter(self, name: str) -> Quantity:
        """A parameter's value. A fault in its definition is reported once, and silences all that follow from it."""
        require_no_circle("a parameter", name, self.being_defined)
        spec = self.parameters[name]
        if name not in self._values and spec is not None:
            self._values[name] = None
            self.being_defined.append(name)
            with self.diagnostics.gathering(spec.location):
                limits.require_within(
                    len(self.being_defined), limits.DEFINITION_DEPTH, "parameters defined one from another"
                )
                self._values[name] = self._under_interventions(name, self.defined(name, spec))
            self.being_defined.pop()
        if (value := self._values.get(name)) is None:
            raise InputError
        return value

    def defined(self, name: str, spec: ParameterSpec) -> Quantity:
        """Build a parameter's value from its definition, with no interventions."""
        if spec.r0 is None:
            value = self.forms.build(name, spec, f"the parameter '{name}'")
        elif self.solve:
            value = self.solve(name, spec)
        else:
            raise input_error(f"'{name}' cannot be solved from R0 in this kind of model")
        value = self._with_factors(name, spec, value)
        return value.as_people() if self._is_people(name, spec, value) else value

    def _with_factors(self, name: str, spec: ParameterSpec, value: Quantity) -> Quantity:
        """Note the parameter's name in its units, unless the parameters that it is made from tell more."""
        inherited = value.units.factors
        if name in ("population", "N") or name in self.parts_of_population:
            return replace(value, units=replace(value.units, factors={}))
        if value.reads & Input.STATE or value.is_matrix or min(inherited.values(), default=0) < 0:
            return value
        if inherited and stated_meaning(name, spec, value.axes) is Meaning.UNKNOWN:
            return value
        return replace(value, units=replace(value.units, factors={(name, axis): 1.0 for axis in value.own_axes}))

    def _is_people(self, name: str, spec: ParameterSpec, value: Quantity) -> bool:
        if name == "population" or spec.unit == "people":
            return True
        return bool(value.axes) and name in self.parts_of_population and self.largest(value) > LARGEST_FACTOR

    def _under_interventions(self, name: str, plain: Quantity) -> Quantity:
        if not self.interventions:
            return plain
        hidden = self.given.get(name)
        self.given[name] = plain  # so that `set: {beta: beta / 2}` reads the value without it
        try:
            sets = self._changes(name, "set")
            scales = self._changes(name, "scale")
        finally:
            del self.given[name]
            self.given |= {name: hidden} if hidden else {}
        return changed(name, plain, sets, scales, self.strata)

    def _changes(self, name: str, verb: str) -> list[Change]:
        changes = []
        for title, intervention in self.interventions.items():
            if spec := getattr(intervention, verb, {}).get(name):
                value = self.forms.build(f"{title}.{name}", spec, f"the intervention '{title}'")
                changes.append(Change(title, self.switches.in_force(title), value, spec.location))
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

    def single(self, text: Text, what: str, reads: Input = Input.DRAWS) -> Quantity:
        """Compile an expression that must be one number, and depend on nothing but `reads`."""
        return require_single(self.expression(text, what), reads, what, text.location)
