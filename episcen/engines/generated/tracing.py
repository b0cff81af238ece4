"""Values whose arithmetic is written down as LLVM's instructions, and not carried out."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

FLOAT, TRUTH = "double", "i1"


class Function:
    """The lines of one function on vectors of `width`. What its loop does not change is worked out before the loop."""

    def __init__(self, width: int, may_fuse: bool = False) -> None:
        """With `may_fuse`, a product and a sum may be one instruction, so the last digit depends on the processor."""
        self.width, self.flags = width, "nsz contract" if may_fuse else "nsz"
        self.before: list[str] = []
        self.within: list[str] = []
        self.declarations: set[str] = set()
        self._values: dict[str, Value] = {}

    def vector(self, kind: str) -> str:
        return f"<{self.width} x {kind}>"

    def value(self, kind: str, instruction: str, *operands: "Value", varies: bool = False) -> "Value":
        """The result of an instruction, which is written only once."""
        if instruction not in self._values:
            varies = varies or any(operand.varies for operand in operands)
            self._values[instruction] = made = Value(self, kind, f"%v{len(self._values)}", varies)
            (self.within if varies else self.before).append(f"{made.name} = {instruction}")
        return self._values[instruction]

    def constant(self, number: "float | Value") -> "Value":
        if isinstance(number, Value):
            return number
        written = f"{FLOAT} 0x{struct.pack('>d', number).hex()}"
        return Value(self, FLOAT, f"<{', '.join([written] * self.width)}>", False)

    def _address(self, pointer: str, place: int, varies: bool = False) -> str:
        return self.value("ptr", f"getelementptr double, ptr {pointer}, i64 {place}", varies=varies).name

    def load(self, pointer: str, place: int = 0, varies: bool = False) -> "Value":
        address = self._address(pointer, place, varies)
        return self.value(FLOAT, f"load {self.vector(FLOAT)}, ptr {address}, align 8", varies=varies)

    def store(self, value: "Value", pointer: str, place: int = 0) -> str:
        """The line that stores a value."""
        return f"store {value}, ptr {self._address(pointer, place)}, align 8"

    def store_chunk(self, numbers: Sequence["Value"], pointer: str, place: int) -> str:
        """The line that stores several values of width 1 side by side."""
        kind, chunk = f"<{len(numbers)} x {FLOAT}>", "poison"
        for n, number in enumerate(numbers):
            alone = self.value(FLOAT, f"extractelement {number}, i32 0")
            chunk = self.value(FLOAT, f"insertelement {kind} {chunk}, {FLOAT} {alone.name}, i32 {n}").name
        return f"store {kind} {chunk}, ptr {self._address(pointer, place)}, align 8"

    def carried(self) -> "Value":
        """A value that each turn of the loop leaves for the next. `phi` says where it comes from."""
        made = self._values[f"carried {len(self._values)}"] = Value(self, FLOAT, f"%v{len(self._values)}", True)
        return made

    def phi(self, carried: "Value", first: "Value", following: "Value") -> str:
        return f"{carried.name} = phi {self.vector(carried.kind)} [{first.name}, %entry], [{following.name}, %turn]"

    def text(self, parameters: Sequence[str], lines: Sequence[str]) -> str:
        """The module. Its function takes pointers, and has the lines from before the loop and then `lines`."""
        head = f"define i64 @generated({', '.join(f'ptr {name}' for name in parameters)}) nounwind {{"
        return "\n".join([*sorted(self.declarations), head, "entry:", *self.before, *lines, "}"])


def _operator(instruction: str, gives: str = FLOAT) -> Callable[["Value", "float | Value"], "Value"]:
    def apply(a: "Value", other: "float | Value") -> "Value":
        b = a.function.constant(other)
        flags = a.function.flags if gives == FLOAT else ""
        return a.function.value(gives, f"{instruction} {flags} {a}, {b.name}", a, b)

    return apply


@dataclass(frozen=True, eq=False)
class Value:
    """A vector in a Function. It takes the operators of jit/simd.py's vectors, and `equals` for ==."""

    function: Function
    kind: str
    name: str
    varies: bool  # from one turn of the loop to the next

    def __str__(self) -> str:
        return f"{self.function.vector(self.kind)} {self.name}"

    def __truediv__(self, other: "Value") -> "Value":
        if self.varies and not other.varies:  # a division takes as long as four products
            return self * (self.function.constant(1.0) / other)
        return _operator("fdiv")(self, other)

    __add__, __sub__, __mul__ = map(_operator, ("fadd", "fsub", "fmul"))
    __and__, __or__ = _operator("and", TRUTH), _operator("or", TRUTH)
    __lt__, __le__ = _operator("fcmp olt", TRUTH), _operator("fcmp ole", TRUTH)
    __gt__, __ge__ = _operator("fcmp ogt", TRUTH), _operator("fcmp oge", TRUTH)
    equals, differs = _operator("fcmp oeq", TRUTH), _operator("fcmp une", TRUTH)


def where(truth: Value, yes: float | Value, no: float | Value) -> Value:
    yes, no = truth.function.constant(yes), truth.function.constant(no)
    return truth.function.value(FLOAT, f"select {truth}, {yes}, {no}", truth, yes, no)


def intrinsic(name: str, *operands: Value) -> Value:
    """One of LLVM's functions of floats, such as exp."""
    function = operands[0].function
    vector = function.vector(FLOAT)
    called = f"{vector} @llvm.{name}.v{function.width}f64"
    function.declarations.add(f"declare {called}({', '.join([vector] * len(operands))})")
    return function.value(FLOAT, f"call {called}({', '.join(map(str, operands))})", *operands)


def _asked(truths: Value, comparison: str, mask: int) -> str:
    function, word = truths.function, f"i{truths.function.width}"
    packed = function.value(word, f"bitcast {truths} to {word}", truths)
    return function.value(TRUTH, f"icmp {comparison} {word} {packed.name}, {mask}", packed).name


def in_any(truths: Value) -> str:
    """The name of one truth, for a branch."""
    return _asked(truths, "ne", 0)


def in_all(truths: Value) -> str:
    return _asked(truths, "eq", -1)
