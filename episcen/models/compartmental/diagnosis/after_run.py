"""Warnings that only a run can show to be due."""

import re
from collections.abc import Iterator, Sequence, Set

import numpy as np

from episcen.engines.system import OUTSIDE
from episcen.errors import Problem
from episcen.expressions.graph import Floats
from episcen.models.compartmental.r0.graph_search import reached
from episcen.models.compartmental.r0.reproduction_number import R0
from episcen.models.core.interface import Series

_DEAD = re.compile(r"^D(\d|_|[a-z]?$)|(?i:dead|death|died|dying|^dies?$|deceas|fatal|mort|buri|d[eé]c[eè]s|muert)")
_SHARE_OF_N = 0.05
_FAR_LESS, _WAVE = 0.01, 10.0  # people
_SEEDING = 20.0  # a rise by this factor in a day is no growth, but an arrival
_INSECT_DEATHS = 0.01  # a day


class AfterRunChecks:
    def __init__(self, r0: R0, series: Sequence[Series], has_chance: bool) -> None:
        self.contagion, self.homes, self.states = r0.contagion, r0.disease_free.homes, r0.contagion.states
        self.columns = {one.output: n for n, one in enumerate(series) if one.role == "compartment"}
        is_whole = len(self.states.names) == len(self.columns)  # else compartments' series do not tell who is infected
        self.strains = self.contagion.strains() if is_whole and not has_chance else []
        self.divided = [way for way in self.contagion.infections if way.diluters - way.reads]
        is_own_n = "N" in r0.dynamics.scope.parameters or "N" in self.columns
        self.strangers = {} if is_own_n or not self.divided else self._strangers(r0)

    def _strangers(self, r0: R0) -> dict[str, set[int]]:
        """Those in N whom nobody meets."""
        contagion, names = self.contagion, self.states.compartments
        never_left = set(range(len(names))) - {way.source for way in contagion.ways} - contagion.infected
        dead = {state for state in never_left if self._looks_dead(state)}
        short_lived = {home for home in self.homes if self._deaths(home, r0) > _INSECT_DEATHS}
        their_species = reached(short_lived, contagion.neighbours)
        vectors = their_species if self.homes - their_species else set()
        found = {"the dead": dead, "the reservoir": contagion.reservoirs, "the vectors": vectors}
        return {
            what: states
            for what, states in found.items()
            if any(states & way.diluters - way.reads or states & way.drivers for way in self.divided)
        }

    def _looks_dead(self, state: int) -> bool:
        entries = [way.arc for way in self.contagion.ways if way.target == state]
        are_deaths = entries and all(_DEAD.search(arc.name) and isinstance(arc.spec.to, str) for arc in entries)
        return bool(are_deaths or _DEAD.search(self.states.compartments[state]))

    def _deaths(self, home: int, r0: R0) -> float:
        arcs = [way.arc for way in self.contagion.ways if way.source == home and way.target == OUTSIDE]
        return sum(float(np.nan_to_num(r0.start(arc.law.rate)).min()) for arc in arcs if hasattr(arc.law, "rate"))

    def _people(self, series: Floats, states: Set[int]) -> Floats:
        columns = {self.columns[self.states.compartments[state]] for state in states}
        return np.asarray(sum(series[:, :, column] for column in sorted(columns)))

    def __call__(self, series: Floats) -> Iterator[Problem]:
        for what, states in self.strangers.items():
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
    """The first in which there are far fewer than one, and from which a wave grows with no new arrivals."""
    for course in infected[((infected > 0) & (infected < _FAR_LESS)).any(axis=1)]:
        is_seeded = course[1:] > _SEEDING * course[:-1]
        is_seeded &= course[1:] > _FAR_LESS
        for days in np.split(np.arange(len(course)), np.flatnonzero(is_seeded) + 1):
            lowest = np.minimum.accumulate(np.where(course[days] > 0, course[days], np.inf))
            if (is_wave := (lowest < _FAR_LESS) & (course[days] > _WAVE)).any():
                least = lowest[is_wave.argmax()]
                size = f"{least:.1g}" if least > 1e-150 else "under 1e-150"
                return f"they fall to {size} by day {days[lowest == least][0]:,}"
    return ""
