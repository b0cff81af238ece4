"""An outbreak event by event, with layers, infectiousness that varies by person, isolation and contact tracing.

Along each edge of a contagious person, attempts to infect come at the full hazard. While either end is kept apart, an
attempt succeeds only with the layer's `when_isolated`, and after a failure the next is drawn. That thinning is exact.
Every draw belongs to an edge or a person, so a change from some day on leaves the days before it as they were. An
edge's first attempt is the one in spread.py, so where nobody is kept apart the two agree.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from episcen.engines.arrays import Floats, Int32s, Stop
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, offset, widened
from episcen.engines.network.graphs import Graph
from episcen.engines.network.spread import Outbreak, Transmission, edge_draw, exposure_by, time_of
from episcen.engines.network.tally import BY_LAYER, FOUND, ISOLATED, QUARANTINED, TRACED
from episcen.engines.random.streams import STRIDE, splitmix64, u64

# An event is one of these, or else an attempt along the edge at that place among the neighbours.
_ONSET, _TEST, _TRACE = -1, -2, -3


class Contacts(NamedTuple):
    """What scales the hazard along an edge."""

    layer: Int32s  # beside each neighbour; empty where there is only one
    infectiousness: Floats  # for each vertex
    when_isolated: Floats  # for each layer: the share of its hazard that is left
    traced: Floats  # for each layer: multiplies the share traced


class Response(NamedTuple):
    """Isolation and contact tracing."""

    isolation_key: Any
    tracing_key: Any
    isolation_share: Floats  # in each step
    tracing_share: Floats
    isolation_delay: Floats  # days, for each vertex
    tracing_delay: Floats
    quarantine_days: Floats


class _State(NamedTuple):
    apart_until: Floats  # the end of each vertex's quarantine or isolation
    is_found: Int32s
    failures: Int32s  # of attempts, beside each neighbour
    queued: Int32s  # one number: the size of the heap of events, which has the earliest first
    time: Floats
    vertex: Int32s
    event: Int32s
    days: int
    columns: int
    tally: Floats  # by day and column; ISOLATED and QUARANTINED hold the day's net change


@inline
def _put(state: _State, place: int, time: float, vertex: int, event: int) -> None:
    state.time[place], state.vertex[place], state.event[place] = time, vertex, event


@inline
def _is_before(state: _State, place: int, time: float, event: int) -> bool:
    """Whether the event at a place comes first. Ties, from fixed delays, go to onsets, then tests, then tracing."""
    return bool(state.time[place] < time or (state.time[place] == time and state.event[place] >= event))


@inline
def _push(state: _State, time: float, vertex: int, event: int) -> None:
    place = widened(state.queued[0])
    state.queued[0] += 1
    while place > 0 and not _is_before(state, (place - 1) >> 1, time, event):
        above = (place - 1) >> 1
        _put(state, place, state.time[above], state.vertex[above], state.event[above])
        place = above
    _put(state, place, time, vertex, event)


@inline
def _drop_earliest(state: _State) -> None:
    state.queued[0] -= 1
    last, place = state.queued[0], 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        child += _is_before(state, child + 1, state.time[child], state.event[child])
        if _is_before(state, last, state.time[child], state.event[child]):
            break
        _put(state, place, state.time[child], state.vertex[child], state.event[child])
        place = child
    _put(state, place, state.time[last], state.vertex[last], state.event[last])


@inline
def _count(state: _State, column: int, time: float, change: int) -> None:
    state.tally[int(min(time, state.days)) * state.columns + column] += change


@inline
def _step(hazards: Transmission, time: float) -> int:
    return int(min(time * hazards.steps_per_day, hazards.steps - 1))


@inline
def _of_layer(hazards: Transmission, layer: int) -> Transmission:
    first = layer * hazards.steps
    rate, so_far = offset(hazards.rate, first), offset(hazards.so_far, first)
    return Transmission(hazards.steps_per_day, hazards.steps, rate, so_far)


@inline
def _onset(outbreak: Outbreak, vertex: int) -> float:
    return float(outbreak.infected_at[vertex] + outbreak.incubation[vertex])


@inline
def _recovery(outbreak: Outbreak, vertex: int) -> float:
    return float(_onset(outbreak, vertex) + outbreak.contagious[vertex])


@inline
def _later_draw(key: Any, place: int, number: int) -> float:
    return edge_draw(splitmix64(key + u64(place) * STRIDE), number)


@inline
def _attempt(hazard: Transmission, weight: float, draw: float, after: float, until: float) -> float:
    """The time of an edge's next attempt; infinite if there is none before `until`."""
    before = exposure_by(hazard, after)
    at_most = (exposure_by(hazard, until) - before) * weight
    if after < until and draw < at_most and -math.log1p(-draw) < at_most:
        return time_of(hazard, before - math.log1p(-draw) / weight, after)
    return np.inf


@inline
def _find(state: _State, outbreak: Outbreak, response: Response, vertex: int, time: float) -> None:
    """A case is found: isolation takes the place of any quarantine, and tracing begins."""
    if state.is_found[vertex]:
        return
    recovery = max(_recovery(outbreak, vertex), time)
    _count(state, QUARANTINED, max(state.apart_until[vertex], time), 1)
    _count(state, QUARANTINED, time, -1)
    _count(state, FOUND, time, 1)
    _count(state, ISOLATED, time, 1)
    _count(state, ISOLATED, recovery, -1)
    state.is_found[vertex] = 1
    state.apart_until[vertex] = recovery
    _push(state, time + response.tracing_delay[vertex], vertex, _TRACE)


