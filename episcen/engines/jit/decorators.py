"""`@inline` and `@noinline`, which mark the parts of kernels, and how numba compiles those."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
with suppress(ImportError):  # a numba that is built differently compiles in its usual way
    from episcen.engines.jit.deferring import PartCompiler

    _OPTIONS["pipeline_class"] = PartCompiler
INLINE_OPTIONS = {**_OPTIONS, "forceinline": True}
# Left unset, it would be inherited from whichever caller was compiled first.
_NOINLINE_OPTIONS = {**_OPTIONS, "forceinline": False}


def _part(function: F, options: dict[str, Any]) -> F:
    """Compile it once for each type of argument. Left alone, numba would do so for each constant too."""
    dispatcher = numba.njit(**options)(function)
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
    return cast(F, dispatcher)


def inline(function: F) -> F:
    """A part of a kernel, compiled into its caller."""
    return _part(function, INLINE_OPTIONS)


def noinline(function: F) -> F:
    """A part of a kernel that is too large or too rare to copy into each caller."""
    return _part(function, _NOINLINE_OPTIONS)


def stop_deferring() -> None:
    """From now on, compile parts in numba's usual way."""
    if compiler := _OPTIONS.get("pipeline_class"):
        compiler.defers = False
