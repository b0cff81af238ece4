"""Who is infected, who is susceptible, and which transitions infect, as the model's structure shows.

An infection is a way that people of some state drive, and that leads to such a state with no further infection. The
infected are all on that road. A way out of an infected state infects nobody anew, whatever drives it: tracing,
admission to a full hospital, a second strain.
"""

from collections.abc import Iterable, Sequence, Set
from dataclasses import replace

import numpy as np

from episcen.engines.system import OUTSIDE
from episcen.errors import input_error, suggest
from episcen.expressions.graph import Evaluator, Floats, Input
from episcen.models.compartmental.r0.disease_states import States
from episcen.models.compartmental.r0.graph_search import Links, links_of, reached, reversed_links
from episcen.models.compartmental.r0.state_flows import StateFlow, evaluating, ways_of
from episcen.models.compartmental.structure.dynamics import Dynamics

_MOST_STATES = 400


class InfectedStates:
    def __init__(self, dynamics: Dynamics, states: States, ways: list[StateFlow], start: Floats) -> None:
        self.dynamics, self.states, self.ways = dynamics, states, ways
        self.people = states.people(start)
        pairs = [(way.source, way.target) for way in ways]
        self.moves = links_of(pairs)  # all that people can do
        self.neighbours = links_of([*pairs, *(pair[::-1] for pair in pairs)])  # the same, in either direction
        spec, layout = dynamics.spec, dynamics.layout
        self.stated_infected = states.of_compartments(layout.compartments_named(spec.infected or []))
        self.stated_susceptible = states.of_compartments(layout.compartments_named(spec.susceptible or []))
        for name in set(spec.infected or []).intersection(spec.susceptible or []):
            location = spec.written.key("infected").location
            raise input_error(f"'{name}' is listed as both infected and susceptible", location)
        self.infections = self._infections()
        self.susceptible = {way.source for way in self.infections} - {OUTSIDE}
        self.infectious = _drivers(self.infections)
        self._progress = self._progress_among(self.susceptible | self.stated_susceptible)
        self.infected = self.stated_infected or self._on_the_road()
        self.infections = [way for way in self.infections if way.target in self.infected]
        # Those who enter by no infection's road are not people, but such as germs in water.
        self.reservoirs = self.infected - reached({way.target for way in self.infections}, self.moves)
        arriving = [way for way in self._arrivals(self.susceptible) if way.target in self.infected]
        self.shedding = [way for way in arriving if way not in self.infections]
        if spec.infections is None:  # infected births are new cases
            self.infections += [way for way in self.shedding if way.target not in self.reservoirs]
            self.shedding = [way for way in self.shedding if way.target in self.reservoirs]

    def _infections(self) -> list[StateFlow]:
        listed = self.dynamics.spec.infections
        ways = [way for way in self.ways if way.drivers and way.target != OUTSIDE]
        if listed is not None:
            ways = [way for way in ways if way.arc.name in listed]
        if self.stated_infected:
            ways = [way for way in ways if way.target in self.stated_infected]
            ways = [way for way in ways if way.source not in self.stated_infected]
        caught = [way for way in ways if way.source != OUTSIDE]
        if not self.stated_infected:
            caught = self._of_the_uninfected(caught)
        arriving = [way for way in ways if way.source == OUTSIDE]
        if listed is not None:
            return caught + arriving
        # With nobody susceptible, as in a branching process, cases arrive from outside.
        return caught or [way for way in arriving if way.drivers <= way.reads & reached({way.target}, self.moves)]

    def _of_the_uninfected(self, ways: list[StateFlow]) -> list[StateFlow]:
        naive = self.stated_susceptible or self._surely_uninfected(ways)
        progress = self._progress_among(naive)
        ways = _contagious(ways, progress)
        infectious = _drivers(ways)
        leading = reached(infectious, reversed_links(progress))
        infected = set(infectious)
        for way in ways:
            infected |= leading & reached({way.target}, progress, infectious | {way.source})  # latent
            if way.source in naive:  # those who relapse
                never_ill = reached({way.source}, self.moves, infectious | {other.target for other in ways})
                later = leading & reached({way.target}, self.moves, naive) - never_ill
                infected |= {state for state in later if force_on(state, ways) <= force_on(way.source, ways)}
        ways = [way for way in ways if way.source in naive or way.source not in infected]
        return _contagious(ways, self._progress_among({way.source for way in ways}))

    def _surely_uninfected(self, ways: list[StateFlow]) -> set[int]:
        """Those whom no such way leads to, and those who would take the most of them."""
        sources, targets = {way.source for way in ways}, {way.target for way in ways}
        likely = sorted(sources - targets - _drivers(ways) or sources)
        most = max(likely, key=lambda n: float(force_on(n, ways) + 1e-300) * float(self.people[n] + 1e-9), default=0)
        return sources - reached(targets, self.moves) - _drivers(ways) | sources & {most}

    def _arrivals(self, uninfected: Set[int]) -> list[StateFlow]:
        """The ways in from outside that only the infected drive. Births to everyone are not among them."""
        entering = [way for way in self.ways if way.source == OUTSIDE]
        return [way for way in entering if way.drivers and way.drivers.isdisjoint(uninfected)]

    def _progress_among(self, uninfected: Set[int]) -> Links:
        """What one state leads to with no new infection. From the uninfected that would be an import."""
        pairs = [(way.source, way.target) for way in self.ways if way.is_spontaneous]
        pairs += [(driver, way.target) for way in self._arrivals(uninfected) for driver in way.drivers]
        return links_of(pair for pair in pairs if uninfected.isdisjoint(pair))

    def _on_the_road(self) -> set[int]:
        onward = reached({way.target for way in self.infections}, self._progress)
        return onward & reached(self.infectious, reversed_links(self._progress))

    def strains(self) -> list[set[int]]:
        """The sets of infected states that keep up a chain of infection among themselves."""
        pairs = [(driver, way.target) for way in self.infections for driver in way.drivers]
        pairs += [(source, target) for source, targets in self._progress.items() for target in targets]
        links = links_of(pair for pair in pairs if self.infected.issuperset(pair))
        back, strains = reversed_links(links), list[set[int]]()
        for way in sorted(self.infections, key=lambda way: way.target):
            circle = reached({way.target}, links) & reached({way.target}, back)
            if circle & way.drivers and circle not in strains:
                strains.append(circle)
        return strains

    def is_read_through_n(self) -> bool:
        """As in `(N - S) / N`, or `N[hiv=positive]`."""
        return any(way.drivers - way.reads for way in self.infections)


