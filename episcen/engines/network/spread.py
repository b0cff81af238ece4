"""An outbreak on a graph: its whole time course, or its final size at every level of vaccination at once.

Each edge has its own uniform draw, and transmits if that is below the chance of infection over its source's
contagious period. Who is infected in the end depends only on which edges transmit, so the two methods agree exactly.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from episcen.engines.arrays import Floats, Int32s, Stop, Streams
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, widened
from episcen.engines.network.graphs import Graph
from episcen.engines.random.streams import STRIDE, below, splitmix64, to_uniform, u64


class Transmission(NamedTuple):
    """The hazard along an edge, held over each step, and after the last step for ever."""

    steps_per_day: float
    steps: int
    rate: Floats
    so_far: Floats  # its integral up to the start of each step


class Outbreak(NamedTuple):
    """Who is infected, when and by whom, with the queue of infections that are still to come."""

    seeds: Int32s
    incubation: Floats  # days, for each vertex
    contagious: Floats
    susceptibility: Floats  # 0 for the immune
    infected_at: Floats  # infinite at first
    source: Int32s
    heap: Int32s  # the vertices whose infection is still to come, the earliest first
    heap_time: Floats
    heap_place: Int32s  # -1 at first


@kernel
def shuffle(key: Any, order: Int32s, stream: Streams) -> None:
    """Fill `order` with a random permutation."""
    stream[0] = key
    for n in range(len(order)):
        other = below(as_pointers(stream), n + 1)
        order[n] = order[other]
        order[other] = n


@inline
def edge_draw(key: Any, place: int) -> float:
    return to_uniform(splitmix64(key + u64(place) * STRIDE))


@inline
def _chance(exposure: float) -> float:
    return -math.expm1(-exposure)


@inline
def exposure_by(transmission: Transmission, time: float) -> float:
    n = int(min(time * transmission.steps_per_day, transmission.steps - 1))
    return float(transmission.so_far[n] + transmission.rate[n] * (time - n / transmission.steps_per_day))


@inline
def time_of(transmission: Transmission, exposure: float, after: float) -> float:
    n = int(min(after * transmission.steps_per_day, transmission.steps - 1))
    while n + 1 < transmission.steps and transmission.so_far[n + 1] <= exposure:
        n += 1
    return max(
        float(n / transmission.steps_per_day + (exposure - transmission.so_far[n]) / transmission.rate[n]), after
    )


@inline
def _place_in_heap(outbreak: Outbreak, place: int, vertex: int, time: float) -> None:
    outbreak.heap[place], outbreak.heap_time[place], outbreak.heap_place[vertex] = vertex, time, place


@inline
def _schedule(outbreak: Outbreak, size: int, vertex: int, time: float) -> int:
    """Put a vertex on the four-way heap, or move it up. Returns the heap's size."""
    place, size = (size, size + 1) if outbreak.heap_place[vertex] < 0 else (widened(outbreak.heap_place[vertex]), size)
    while place > 0 and outbreak.heap_time[(place - 1) >> 2] > time:
        above = (place - 1) >> 2
        _place_in_heap(outbreak, place, outbreak.heap[above], outbreak.heap_time[above])
        place = above
    _place_in_heap(outbreak, place, vertex, time)
    outbreak.infected_at[vertex] = time
    return size


@inline
def _drop_earliest(outbreak: Outbreak, size: int) -> None:
    """Take the root off the heap, whose new size is `size`. Places past the end hold infinity."""
    times = outbreak.heap_time
    vertex, time, place = outbreak.heap[size], times[size], 0
    times[size] = np.inf
    while 4 * place + 1 < size:
        child = 4 * place + 1
        left, right = child + (times[child + 1] < times[child]), child + 2 + (times[child + 3] < times[child + 2])
        child = left + (right - left) * (times[right] < times[left])
        if times[child] >= time:
            break
        _place_in_heap(outbreak, place, outbreak.heap[child], times[child])
        place = child
    if size > 0:
        _place_in_heap(outbreak, place, vertex, time)


