"""A stay that is fixed or has a distribution: as the engines' Conveyor, and as a chain of hazards for R0 and checks."""

from dataclasses import replace

import numpy as np

from episcen.engines.system import FIRST_TICK, UNCOUNTED, Conveyor, Hazard, Route
from episcen.errors import input_error
from episcen.expressions.graph import Floats, Indices, Mask, Op, View, called, constant, elementwise, stack
from episcen.expressions.quantity import Quantity, spread
from episcen.models.checks.tails import BOUND_IT
from episcen.models.compartmental.structure.belts import Belt, arguments_of, is_chain, require_fit
from episcen.models.compartmental.structure.slots import SlotLayout
from episcen.models.compartmental.structure.stay_laws import StayLaw, impossible, stay_law, ticks_in_each
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.stay_keys import StaySpec

_AT_ONCE = 1e12  # a hazard: in the chain, arrivals take no time to join the belt


class ShapedStay:
    """One transition's laws: one for each group of the strata that its numbers vary by."""

    def __init__(self, name: str, stay: StaySpec, layout: SlotLayout, scope: Scope) -> None:
        self.name, self.stay, self.layout, self.scope = name, stay, layout, scope
        self.arguments = arguments_of(name, stay, scope)
        self.axes = layout.strata.ordered({axis for value in self.arguments.values() for axis in value.axes})

    def use_in(self, inside: Mask) -> None:
        """Keep the laws of these cells, and check them."""
        groups = self.layout.groups(self.axes)
        self.groups = np.unique(groups[inside])
        self.law_of_cell = np.searchsorted(self.groups, groups).clip(max=len(self.groups) - 1)
        strata = self.layout.strata
        self.views = [spread(one, self.axes, strata).reshape(-1)[self.groups] for one in self.arguments.values()]
        self._law(*map(self.scope.at_start(), self.views))
        if self.name not in self.layout.spans:  # its numbers are sound, but were not known before the slots
            hint = "solve for a rate of infection instead, or give a mean with `stages`"
            raise input_error(f"the duration of '{self.name}' cannot be solved from R0", self.stay.location, hint)

    @property
    def value(self) -> Quantity:
        """What stands for the duration as it is written: its first number."""
        return next(iter(self.arguments.values()))

    def _law(self, *values: Floats) -> StayLaw:
        stated = dict(zip(self.arguments, np.broadcast_arrays(*values), strict=True))
        for key, is_wrong in impossible(stated).items():
            for replicate, law in np.argwhere(is_wrong)[:1]:
                part = "" if self.stay.fixed else "an end of the ci95 of " if "low" in stated else f"the {key} of "
                where = f" in {self.layout.strata.cell_names(self.axes)[self.groups[law]]}" if self.axes else ""
                message = f"{part}the duration of '{self.name}' is {stated[key][replicate, law]:.4g}{where}"
                hint = f"it must be a finite number above {'the lower end' if key == 'high' else 0}"
                if self.arguments[key].reads:
                    hint += f"; {BOUND_IT}"
                elif "sd" in key and stated[key][replicate, law] == 0:
                    hint += "; for the same stay for everyone, write {fixed: 5}"
                raise input_error(message, self.stay.arguments[key].location, hint)
        laws = stay_law(self.stay.family or "", stated)
        if laws.is_too_wide.any():
            message = (
                f"the {self.stay.family} distribution of '{self.name}' is too wide: nearly all would leave at once"
            )
            raise input_error(
                message, self.stay.location, "see that its numbers are in days, and in their right places"
            )
        return laws

    def _chances(self, belt: Belt) -> View:
        shape = (len(self.groups), belt.length)
        return called(lambda *values: self._law(*values).chances(belt.ticks, belt.length), shape, self.views)

    def conveyor(self, origin: str, cells: Indices, route: Route) -> Conveyor:
        """`route` has a row for each of these cells of one compartment."""
        belt = self.layout.belts[origin]
        require_fit(self.name, self.stay, self.layout.spans[self.name], belt, self.scope)
        route = replace(route, sources=self.layout.slots[origin][cells, 0])
        is_fixed = self.stay.fixed is not None
        return Conveyor(route, self._chances(belt), self.law_of_cell[cells], belt.ticks, belt.has_twin, is_fixed)

    def steady_shares(self, conveyor: Conveyor) -> View:
        """(rows, slots) where people are at the start of a day, if they have long been arriving at a steady pace."""
        settings = self.scope.context.settings
        early = 0.0 if is_chain(settings) and conveyor.ticks == settings.steps_per_day else 0.5

        def shares(chances: Floats) -> Floats:
            # Halfway between two ticks, an eighth of a tick's arrivals are counted from the next.
            weights = np.zeros((*chances.shape[:2], conveyor.slots))
            weights[..., FIRST_TICK : FIRST_TICK + conveyor.length] = ticks_in_each(chances)
            weights[..., FIRST_TICK - 1 : FIRST_TICK + 1] += np.array([1, -1]) * early**2 / 2
            return np.asarray(weights / weights.sum(axis=2, keepdims=True))

        return called(shares, (len(self.groups), conveyor.slots), [conveyor.chances])[conveyor.laws]


def as_chain(conveyor: Conveyor) -> tuple[Hazard, Hazard]:
    """Hazards with the same mean time in each slot: those from slot to slot, and those that end the stay.

    Each has the same number of rows for each of the conveyor's.
    """
    route, length = conveyor.route, conveyor.length
    leaving = elementwise(Op.MULTIPLY, conveyor.chances, constant(conveyor.ticks))
    going_on = elementwise(Op.SUBTRACT, constant(conveyor.ticks), leaving)
    rates = stack([constant(_AT_ONCE), going_on])
    places = np.tile(np.arange(length), 1 + conveyor.has_twin)
    on_belt = FIRST_TICK + np.arange(len(places))
    is_inner = places < length - 1

    sources = route.sources[:, None] + np.append(np.arange(FIRST_TICK), on_belt[is_inner])
    index = np.pad(1 + conveyor.laws[:, None] * length + places[is_inner], [(0, 0), (FIRST_TICK, 0)])
    column = (sources.size, 1)
    onward = Route(sources.ravel(), sources.reshape(column) + 1, np.full(column, UNCOUNTED), constant(np.ones(column)))

    rows = np.repeat(np.arange(len(route.sources)), len(places))
    sources = route.sources[:, None] + on_belt
    out = Route(sources.ravel(), route.targets[rows], route.counters[rows], route.shares[rows])
    return Hazard(onward, rates[index.ravel()]), Hazard(out, leaving[conveyor.laws[:, None], places].reshape(-1))
