"""Gillespie's loop for one small model: that of kernels/gillespie_lanes.py, on a chunk of its lanes.

It takes the same events, from random numbers that the kernel has made beforehand. No table is read, and what no event
changes is worked out once. A propensity may differ in its last digit, which alters about one event in 10¹⁵.
"""

import math

import numpy as np

from episcen.engines.arrays import CHUNK, LANES
from episcen.engines.generated.rates import TracedRegisters, is_small
from episcen.engines.generated.tracing import FLOAT, Function, Value, in_all, in_any, where
from episcen.engines.jit.generated_code import address_of
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.workspaces import LoopEnd, exits_of
from episcen.engines.system import ROUNDING
from episcen.limits import EVENTS_A_DAY

_MOST_EXITS = 40
# `numbers` has each turn's waits and then its levels, up to `end`. `events` is left with how many each lane took.
_PARAMETERS = ("%registers", "%taken", "%spent", "%remaining", "%events", "%numbers", "%end")


def event_loop(program: Program) -> int:
    """The address of the model's own loop, or 0 if it has none."""
    return address_of(_EventLoop(program).text()) if is_small(program, _MOST_EXITS) else 0


class _EventLoop:
    def __init__(self, program: Program) -> None:
        self.function = function = Function(CHUNK, may_fuse=True)
        self.routes, self.registers = program.tables.routes, TracedRegisters(function, program, LANES)
        self.sources, decrements, self.rates = (column.tolist() for column in exits_of(program))
        exits, cells = np.arange(len(self.sources)), program.tables.layout.slots
        changes = np.zeros((len(exits) + 1, program.tables.layout.scratch_end), dtype=int)
        np.add.at(changes, (exits, self.routes.exit_target[exits]), 1)
        np.add.at(changes, (exits, decrements), -1)
        # An event is told by a 1 for its exit and for every later one. This is what each of those adds to each cell.
        self.effects = -np.diff(changes[:, :cells], axis=0)
        changing = np.flatnonzero(self.effects.any(axis=0))
        self.changing: list[int] = changing.tolist()
        self.read: list[int] = np.intersect1d(changing, [*self.sources, *program.state_reads]).tolist()

    def text(self) -> str:
        function, r = self.function, self.registers
        first_people = {cell: r[cell] for cell in self.changing}
        r.update({cell: function.carried() for cell in self.read})
        head_start, spent, remaining = (function.carried() for _ in range(3))
        so_far, zero = [function.carried() for _ in self.sources], function.constant(0.0)

        cumulative, least = self._propensities()
        wait, total = function.load("%now", varies=True) - head_start, cumulative[-1][0] + cumulative[-1][1]
        is_sound = (least >= 0.0) & (total < EVENTS_A_DAY)
        acts = wait < remaining * total
        choice = where(acts, function.load("%now", CHUNK, varies=True) * total, math.inf)
        reached = [where(choice - varying < steady, 1.0, 0.0) for varying, steady in cumulative[:-1]]
        reached.append(where(acts, 1.0, 0.0))
        spent_after = where(acts, 0.0, spent + remaining * total)
        phis = [
            function.phi(head_start, function.load("%spent"), zero),
            function.phi(spent, function.load("%spent"), spent_after),
            function.phi(remaining, function.load("%remaining"), where(acts, remaining - wait / total, 0.0)),
            *(function.phi(r[cell], first_people[cell], self._after(r[cell], cell, reached)) for cell in self.read),
            *(function.phi(old, zero, old + new) for old, new in zip(so_far, reached, strict=True)),
        ]
        all_sound, any_acts, turn = in_all(is_sound), in_any(acts), function.within
        function.within = []
        stores = [*self._stores(first_people, so_far), function.store(so_far[-1], "%events")]
        stores += function.store(spent, "%spent"), function.store(remaining, "%remaining")
        lines = [
            "br label %top",
            "top:",
            "%now = phi ptr [%numbers, %entry], [%next, %turn]",
            *phis,
            "%has_numbers = icmp ne ptr %now, %end",
            "br i1 %has_numbers, label %turn, label %after",
            "turn:",
            *turn,
            f"%next = getelementptr double, ptr %now, i64 {2 * CHUNK}",
            f"%again = and i1 {all_sound}, {any_acts}",
            f"%why = select i1 {all_sound}, i64 {LoopEnd.STEP_OVER:d}, i64 {LoopEnd.IMPOSSIBLE:d}",
            "br i1 %again, label %top, label %after",
            "after:",
            f"%result = phi i64 [{LoopEnd.NO_NUMBERS:d}, %top], [%why, %turn]",
            f"%last = phi {function.vector(FLOAT)} [{spent.name}, %top], [{spent_after.name}, %turn]",
            *function.within,
            *stores,
            f"%is_over = icmp eq i64 %result, {LoopEnd.STEP_OVER:d}",
            "br i1 %is_over, label %over, label %out",
            "over:",
            function.store(Value(function, FLOAT, "%last", True), "%spent"),
            function.store(zero, "%remaining"),
            "br label %out",
            "out:",
            "ret i64 %result",
        ]
        return function.text(_PARAMETERS, lines)

    def _propensities(self) -> tuple[list[tuple[Value, Value]], Value]:
        """Their running totals, and the least that may be negative.

        Each total is in two parts: of the hazards that events change, and of the others, which need not wait for those.
        """
        r, zero = self.registers, self.function.constant(0.0)
        r.work_out_rates()
        cumulative, varying, steady, least = [], zero, zero, zero
        for exit, (source, rate) in enumerate(zip(self.sources, self.rates, strict=True)):
            hazard, register = r[rate], int(self.routes.exit_share[exit])
            if register != r.tape.zero + 1:
                hazard = where(r[register] < 0.0, where(r[register] < -ROUNDING, -1.0, 0.0), hazard * r[register])
            if hazard.varies:
                propensity = where(r[source] > 0.0, r[source] * hazard, 0.0)
                varying, least = varying + propensity, where(propensity < least, propensity, least)
            else:
                steady += r[source] * where(hazard >= 0.0, hazard, math.nan)
            cumulative.append((varying, steady))
        return cumulative, least

    def _after(self, people: Value, cell: int, reached: list[Value]) -> Value:
        effects = self.effects[:, cell]
        gains, losses = (
            [reached[exit] for exit in np.repeat(np.arange(len(effects)), times)]
            for times in (effects.clip(min=0), -effects.clip(max=0))
        )
        return sum(gains, people) - sum(losses, self.function.constant(0.0))

    def _stores(self, first_people: dict[int, Value], so_far: list[Value]) -> list[str]:
        function, stores = self.function, []
        for cell, people in first_people.items():
            stores.append(function.store(self._after(people, cell, so_far), "%registers", cell * LANES))
        for exit, up_to_it in enumerate(so_far):
            taken = function.load("%taken", exit * LANES) + (up_to_it - so_far[exit - 1] if exit else up_to_it)
            stores.append(function.store(taken, "%taken", exit * LANES))
        return stores
