"""The initial state: who is in which slot on day 0."""

from functools import reduce

import numpy as np

from episcen import limits
from episcen.errors import InputError, Location, input_error
from episcen.expressions.graph import Floats, Indices, Input, Op, View
from episcen.expressions.linear import is_all
from episcen.expressions.quantity import Quantity, kept, number
from episcen.models.checks.placement import require_people, require_reading
from episcen.models.checks.tails import BOUND_IT
from episcen.models.compartmental.structure.rounding import round_at_random, whole_people
from episcen.models.compartmental.structure.slots import SlotLayout
from episcen.models.context.draws import Uniforms
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import CompartmentalSpec

_AT_START = Input.DRAWS | Input.TIME | Input.SWITCHES


class InitialPeople:
    """A model's `initial`, shared over the strata. `rest` is the compartment that takes the remaining population."""

    def __init__(self, spec: CompartmentalSpec, layout: SlotLayout, scope: Scope) -> None:
        self.layout, self.scope, self.strata = layout, scope, layout.strata
        self.rest: str | None = None
        self.stated: dict[str, Quantity] = {}
        self.locations: dict[str, Location] = {}
        self.people: dict[str, Quantity] = {}  # by every stratum, and not rounded
        self.on_belts: list[tuple[str, Indices, View]] = []  # a compartment, its cells, and their shares by slot
        self.population = self._by_all(number(0))
        scope.parts_of_population |= {written.value for written in spec.initial.values() if written.value}
        before = scope.diagnostics.faults_met
        for name, written in spec.initial.items():
            with scope.diagnostics.gathering(name.location):
                compartment, what = layout.compartment(name), f"the initial '{name}'"
                self.locations[compartment] = written.location
                if written.value != "rest":
                    value = scope.forms.build(f"initial.{name}", written, what)
                    self.stated[compartment] = _people_at_start(value, what, name.location)
                    scope.before_run.add(what)
                elif self.rest:
                    raise input_error(f"both '{self.rest}' and '{name}' are `rest`", name.location, "give one a number")
                else:
                    self.rest = compartment
        if scope.diagnostics.faults_met == before:
            with scope.diagnostics.gathering(spec.location):
                self._share_out()

    def _by_all(self, value: Quantity) -> Quantity:
        return Quantity(self.layout.flat(value).reshape(*self.layout.shape), self.strata.names)

    def _sum(self, values: list[Quantity]) -> Quantity:
        return reduce(lambda a, b: self.scope.apply(Op.ADD, a, b), values, self._by_all(number(0)))

    def _lacks(self, value: Quantity) -> list[str]:
        return [axis for axis in self.strata.names if axis not in value.axes and len(self.strata.labels[axis]) > 1]

    def _share_out(self) -> None:
        """Share each total over the strata that it lacks, and give the rest of the population to `rest`."""
        totals = [name for name, value in self.stated.items() if self._lacks(value)]
        if "population" in self.scope.parameters and (self.rest or totals):
            weights = self._declared_population()
        elif self.rest:
            hint = "add `population` to the parameters, or give a number in place of `rest`"
            raise input_error("`rest` needs the parameter 'population'", self.locations[self.rest], hint)
        else:
            weights = self._sum([value for value in self.stated.values() if not self._lacks(value)])
            for name in totals if len(totals) == len(self.stated) else ():
                if not is_all(self.stated[name].view, 0):
                    message = f"the initial '{name}' cannot be shared over the strata"
                    hint = f"add a parameter `population` by {', '.join(self.strata.names)}"
                    raise input_error(message, self.locations[name], hint)
        for name, value in self.stated.items():
            if name in totals:
                share = self.scope.apply(Op.PER, weights, kept(weights, value.axes, self.strata))
                value = self.scope.apply(Op.MULTIPLY, value, share)
            self.people[name] = self._by_all(value)
        placed = self._sum(list(self.people.values()))
        self.population = weights if self.rest else placed
        if self.rest:
            self.people[self.rest] = self.scope.apply(Op.SUBTRACT, weights, placed)

    def _declared_population(self) -> Quantity:
        spec = self.scope.parameters["population"]
        if spec is None:
            raise InputError
        what = "the initial people"
        self.scope.before_run.add(what)
        with self.scope.using(spec.written.key(spec.form), what):
            population = _people_at_start(self.scope.name("population"), "'population'", spec.location)
        if lacking := self._lacks(population):
            hint = "give it by every stratum, or multiply it by each group's share"
            raise input_error(f"'population' must vary by every stratum, and lacks '{lacking[0]}'", spec.location, hint)
        self.locations["population"] = spec.location
        return self._by_all(population)

    @property
    def is_drawn(self) -> bool:
        views = [*(value.view for value in self.people.values()), *(shares for _, _, shares in self.on_belts)]
        return any(view.reads & Input.DRAWS for view in views)

    def needs_random_rounding(self, state: Floats) -> bool:
        """Whether some stated people are fractions, and there are several cells that they may be rounded into."""
        people = np.array([state[self.layout.slots[name]].sum(axis=1) for name in self.stated])
        return self.layout.cells > 1 and bool((abs(people - people.round()) > 1e-9).any())

    def state(self, draws: Floats, uniforms: Uniforms | None = None) -> Floats:
        """The people in each slot, of shape (replicates or 1, slots). With `uniforms` they are whole people."""
        evaluate = self.scope.at_start(draws)
        shape = (len(draws) if self.is_drawn else 1, *self.layout.shape)
        population = np.broadcast_to(evaluate(self.population.view), shape)
        people = {name: np.broadcast_to(evaluate(value.view), shape) for name, value in self.people.items()}
        self._check(population, people, {name: evaluate(value.view) for name, value in self.stated.items()})
        if uniforms:
            people = self._rounded(population, people, uniforms)
        state = np.zeros((max(map(len, people.values()), default=1), self.layout.size))
        for name, values in people.items():
            slots, is_spread = self.layout.slots[name], self.layout.is_spread[name]
            in_cells = np.maximum(values, 0).reshape(len(values), -1, 1)
            stages = np.where(is_spread, self.layout.stages[name], 1)[:, None]
            in_stages = in_cells * (np.arange(slots.shape[1]) < stages) / stages
            for cells, shares in ((cells, shares) for origin, cells, shares in self.on_belts if origin == name):
                in_stages[:, cells, : shares.index.shape[1]] = in_cells[:, cells] * evaluate(shares)
            # Each stage has its share, rounded so that the cell's total holds.
            state[:, slots] = np.diff(np.floor(in_stages.cumsum(axis=2) + 0.5), prepend=0) if uniforms else in_stages
        return state

    def _rounded(self, population: Floats, people: dict[str, Floats], uniforms: Uniforms) -> dict[str, Floats]:
        """Round to whole people, at random: plain rounding would put a single seed in the same group every time."""
        rounded, room = {}, whole_people(population) if self.rest else np.full(population.shape, np.inf)
        for name in self.stated:
            rounded[name] = round_at_random(people[name], room, uniforms([f"place of the initial {name}"]))
            room = room - rounded[name]
        return rounded | ({self.rest: room} if self.rest else {})

    def _check(self, population: Floats, people: dict[str, Floats], stated: dict[str, Floats]) -> None:
        named = {f"the initial '{name}'": (name, values) for name, values in stated.items()}
        named |= {"'population'": ("population", population)} if self.rest else {}
        for what, (name, values) in named.items():
            if (wrong := values[~((values >= 0) & np.isfinite(values))]).size:
                hint = BOUND_IT if self.is_drawn else ""
                raise input_error(f"{what} is {wrong[0]:g}, which is no number of people", self.locations[name], hint)
            limits.require_within(values.sum() / len(values), limits.PEOPLE, "people", self.locations[name])
        for name, values in stated.items():
            if not np.allclose(people[name].sum() / len(people[name]), values.sum() / len(values), rtol=1e-9, atol=0):
                message = f"the initial '{name}' puts people in a group with no population"
                raise input_error(message, self.locations[name])
        if self.rest and (short := people[self.rest] < -1e-9 * population).any():
            at = np.unravel_index(short.argmax(), short.shape)
            where = self.layout.in_cell(int(short.argmax()) % self.layout.cells)
            placed = population[at] - people[self.rest][at]
            message = f"`initial` places {placed:g} people{where}, where the population is {population[at]:g}"
            raise input_error(message, self.locations[self.rest], "lower them, or raise 'population'")

    def warn_of_rounding(self, draws: Floats) -> None:
        exact, whole = self.state(draws)[0], self.state(draws, Uniforms())[0]
        for name in self.people:
            slots = self.layout.slots[name]
            total = exact[slots].sum()
            if total > 1e-9 and (total < 1 - 1e-9 or not whole[slots].any()):
                rounded = "one person" if whole[slots].any() else "nobody"
                message = f"the initial '{name}', {total:g}, rounds to {rounded}"
                hint = "give numbers of people, not shares; only the ode engine keeps fractions"
                self.scope.diagnostics.warn(message, self.locations[name], hint)


def _people_at_start(value: Quantity, what: str, location: Location) -> Quantity:
    # No intervention is in force yet, so along an axis that only they give it, all its values are the same total.
    for loan in value.units.borrowed:
        value = value.in_group(loan.axis, 0)
    require_reading(value, _AT_START, what, location)
    return require_people(value, what, location)
