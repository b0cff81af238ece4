"""Warnings that depend on a run's results."""

import re
from collections.abc import Iterator, Sequence, Set

import numpy as np

from episcen.engines.system import OUTSIDE
from episcen.errors import Problem
from episcen.expressions.graph import Floats
from episcen.models.compartmental.r0.graph_search import reached
from episcen.models.compartmental.r0.reproduction_number import R0
from episcen.models.core.interface import SeriesInfo

_DEAD = re.compile(r"^D(\d|_|[a-z]?$)|(?i:dead|death|died|dying|^dies?$|deceas|fatal|mort|buri|d[eé]c[eè]s|muert)")
_SHARE_OF_N = 0.05
_FAR_BELOW_ONE, _WAVE = 0.01, 10.0  # people
_SEEDING = 20.0  # a rise by this factor in a day is no growth, but an arrival
_INSECT_DEATHS = 0.01  # a day


class AfterRunChecks:
    """Called with a batch's series, it yields warnings: of an N that counts the wrong people, and of deep troughs."""

    def __init__(self, r0: R0, series: Sequence[SeriesInfo], has_chance: bool) -> None:
        self.disease, self.naive, self.states = r0.disease, r0.disease_free.naive, r0.disease.states
        self.columns = {one.output: n for n, one in enumerate(series) if one.role == "compartment"}
        is_whole = len(self.states.names) == len(self.columns)  # else compartments' series do not tell who is infected
        self.strains = self.disease.strains() if is_whole and not has_chance else []
        self.divided = [flow for flow in self.disease.infections if flow.diluters - flow.reads]
        is_own_n = "N" in r0.dynamics.scope.parameters or "N" in self.columns
        self.non_contacts = {} if is_own_n or not self.divided else self._non_contacts(r0)

    def _non_contacts(self, r0: R0) -> dict[str, set[int]]:
        """The states that N counts though nobody meets them: the dead, a reservoir, vectors."""
        disease, names = self.disease, self.states.compartments
        never_left = set(range(len(names))) - {flow.source for flow in disease.flows} - disease.infected
        dead = {state for state in never_left if self._looks_dead(state)}
        short_lived = {naive_state for naive_state in self.naive if self._deaths(naive_state, r0) > _INSECT_DEATHS}
        their_species = reached(short_lived, disease.neighbours)
        vectors = their_species if self.naive - their_species else set()
        found = {"the dead": dead, "the reservoir": disease.reservoirs, "the vectors": vectors}
        return {
            what: states
            for what, states in found.items()
            if any(states & flow.diluters - flow.reads or states & flow.drivers for flow in self.divided)
        }

    def _looks_dead(self, state: int) -> bool:
        entries = [flow.arc for flow in self.disease.flows if flow.target == state]
        are_deaths = entries and all(_DEAD.search(arc.name) and isinstance(arc.spec.to, str) for arc in entries)
        return bool(are_deaths or _DEAD.search(self.states.compartments[state]))

    def _deaths(self, naive_state: int, r0: R0) -> float:
        arcs = [flow.arc for flow in self.disease.flows if flow.source == naive_state and flow.target == OUTSIDE]
        return sum(float(np.nan_to_num(r0.start(arc.law.rate)).min()) for arc in arcs if hasattr(arc.law, "rate"))

    def _people(self, series: Floats, states: Set[int]) -> Floats:
        columns = {self.columns[self.states.compartments[state]] for state in states}
        return np.asarray(sum(series[:, :, column] for column in sorted(columns)))

    def __call__(self, series: Floats) -> Iterator[Problem]:
        for what, states in self.non_contacts.items():
            everyone = set(range(len(self.states.names)))
            if (self._people(series, states) > _SHARE_OF_N * self._people(series, everyone)).any():
                names, arc = ", ".join(self.states.named(states)), self.divided[0].arc
                others = " + ".join(dict.fromkeys(self.states.compartments[n] for n in sorted(everyone - states)))
                hint = f"add the parameter `N: {others}`; if they are meant to count, define N with them"
                yield Problem(f"N counts {what} ({names}), which slows '{arc.name}'", arc.location, hint)
        for strain in self.strains:
            if trough := _trough(self._people(series, strain)):
                yield Problem(
                    f"a wave of {', '.join(self.states.named(strain))} grows from far less than one person",
                    hint=f"{trough}, so it would have died out; add imports, or use the binomial engine",
                )


def _trough(infected: Floats) -> str:
    """Describe the first trough of far less than one person from which a wave grows with no new arrivals, if any."""
    for curve in infected[((infected > 0) & (infected < _FAR_BELOW_ONE)).any(axis=1)]:
        is_seeded = curve[1:] > _SEEDING * curve[:-1]
        is_seeded &= curve[1:] > _FAR_BELOW_ONE
        for days in np.split(np.arange(len(curve)), np.flatnonzero(is_seeded) + 1):
            lowest = np.minimum.accumulate(np.where(curve[days] > 0, curve[days], np.inf))
            if (is_wave := (lowest < _FAR_BELOW_ONE) & (curve[days] > _WAVE)).any():
                least = lowest[is_wave.argmax()]
                size = f"{least:.1g}" if least > 1e-150 else "under 1e-150"
                return f"they fall to {size} by day {days[lowest == least][0]:,}"
    return ""
