"""From object code to a function in memory, with the system's C library behind it.

Left alone, LLVM would look for `exp` first among the symbols that numba registers, if it has been imported, and then in
any library that the process has loaded; and it would end the process over a symbol that it could not find.
"""

import ctypes
import math
import struct
import sys
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from episcen.engines.jit.object_files import needed_symbols
from episcen.engines.jit.processor import target_machine

# The libraries that Python's own maths comes from, then those with the compiler's helpers, such as __chkstk.
_LIBRARIES = {"win32": ("ucrtbase.dll", "vcruntime140.dll", "ntdll.dll"), "darwin": ("/usr/lib/libSystem.B.dylib",)}
_GNU_LIBRARIES = ("libm.so.6", "libc.so.6", "libgcc_s.so.1")
# A call to the maths library and a constant, from a frame so large that Windows must probe the stack.
_TRIAL = """
declare double @exp(double)
define double @trial(double %x) {
  %frame = alloca [2048 x double]
  store volatile double %x, ptr %frame
  %power = call double @exp(double %x)
  %sum = fadd double %power, 0.25
  ret double %sum
}
"""


class LinkError(RuntimeError):
    pass


class Linked(NamedTuple):
    address: int
    owner: Any  # the function is freed with it


def link(code: bytes, name: str) -> Linked:
    """The function of that name in object code from `target_machine().emit_object`. Raises LinkError if it cannot."""
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise LinkError("the system allows no executable memory") from error
    try:
        needed = needed_symbols(code)
    except (ValueError, IndexError, struct.error) as error:
        raise LinkError(f"the object code cannot be read: {error}") from error
    addresses = {symbol: _address_of(symbol) for symbol in needed}
    if missing := [symbol for symbol in needed if not addresses[symbol]]:
        raise LinkError(f"the C library has no {', '.join(missing)}")
    # A linker's own mappings come before all that the process shares, and change nothing for numba.
    declarations = llvm.parse_assembly("\n".join(f'declare void @"{symbol}"()' for symbol in needed))
    linker = llvm.create_mcjit_compiler(declarations, target_machine())
    for symbol, address in addresses.items():
        linker.add_global_mapping(declarations.get_function(symbol), address)
    linker.add_object_file(llvm.ObjectFileRef.from_data(code))
    linker.finalize_object()
    if not (address := linker.get_function_address(name)):
        raise LinkError(f"the object code has no function {name}")
    return Linked(address, linker)


def linker_works() -> bool:
    """Whether code can be emitted, linked and called on this system. It is tried once, without numba."""
    return linker_fault() is None


@cache
def linker_fault() -> str | None:
    """What goes wrong in a trial, if anything."""
    try:
        linked = link(target_machine().emit_object(llvm.parse_assembly(_TRIAL)), "trial")
        answer = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(linked.address)(1.0)
    except Exception as error:
        return str(error) or type(error).__name__
    return None if math.isclose(answer, math.e + 0.25) else "a trial call gave a wrong answer"


def _address_of(symbol: str) -> int | None:
    for library in _libraries():
        with suppress(AttributeError):
            return ctypes.cast(library[symbol], ctypes.c_void_p).value
    return None


@cache
def _libraries() -> list[ctypes.CDLL]:
    found = {}
    for name in _LIBRARIES.get(sys.platform, _GNU_LIBRARIES):
        with suppress(OSError):
            found[name] = ctypes.CDLL(name)
    if sys.platform not in _LIBRARIES and "libm.so.6" not in found:
        return [ctypes.CDLL(None)]  # not GNU's C library, so take the one that Python is linked to
    return list(found.values())
