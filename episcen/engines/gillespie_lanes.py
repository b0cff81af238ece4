"""Gillespie's direct method for small models, with many replicates side by side.

Every lane takes one event in each turn of the loop: an exponential wait at the total propensity, and an exit chosen
in proportion to its own. Nothing branches on a lane. One whose wait passes the end of the interval (a day, or a step
where rates read the time) idles until all have; dropping that wait is exact, since waits have no memory.
"""

from typing import Any

import numpy as np

from episcen.engines.daily import Job
from episcen.engines.jit import kernel, routine
from episcen.engines.lanes import ALL_LANES, Lanes, exit_hazard, lanes_of, side_by_side
from episcen.engines.pointers import raw
from episcen.engines.randomness import STRIDE, U, fractions, named, scrambled
from episcen.engines.stochastic import Method
from episcen.engines.tables import Array, Part, Tables
from episcen.engines.tape import run_inline
from episcen.engines.vector_math import log
from episcen.engines.vectors import as_lanes, least, packed, where
from episcen.limits import EVENTS_A_DAY


@routine
def _interval(tables: Tables, lanes: Lanes, stop: Array, number: int, length: float) -> Any:
    r, cumulative, taken = as_lanes(lanes.registers), as_lanes(lanes.cumulative), as_lanes(lanes.taken)
    streams, zero = named(as_lanes(lanes.keys)[0], number), r[tables.tape.zero]
    remaining = zero + length
    while stop[0] == 0:
        wait = 0.0 - log(1.0 - fractions(scrambled(streams + STRIDE)))
        streams = streams + STRIDE + STRIDE
        choice = fractions(scrambled(streams))
        run_inline(tables.tape, Part.STATE.value, r)
        total = lowest = zero
        for exit in range(lanes.exits):
            people = r[lanes.exit_source[exit]]
            propensity = where(people > 0.0, people * exit_hazard(tables, lanes, r, exit), zero)
            lowest = least(propensity, lowest)
            total += propensity
            cumulative[exit] = total
        sound = packed((lowest >= 0.0) & (total < EVENTS_A_DAY))
        if sound != ALL_LANES:
            return sound ^ ALL_LANES
        acts = wait < remaining * total
        if not packed(acts):
            break
        remaining = where(acts, remaining - wait / total, zero)
        choice, passed = where(acts, choice * total, np.inf), zero
        for exit in range(lanes.exits):
            reached = where(choice < cumulative[exit], 1.0, zero)
            event, passed = reached - passed, reached
            taken[exit] += event
            r[lanes.exit_loser[exit]] -= event
            r[tables.routes.exit_target[exit]] += event
    return U(0)


_in_lanes = side_by_side(_interval)


@kernel
def _simulate(tables: Tables, lanes: Lanes, job: Job) -> None:
    intervals = tables.places.steps_per_day if tables.places.rates_read_time else 1
    _in_lanes(raw(tables), raw(lanes), raw(job.stop), raw(job), intervals)


METHOD = Method(_simulate, lanes_of, in_lanes=True)