@inline
def _quarantine(state: _State, vertex: int, time: float, days: float) -> None:
    """Begin a quarantine, or lengthen one."""
    if state.apart_until[vertex] <= time:
        _count(state, TRACED, time, 1)
    since = max(state.apart_until[vertex], time)
    state.apart_until[vertex] = max(since, time + days)
    _count(state, QUARANTINED, since, 1)
    _count(state, QUARANTINED, state.apart_until[vertex], -1)


@kernel
def _run(
    key: Any,
    whole: Graph,
    scaling: Contacts,
    rates: Transmission,
    measures: Response,
    result: Outbreak,
    work: _State,
    stop: Stop,
) -> None:
    """Fill `result.infected_at`, `result.source` and `work.tally`."""
    graph, contacts, hazards = as_pointers(whole), as_pointers(scaling), as_pointers(rates)
    response, outbreak, state = as_pointers(measures), as_pointers(result), as_pointers(work)
    has_layers, has_weights = len(scaling.layer) > 0, len(whole.weight) > 0
    for seed in result.seeds:
        outbreak.infected_at[seed] = 0.0
        _push(state, _onset(outbreak, seed), seed, _ONSET)
    while state.queued[0] > 0 and stop[0] == 0:
        time, vertex, event = state.time[0], state.vertex[0], state.event[0]
        _drop_earliest(state)
        first = widened(graph.first[vertex])
        end = first + graph.degree[vertex]
        if event == _TEST:
            if edge_draw(response.isolation_key, vertex) < response.isolation_share[_step(hazards, time)]:
                _find(state, outbreak, response, vertex, time)
            continue
        if event == _TRACE:
            onset, share = _onset(outbreak, vertex), response.tracing_share[_step(hazards, time)]
            for place in range(first, end):
                layer, contact = contacts.layer[place] if has_layers else 0, graph.neighbour[place]
                if state.is_found[contact] or edge_draw(response.tracing_key, place) >= share * contacts.traced[layer]:
                    continue
                hazard = _of_layer(hazards, layer)
                have_met = hazard.rate[_step(hazards, onset)] > 0
                have_met |= exposure_by(hazard, min(time, _recovery(outbreak, vertex))) > exposure_by(hazard, onset)
                if have_met and (not has_weights or graph.weight[place] > 0):
                    _quarantine(state, contact, time, response.quarantine_days[contact])
                    if _onset(outbreak, contact) <= time < _recovery(outbreak, contact):
                        _find(state, outbreak, response, contact, time)
            continue
        if event == _ONSET:
            if state.apart_until[vertex] > time:
                _find(state, outbreak, response, vertex, time)
            else:
                _push(state, time + response.isolation_delay[vertex], vertex, _TEST)
        else:
            layer, target = contacts.layer[event] if has_layers else 0, graph.neighbour[event]
            if outbreak.infected_at[target] < np.inf:
                continue
            apart_until, left = max(state.apart_until[vertex], state.apart_until[target]), contacts.when_isolated[layer]
            if apart_until <= time or _later_draw(key, event, 2 * state.failures[event] + 1) < left:
                outbreak.infected_at[target] = time
                outbreak.source[target] = vertex
                _count(state, BY_LAYER + layer, time, 1)
                _push(state, _onset(outbreak, target), target, _ONSET)
                continue
            state.failures[event] += 1
            time = time if left > 0 else min(apart_until, _recovery(outbreak, vertex))
            first, end = widened(event), event + 1
        # Draw the next attempt: along every edge at onset, or along the one where an attempt has failed.
        for place in range(first, end):
            target = graph.neighbour[place]
            if outbreak.infected_at[target] == np.inf:
                hazard = _of_layer(hazards, contacts.layer[place] if has_layers else 0)
                weight = contacts.infectiousness[vertex] * outbreak.susceptibility[target]
                weight *= graph.weight[place] if has_weights else 1.0
                draw = edge_draw(key, place) if event == _ONSET else _later_draw(key, place, 2 * state.failures[place])
                when = _attempt(hazard, weight, draw, time, _recovery(outbreak, vertex))
                if when < np.inf:
                    _push(state, when, vertex, place)


def run_events(
    key: np.uint64,
    graph: Graph,
    contacts: Contacts,
    hazards: Transmission,
    response: Response,
    people: tuple[Int32s, Floats, Floats, Floats],
    days: int,
    stop: Stop,
) -> tuple[Outbreak, Floats]:
    """Run an outbreak to its end, and return it with its daily tally, where day `days` stands for all later ones.

    `hazards` holds each layer's steps, one layer after another. `people` is as in `time_course`.
    """
    size, places = graph.vertices, len(graph.neighbour)
    no_heap = np.empty(0, np.int32), np.empty(0), np.empty(0, np.int32)
    outbreak = Outbreak(*people, np.full(size, np.inf), np.full(size, -1, np.int32), *no_heap)
    room = places + 2 * size  # an attempt along each edge, and for each vertex a test and a tracing
    tally = np.zeros((days + 1, BY_LAYER + len(contacts.traced)))
    state = _State(
        apart_until=np.zeros(size),
        is_found=np.zeros(size, np.int32),
        failures=np.zeros(places, np.int32),
        queued=np.zeros(1, np.int32),
        time=np.empty(room),
        vertex=np.empty(room, np.int32),
        event=np.empty(room, np.int32),
        days=days,
        columns=tally.shape[1],
        tally=tally.reshape(-1),
    )
    _run(key, graph, contacts, hazards, response, outbreak, state, stop)
    return outbreak, tally
