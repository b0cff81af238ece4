"""The tape's STATE section as traced values. It mirrors kernels/shared/interpreter.py."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from episcen.engines.arrays import CHUNK
from episcen.engines.generated.tracing import Function, Value, intrinsic, where
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.tables import INSTRUCTION_WORDS, Opcode, TapeSection

_MOST_TERMS = 300  # with more, compiling would take over a few tenths of a second, and gain little

_ELEMENTWISE: dict[Opcode, tuple[int, Callable[..., Value]]] = {
    Opcode.ADD: (2, lambda a, b: a + b),
    Opcode.SUBTRACT: (2, lambda a, b: a - b),
    Opcode.MULTIPLY: (2, lambda a, b: a * b),
    Opcode.DIVIDE: (2, lambda a, b: a / b),
    Opcode.RATIO: (2, lambda a, b: where(a.equals(0.0) & b.equals(0.0), 0.0, a / b)),
    Opcode.PER: (2, lambda a, b: where(b.equals(0.0), 0.0, a / b)),
    Opcode.POWER: (2, partial(intrinsic, "pow")),
    Opcode.MIN: (2, lambda a, b: where((a < b) | a.differs(a), a, b)),
    Opcode.MAX: (2, lambda a, b: where((a > b) | a.differs(a), a, b)),
    Opcode.LESS: (2, lambda a, b: where(a < b, 1.0, 0.0)),
    Opcode.LESS_EQUAL: (2, lambda a, b: where(a <= b, 1.0, 0.0)),
    Opcode.EQUAL: (2, lambda a, b: where(a.equals(b), 1.0, 0.0)),
    Opcode.SELECT: (3, lambda a, b, c: where(a.differs(0.0), b, c)),
    **{Opcode[name.upper()]: (1, partial(intrinsic, name)) for name in ("exp", "log", "sqrt", "sin", "cos", "floor")},
}


def is_small(program: Program, most_exits: int) -> bool:
    """Whether a loop is worth writing out for it."""
    terms = len(program.state_reads)
    return 0 < len(program.hazard_exit_rows()) <= most_exits and terms <= _MOST_TERMS


class TracedRegisters(dict[int, Value]):
    """The registers at the pointer `%registers`, `stride` apart, each loaded when it is first read.

    Constants are loaded too, so that models which differ only in their numbers share one function.
    """

    def __init__(self, function: Function, program: Program, stride: int) -> None:
        self.function, self.tape, self.stride = function, program.tables.tape, stride
        super().__init__({self.tape.zero: function.constant(0.0), self.tape.zero + 1: function.constant(1.0)})

    def __missing__(self, register: int) -> Value:
        return self.function.load("%registers", register * self.stride)

    def work_out_rates(self) -> None:
        tape = self.tape
        first, end = tape.section_first[TapeSection.STATE : TapeSection.STATE + 2]
        for code, out, size, at in tape.code.reshape(-1, INSTRUCTION_WORDS)[first:end].tolist():
            self.update(enumerate(self._results(Opcode(code), size, map(int, tape.operands[at:])), out))

    def _results(self, code: Opcode, size: int, operands: Iterator[int]) -> list[Value]:
        if code is Opcode.MATRIX:
            columns, first = next(operands), next(operands)
            vector = [self[register] for register in islice(operands, columns)]
            return [self._sum([self[first + n * size + row] * x for n, x in enumerate(vector)]) for row in range(size)]
        if code in _ELEMENTWISE:
            arity, operation = _ELEMENTWISE[code]
            return [operation(*(self[register] for register in islice(operands, arity))) for _ in range(size)]
        return [
            self._of_pairs(code, [(next(operands), next(operands)) for _ in range(next(operands))]) for _ in range(size)
        ]

    def _of_pairs(self, code: Opcode, pairs: list[tuple[int, int]]) -> Value:
        if code is Opcode.RUNS:
            return self._sum([self._sum([self[register] for register in range(*run)]) for run in pairs])
        if code is Opcode.CHUNKS:
            pairs = [(weight + n, cell + n) for weight, cell in pairs for n in range(CHUNK)]
        products = [self[a] * self[b] for a, b in pairs]
        return self._sum([self._sum(products[parity::2]) for parity in range(min(len(products), 2))])

    def _sum(self, terms: list[Value]) -> Value:
        return sum(terms[1:], terms[0]) if terms else self[self.tape.zero]
