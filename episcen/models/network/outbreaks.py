"""One replicate on a graph: who is vaccinated, who starts infected, and what follows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from episcen.engines.arrays import Stop
from episcen.engines.network.graphs import Graph
from episcen.engines.network.spread import Outbreak, Transmission, count_by_day, reach_by_level, shuffle, time_course
from episcen.expressions.graph import Evaluator, Floats
from episcen.models.network.durations import DiseasePeriod

Vertices = NDArray[np.int32]
# The seeds, and each vertex's days incubating, days contagious and susceptibility.
People = tuple[Vertices, Floats, Floats, Floats]


def doses(share: float | Floats, vertices: int) -> NDArray[np.intp]:
    """The whole number of people that a share vaccinated comes to."""
    return np.asarray(np.floor(np.asarray(share) * vertices + 0.5), dtype=np.intp)


@dataclass
class Replicate:
    """One replicate's graph and drawn values."""

    graph: Graph
    keys: dict[str, np.uint64]  # of its random streams, by purpose
    numbers: dict[str, float]  # transmission, seeds, vaccinated and efficacy
    evaluate: Evaluator  # with its draws, on day 0
    contagious: Floats  # days, for each vertex
    infectiousness: Floats | None  # for each vertex; None where all are 1
    layer: Vertices  # beside each neighbour; empty where there are no layers

    @cached_property
    def queue(self) -> Vertices:
        """Everyone in a random order. Seeds are the last in it who are not vaccinated."""
        queue = np.zeros(self.graph.vertices, dtype=np.int32)
        shuffle(self.keys["queue"], queue, np.zeros(1, dtype=np.uint64))
        return queue

    def _vaccine_fails(self) -> NDArray[np.bool_]:
        """The people in whom an all-or-nothing vaccine would do nothing."""
        return np.random.default_rng(self.keys["vaccine"]).random(self.graph.vertices) >= self.numbers["efficacy"]

    def people(self, incubation: DiseasePeriod, best_connected: bool, is_leaky: bool) -> People:
        """Vaccinate, choose the seeds and draw the incubation periods. If too few are left, there are no seeds."""
        size, queue = self.graph.vertices, self.queue
        count, efficacy = int(self.numbers["seeds"]), self.numbers["efficacy"]
        given = doses(self.numbers["vaccinated"], size)
        order = queue[np.argsort(-self.graph.degree[queue], kind="stable")] if best_connected else queue
        is_vaccinated = np.zeros(size, dtype=bool)
        is_vaccinated[order[:given]] = True
        free = queue[~is_vaccinated[queue]] if best_connected else queue[given:]
        seeds = free[len(free) - count :] if count <= len(free) else free[:0]
        once_vaccinated = 1 - efficacy if is_leaky or efficacy == 1 else self._vaccine_fails()
        incubating = incubation.for_each(size, self.keys["incubation"], self.evaluate)
        return np.ascontiguousarray(seeds), incubating, self.contagious, np.where(is_vaccinated, once_vaccinated, 1.0)

    def outbreak(self, people: People, rates: Floats, steps_per_day: int, stop: Stop) -> Outbreak:
        """Run the outbreak to its end. `rates` holds the hazard along an edge in each step."""
        rates = np.array(rates[:1] if (rates == rates[0]).all() else rates, dtype=float)
        so_far = np.concatenate([[0], np.cumsum(rates)]) / steps_per_day
        transmission = Transmission(float(steps_per_day), len(rates), rates, so_far)
        return time_course(self.keys["edges"], self.graph, transmission, people, stop)

    def final_sizes(self, shares: Floats, layer_weights: Floats) -> Floats:
        """The outbreak's final size at each share vaccinated, at random and all-or-nothing, in one pass."""
        size, queue = self.graph.vertices, self.queue
        first_seed = size - int(self.numbers["seeds"])  # in the queue
        given, which = np.unique(doses(shares, size), return_inverse=True)
        # A vertex's level is the last of these numbers of doses that leaves it open to infection.
        uniforms = np.empty(size, dtype=np.int32)
        uniforms[queue] = np.repeat(np.arange(-1, len(given), dtype=np.int32), np.diff(given, prepend=0, append=size))
        if self.numbers["efficacy"] < 1:
            uniforms[self._vaccine_fails()] = len(given) - 1
        top = int(np.searchsorted(given, first_seed, side="right")) - 1  # the last with room for the seeds
        reached = np.zeros(len(given))
        if top >= 0:
            work = np.full(size + len(given), -1, dtype=np.int32)
            seeds, rate = queue[first_seed:], self.numbers["transmission"]
            graph = self.graph._replace(weight=layer_weights[self.layer]) if len(self.layer) else self.graph
            periods = self.contagious if self.infectiousness is None else self.contagious * self.infectiousness
            reach_by_level(self.keys["edges"], graph, rate, periods, seeds, top, uniforms, work, reached)
        return np.cumsum(reached[::-1])[::-1][which]


def daily_counts(outbreak: Outbreak, days: int) -> tuple[Floats, Floats, int]:
    """The five states at each day's start, three counts for each day, and the final size.

    The counts are the day's infections, all those whom the day's cases go on to infect, and those cases.
    """
    entered, offspring = np.zeros((3, days + 1)), np.zeros(days + 1)
    final_size = count_by_day(outbreak, days, entered, offspring)
    cases, seeds = entered[0], len(outbreak.seeds)
    infected, ill, recovered = np.cumsum(entered, axis=1) - entered
    infected[0] = seeds
    immune = np.full(days + 1, np.count_nonzero(outbreak.susceptibility == 0))
    states = [len(outbreak.source) - immune - infected, infected - ill, ill - recovered, recovered, immune]
    infections = cases - seeds * (np.arange(days + 1) == 0)
    return np.stack(states, axis=1), np.stack([infections, offspring, cases], axis=1), final_size