@kernel
def _spread(key: Any, whole: Graph, hazard: Transmission, state: Outbreak, stop: Stop) -> None:
    """Fill `state.infected_at` and `state.source`. Infections come in order of time, and a vertex takes its first."""
    graph, transmission, outbreak, size = as_pointers(whole), as_pointers(hazard), as_pointers(state), 0
    for seed in state.seeds:
        size = _schedule(outbreak, size, seed, 0.0)
    while size > 0 and stop[0] == 0:
        vertex, size = outbreak.heap[0], size - 1
        _drop_earliest(outbreak, size)
        onset, period = outbreak.infected_at[vertex] + outbreak.incubation[vertex], outbreak.contagious[vertex]
        before = exposure_by(transmission, onset)
        is_steady = transmission.steps == 1
        exposure = transmission.rate[0] * period if is_steady else exposure_by(transmission, onset + period) - before
        chance = _chance(exposure)
        for place in range(graph.first[vertex], graph.first[vertex] + graph.degree[vertex]):
            weight = graph.weight[place] if len(whole.weight) else 1.0
            draw, target = edge_draw(key, place), graph.neighbour[place]
            if (draw < chance or weight > 1) and outbreak.infected_at[target] > onset:
                weight *= outbreak.susceptibility[target]
                if weight == 1 or draw < _chance(exposure * weight):
                    time = time_of(transmission, before - math.log1p(-draw) / weight, onset)
                    if time < outbreak.infected_at[target]:
                        size = _schedule(outbreak, size, target, time)
                        outbreak.source[target] = vertex


def time_course(
    key: np.uint64, graph: Graph, transmission: Transmission, people: tuple[Int32s, Floats, Floats, Floats], stop: Stop
) -> Outbreak:
    """Run an outbreak to its end. `people` holds its seeds, incubation, contagious and susceptibility."""
    size = graph.vertices
    heap = np.empty(size + 4, np.int32), np.full(size + 4, np.inf), np.full(size, -1, np.int32)
    outbreak = Outbreak(*people, np.full(size, np.inf), np.full(size, -1, np.int32), *heap)
    _spread(key, graph, transmission, outbreak, stop)
    return outbreak


@kernel
def count_by_day(outbreak: Outbreak, days: int, entered: Floats, offspring: Floats) -> int:
    """Count those who are infected, fall ill and recover during each day, and whom each day's cases infect.

    Day `days` stands for all later ones. Returns the final size.
    """
    infected = 0
    for vertex in range(len(outbreak.infected_at)):
        time = outbreak.infected_at[vertex]
        if time < np.inf:
            infected += 1
            onset = time + outbreak.incubation[vertex]
            entered[0, int(min(time, days))] += 1
            entered[1, int(min(onset, days))] += 1
            entered[2, int(min(onset + outbreak.contagious[vertex], days))] += 1
            if outbreak.source[vertex] >= 0:
                offspring[int(min(outbreak.infected_at[outbreak.source[vertex]], days))] += 1
    return infected


@kernel
def reach_by_level(
    key: Any,
    whole: Graph,
    rate: float,
    contagious: Floats,
    seeds: Int32s,
    top: int,
    levels: Int32s,
    work: Int32s,
    reached: Int32s,
) -> None:
    """Count the vertices by the highest level of vaccination at which the outbreak still reaches them.

    `levels` holds the highest level at which each vertex is still susceptible, or -1; it is used up. The search works
    down from the seeds' level `top`, carrying the lowest level on the path. So the first path to a vertex is its best.
    """
    graph, level_of, after = as_pointers(whole), as_pointers(levels), as_pointers(work)
    waiting = work[graph.vertices :]  # the first vertex of each level's list, which goes on in `after`
    for seed in seeds:
        after[seed], waiting[top], level_of[seed] = waiting[top], seed, -1
    period, chance = -1.0, 0.0
    for level in range(top, -1, -1):
        while waiting[level] >= 0:
            vertex = waiting[level]
            waiting[level] = after[vertex]
            reached[level] += 1
            if contagious[vertex] != period:
                period, chance = contagious[vertex], _chance(rate * contagious[vertex])
            for place in range(graph.first[vertex], graph.first[vertex] + graph.degree[vertex]):
                target = graph.neighbour[place]
                limit = _chance(rate * period * graph.weight[place]) if len(whole.weight) else chance
                if (edge_draw(key, place) < limit) & (level_of[target] >= 0):
                    own = min(level, level_of[target])
                    after[target], waiting[own], level_of[target] = waiting[own], target, -1
