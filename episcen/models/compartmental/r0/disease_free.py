"""The disease-free state: the initial people, each put back in a fully susceptible disease state."""

import re
from collections.abc import Set

import numpy as np

from episcen.expressions.graph import Floats
from episcen.models.compartmental.r0.graph_search import Links, layers, reached, reversed_links
from episcen.models.compartmental.r0.infected_states import InfectedStates, force_on

# The partly immune and a group at low risk can have the very same structure. Only their names tell them apart.
_IMMUNE = re.compile(r"^[VRP](\d|_|[a-z]?$)|^S_?[vV]\d?$|(?i:vac|immun|protect|recover|boost|dose)")


class DiseaseFree:
    """Finds `naive`, the fully susceptible disease states, and which of them each other state returns to."""

    def __init__(self, disease: InfectedStates) -> None:
        self.disease, self.states = disease, disease.states
        self.naive = disease.stated_susceptible or self._fully_susceptible()
        self._back = reversed_links(disease.moves)
        others = [state for state in range(len(self.states.slots)) if state not in self.naive]
        self._returns = {state: sorted(self._naive_states_of(state)) for state in others}

    def _fully_susceptible(self) -> set[int]:
        sources = self.disease.susceptible
        sources = sources - {state for state in sources if self._looks_immune(state) and self._more_susceptible(state)}
        return sources - self._recovered(sources) or sources

    def _looks_immune(self, state: int) -> bool:
        entries = [flow.arc.name for flow in self.disease.flows if flow.target == state and flow.source >= 0]
        is_vaccinated = any(len(name) > 3 and _IMMUNE.search(name) and "recover" not in name for name in entries)
        return is_vaccinated or bool(_IMMUNE.search(self.states.compartments[state]))

    def _more_susceptible(self, state: int) -> set[int]:
        """The states that catch the same infection more readily."""
        infections = self.disease.infections
        drivers = {driver for flow in infections if flow.source == state for driver in flow.drivers}
        alike = {flow.source for flow in infections if flow.drivers & drivers} & self.disease.susceptible
        return {other for other in alike if force_on(other, infections) > force_on(state, infections)}

    def _recovered(self, sources: Set[int]) -> set[int]:
        """The susceptible states reached from another only by illness. If that is mutual, the less susceptible."""
        disease = self.disease
        after = {
            state: reached({state}, disease.moves) - reached({state}, disease.moves, disease.infected)
            for state in sources
        }
        rank = {state: (force_on(state, disease.infections), disease.people[state]) for state in sources}
        return {
            state
            for first in sources
            for state in sources & after[first]
            if first not in reached({state}, disease.moves) or rank[first] > rank[state]
        }

    def _naive_states_of(self, state: int) -> set[int]:
        """The nearest naive states that a state's people came from, or else will go to. Empty if it holds no hosts."""
        disease = self.disease
        if origins := self._nearest(state, self._back):
            return origins
        nearest = self._nearest(state, disease.neighbours)
        if state in disease.susceptible | disease.infected:
            return nearest
        onward = reached({state}, disease.moves)
        own_life = onward | reached({state}, self._back)
        if not onward & self.naive and any(flow.drivers and flow.source in own_life for flow in disease.flows):
            return set()  # hosts that catch it and pass it to nobody
        diluted = [flow for flow in disease.infections if state in flow.diluters]
        beside = {other for flow in diluted for other in flow.diluters | {flow.source}}
        if beside:
            return nearest or beside & self.naive
        # What is left is immune, unless it is such as a stock of doses, or the larvae of a second species.
        is_one_species = self.naive <= reached(set(sorted(self.naive)[:1]), disease.neighbours)
        is_read = any(state in flow.reads and flow.source >= 0 for flow in disease.flows)
        return nearest or set(self.naive) if is_one_species and not is_read else set()

    def _nearest(self, state: int, links: Links) -> set[int]:
        return next((layer & self.naive for layer in layers({state}, links) if layer & self.naive), set())

    def state(self, start: Floats, only_infected: bool = False) -> Floats:
        """The people in each slot once all, or `only_infected`, are put back. `start` may have rows.

        Those with several naive states are shared among them in proportion to the people there.
        """
        slots, state = self.states.slots, start.copy()
        for other, naive in self._returns.items():
            if other in self.disease.infected or (naive and not only_infected):
                state[..., slots[other]] = 0
                people = start[..., slots[other]].sum(axis=-1)
                there = np.array([start[..., slots[one]].sum(axis=-1) for one in naive]).reshape(-1, *people.shape)
                weights = np.where(there.any(axis=0), there, 1.0)
                for naive_state, weight in zip(naive, weights, strict=True):
                    state[..., slots[naive_state][:, 0]] += people * weight / weights.sum(axis=0)
        return state
