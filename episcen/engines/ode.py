"""The model's mean field, solved by scipy's LSODA, which changes method by itself where the model is stiff.

The unknowns are the cells and the counters. The solver runs ahead by several days; the daily rules then walk through
those, and where a switch turns or a count moves anyone the rest is dropped and the solver starts afresh. It also
starts afresh at every time where a rate jumps or bends.
"""

import threading
import warnings
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from episcen.engines.daily import (
    Job,
    begin_day,
    begin_replicate,
    empty_job,
    end_day,
    job_of,
    must_stop,
    outputs_of,
)
from episcen.engines.faults import blame_worst
from episcen.engines.jit import kernel, load
from episcen.engines.pointers import offset, raw
from episcen.engines.program import lower
from episcen.engines.system import ROUNDING, Keys, Stop, System
from episcen.engines.tables import HUGE, Array, Part, Tables, Tape, table
from episcen.engines.tape import run
from episcen.expressions.graph import Floats, Input, Op, nodes_under
from episcen.limits import PEOPLE

_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-10, 1e-15
_MOST_DAYS_AHEAD = 32  # counters start again this often, or a day's small number would drown in their total
_MOST_DENSE = 1500  # with more unknowns than this, a stiff step uses only the Jacobian's diagonal
_ONE_AT_A_TIME = threading.Lock()  # odeint is not safe on several threads
_FIELDS = 6  # of an edge: the registers of its source, rate and share; the unknowns that it lowers, raises and counts


@kernel
def _slopes(
    y: Array,
    t: float,
    r: Array,
    watch: Array,
    sizes: Array,
    parts: Array,
    code: Array,
    operands: Array,
    edges: Array,
    slopes: Array,
) -> Array:
    """Its arguments are plain arrays, which cost far less to pass than a named tuple.

    `watch` holds the piece's first and last times, and then the earliest time at which a value was impossible.
    """
    slots, time, zero = sizes[0], sizes[1], sizes[2]
    tape, registers = raw(Tape(parts, code, operands, zero)), raw(r)
    registers[time] = min(max(t, watch[0]), watch[1])
    everyone = 0.0
    for cell in range(slots):
        registers[cell] = max(y[cell], 0.0)
        everyone += registers[cell]
    run(tape, Part.TIMED.value, registers)
    run(tape, Part.STATE.value, registers)
    change, is_sound = raw(slopes), everyone <= PEOPLE
    for i in range(len(slopes)):
        change[i] = 0.0
    for first in range(0, len(edges), _FIELDS):
        edge = offset(raw(edges), first)
        people, rate, share = registers[edge[0]], registers[edge[1]], registers[edge[2]]
        if people > 0:
            is_sound &= -ROUNDING <= rate < HUGE and share >= -ROUNDING
            flow = people * rate * share
            for field in range(3, _FIELDS):
                if edge[field] >= 0:
                    change[edge[field]] += -flow if field == 3 else flow
    if not is_sound and t < watch[2]:
        watch[2] = t
        for cell in range(slots):
            watch[3 + cell] = registers[cell]
    # From a fault on all stands still, so that the solver does not labour over what will be dropped.
    for i in range(len(slopes) if t >= watch[2] else 0):
        change[i] = 0.0
    return slopes


@kernel
def _walk(
    tables: Tables, registers: Array, batch: Job, replicate: int, day: int, ahead: Array, fault_time: float
) -> int:
    """Close the days that `ahead` has solved, a row for the start and each end. Returns the day that is then open."""
    places, r, job, unused = tables.places, raw(registers), raw(batch), raw(batch.keys)
    if day < 0:
        begin_replicate(raw(tables), r, job, replicate)
    for row in range(1, len(ahead) + (day < 0)):
        if day >= 0:
            for cell in range(places.slots):
                r[cell] = max(ahead[row, cell], 0.0)
            if fault_time < day + 1:
                return day
            for i in range(places.counters):
                r[places.moved + i] += max(ahead[row, places.slots + i] - ahead[row - 1, places.slots + i], 0.0)
            end_day(raw(tables), r, job, replicate, day)
        day += 1
        changed = begin_day(raw(tables), r, day, unused, False, job.fault)
        if day == places.days:
            end_day(raw(tables), r, job, replicate, day)
        if must_stop(job, replicate, day) or changed:
            return -day - 1
    return day


@kernel
def _blame(tables: Tables, registers: Array, batch: Job, replicate: int, time: float) -> None:
    r = raw(registers)
    r[tables.places.time] = time
    run(raw(tables.tape), Part.TIMED.value, r)
    run(raw(tables.tape), Part.STATE.value, r)
    blame_worst(raw(tables), r, raw(batch.fault))
    must_stop(raw(batch), replicate, int(time))


