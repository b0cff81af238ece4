"""From a kernel's Python to object code that needs nothing but the C library."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from episcen.engines.jit.decorators import noinline
from episcen.engines.jit.processor import parsed


def object_code(function: Callable[..., Any], arguments: tuple[Any, ...], machine: Any, entry_name: str) -> bytes:
    """Its entry takes arguments like these, flattened to words as loader.py does."""
    inner, unpacked = noinline(function), _unpacking(numba.typeof(arguments))
    entry: Any = noinline(lambda words: inner(*unpacked(words)))
    with _collecting_no_garbage():
        entry.compile((types.CPointer(types.int64),))
    (compiled,) = entry.overloads.values()
    module = parsed(compiled.library.get_llvm_str())
    module.get_function(compiled.fndesc.mangled_name).name = entry_name
    for number, part in enumerate([*module.functions, *module.global_variables]):
        if part.name != entry_name and not part.is_declaration:
            # numba's names count all that the process has compiled before.
            part.name, part.linkage = f"part{number}", "internal"
    _optimise(module, machine)
    return bytes(machine.emit_object(module))


@contextmanager
def _collecting_no_garbage() -> Iterator[None]:
    """numba makes millions of objects and keeps most, so searching them again and again finds little."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _optimise(module: Any, machine: Any) -> None:
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    # The loops that gain from vectors use them already, and most of the others are short.
    options.loop_vectorization = options.loop_interleaving = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def _unpacking(kind: Any) -> Any:
    @intrinsic
    def unpacked(_: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            each = (builder.load(builder.gep(values[0], [context.get_constant(types.intp, n)])) for n in count())
            return _value(context, builder, kind, each)

        return kind(words), generate

    return unpacked


def _value(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_value(context, builder, part, words) for part in kind])
    if isinstance(kind, types.Array):
        return _array(context, builder, kind, words)
    if kind == types.float64:
        return builder.bitcast(next(words), context.get_value_type(kind))
    return context.cast(builder, next(words), types.int64, kind)


def _array(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    array = context.make_array(kind)(context, builder)
    data, shape = builder.inttoptr(next(words), array.data.type), [next(words) for _ in range(kind.ndim)]
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, data, shape, strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()
