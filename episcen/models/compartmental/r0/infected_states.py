"""Finds who is infected, who is susceptible, and which transitions infect, from the model's structure.

An infection is a flow that the people of some state drive, and that leads to such a state with no further infection.
The infected states are those on that path. A flow out of an infected state infects nobody anew, whatever drives it:
tracing, admission to a full hospital, a second strain.
"""

from collections.abc import Iterable, Sequence, Set
from dataclasses import replace

import numpy as np

from episcen.engines.system import OUTSIDE
from episcen.errors import input_error, suggest
from episcen.expressions.graph import Evaluator, Floats, Input
from episcen.models.compartmental.r0.disease_states import DiseaseStates
from episcen.models.compartmental.r0.graph_search import Links, links_of, reached, reversed_links
from episcen.models.compartmental.r0.state_flows import StateFlow, in_other_states, state_flows
from episcen.models.compartmental.structure.dynamics import Dynamics

_MOST_STATES = 400


class InfectedStates:
    """Sorts the states into `susceptible`, `infected`, `infectious` and `reservoirs`, and finds the `infections`."""

    def __init__(self, dynamics: Dynamics, states: DiseaseStates, flows: list[StateFlow], start: Floats) -> None:
        self.dynamics, self.states, self.flows = dynamics, states, flows
        self.people = states.people(start)
        pairs = [(flow.source, flow.target) for flow in flows]
        self.moves = links_of(pairs)  # all that people can do
        self.neighbours = links_of([*pairs, *(pair[::-1] for pair in pairs)])  # the same, in either direction
        spec, layout = dynamics.spec, dynamics.layout
        self.stated_infected = states.of_compartments(layout.compartments_named(spec.infected or []))
        self.stated_susceptible = states.of_compartments(layout.compartments_named(spec.susceptible or []))
        for name in set(spec.infected or []).intersection(spec.susceptible or []):
            location = spec.written.key("infected").location
            raise input_error(f"'{name}' is listed as both infected and susceptible", location)
        self.infections = self._infections()
        self.susceptible = {flow.source for flow in self.infections} - {OUTSIDE}
        self.infectious = _drivers(self.infections)
        self._progress = self._progress_among(self.susceptible | self.stated_susceptible)
        self.infected = self.stated_infected or self._latent_or_infectious()
        self.infections = [flow for flow in self.infections if flow.target in self.infected]
        # A state that no infected person can reach holds no people, but such as germs in water.
        self.reservoirs = self.infected - reached({flow.target for flow in self.infections}, self.moves)
        arriving = [flow for flow in self._arrivals(self.susceptible) if flow.target in self.infected]
        self.shedding = [flow for flow in arriving if flow not in self.infections]
        if spec.infections is None:  # infected births are new cases
            self.infections += [flow for flow in self.shedding if flow.target not in self.reservoirs]
            self.shedding = [flow for flow in self.shedding if flow.target in self.reservoirs]

    def _infections(self) -> list[StateFlow]:
        listed = self.dynamics.spec.infections
        flows = [flow for flow in self.flows if flow.drivers and flow.target != OUTSIDE]
        if listed is not None:
            flows = [flow for flow in flows if flow.arc.name in listed]
        if self.stated_infected:
            flows = [flow for flow in flows if flow.target in self.stated_infected]
            flows = [flow for flow in flows if flow.source not in self.stated_infected]
        caught = [flow for flow in flows if flow.source != OUTSIDE]
        if not self.stated_infected:
            caught = self._of_the_uninfected(caught)
        arriving = [flow for flow in flows if flow.source == OUTSIDE]
        if listed is not None:
            return caught + arriving
        # With nobody susceptible, as in a branching process, cases arrive from outside.
        return caught or [flow for flow in arriving if flow.drivers <= flow.reads & reached({flow.target}, self.moves)]

    def _of_the_uninfected(self, flows: list[StateFlow]) -> list[StateFlow]:
        naive = self.stated_susceptible or self._surely_uninfected(flows)
        progress = self._progress_among(naive)
        flows = _contagious(flows, progress)
        infectious = _drivers(flows)
        leading = reached(infectious, reversed_links(progress))
        infected = set(infectious)
        for flow in flows:
            infected |= leading & reached({flow.target}, progress, infectious | {flow.source})  # latent
            if flow.source in naive:  # those who relapse
                never_ill = reached({flow.source}, self.moves, infectious | {other.target for other in flows})
                later = leading & reached({flow.target}, self.moves, naive) - never_ill
                infected |= {state for state in later if force_on(state, flows) <= force_on(flow.source, flows)}
        flows = [flow for flow in flows if flow.source in naive or flow.source not in infected]
        return _contagious(flows, self._progress_among({flow.source for flow in flows}))

    def _surely_uninfected(self, flows: list[StateFlow]) -> set[int]:
        """The sources that none of these flows leads to, and the source with the most people taking them."""
        sources, targets = {flow.source for flow in flows}, {flow.target for flow in flows}
        likely = sorted(sources - targets - _drivers(flows) or sources)
        most = max(likely, key=lambda n: float(force_on(n, flows) + 1e-300) * float(self.people[n] + 1e-9), default=0)
        return sources - reached(targets, self.moves) - _drivers(flows) | sources & {most}

    def _arrivals(self, uninfected: Set[int]) -> list[StateFlow]:
        """The flows in from outside that only the infected drive. Births to everyone are not among them."""
        entering = [flow for flow in self.flows if flow.source == OUTSIDE]
        return [flow for flow in entering if flow.drivers and flow.drivers.isdisjoint(uninfected)]

    def _progress_among(self, uninfected: Set[int]) -> Links:
        """The links of disease progression: with no new infection, and through none of the `uninfected`."""
        pairs = [(flow.source, flow.target) for flow in self.flows if flow.is_spontaneous]
        pairs += [(driver, flow.target) for flow in self._arrivals(uninfected) for driver in flow.drivers]
        return links_of(pair for pair in pairs if uninfected.isdisjoint(pair))

    def _latent_or_infectious(self) -> set[int]:
        onward = reached({flow.target for flow in self.infections}, self._progress)
        return onward & reached(self.infectious, reversed_links(self._progress))

    def strains(self) -> list[set[int]]:
        """The sets of infected states that keep up a chain of infection among themselves."""
        pairs = [(driver, flow.target) for flow in self.infections for driver in flow.drivers]
        pairs += [(source, target) for source, targets in self._progress.items() for target in targets]
        links = links_of(pair for pair in pairs if self.infected.issuperset(pair))
        back, strains = reversed_links(links), list[set[int]]()
        for flow in sorted(self.infections, key=lambda flow: flow.target):
            circle = reached({flow.target}, links) & reached({flow.target}, back)
            if circle & flow.drivers and circle not in strains:
                strains.append(circle)
        return strains

    def is_read_through_n(self) -> bool:
        """Whether a rate of infection reads the infected only through N, as in `(N - S) / N` or `N[hiv=positive]`."""
        return any(flow.drivers - flow.reads for flow in self.infections)


