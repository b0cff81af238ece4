"""Short vectors for kernels, so that a loop over lanes is certain to use the processor's vector instructions.

They take the usual operators, mixed freely with plain numbers; comparing them gives a vector of truths. LLVM splits
them into whatever widths the processor has, with the same results on all.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from episcen.engines.arrays import CHUNK, LANES
from episcen.engines.jit.decorators import inline

_ELEMENTS = {
    types.float64: ir.DoubleType(),
    types.uint64: ir.IntType(64),
    types.int32: ir.IntType(32),
    types.boolean: ir.IntType(1),
}


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Vector({element}, {width})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.element], self.width)


register_model(Vector)(lambda manager, vector: models.PrimitiveModel(manager, vector, vector.llvm))


def _widened(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    blank = ir.Constant(vector.llvm, ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, given, vector.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(ir.IntType(32), vector.width), None))


def _define(function: Any, emit: Callable[..., Any], gives: Any = None) -> None:
    """Make a function of two operands work where either is a vector."""

    def result(a: Any, b: Any) -> Any:
        vector = a if isinstance(a, Vector) else b
        return Vector(gives or vector.element, vector.width) if isinstance(vector, Vector) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = next(operand for operand in signature.args if isinstance(operand, Vector))
        operands = (_widened(context, builder, *pair, vector) for pair in zip(values, signature.args, strict=True))
        return emit(builder, vector.element == types.float64, *operands)

    type_callable(function)(lambda _: result)
    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *operands)(generate)


def _instruction(on_floats: str, on_bits: str) -> Callable[..., Any]:
    return lambda builder, is_float, a, b: getattr(builder, on_floats if is_float else on_bits)(a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, _, a, b: (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, a, b)


def _call(builder: Any, name: str, *operands: Any) -> Any:
    kind = operands[0].type
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * len(operands))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), operands)


for _names, _float, _bits in (
    ("add iadd", "fadd", "add"),
    ("sub isub", "fsub", "sub"),
    ("mul imul", "fmul", "mul"),
    ("truediv", "fdiv", ""),
    ("and_ iand", "", "and_"),
    ("or_ ior", "", "or_"),
    ("xor", "", "xor"),
    ("lshift", "", "shl"),
    ("rshift", "", "lshr"),
):
    for _name in _names.split():
        _define(getattr(operator, _name), _instruction(_float, _bits))
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "=="), ("ne", "!=")):
    _define(getattr(operator, _name), _comparison(_symbol), types.boolean)


def _function(name: str) -> Any:
    @intrinsic
    def function(_: Any, x: Any) -> Any:
        return x(x), lambda context, builder, _, values: _call(builder, name, *values)

    return function


# These take a number or a vector.
exp, log, sqrt, sin, cos, floor, fabs = map(_function, ("exp", "log", "sqrt", "sin", "cos", "floor", "fabs"))


@intrinsic
def power(_: Any, x: Any, y: Any) -> Any:
    return x(x, y), lambda context, builder, _, values: _call(builder, "pow", *values)


@intrinsic
def where(_: Any, truth: Any, yes: Any, no: Any) -> Any:
    """A choice with no branch, for numbers or vectors."""
    result = Vector(types.float64, truth.width) if isinstance(truth, Vector) and not isinstance(yes, Vector) else yes

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(values[1:], (yes, no), strict=True)
        if isinstance(result, Vector):
            return builder.select(values[0], *(_widened(context, builder, *pair, result) for pair in pairs))
        return builder.select(values[0], *(context.cast(builder, *pair, result) for pair in pairs))

    return result(truth, yes, no), generate


@inline
def minimum(a: Any, b: Any) -> Any:
    """The lesser, or `b` if either is NaN."""
    return where(a < b, a, b)


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    return types.int64(word), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    return types.int64(word), lambda context, builder, _, values: builder.cttz(values[0], ir.IntType(1)(0))


@intrinsic
def movemask(_: Any, truths: Any) -> Any:
    """A word with a bit for each of a vector's truths."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(truths.width)), ir.IntType(64))

    return types.uint64(truths), generate


def _reduction(symbol: str, bits: int) -> Any:
    @intrinsic
    def reduction(_: Any, truths: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            word = ir.IntType(getattr(truths, "width", 1))
            return builder.icmp_unsigned(symbol, builder.bitcast(values[0], word), word(bits))

        return types.boolean(truths), generate

    return reduction


in_any, in_all = _reduction("!=", 0), _reduction("==", -1)  # of one truth, or a vector of them


@intrinsic
def first_of(_: Any, vector: Any) -> Any:
    return vector.element(vector), lambda context, builder, _, values: builder.extract_element(
        values[0], ir.IntType(32)(0)
    )


@intrinsic
def bitcast(_: Any, given: Any) -> Any:
    """Floats as their bits, or bits as floats: a number or a vector."""
    element = types.uint64 if getattr(given, "element", given) == types.float64 else types.float64
    result = Vector(element, given.width) if isinstance(given, Vector) else element
    return result(given), lambda context, builder, _, values: builder.bitcast(values[0], context.get_value_type(result))


@intrinsic
def as_lanes(_: Any, pointer: Any) -> Any:
    """A pointer to aligned numbers, as a pointer to vectors of LANES."""
    result = types.CPointer(Vector(pointer.dtype, LANES))
    return result(pointer), lambda context, builder, _, values: builder.bitcast(
        values[0], context.get_value_type(result)
    )


def _chunk_address(builder: Any, values: Any, chunk: Vector) -> Any:
    return builder.bitcast(builder.gep(values[0], [values[1]]), chunk.llvm.as_pointer())


@intrinsic
def load_chunk(_: Any, pointer: Any, first: Any) -> Any:
    chunk = Vector(pointer.dtype, CHUNK)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_chunk_address(builder, values, chunk), align=4, typ=chunk.llvm)

    return chunk(pointer, first), generate


@intrinsic
def store_chunk(_: Any, pointer: Any, first: Any, chunk: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _chunk_address(builder, values, chunk), align=4)

    return types.none(pointer, first, chunk), generate


@intrinsic
def gather_chunk(_: Any, pointer: Any, places: Any) -> Any:
    """The numbers at the next CHUNK places."""
    chunk = Vector(pointer.dtype, CHUNK)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        gathered = ir.Constant(chunk.llvm, ir.Undefined)
        for n in map(ir.IntType(32), range(CHUNK)):
            place = builder.load(builder.gep(values[1], [n]))
            gathered = builder.insert_element(gathered, builder.load(builder.gep(values[0], [place])), n)
        return gathered

    return chunk(pointer, places), generate


@intrinsic
def horizontal_sum(_: Any, vector: Any) -> Any:
    """The sum of its elements, added in pairs."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole, width = values[0], vector.width
        while width > 1:
            width //= 2
            halves = ([ir.IntType(32)(first + n) for n in range(width)] for first in (0, width))
            picks = (ir.Constant(ir.VectorType(ir.IntType(32), width), half) for half in halves)
            whole = builder.fadd(*(builder.shuffle_vector(whole, whole, pick) for pick in picks))
        return builder.extract_element(whole, ir.IntType(32)(0))

    return types.float64(vector), generate
