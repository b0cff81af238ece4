"""One replicate on a graph: who is vaccinated, who starts infected, and what follows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from episcen.engines.network.graphs import Graph
from episcen.engines.network.spread import Outbreak, Transmission, count_by_day, reach_by_level, shuffle, time_course
from episcen.expressions.graph import Floats
from episcen.models.core.interface import Stop

Vertices = NDArray[np.int32]


def doses(share: float | Floats, vertices: int) -> NDArray[np.intp]:
    return np.asarray(np.floor(np.asarray(share) * vertices + 0.5), dtype=np.intp)


@dataclass
class Replicate:
    graph: Graph
    keys: dict[str, np.uint64]
    seeds: int
    efficacy: float
    contagious: Floats

    @cached_property
    def queue(self) -> Vertices:
        """Everyone in a random order. Seeds are the last in it who are not vaccinated."""
        queue = np.zeros(self.graph.vertices, dtype=np.int32)
        shuffle(self.keys["queue"], queue, np.zeros(1, dtype=np.uint64))
        return queue

    def _fails(self) -> NDArray[np.bool_]:
        """In whom an all-or-nothing vaccine would do nothing."""
        return np.random.default_rng(self.keys["vaccine"]).random(self.graph.vertices) >= self.efficacy

    def vaccinate(self, share: float, best_connected: bool, is_leaky: bool) -> tuple[Vertices, Floats]:
        """The seeds, who are none if too few are left; and everyone's susceptibility."""
        size, queue = self.graph.vertices, self.queue
        order = queue[np.argsort(-self.graph.degree[queue], kind="stable")] if best_connected else queue
        is_vaccinated = np.zeros(size, dtype=bool)
        is_vaccinated[order[: doses(share, size)]] = True
        free = queue[~is_vaccinated[queue]] if best_connected else queue[doses(share, size) :]
        seeds = free[len(free) - self.seeds :] if self.seeds <= len(free) else free[:0]
        once_vaccinated = 1 - self.efficacy if is_leaky or self.efficacy == 1 else self._fails()
        return seeds, np.where(is_vaccinated, once_vaccinated, 1.0)

    def outbreak(
        self, seeds: Vertices, susceptibility: Floats, incubation: Floats, rates: Floats, steps_per_day: int, stop: Stop
    ) -> Outbreak:
        """`rates` holds the hazard along an edge in each step."""
        rates = np.array(rates[:1] if (rates == rates[0]).all() else rates, dtype=float)
        so_far = np.concatenate([[0], np.cumsum(rates)]) / steps_per_day
        people = np.ascontiguousarray(seeds), incubation, self.contagious, susceptibility
        return time_course(
            self.keys["edges"], self.graph, Transmission(float(steps_per_day), len(rates), rates, so_far), people, stop
        )

    def final_sizes(self, shares: Floats, rate: float) -> Floats:
        """At each share vaccinated, at random and all-or-nothing."""
        size, queue = self.graph.vertices, self.queue
        given, which = np.unique(doses(shares, size), return_inverse=True)
        # A vertex's level is the last of these numbers of doses that leaves it open to infection.
        levels = np.empty(size, dtype=np.int32)
        levels[queue] = np.repeat(np.arange(-1, len(given), dtype=np.int32), np.diff(given, prepend=0, append=size))
        if self.efficacy < 1:
            levels[self._fails()] = len(given) - 1
        top = int(np.searchsorted(given, size - self.seeds, side="right")) - 1  # the last with room for the seeds
        reached = np.zeros(len(given))
        if top >= 0:
            work = np.full(size + len(given), -1, dtype=np.int32)
            reach_by_level(
                self.keys["edges"],
                self.graph,
                rate,
                self.contagious,
                queue[size - self.seeds :],
                top,
                levels,
                work,
                reached,
            )
        return np.cumsum(reached[::-1])[::-1][which]


def daily_counts(outbreak: Outbreak, days: int) -> tuple[Floats, Floats, int]:
    """The five states at each day's start, three counts for each day, and the final size.

    The counts are the day's infections, all those whom the day's cases go on to infect, and those cases.
    """
    entered, offspring = np.zeros((3, days + 1)), np.zeros(days + 1)
    final_size, seeds = count_by_day(outbreak, days, entered, offspring), len(outbreak.seeds)
    infected, ill, recovered = np.cumsum(entered, axis=1) - entered
    infected[0] = seeds
    immune = np.full(days + 1, np.count_nonzero(outbreak.susceptibility == 0))
    states = [len(outbreak.source) - immune - infected, infected - ill, ill - recovered, recovered, immune]
    infections = entered[0] - seeds * (np.arange(days + 1) == 0)
    return np.stack(states, axis=1), np.stack([infections, offspring, entered[0]], axis=1), final_size
