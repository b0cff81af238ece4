"""Lets a kernel's part be written once, for one replicate's registers and for those of LANES replicates side by side.

Side by side, each register is a vector. `lane_of` then gives one replicate's numbers, which are indexed as if they lay
together.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from episcen.engines.arrays import LANES
from episcen.engines.jit.decorators import INLINE_OPTIONS
from episcen.engines.jit.simd import Vector

_NUMBER = ir.DoubleType()


class Lane(types.Type):  # type: ignore[misc]
    """A pointer to numbers that lie LANES apart. It is held as one to such rows, so that `offset` steps over them."""

    llvm = ir.ArrayType(_NUMBER, LANES).as_pointer()

    def __init__(self) -> None:
        super().__init__("Lane")


register_model(Lane)(lambda manager, lane: models.PrimitiveModel(manager, lane, lane.llvm))


def _address(builder: Any, lane: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(lane, [index]), _NUMBER.as_pointer())


@intrinsic
def _get(_: Any, lane: Any, index: Any) -> Any:
    return types.float64(lane, types.int64), lambda context, builder, _, values: builder.load(
        _address(builder, *values)
    )


@intrinsic
def _set(_: Any, lane: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(builder, *values[:2]))

    return types.none(lane, types.int64, types.float64), generate


@overload(operator.getitem, jit_options=INLINE_OPTIONS)
def _getitem(lane: Any, index: Any) -> Any:
    def get(lane: Any, index: Any) -> Any:
        return _get(lane, index)

    return get if isinstance(lane, Lane) else None


@overload(operator.setitem, jit_options=INLINE_OPTIONS)
def _setitem(lane: Any, index: Any, value: Any) -> Any:
    def set_(lane: Any, index: Any, value: Any) -> Any:
        _set(lane, index, value)

    return set_ if isinstance(lane, Lane) else None


def _has_lanes(pointer: Any) -> bool:
    return isinstance(getattr(pointer, "dtype", None), Vector)


@intrinsic
def width_of(_: Any, pointer: Any) -> Any:
    """How many replicates' registers it points to."""
    return types.int64(pointer), lambda *_: ir.IntType(64)(LANES if _has_lanes(pointer) else 1)


@intrinsic
def lane_of(_: Any, pointer: Any, lane: Any) -> Any:
    """One replicate's registers. Those that are one replicate's already stay as they are."""
    if not _has_lanes(pointer):
        return pointer(pointer, lane), lambda context, builder, _, values: values[0]

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(builder.gep(builder.bitcast(values[0], _NUMBER.as_pointer()), [values[1]]), Lane.llvm)

    return Lane()(pointer, lane), generate


@intrinsic
def as_numbers(_: Any, pointer: Any) -> Any:
    """The registers as they lie in memory: `width_of` numbers for each."""
    result = types.CPointer(types.float64)
    return result(pointer), lambda context, builder, _, values: builder.bitcast(values[0], _NUMBER.as_pointer())


def numbers_or_lanes(on_numbers: Callable[..., Any], on_lanes: Callable[..., Any]) -> Callable[..., Any]:
    """One function from two. The first is taken where the first argument is a number, or points to a run of them."""

    def either(*arguments: Any) -> Any:
        raise NotImplementedError("only kernels call this")

    @overload(either, jit_options=INLINE_OPTIONS, strict=False)
    def _(*arguments: Any) -> Any:
        return on_numbers if getattr(arguments[0], "dtype", arguments[0]) == types.float64 else on_lanes

    return either
