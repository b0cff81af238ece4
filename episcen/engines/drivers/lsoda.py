"""The ODE engine's second solver: scipy's LSODA, for a replicate that is stiff or meets an impossible value.

The solver runs ahead by several days; the daily rules then walk through those, and where a switch turns or a count
moves anyone the rest is dropped and the solver starts afresh. It also starts afresh at every time where a rate is
known to jump or bend. A jump that is not known, such as that of `I > 50`, can stop it. That day is then solved less
finely: with a wider tolerance, or failing that in tiny fixed steps.
"""

import math
import threading
import warnings
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from episcen.engines.arrays import Floats
from episcen.engines.kernels.lsoda_parts import (
    BEGINS,
    CUT_SHORT,
    ENDS,
    FAULT_CELLS,
    FAULT_TIME,
    LAST_DAY,
    NOW,
    OPEN_DAY,
    REPLICATE,
    close_days,
    fixed_step_euler,
    locate_fault_at,
    packed_model,
    rhs,
)
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.state import FAULT_KIND
from episcen.engines.system import FaultKind
from episcen.engines.troughs import Strains, falls_too_far, rescale, tighten_errors

_RELATIVE_ERROR, _ABSOLUTE_ERROR, _ABSOLUTE_ERROR_AT_A_JUMP = 1e-10, 1e-15, 1e-9
_MOST_STEPS_A_DAY, _MOST_STIFF_STEPS_A_DAY = 5000, 300_000
_TINY_STEPS_A_DAY = 20_000
_MOST_DAYS_AHEAD = 32  # counters start again this often, or a day's small number would drown in their total
_MOST_DENSE = 1500  # with more unknowns than this, a stiff step uses only the Jacobian's diagonal
_ONE_AT_A_TIME = threading.Lock()  # odeint is not safe on several threads