def _breaks(system: System) -> tuple[Floats, float]:
    """The times at which a rate is known to jump or bend; and the longest step that will not pass over another."""
    views = [view for hazard in system.hazards for view in (hazard.rate, hazard.route.shares)]
    times, longest = [np.empty(0)], 0.0
    for node in nodes_under(views):
        takes_time = any(argument.node.op is Op.INPUT and argument.reads == Input.TIME for argument in node.arguments)
        is_comparison = node.op in (Op.LESS, Op.LESS_EQUAL)
        if node.op in (Op.HOLD, Op.INTERPOLATE):
            times.append(
                node.times[1:][(np.diff(node.values, axis=0) != 0).any(axis=1)] if node.op is Op.HOLD else node.times
            )
        elif takes_time and is_comparison and any(argument.is_constant for argument in node.arguments):
            times += [argument.values for argument in node.arguments if argument.is_constant]
        elif is_comparison and node.reads & Input.TIME:
            longest = 1 / system.steps_per_day
        elif takes_time:
            longest = longest or 1.0
    return np.unique(np.concatenate(times)), longest


class OdeEngine:
    def __init__(self, system: System) -> None:
        self.program = program = lower(system)
        self.breaks, self.longest_step = _breaks(system)
        tape, places, routes = program.tables[:3]
        rows = program.hazard_exit_rows()
        sources, targets, counters = (
            routes.row_source[rows],
            routes.exit_target[: len(rows)],
            routes.exit_counter[: len(rows)],
        )
        counted = np.where(counters < places.moved + places.counters, counters - places.moved + places.slots, -1)
        ends = [np.where(cells < places.slots, cells, -1) for cells in (sources, targets)]
        edges = table(
            np.stack([sources, routes.row_rate[rows], routes.exit_share[: len(rows)], *ends, counted], axis=1)
        )
        self.unknowns = places.slots + places.counters
        self._fixed = (
            np.array([places.slots, places.time, tape.zero]),
            tape.part_first,
            tape.code,
            tape.operands,
            edges,
        )
        nothing, job = np.zeros(0), empty_job(program)
        load(_walk, lambda: (program.tables, nothing, job, 0, 0, np.zeros((1, 1)), 0.0))
        load(_slopes, lambda: (nothing, 0.0, nothing, nothing, *self._fixed, nothing))

    def simulate(self, keys: Keys, initial: Floats, draws: Floats, stop: Stop) -> Floats:
        job = job_of(self.program, keys, initial, draws, stop)
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            for replicate in range(len(keys)):
                if not (stop[0] or job.fault[0]):
                    self._replicate(job, replicate)
        return outputs_of(job)

    def _replicate(self, job: Job, replicate: int) -> None:
        tables, r = self.program.tables, self.program.registers.copy()
        places, watch = tables.places, np.zeros(3 + tables.places.slots)
        day, days_ahead = (
            -1 - _walk(tables, r, job, replicate, -1, np.zeros((1, 1)), np.inf),
            _MOST_DAYS_AHEAD,
        )
        while day < places.days and not (job.stop[0] or job.fault[0]):
            last = min(day + days_ahead, places.days)
            # Where the solver must start afresh anyway, so may the counters.
            last = int(min(self.breaks[(self.breaks > day) & (self.breaks % 1 == 0)].min(initial=np.inf), last))
            watch[2] = np.inf
            reached = _walk(tables, r, job, replicate, day, self._solve(r, day, last, watch), watch[2])
            if 0 <= reached < last:
                r[: places.slots] = watch[3:]
                _blame(tables, r, job, replicate, max(watch[2], day))
                return
            days_ahead = max(-1 - reached - day, 1) if reached < 0 else min(2 * days_ahead, _MOST_DAYS_AHEAD)
            day = reached if reached >= 0 else -1 - reached

    def _solve(self, r: Floats, first: int, last: int, watch: Floats) -> Floats:
        """The unknowns at the start of each day from `first` to `last`."""
        slots = self.program.tables.places.slots
        ahead = np.zeros((last - first + 1, self.unknowns))
        ahead[0, :slots] = r[:slots]
        y, arguments = ahead[0], (r, watch, *self._fixed, np.zeros(self.unknowns))
        band: dict[str, Any] = {"ml": 0, "mu": 0} if self.unknowns > _MOST_DENSE else {}
        ends = [first, *self.breaks[(self.breaks > first) & (self.breaks < last)], last]
        for begin, end in pairwise(ends if self.unknowns else []):
            days = np.arange(np.floor(begin) + 1, np.floor(end) + 1)
            times = np.concatenate([[begin], days, [end] * bool(end % 1)])
            watch[:2] = np.nextafter(begin, end), np.nextafter(end, begin)
            solved, notes = odeint(
                _slopes, y, times, arguments, rtol=_RELATIVE_ERROR, atol=_ABSOLUTE_ERROR, tcrit=[end],
                hmax=self.longest_step, mxstep=200_000, full_output=True, **band,
            )  # fmt: skip
            ahead[days.astype(int) - first], y = solved[1 : len(days) + 1], solved[-1]
            if notes["message"] != "Integration successful.":
                failed = int(np.argmax(notes["tcur"] < times[1:] - 1e-9))
                if times[failed] < watch[2]:
                    watch[2], watch[3:] = times[failed], solved[failed, :slots]
                break
        return ahead
