"""`@inline` and `@noinline`, which mark the parts of kernels, and how numba compiles those.

numba would optimise each function and make machine code of it, together with a copy of all that it calls. For a kernel
of a hundred small parts that is most of the compile. Here a part stays as LLVM's intermediate code, until codegen.py
takes the whole kernel.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

F = TypeVar("F", bound=Callable[..., Any])
_REPLACED = (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "get_pointer_to_function",
    "codegen",
)


class _WithoutMachineCode:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        """There is no address to store it at."""


class _Part(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen)


class _PartCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        # A numba that is built differently compiles in its usual way, which is only slower.
        if self.state.library is None and all(hasattr(JITCodeLibrary, name) for name in _REPLACED):
            self.state.library = _Part(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


# Kernels allocate nothing, so they need no reference counts.
_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "pipeline_class": _PartCompiler,
}
INLINE_OPTIONS = {**_OPTIONS, "forceinline": True}


def _part(function: F, options: dict[str, Any]) -> F:
    """Compile it once for each type of argument. Left alone, numba would do so for each constant too."""
    dispatcher = numba.njit(**options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
    return cast(F, dispatcher)


def inline(function: F) -> F:
    """A part of a kernel, compiled into its caller."""
    return _part(function, INLINE_OPTIONS)


def noinline(function: F) -> F:
    """A part of a kernel that is too large or too rare to copy into each caller."""
    return _part(function, _OPTIONS)
