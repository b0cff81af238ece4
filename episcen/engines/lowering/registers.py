"""Which registers hold a System's inputs and a replicate's running totals. The assembler takes those after them."""

from collections.abc import Hashable

import numpy as np

from episcen.engines.lowering.assembler import Assembler
from episcen.engines.lowering.reachability import reachable
from episcen.engines.lowering.tables import ENGINE_REGISTERS, GROUP_REGISTERS, WALK_REGISTERS, TapeSection, whole_chunks
from episcen.engines.system import OUTSIDE, System, two_states
from episcen.expressions.graph import Indices, Input, Op, joined

_WHOLE_INPUTS = {Input.DRAWS: "draws", Input.SWITCHES: "switches", Input.TIME: "time", Input.CUMULATIVE: "cumulative"}

# What a replicate carries from day to day. Under each name are identities that all arms share, and their registers.
Remembered = dict[tuple[str, Hashable], tuple[Indices, Indices]]


class Registers:
    def __init__(self, system: System, for_lanes: bool) -> None:
        self.system = system
        self.slots, self.rows = reachable(system)
        self.hazards, others = self.rows[: len(system.hazards)], self.rows[len(system.hazards) :]
        self.counts, self.conveyors = others[: len(system.counts)], others[len(system.counts) :]
        self.flows = sum(int((rows.sources == OUTSIDE).sum()) for rows in self.hazards)
        counted = joined(rows.counters for rows in self.rows)
        self.counters = np.unique(counted[counted >= 0])
        self.cells = whole_chunks(len(self.slots) + self.flows)
        count_rows = sum(len(rows.numbers) for rows in self.counts)
        self.walks = system.identities_of(Op.WALK)
        self.sizes = {
            "people": self.cells,
            "day_start": self.cells,
            "moved": len(self.counters),
            "sink": 1,  # takes those who leave, and what is not counted
            "cumulative": system.summands.index.size,
            "switches": len(system.switches),
            "history": 3 * len(system.switches),
            "time": 1,
            "draws": system.draws,
            "engine": ENGINE_REGISTERS,
            "walks": WALK_REGISTERS * len(self.walks),
            "lifts": len(system.strains),
            "count_numbers": 1,
            "carry": count_rows,
            "groups": GROUP_REGISTERS * count_rows,
            "rows": GROUP_REGISTERS * count_rows,
            "chances": sum(conveyor.chances.index.size for conveyor in system.conveyors),
        }
        *firsts, reserved = np.cumsum([0, *self.sizes.values()]).tolist()
        self.first: dict[str, int] = dict(zip(self.sizes, firsts, strict=True))
        states = two_states(system.slots, (rows.transition.route for rows in self.rows))
        chunked = 0 if for_lanes else self.first["moved"]
        self.assembler = Assembler(reserved, TapeSection.COUNTS + len(self.counts), states, chunked)
        self.assembler.engine = self.first["engine"]
        self.assembler.walks = {one: self.first["walks"] + WALK_REGISTERS * n for n, one in enumerate(self.walks)}

    def of_slots(self, block: str, absent: int) -> Indices:
        """A register for each slot, and a last one for OUTSIDE. `absent` stands for those that have none."""
        return self._spread(block, self.slots, self.system.slots, absent)

    def of_counters(self, absent: int) -> Indices:
        """Likewise, with a last one for UNCOUNTED."""
        return self._spread("moved", self.counters, self.system.counters, absent)

    def _spread(self, block: str, live: Indices, size: int, absent: int) -> Indices:
        registers = np.full(size + 1, absent)
        registers[live] = self.first[block] + np.arange(len(live))
        return registers

    def inputs(self, state: str) -> dict[Input, Indices]:
        """Where a graph finds each input, with the state read from "people" or from "day_start"."""
        zero = self.assembler.zero
        whole = {source: self.first[block] + np.arange(self.sizes[block]) for source, block in _WHOLE_INPUTS.items()}
        return whole | {Input.STATE: self.of_slots(state, zero), Input.MOVED: self.of_counters(zero)}

    def remembered(self) -> Remembered:
        """All but what the counts keep, which count_tables.py lays out."""
        system, first = self.system, self.first
        blocks = {"people": self.slots, "moved": self.counters}
        blocks |= {block: np.arange(self.sizes[block]) for block in ("lifts", "count_numbers")}
        named: Remembered = {(block, ""): (own, first[block] + np.arange(len(own))) for block, own in blocks.items()}
        for n, switch in enumerate(system.switches):
            places = [first["switches"] + n, first["history"] + n, first["history"] + len(system.switches) + n]
            named["switch", switch.name] = np.arange(len(places)), np.array(places)
        for identity, register in self.assembler.walks.items():
            named["walk", identity] = np.arange(WALK_REGISTERS), register + np.arange(WALK_REGISTERS)
        register = first["cumulative"]
        for name, size in system.sums:
            named["sum", name] = np.arange(size), register + np.arange(size)
            register += size
        return named

    def changes_with(self, registers: Indices) -> Indices:
        """The TapeSection that says how often each changes."""
        sections = np.full(self.assembler.size, TapeSection.SETUP)
        for block, section in (
            ("switches", TapeSection.SWITCHED),
            ("time", TapeSection.TIMED),
            ("people", TapeSection.STATE),
        ):
            sections[self.first[block] : self.first[block] + self.sizes[block]] = section
            sections[self.assembler.written_by(section)] = section
        return sections[registers]
