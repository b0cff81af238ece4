"""Machine code from a small module of LLVM's instructions. It needs no numba."""

import threading
from typing import Any

import llvmlite.binding as llvm

from episcen.engines.jit.loader import target_machine

_MOST_FUNCTIONS = 1000  # none is ever freed, since a kernel may be running it
_linked: dict[str, tuple[int, Any]] = {}
_COMPILING = threading.Lock()


def address_of(module: str) -> int:
    """That of its function `generated`; or 0 if it cannot be had, and the kernel must read the tables instead."""
    with _COMPILING:
        if module not in _linked:
            if len(_linked) >= _MOST_FUNCTIONS:
                return 0
            linker = llvm.create_mcjit_compiler(llvm.parse_assembly(module), target_machine())
            linker.finalize_object()
            _linked[module] = linker.get_function_address("generated"), linker
        return _linked[module][0]
