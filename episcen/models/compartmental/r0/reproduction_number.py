"""A compartmental model's R0, with the assumptions that a reader must know beside it."""

from collections.abc import Set
from contextlib import suppress
from functools import cached_property

import numpy as np

from episcen.errors import InputError
from episcen.expressions.graph import Evaluator, Floats, Input, Op, View, nodes_under, stack
from episcen.models.compartmental.r0.disease_free import DiseaseFree
from episcen.models.compartmental.r0.infected_states import find_infected_states
from episcen.models.compartmental.r0.next_generation import NextGeneration
from episcen.models.compartmental.r0.state_flows import in_other_states
from episcen.models.compartmental.structure.dynamics import Dynamics
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import ModelSummary, Section

_DAYS_TRIED = 24
_GOLDEN = (5**0.5 - 1) / 2  # days that are so far apart never fall in step with a season
_PRINTED = 5e-4  # two values of R that are nearer than this look the same
NO_INFECTION = "no transition was found to pass an infection on"
_DRAWS_TRIED = 32
STATE_THEM = "name the model's `infected` compartments, or its `infections`"


class R0:
    """R0, and the structure that it is worked out from.

    `start` evaluates on day 0 in the initial state, and `before_disease` in the disease-free state.
    """

    def __init__(self, dynamics: Dynamics, start: Evaluator) -> None:
        self.dynamics, self.start = dynamics, start
        self._initial = start.input(Input.STATE)[0]
        self.disease = find_infected_states(dynamics, self._initial, start)
        self.disease_free = DiseaseFree(self.disease)
        self.matrix = NextGeneration(self.disease)
        self.before_disease = in_other_states(start)(self.disease_free.state(self._initial)[None])

    @cached_property
    def value(self) -> float | None:
        return self.matrix.radius(self.before_disease) if self.disease.infections else None

    def summary(self) -> ModelSummary:
        if self.value is None:
            depends = any(flow.reads and flow.source >= 0 and flow.target >= 0 for flow in self.disease.flows)
            return ModelSummary(r0_basis=f"No R0: {NO_INFECTION}" if depends else "")
        strains = self.disease.strains()
        several = strains if len(strains) > 1 else []
        by_strain = {self._names(strain): self.matrix.radius(self.before_disease, strain=strain) for strain in several}
        over_run = self.over_run()
        low, high = float(over_run.min()), float(over_run.max())
        return ModelSummary(
            r0=self.value,
            r_at_start=self.at_start,
            r0_range=(low, high) if high > low + _PRINTED else None,
            r0_by_strain=by_strain,
            r0_basis=self._basis(),
        )

    @cached_property
    def at_start(self) -> float | None:
        """R with the initial immunity, where that differs."""
        r0 = self.value
        state = self.disease_free.state(self._initial, only_infected=True)
        if not r0 or np.allclose(state, self.before_disease.input(Input.STATE)[0], rtol=1e-12):
            return None
        r = self.matrix.radius(in_other_states(self.start)(state[None]))
        return None if r == r0 or abs(r - r0) < _PRINTED else r

    def _basis(self) -> str:
        """Say whom R0 takes as susceptible, where there was a choice."""
        disease, naive = self.disease, self.disease_free.naive
        people = disease.states.people(self.before_disease.input(Input.STATE)[0])
        if disease.susceptible and not people[sorted(naive)].any():
            return f"R0 is that of day 0, when nobody is in {self._names(naive)}"
        peopled = {state for state in disease.susceptible if people[state] or disease.people[state]}
        return f"R0 is for a population that is all in {self._names(naive & peopled or naive)}" * (len(peopled) > 1)

    def _names(self, states: Set[int]) -> str:
        return ", ".join(self.disease.states.named(states))

    @property
    def is_periodic(self) -> bool:
        return any(node.op in (Op.SIN, Op.COS) and node.reads & Input.TIME for node in nodes_under(self.matrix.views))

    def over_run(self) -> Floats:
        """R0 on days spread over the run, and then on those where a factor of it is least and greatest."""
        factors = self._timed_factors()
        inputs = {source: self.before_disease.input(source) for source in (Input.DRAWS, Input.SWITCHES, Input.STATE)}
        if not factors.index.size:
            return np.zeros(1)
        days = max(self.dynamics.settings.days, 1)
        values = Evaluator(inputs | {Input.TIME: np.arange(float(days))[:, None]})(factors)
        spread = (np.arange(_DAYS_TRIED) * _GOLDEN % 1 * days).astype(int)
        chosen = [*spread, *values.argmin(axis=0), *values.argmax(axis=0)]
        one_of_each = {values[day].tobytes(): day for day in chosen}
        found = {
            key: self.matrix.radius(Evaluator(inputs | {Input.TIME: np.full((1, 1), float(day))}))
            for key, day in one_of_each.items()
        }
        return np.array([found[values[day].tobytes()] for day in chosen])

    def _timed_factors(self) -> View:
        """A few elements of each value through which the time reaches R0."""
        views = self.matrix.views
        views += [view for node in nodes_under(views) if node.reads & Input.STATE for view in node.arguments]
        timed = {view.node: view for view in views if view.reads & Input.TIME and not view.reads & Input.STATE}
        indices = {node: np.unique(view.index) for node, view in timed.items()}
        return stack([View(node, index[:: max(len(index) // 16, 1)]) for node, index in indices.items()])

    def mean_of(self, over_run: Floats) -> float:
        """The mean of what `over_run` gives, leaving out the days that were chosen as extremes."""
        return float(over_run[:_DAYS_TRIED].mean())

    def section(self) -> Section:
        disease, states = self.disease, self.disease.states
        if not disease.infections:
            return Section("R0", [("none", f"{NO_INFECTION}; if one does, {STATE_THEM}")])
        people = states.people(self.before_disease.input(Input.STATE)[0])
        before = [f"{round(people[n], 6):,.12g} in {states.names[n]}" for n in np.flatnonzero(people)]
        rows = {
            "infections": ", ".join(dict.fromkeys(flow.arc.name for flow in disease.infections)),
            "infected": self._names(disease.infected - disease.reservoirs),
            "reservoirs": self._names(disease.reservoirs),
            "infectious": self._names(disease.infectious & disease.infected),
            "susceptible": self._names(self.disease_free.naive),
            "partly immune": self._names(disease.susceptible - self.disease_free.naive),
            "before the disease": "; ".join(before),
        }
        return Section("What R0 takes as", [(name, text) for name, text in rows.items() if text])


def r0_for_all_draws(dynamics: Dynamics) -> R0:
    """With a structure that serves every replicate. It is that of the medians, unless other draws open more ways."""
    scope = dynamics.scope
    medians = scope.draws.values(Uniforms())
    start = dynamics.initial.state(medians)
    ways = [view for _, one in dynamics.hazards for view in (one.rate, one.route.shares) if view.reads & Input.DRAWS]
    draws = medians
    with suppress(InputError):  # these draws are not the run's, so their faults are not reported
        if ways:
            tried = np.vstack([medians, scope.draws.values(Uniforms(0, range(_DRAWS_TRIED)))])
            evaluate = scope.at_start(tried, {Input.STATE: start + 1})
            open_ways = sum((evaluate(view) > 0).reshape(len(tried), -1).sum(axis=1) for view in ways)
            draws = tried[[np.argmax(open_ways)]]
    return R0(dynamics, scope.at_start(draws, {Input.STATE: start}))
