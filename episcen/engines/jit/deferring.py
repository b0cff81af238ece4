"""A shortcut through numba's internals, by which the parts of a kernel get no machine code of their own.

numba would optimise each function and make machine code of it, together with a copy of all that it calls. For a kernel
of a hundred small parts that is most of the compile. Here a part stays as LLVM's intermediate code, until codegen.py
takes the whole kernel.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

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


class PartCompiler(Compiler):  # type: ignore[misc]
    defers = True

    def define_pipelines(self) -> Any:
        # A numba that is built differently compiles in its usual way, which is only slower.
        if self.defers and self.state.library is None and all(hasattr(JITCodeLibrary, name) for name in _REPLACED):
            self.state.library = _Part(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()
