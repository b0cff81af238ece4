"""The model's mean field, solved by scipy's LSODA, which changes method by itself where the model is stiff.

The solver runs ahead by several days; the daily rules then walk through those, and where a switch turns or a count
moves anyone the rest is dropped and the solver starts afresh. It also starts afresh at every time where a rate is
known to jump or bend. A jump that is not known, such as that of `I > 50`, can stop it. That day is then solved less
finely: with a wider tolerance, or failing that in tiny fixed steps.
"""

import threading
import warnings
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from episcen.engines.job import Job, empty_job, job_of, outputs_of
from episcen.engines.ode_kernels import (
    BEGINS,
    CUT_SHORT,
    ENDS,
    FAULT_CELLS,
    FAULT_TIME,
    NOW,
    blame,
    close_days,
    creep,
    packed_model,
    slopes,
)
from episcen.engines.program import lower
from episcen.engines.system import Keys, Stop, System
from episcen.expressions.graph import Floats, Input, Op, nodes_under

_RELATIVE_ERROR, _ABSOLUTE_ERROR, _ABSOLUTE_ERROR_AT_A_JUMP = 1e-10, 1e-15, 1e-9
_MOST_STEPS_A_DAY = 5000  # beyond those that the longest step demands
_TINY_STEPS_A_DAY = 20_000
_MOST_DAYS_AHEAD = 32  # counters start again this often, or a day's small number would drown in their total
_MOST_DENSE = 1500  # with more unknowns than this, a stiff step uses only the Jacobian's diagonal
_ONE_AT_A_TIME = threading.Lock()  # odeint is not safe on several threads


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
        self.model, self.unknowns = packed_model(program), len(program.slots) + program.tables.places.counters
        self.breaks, longest_step = _breaks(system)
        self.options: dict[str, Any] = {"rtol": _RELATIVE_ERROR, "hmax": longest_step, "full_output": True}
        self.options["mxstep"] = _MOST_STEPS_A_DAY + system.steps_per_day
        if self.unknowns > _MOST_DENSE:
            self.options |= {"ml": 0, "mu": 0}
        nothing, job = np.zeros(0), empty_job(program)
        # Binding loads them. The other kernels are seldom needed.
        close_days.bound(program.tables, nothing, job, 0, 0, np.zeros((1, 1)), nothing)
        slopes.bound(nothing, self.model, nothing, nothing, nothing)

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
        places, watch = tables.places, np.zeros(FAULT_CELLS + tables.places.slots)
        day = close_days(tables, r, job, replicate, -1, np.zeros((1, 1)), watch)
        days_ahead = _MOST_DAYS_AHEAD
        while day < places.days and not (job.stop[0] or job.fault[0]):
            # Where the solver must start afresh anyway, so may the counters.
            next_break = self.breaks[(self.breaks > day) & (self.breaks % 1 == 0)].min(initial=places.days)
            last, watch[CUT_SHORT], watch[FAULT_TIME] = int(min(day + days_ahead, next_break)), False, np.inf
            ahead = self._solve_days(r, day, last, watch)
            reached = close_days(tables, r, job, replicate, day, ahead, watch)
            if reached < last and not watch[CUT_SHORT]:
                r[: places.slots] = watch[FAULT_CELLS:]
                blame(tables, r, job, replicate, float(max(watch[FAULT_TIME], day)))
                return
            days_ahead = max(reached - day, 1) if watch[CUT_SHORT] else min(2 * days_ahead, _MOST_DAYS_AHEAD)
            day = reached

    def _solve_days(self, r: Floats, first: int, last: int, watch: Floats) -> Floats:
        """The unknowns at the start of each day from `first` to `last`."""
        ahead, slots = np.zeros((last - first + 1, self.unknowns)), len(self.program.slots)
        ahead[0, :slots] = r[:slots]
        y, ends = ahead[0], [first, *self.breaks[(self.breaks > first) & (self.breaks < last)], last]
        for begin, end in pairwise(ends if self.unknowns else []):
            days = np.arange(np.floor(begin) + 1, np.floor(end) + 1)
            watch[BEGINS], watch[ENDS] = np.nextafter(begin, end), np.nextafter(end, begin)
            solved = self._solve_piece(y, np.union1d(days, [begin, end]), r, watch)
            ahead[days.astype(int) - first], y = solved[1 : len(days) + 1], solved[-1]
        return ahead

    def _solve_piece(self, y: Floats, times: Floats, r: Floats, watch: Floats) -> Floats:
        """The unknowns at each time, from `y` at the first."""
        solved = [y]
        while len(solved) < len(times):
            solved += self._lsoda(solved[-1], times[len(solved) - 1 :], r, watch, _ABSOLUTE_ERROR)
            if len(solved) < len(times):
                solved.append(self._across_a_jump(solved[-1], times[len(solved) - 1 : len(solved) + 1], r, watch))
        return np.array(solved)

    def _lsoda(self, y: Floats, times: Floats, r: Floats, watch: Floats, error: float) -> list[Floats]:
        """The unknowns at the times after the first, as far as the solver gets."""
        unknowns, change = np.zeros(self.unknowns), np.zeros(self.unknowns)
        work_out = slopes.bound(unknowns, self.model, r, watch, change)

        def slopes_at(state: Floats, time: float) -> Floats:
            unknowns[:], watch[NOW] = state, time
            work_out()
            return change

        solved, notes = odeint(slopes_at, y, times, atol=error, tcrit=times[-1:], **self.options)
        has_failed = notes["message"] != "Integration successful."
        return list(solved[1 : 1 + int(np.argmax(notes["tcur"] < times[1:] - 1e-9)) if has_failed else None])

    def _across_a_jump(self, y: Floats, times: Floats, r: Floats, watch: Floats) -> Floats:
        if solved := self._lsoda(y, times, r, watch, _ABSOLUTE_ERROR_AT_A_JUMP):
            return solved[0]
        y = y.copy()
        creep(y, np.linspace(times[0], times[1], _TINY_STEPS_A_DAY + 1), self.model, r, watch, np.zeros(len(y)))
        return y
