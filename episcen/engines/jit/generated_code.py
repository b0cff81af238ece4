"""Machine code from a small module of LLVM's instructions. It needs no numba."""

import threading

from episcen.engines.jit.linker import Linked, LinkError, link, linker_works
from episcen.engines.jit.processor import parsed, target_machine

_MOST_FUNCTIONS = 1000  # none is ever freed, since a kernel may be running it
_linked: dict[str, Linked] = {}
_COMPILING = threading.Lock()


def address_of(module: str) -> int:
    """That of its function `generated`; or 0 if it cannot be had, and the kernel must read the tables instead."""
    with _COMPILING:
        if module not in _linked and len(_linked) < _MOST_FUNCTIONS and linker_works():
            try:
                _linked[module] = link(target_machine().emit_object(parsed(module)), "generated")
            except LinkError:
                _linked[module] = Linked(0, None)
        return _linked[module].address if module in _linked else 0