class Lsoda:
    """Solves a job's replicates. The kernels are bound to its memory once, as they are called thousands of times."""

    def __init__(self, program: Program, strains: Strains, breaks: Floats, longest_step: float, job: Job) -> None:
        self.job, self.tables, self.model = job, program.tables, packed_model(program)
        self.strains, self.breaks = strains, breaks
        unknowns = len(program.slots) + self.tables.layout.counters
        self.options: dict[str, Any] = {"rtol": _RELATIVE_ERROR, "hmax": longest_step, "full_output": True}
        if unknowns > _MOST_DENSE:
            self.options |= {"ml": 0, "mu": 0}
        self.r = np.append(program.registers, self.tables.tape.lookups)
        self.status = np.zeros(FAULT_CELLS + self.tables.layout.slots)
        self.ahead = np.zeros((_MOST_DAYS_AHEAD + 1, unknowns))
        self.y, self.change = np.zeros(unknowns), np.zeros(unknowns)
        self.cursor = np.zeros(LAST_DAY + 1, np.int64)
        self.is_too_stiff = False
        self.close_days = close_days.bound(self.tables, self.r, job, self.cursor, self.ahead, self.status)
        self.evaluate_rhs = rhs.bound(self.y, self.model, self.r, self.status, self.change)

    def solve(self, replicate: int) -> None:
        """Fill the job's outputs for one replicate, or its fault."""
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            self._solve(replicate)

    def _errors(self, y: Floats, error: float) -> Floats:
        errors = np.full(len(y), error)
        tighten_errors(self.strains, y, errors, error)
        return errors

    def _solve(self, replicate: int) -> None:
        job, layout, status, breaks = self.job, self.tables.layout, self.status, self.breaks
        whole_breaks = breaks[breaks % 1 == 0]
        self.cursor[[REPLICATE, OPEN_DAY, LAST_DAY]] = replicate, job.first_day - 1, job.first_day
        fault, end = job.faults[replicate], min(job.end_day, layout.days)
        day, days_ahead = self.close_days(), _MOST_DAYS_AHEAD
        while day < end and not (job.stop[0] or fault[FAULT_KIND]):
            # Where the solver must start afresh anyway, so may the counters.
            last = int(min(day + days_ahead, whole_breaks[whole_breaks > day].min(initial=end)))
            self.cursor[[OPEN_DAY, LAST_DAY]] = day, last
            status[CUT_SHORT], status[FAULT_TIME] = False, np.inf
            self.is_too_stiff = False
            self._solve_days(day, last)
            if last > day + 1 and falls_too_far(self.strains, self.ahead[: last - day + 1]):
                self.r[: layout.slots], days_ahead = self.ahead[0, : layout.slots], (last - day) // 2
                continue
            reached = self.close_days()
            if reached < last and not status[CUT_SHORT]:
                self.r[: layout.slots] = status[FAULT_CELLS:]
                locate_fault_at(self.tables, self.r, job, replicate, float(max(status[FAULT_TIME], day)))
                fault[FAULT_KIND] = FaultKind.STIFF if self.is_too_stiff else fault[FAULT_KIND]
                return
            days_ahead = max(reached - day, 1) if status[CUT_SHORT] else min(2 * days_ahead, _MOST_DAYS_AHEAD)
            day = reached

    def _solve_days(self, first: int, last: int) -> None:
        """Fill `ahead` with the unknowns at the start of each day from `first` to `last`."""
        breaks, slots = self.breaks, self.tables.layout.slots
        rescale(self.strains, self.r, self.r[self.tables.layout.lifts :])
        self.ahead[0, :slots], self.ahead[0, slots:] = self.r[:slots], 0
        y, ends = self.ahead[0], [first, *breaks[(breaks > first) & (breaks < last)].tolist(), last]
        for begin, end in pairwise(ends if len(y) else []):
            days = range(math.floor(begin) + 1, math.floor(end) + 1)
            self.status[BEGINS], self.status[ENDS] = math.nextafter(begin, end), math.nextafter(end, begin)
            solved = self._solve_piece(y, np.array(sorted({begin, *days, end}), dtype=float))
            self.ahead[days.start - first : days.stop - first], y = solved[1 : len(days) + 1], solved[-1]

    def _solve_piece(self, y: Floats, times: Floats) -> Floats:
        """The unknowns at each time, from `y` at the first."""
        solved = [y]
        while len(solved) < len(times):
            solved += self._lsoda(solved[-1], times[len(solved) - 1 :], self._errors(solved[-1], _ABSOLUTE_ERROR))
            if len(solved) < len(times):
                solved.append(self._across_a_jump(solved[-1], times[len(solved) - 1 : len(solved) + 1]))
        return np.array(solved)

    def _rhs(self, y: Floats, time: float) -> Floats:
        self.y[...], self.status[NOW] = y, time
        self.evaluate_rhs()
        return self.change

    def _lsoda(self, y: Floats, times: Floats, error: Floats | float, steps: int = _MOST_STEPS_A_DAY) -> list[Floats]:
        """The unknowns at the times after the first, as far as the solver gets."""
        steps += self.tables.layout.steps_per_day  # which the longest step may demand
        solved, notes = odeint(self._rhs, y, times, atol=error, tcrit=times[-1:], mxstep=steps, **self.options)
        if notes["message"] == "Integration successful.":
            return list(solved[1:])
        return list(solved[1 : 1 + int(np.argmax(notes["tcur"] < times[1:] - 1e-9))])

    def _across_a_jump(self, y: Floats, times: Floats) -> Floats:
        # The jump may be that of the infected themselves, as a fixed flow takes the last of them.
        for error in (self._errors(y, _ABSOLUTE_ERROR_AT_A_JUMP), _ABSOLUTE_ERROR_AT_A_JUMP):
            if solved := self._lsoda(y, times, error):
                return solved[0]
        slots, steps = self.tables.layout.slots, np.linspace(times[0], times[1], _TINY_STEPS_A_DAY + 1)
        stepped, hazards = y.copy(), np.zeros(slots)
        fixed_step_euler(stepped, steps, self.model, self.r, self.status, hazards)
        # The steps are too long for those whose stays are hardly longer. That is harmless if they are few.
        short_stays = stepped[:slots][hazards * (steps[1] - steps[0]) > 0.01].sum()
        if short_stays <= 1e-3 * stepped[:slots].sum() or self.status[FAULT_TIME] <= times[1]:
            return stepped
        if solved := self._lsoda(y, times, _ABSOLUTE_ERROR_AT_A_JUMP, _MOST_STIFF_STEPS_A_DAY):
            return solved[0]
        self.status[FAULT_TIME], self.status[FAULT_CELLS:], self.is_too_stiff = times[0], y[:slots], True
        return y