def find_infected_states(dynamics: Dynamics, start: Floats, evaluate: Evaluator) -> InfectedStates:
    """Find the infected among the compartments, split by stratum where an infection changes people's label."""
    spec, layout = dynamics.spec, dynamics.layout
    for name in spec.infections or []:
        if name not in spec.transitions:
            raise input_error(f"unknown transition '{name}'", name.location, suggest(name, spec.transitions))

    def among(states: DiseaseStates) -> InfectedStates:
        flows = state_flows(dynamics, states, start, in_other_states(evaluate))
        found = InfectedStates(dynamics, states, flows, start)
        return found if found.infections else InfectedStates(dynamics, states, _driven_by_what_is_read(flows), start)

    moved = {str(axis) for arc, _ in dynamics.hazards if arc.value.reads & Input.STATE for axis in arc.spec.move}
    axes = layout.strata.ordered(moved - dynamics.transitions.travelled)
    if axes and np.prod(layout.strata.shape(axes)) * len(layout.compartments) <= _MOST_STATES:
        found = among(DiseaseStates(layout, axes))
        if any(flow.arc.spec.move for flow in found.infections):
            return found
    return among(DiseaseStates(layout))


def _driven_by_what_is_read(flows: list[StateFlow]) -> list[StateFlow]:
    """Take the states that each rate names as its drivers, for a model whose transmission is 0 on day 0."""
    return [flow if flow.drivers or flow.diluters & flow.reads else replace(flow, drivers=flow.reads) for flow in flows]


def _contagious(flows: list[StateFlow], progress: Links) -> list[StateFlow]:
    """The flows that lead to a driver of one of them."""
    onward = {flow: reached({flow.target}, progress, {flow.source}) for flow in flows}
    while True:
        drivers = _drivers(flows)
        kept = [flow for flow in flows if onward[flow] & drivers]
        if len(kept) == len(flows):
            return kept
        flows = kept


def _drivers(flows: Iterable[StateFlow]) -> set[int]:
    return {driver for flow in flows for driver in flow.drivers}


def force_on(state: int, flows: Sequence[StateFlow]) -> float:
    """The force of infection on a state, for each driver. It is rounded, so that equal ones compare as equal."""
    return float(f"{sum(flow.force for flow in flows if flow.source == state):.9g}")
