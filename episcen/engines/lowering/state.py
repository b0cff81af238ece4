"""Replicates at the start of a day, from which they can be copied, and go on under any arm."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episcen.engines.arrays import Floats
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.tables import WALK_VALUE
from episcen.engines.system import Fault, FaultKind
from episcen.expressions.graph import Evaluator, Indices, Input, Mask

# A replicate's fault has these elements. The kind is 0 while there is none.
FAULT_KIND, FAULT_TRANSITION, FAULT_ROW, FAULT_DAY, FAULT_VALUE, FAULT_SIZE = range(6)


@dataclass(frozen=True)
class State:
    """All that the replicates' futures depend on, but for their random numbers.

    Those come from the keys that an engine is given, so copies under different keys diverge.
    """

    program: Program
    day: int  # the next to be simulated
    registers: Floats  # (replicates, the registers that change)
    faults: Floats  # (replicates, FAULT_SIZE); one that has met an impossible value goes no further

    def __len__(self) -> int:
        return len(self.registers)

    def take(self, replicates: Indices | slice) -> "State":
        """These replicates, which may repeat."""
        return replace(self, registers=self.registers[replicates], faults=self.faults[replicates])

    def followed_by(self, others: Sequence["State"]) -> "State":
        """These replicates and then the others, which are of the same program and day."""
        registers = np.concatenate([state.registers for state in (self, *others)])
        return replace(self, registers=registers, faults=np.concatenate([state.faults for state in (self, *others)]))

    @property
    def draws(self) -> Floats:
        layout = self.program.tables.layout
        return self.registers[:, layout.draws : layout.draws + layout.drawn]

    @property
    def people(self) -> Floats:
        """In each cell."""
        return self.registers[:, : len(self.program.slots)]

    @property
    def walks(self) -> Floats:
        """How far each random walk is from its start."""
        remembered = self.program.remembered.items()
        return self.registers[:, [places[WALK_VALUE] for (kind, _), (_, places) in remembered if kind == "walk"]]

    @property
    def is_sound(self) -> Mask:
        return np.asarray(self.faults[:, FAULT_KIND] == 0)

    def each_fault(self) -> Iterator[Fault]:
        for replicate in map(int, np.flatnonzero(~self.is_sound)):
            kind, transition, row, day = map(int, self.faults[replicate, :FAULT_VALUE])
            yield Fault(FaultKind(kind), transition, row, day, replicate, float(self.faults[replicate, FAULT_VALUE]))


@dataclass
class UnknownPast(Exception):
    """A model cannot go on from a state: it has no place for these people, or needs a sum that was not kept."""

    slot: int | None = None
    total: Hashable = None


def first_state(program: Program, initial: Floats, draws: Floats) -> State:
    """Day 0, from each replicate's people by slot and its uncertain values."""
    state = _blank(program, 0, draws, np.zeros((len(draws), FAULT_SIZE)))
    state.registers[:, : len(program.slots)] = initial[:, program.slots]
    return state


def carried_over(state: State, program: Program, draws: Floats) -> State:
    """The same replicates under an arm's program, with these uncertain values.

    Each arm lays out its registers in its own way, so they go by name. An intervention that is new starts off.
    """
    carried = _blank(program, state.day, draws, state.faults)
    for name, (identities, registers) in program.remembered.items():
        if name in state.program.remembered:
            known, places = state.program.remembered[name]
            _, new, old = np.intersect1d(identities, known, assume_unique=True, return_indices=True)
            carried.registers[:, registers[new]] = state.registers[:, places[old]]
        elif name[0] == "sum" and state.day > 0:
            raise UnknownPast(total=name[1])
    occupied = state.program.slots[state.people.any(axis=0)]
    for slot in np.setdiff1d(occupied, program.slots):
        raise UnknownPast(slot=int(slot))
    return carried


def _blank(program: Program, day: int, draws: Floats, faults: Floats) -> State:
    layout = program.tables.layout
    registers = np.zeros((len(draws), layout.scratch_end))
    registers[:, layout.slots : layout.cells] = 1.0
    registers[:, layout.draws : layout.draws + layout.drawn] = draws
    if (size := program.chances.index.size) and len(draws):
        registers[:, layout.chances : layout.chances + size] = Evaluator({Input.DRAWS: draws})(program.chances)
    return State(program, day, registers, faults)
