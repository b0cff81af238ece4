"""From expression graphs to instructions on registers. Only the elements that are needed are worked out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from episcen.engines.arrays import CHUNK, Floats
from episcen.engines.lowering.tables import STEP_LENGTH, Opcode, Tape, TapeSection, firsts, table
from episcen.expressions.graph import Evaluator, Indices, Input, Mask, Node, Op, View, joined, nodes_under
from episcen.expressions.linear import linear_nodes
from episcen.expressions.spectral_radius import room_for

_SECTION_OF = {Input.DRAWS: TapeSection.SETUP, Input.SWITCHES: TapeSection.SWITCHED, Input.TIME: TapeSection.TIMED}
_PROCESSES = (Op.GAMMA_NOISE, Op.WALK)


class _Instruction(NamedTuple):
    code: Opcode
    first: int  # of the registers that it fills
    size: int
    operands: Indices


class Assembler:
    def __init__(self, reserved: int, sections: int, two_states: Floats, chunked: int) -> None:
        """`reserved` registers are the caller's. A sum that is equal in the two states is taken to be conserved.

        The first `chunked` registers are always finite, and may be read a chunk at a time.
        """
        self._chunked = chunked
        # The caller sets these two: the first of the engine's registers, and of each walk's by its identity.
        self.engine = 0
        self.walks: dict[float, int] = {}
        self.size = self.zero = reserved
        self._constants: list[tuple[int, Floats]] = []
        self._lookups: list[Floats] = []
        self.store([0.0, 1.0])
        self._instructions: list[list[_Instruction]] = [[] for _ in range(sections)]
        self._in_two_states = Evaluator({Input.STATE: two_states})
        self._reads: list[list[Indices]] = [[] for _ in range(sections)]

    def lower(self, views: Sequence[View], inputs: Mapping[Input, Indices], section: int | None) -> list[Indices]:
        """The registers that will hold each view once `section` has run.

        With no section, each value is worked out in the one that says how often it changes.
        """
        needed, conserved = self._needed(views, find_conserved=section != TapeSection.SETUP)
        registers: dict[Node, Indices] = {}
        sections: dict[Node, int] = {}
        for node, elements in reversed(needed.items()):
            if node.op is Op.INPUT:
                registers[node], sections[node] = inputs[node.reads], _SECTION_OF.get(node.reads, TapeSection.STATE)
                continue
            registers[node] = np.full(node.size, self.zero)
            if node in conserved:
                # On the first day the noted state is the live one.
                sections[node], (placed,) = (
                    TapeSection.SETUP,
                    self.lower([View(node, elements)], inputs, TapeSection.SETUP),
                )
            else:
                sections[node] = max(
                    (sections.get(argument.node, 0) for argument in node.arguments), default=TapeSection.SETUP
                )
                where = sections[node] if section is None or sections[node] == TapeSection.SETUP else section
                placed = self._emit(node, elements, registers, where)
            registers[node][elements] = placed
        return [registers[view.node][view.index] if view.index.size else view.index for view in views]

    def _needed(self, views: Sequence[View], find_conserved: bool) -> tuple[dict[Node, Indices], set[Node]]:
        """The elements needed of each node, users first; and the nodes whose needed elements never change."""
        linear = linear_nodes(views) if find_conserved else set()
        wanted: dict[Node, list[Indices]] = {}
        for view in views:
            wanted.setdefault(view.node, []).append(view.index.ravel())
        needed, conserved = {}, set()
        for node in reversed(nodes_under(views)):
            elements = np.unique(joined(wanted.get(node, [])))
            if not elements.size:
                continue
            needed[node] = elements
            if node in linear and node.op is not Op.INPUT:
                before, after = self._in_two_states(View(node, elements))
                if np.isfinite(before).all() and (np.abs(after - before) <= 1e-12 * np.abs(before)).all():
                    conserved.add(node)
                    continue
            for argument, index in zip(node.arguments, _argument_elements(node, elements), strict=True):
                wanted.setdefault(argument.node, []).append(index.ravel())
        return needed, conserved

    def _emit(self, node: Node, elements: Indices, registers: Mapping[Node, Indices], section: int) -> Indices:
        if node.op is Op.CONSTANT:
            return self._distinct(node.values[elements])
        indices = _argument_elements(node, elements)
        operands = [
            registers[a.node][index] if index.size else index for a, index in zip(node.arguments, indices, strict=True)
        ]
        if node.op is Op.STACK:
            return np.concatenate(operands)
        if node.op is Op.DOT:
            return self._dot(operands[0], operands[1], section)
        if node.op in (Op.HOLD, Op.INTERPOLATE):
            stored = sum(map(len, self._lookups))
            self._lookups.append(np.concatenate([node.times, node.values[:, elements].ravel()]))
            return self._add(Opcode[node.op.name], len(elements), [operands[0][0], stored, len(node.times)], section)
        if node.op is Op.STEP:
            return np.full(len(elements), self.engine + STEP_LENGTH)
        self._reads[section] += operands
        if node.op in _PROCESSES:
            identities = node.arguments[1].values[elements]
            states = [np.array([self.walks[one] for one in identities])] if node.op is Op.WALK else []
            each = np.stack([*operands[1:], *states], axis=1).ravel()
            return self._add(Opcode[node.op.name], len(elements), [operands[0][0], self.engine, *each], section)
        if node.op is Op.RADIUS:
            system = node.values.astype(int)
            room = self.store(np.full(room_for(system), np.nan))
            return self._add(Opcode.RADIUS, 1, [room, *system, *operands[0].ravel()], section)
        if node.op is Op.AT:
            place, terms = operands
            return self._add(Opcode.AT, len(elements), [place[0], terms.shape[1], *terms.ravel()], section)
        return self._add(Opcode[node.op.name], len(elements), np.stack(operands, axis=1), section)

    def _dot(self, a: Indices, b: Indices, section: int) -> Indices:
        one, results = self.zero + 1, np.full(len(a), self.zero)
        live = (a != self.zero) & (b != self.zero)
        is_plain = ((a == one) | ~live).all(axis=1)
        terms = live.sum(axis=1)
        is_copy = is_plain & (terms == 1)
        results[is_copy] = b[is_copy][live[is_copy]]
        rows = (terms > 0) & ~is_copy
        if not rows.any():
            return results
        a, b, live, terms = a[rows], b[rows], live[rows], terms[rows]
        self._reads[section] += [b[live]] + ([] if is_plain[rows].all() else [a[live]])
        if is_plain[rows].all():
            results[rows] = self._add(Opcode.RUNS, len(a), _runs(b, live), section)
        elif len(a) >= CHUNK and (b == b[0]).all() and live.mean() > 0.25 and (matrix := self._values(a)) is not None:
            # Columns padded to whole chunks, and as many spare results, let the kernel use vector instructions.
            padded = np.pad(matrix, [(0, -len(a) % CHUNK), (0, 0)])
            first = self.store(padded.T.ravel())
            self._reads[section].append(first + np.arange(padded.size))
            results[rows] = self._add(Opcode.MATRIX, len(padded), [b.shape[1], first, *b[0]], section)[: len(a)]
        elif b[live].max() < self._chunked and (chunks := self._in_chunks(a, b, live)) is not None:
            results[rows] = self._add(Opcode.CHUNKS, len(a), chunks, section)
        else:
            results[rows] = self._add(Opcode.DOT, len(a), _counted(terms, a[live], b[live]), section)
        return results

    def _in_chunks(self, a: Indices, b: Indices, live: Mask) -> Indices | None:
        """The operands of CHUNKS, if the weights are constants and the cells lie close enough together."""
        weights, rows, cells = self._values(a[live]), np.nonzero(live)[0], b[live]
        chunks, which = np.unique(rows * self._chunked + cells // CHUNK, return_inverse=True)
        if weights is None or len(cells) < 3 * len(chunks):
            return None
        first = self.store(np.bincount(which * CHUNK + cells % CHUNK, weights, CHUNK * len(chunks)))
        owners, places = np.divmod(chunks, self._chunked)
        return _counted(np.bincount(owners), first + CHUNK * np.arange(len(chunks)), CHUNK * places)

    def _add(self, code: Opcode, size: int, operands: ArrayLike, section: int) -> Indices:
        self._instructions[section].append(_Instruction(code, self.size, size, np.ravel(operands)))
        self.size += size
        return np.arange(self.size - size, self.size)

    def store(self, values: ArrayLike) -> int:
        array = np.asarray(values, dtype=float)
        self.size += -self.size % CHUNK * (array.size >= CHUNK)  # a chunk then lies within one line of the cache
        self._constants.append((self.size, array))
        self.size += array.size
        return self.size - array.size

    def _distinct(self, values: Floats) -> Indices:
        distinct, which = np.unique(values, return_inverse=True)
        return np.where(values == 0, self.zero, np.where(values == 1, self.zero + 1, self.store(distinct) + which))

    def are_constant(self, registers: Indices) -> Mask:
        return np.asarray(~np.isnan(self.registers(np.nan)[registers]))

    def _values(self, registers: Indices) -> Floats | None:
        """Their values, if all are constants."""
        return self.registers()[registers] if self.are_constant(registers).all() else None

    def registers(self, blank: float = 0.0) -> Floats:
        """With the constants in place."""
        registers = np.full(self.size, blank)
        for first, values in self._constants:
            registers[first : first + values.size] = values
        return registers

    def tape(self) -> Tape:
        instructions = [instruction for section in self._instructions for instruction in section]
        operands = [instruction.operands for instruction in instructions]
        places = firsts([len(own) for own in operands])[:-1]
        code = [(one.code, one.first, one.size, place) for one, place in zip(instructions, places, strict=True)]
        starts = firsts([len(section) for section in self._instructions])
        lookups = np.concatenate([np.zeros(0), *self._lookups])
        return Tape(starts, table(code), table(joined(operands)), self.zero, lookups)

    def read_by(self, section: int) -> Indices:
        return joined(self._reads[section])

    def written_by(self, section: int) -> Indices:
        return joined(one.first + np.arange(one.size) for one in self._instructions[section])


def _argument_elements(node: Node, elements: Indices) -> list[Indices]:
    if node.op in (Op.HOLD, Op.INTERPOLATE):
        return [node.arguments[0].index]
    if node.op is not Op.STACK:
        return [argument.index[elements] for argument in node.arguments]
    starts = firsts([argument.index.size for argument in node.arguments])
    cuts = np.asarray(np.searchsorted(elements, starts))
    return [argument.index[elements[cuts[n] : cuts[n + 1]] - starts[n]] for n, argument in enumerate(node.arguments)]


def _counted(lengths: Indices, first: Indices, second: Indices) -> Indices:
    """Each row's length, followed by its pairs."""
    return np.insert(np.stack([first, second], axis=1).ravel(), 2 * (np.cumsum(lengths) - lengths), lengths)


def _runs(registers: Indices, live: Mask) -> Indices:
    """Each row's registers as runs of neighbours, which add up quickly."""
    ordered = np.sort(np.where(live, registers, -2), axis=1)
    joins = np.diff(ordered, axis=1) == 1
    begins = (ordered >= 0) & ~np.pad(joins, [(0, 0), (1, 0)])
    ends = (ordered >= 0) & ~np.pad(joins, [(0, 0), (0, 1)])
    return _counted(begins.sum(axis=1), ordered[begins], ordered[ends] + 1)
