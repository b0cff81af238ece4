"""Arrays as bare pointers inside a kernel, where indexing one costs no test for negatives."""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from episcen.engines.jit.decorators import inline

T = TypeVar("T")


class Fields(types.Type):  # type: ignore[misc]
    """A named tuple that goes into a call as one value. numba would take it apart, which is slow to compile."""

    def __init__(self, named: Any) -> None:
        self.kinds = dict(zip(named.fields, map(_pointer_type, named), strict=True))
        super().__init__(f"{named.instance_class.__module__}.{named.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.name, *self.kinds.values()


@register_model(Fields)
def _model(manager: Any, fields: Fields) -> Any:
    members = [manager.lookup(kind).get_value_type() for kind in fields.kinds.values()]
    return models.PrimitiveModel(manager, fields, ir.LiteralStructType(members))


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Fields

    def generic_resolve(self, fields: Fields, name: str) -> Any:
        return fields.kinds.get(name)


@lower_getattr_generic(Fields)
def _field(_: Any, builder: Any, fields: Fields, value: Any, name: str) -> Any:
    return builder.extract_value(value, list(fields.kinds).index(name))


def _pointer_type(given: Any) -> Any:
    if isinstance(given, types.Array):
        return types.CPointer(given.dtype)
    return Fields(given) if isinstance(given, types.BaseNamedTuple) else given


def _pointer_value(context: Any, builder: Any, given: Any, value: Any) -> Any:
    if isinstance(given, types.Array):
        return builder.extract_value(value, context.data_model_manager[given].get_field_position("data"))
    if not isinstance(given, types.BaseNamedTuple):
        return value
    fields = ir.Constant(context.get_value_type(Fields(given)), ir.Undefined)
    for n, kind in enumerate(given):
        fields = builder.insert_value(
            fields, _pointer_value(context, builder, kind, builder.extract_value(value, n)), n
        )
    return fields


@intrinsic
def _as_pointers(_: Any, given: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _pointer_value(context, builder, given, values[0])

    return _pointer_type(given)(given), generate


@intrinsic
def _offset(_: Any, pointer: Any, elements: Any) -> Any:
    return pointer(pointer, elements), lambda context, builder, _, values: builder.gep(values[0], [values[1]])


@intrinsic
def _local(_: Any, value: Any) -> Any:
    return types.CPointer(value)(value), lambda context, builder, _, values: cgutils.alloca_once_value(builder, *values)


@intrinsic
def _call_address(_: Any, address: Any, pointers: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[1])
        function = ir.FunctionType(ir.IntType(64), [pointer.type for pointer in given])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), given)

    return types.int64(address, pointers), generate


call_address: Callable[[int, tuple[Any, ...]], int] = _call_address  # a generated function, on some pointers
local: Callable[[Any], Any] = _local  # a pointer to a copy of a number, which must not be returned
as_pointers: Callable[[T], T] = _as_pointers  # an array as a pointer, or a named tuple with its arrays so
offset: Callable[[T, int], T] = _offset  # the pointer so many elements further on


@inline
def widened(index: int) -> int:
    """A table's 32-bit number as a 64-bit one, for a variable that will hold both."""
    return index + 0