def contagion_of(dynamics: Dynamics, start: Floats, evaluate: Evaluator) -> InfectedStates:
    spec, layout = dynamics.spec, dynamics.layout
    for name in spec.infections or []:
        if name not in spec.transitions:
            raise input_error(f"unknown transition '{name}'", name.location, suggest(name, spec.transitions))

    def among(states: States) -> InfectedStates:
        ways = ways_of(dynamics, states, start, evaluating(evaluate))
        found = InfectedStates(dynamics, states, ways, start)
        return found if found.infections else InfectedStates(dynamics, states, _woken(ways), start)

    moved = {str(axis) for arc, _ in dynamics.hazards if arc.value.reads & Input.STATE for axis in arc.spec.move}
    axes = layout.strata.ordered(moved - dynamics.transitions.travelled)
    if axes and np.prod(layout.strata.shape(axes)) * len(layout.compartments) <= _MOST_STATES:
        found = among(States(layout, axes))
        if any(way.arc.spec.move for way in found.infections):
            return found
    return among(States(layout))


def _woken(ways: list[StateFlow]) -> list[StateFlow]:
    """Where transmission is 0 on day 0, a rate shows only what it names."""
    return [way if way.drivers or way.diluters & way.reads else replace(way, drivers=way.reads) for way in ways]


def _contagious(ways: list[StateFlow], progress: Links) -> list[StateFlow]:
    """Those that lead to a driver of one of them."""
    onward = {way: reached({way.target}, progress, {way.source}) for way in ways}
    while True:
        drivers = _drivers(ways)
        kept = [way for way in ways if onward[way] & drivers]
        if len(kept) == len(ways):
            return kept
        ways = kept


def _drivers(ways: Iterable[StateFlow]) -> set[int]:
    return {driver for way in ways for driver in way.drivers}


def force_on(state: int, ways: Sequence[StateFlow]) -> float:
    """How susceptible its people are. It is rounded, so that equal ones compare as equal."""
    return float(f"{sum(way.force for way in ways if way.source == state):.9g}")
