"""The population as it was before the disease: the initial people, each back in a fully susceptible state."""

import re
from collections.abc import Set

import numpy as np

from episcen.expressions.graph import Floats
from episcen.models.compartmental.r0.graph_search import Links, layers, reached, reversed_links
from episcen.models.compartmental.r0.infected_states import InfectedStates, force_on

# The partly immune and a group at low risk can have the very same structure. Only their names tell them apart.
_IMMUNE = re.compile(r"^[VRP](\d|_|[a-z]?$)|^S_?[vV]\d?$|(?i:vac|immun|protect|recover|boost|dose)")


class DiseaseFree:
    """`homes` are the states where people then are."""

    def __init__(self, contagion: InfectedStates) -> None:
        self.contagion, self.states = contagion, contagion.states
        self.homes = contagion.stated_susceptible or self._fully_susceptible()
        self._back = reversed_links(contagion.moves)
        others = [state for state in range(len(self.states.slots)) if state not in self.homes]
        self._returns = {state: sorted(self._homes_of(state)) for state in others}

    def _fully_susceptible(self) -> set[int]:
        sources = self.contagion.susceptible
        sources = sources - {state for state in sources if self._looks_immune(state) and self._more_open(state)}
        return sources - self._recovered(sources) or sources

    def _looks_immune(self, state: int) -> bool:
        entries = [way.arc.name for way in self.contagion.ways if way.target == state and way.source >= 0]
        is_vaccinated = any(len(name) > 3 and _IMMUNE.search(name) and "recover" not in name for name in entries)
        return is_vaccinated or bool(_IMMUNE.search(self.states.compartments[state]))

    def _more_open(self, state: int) -> set[int]:
        """The states that catch the same infection more readily."""
        infections = self.contagion.infections
        drivers = {driver for way in infections if way.source == state for driver in way.drivers}
        alike = {way.source for way in infections if way.drivers & drivers} & self.contagion.susceptible
        return {other for other in alike if force_on(other, infections) > force_on(state, infections)}

    def _recovered(self, sources: Set[int]) -> set[int]:
        """Those that people of another can reach only by being ill. Where that is mutual, the less susceptible."""
        contagion = self.contagion
        after = {
            state: reached({state}, contagion.moves) - reached({state}, contagion.moves, contagion.infected)
            for state in sources
        }
        rank = {state: (force_on(state, contagion.infections), contagion.people[state]) for state in sources}
        return {
            state
            for first in sources
            for state in sources & after[first]
            if first not in reached({state}, contagion.moves) or rank[first] > rank[state]
        }

    def _homes_of(self, state: int) -> set[int]:
        """The nearest that its people can have come from, or else will go to. None if it holds no hosts."""
        contagion = self.contagion
        if origins := self._nearest(state, self._back):
            return origins
        nearest = self._nearest(state, contagion.neighbours)
        if state in contagion.susceptible | contagion.infected:
            return nearest
        onward = reached({state}, contagion.moves)
        own_life = onward | reached({state}, self._back)
        if not onward & self.homes and any(way.drivers and way.source in own_life for way in contagion.ways):
            return set()  # hosts that catch it and pass it to nobody
        diluted = [way for way in contagion.infections if state in way.diluters]
        beside = {other for way in diluted for other in way.diluters | {way.source}}
        if beside:
            return nearest or beside & self.homes
        # What is left is immune, unless it is such as a stock of doses, or the larvae of a second species.
        is_one_species = self.homes <= reached(set(sorted(self.homes)[:1]), contagion.neighbours)
        is_read = any(state in way.reads and way.source >= 0 for way in contagion.ways)
        return nearest or set(self.homes) if is_one_species and not is_read else set()

    def _nearest(self, state: int, links: Links) -> set[int]:
        return next((layer & self.homes for layer in layers({state}, links) if layer & self.homes), set())

    def state(self, start: Floats, only_infected: bool = False) -> Floats:
        """Those with several homes are shared among them in proportion to the people there."""
        slots, state = self.states.slots, start.copy()
        for other, homes in self._returns.items():
            if other in self.contagion.infected or (homes and not only_infected):
                state[slots[other]] = 0
                there = np.array([start[slots[home]].sum(axis=1) for home in homes]).reshape(-1, len(slots[other]))
                weights = np.where(there.any(axis=0), there, 1.0)
                for home, weight in zip(homes, weights, strict=True):
                    state[slots[home][:, 0]] += start[slots[other]].sum(axis=1) * weight / weights.sum(axis=0)
        return state
