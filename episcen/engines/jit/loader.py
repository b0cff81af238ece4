"""Kernels as machine code: compiled once for all models, kept on disk, and called without the GIL.

A kernel that is on disk needs only LLVM's linker. Importing numba and readying it would take longer than a small run.
"""

import ctypes
import hashlib
import os
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from platformdirs import user_cache_dir

from episcen import engines, limits
from episcen.disk import write_whole

ENTRY = "episcen_kernel"
# numba's convention: where to put the result, where to put an exception, the arguments; and a status is returned.
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_CHECKSUM_BYTES = 32
_LOADING = threading.Lock()
_before_compiling: ContextVar[Callable[[str], None]] = ContextVar("before_compiling", default=lambda _: None)


class Kernel:
    """A compiled function that Python calls.

    It takes numbers, contiguous arrays and named tuples of them, and returns a whole number, or 0 for nothing.
    """

    function: Callable[..., Any]

    def __init__(self, module: str, name: str) -> None:
        """The module, which marks the function as a `kernel`, is imported only if it must be compiled."""
        self._module, self._name = module, name
        self._loaded: dict[str, Any] = {}

    def __call__(self, *arguments: Any) -> int:
        return self.bound(*arguments)()

    def bound(self, *arguments: Any) -> Callable[[], int]:
        """A call that is ready, and cheap to make again and again."""
        words: list[int] = []
        signature = _flatten(arguments, words)
        if signature not in self._loaded:
            self._load(signature, arguments)
        memory = (ctypes.c_int64 * (2 + len(words)))(0, 0, *words)
        entry = self._loaded[signature]
        result, exception, given = (ctypes.byref(memory, 8 * word) for word in range(3))

        def call(_kept_alive: Any = arguments) -> int:
            if entry(result, exception, given):
                raise RuntimeError(f"the kernel {self._name} raised an exception")
            return int(memory[0])

        return call

    def _load(self, signature: str, arguments: tuple[Any, ...]) -> None:
        with _LOADING:
            if signature in self._loaded:
                return
            name = f"{self._module.rpartition('.')[2]}.{self._name}"
            path = cache_folder() / f"{name}-{hashlib.sha256(signature.encode()).hexdigest()[:16]}"
            if (code := _read(path)) is None:
                _before_compiling.get()(name)
                from episcen.engines.jit.codegen import object_code

                function = getattr(import_module(self._module), self._name).function
                code = object_code(function, arguments, target_machine(), ENTRY)
                _keep(path, code)
            self._loaded[signature] = _linked(code)


def kernel(function: Callable[..., Any]) -> Kernel:
    """A function that Python calls. Its parts are marked as in decorators.py."""
    made = Kernel(function.__module__, function.__name__)
    made.function = function
    return made


@contextmanager
def announcing(engine: str, announce: Callable[[str], None]) -> Iterator[list[str]]:
    """Say so if the block compiles anything. Gives a list of what it has compiled so far."""
    compiled: list[str] = []

    def note(name: str) -> None:
        if not compiled:
            announce(f"Compiling the {engine} engine, once for all models. It takes about half a minute.")
        compiled.append(name)

    token = _before_compiling.set(note)
    try:
        yield compiled
    finally:
        _before_compiling.reset(token)


def _flatten(value: Any, words: list[int]) -> str:
    """Add a word for each number, and an array's address and shape. Returns a text that tells the types apart."""
    if isinstance(value, tuple):
        return f"({','.join([_flatten(part, words) for part in value])})"
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel needs contiguous arrays")
        words += value.ctypes.data, *value.shape
        return f"{value.dtype.char}{value.ndim}"
    words.append(struct.unpack("q", struct.pack("d", value))[0] if isinstance(value, float) else int(value))
    return type(value).__name__


def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not list the features
        return llvm.get_host_cpu_name(), ""


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(*_processor(), opt=3, reloc=relocation, jit=True)


def _linked(code: bytes) -> Any:
    linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    linker.add_object_file(llvm.ObjectFileRef.from_data(code))
    linker.finalize_object()
    entry: Any = _PROTOTYPE(linker.get_function_address(ENTRY))
    entry.owner = linker
    return entry


@cache
def cache_folder() -> Path:
    """Named for all that the machine code depends on. A cluster's machines may share a home folder, and differ."""
    digest = hashlib.sha256(repr((llvm.get_process_triple(), llvm.llvm_version_info, _processor())).encode())
    for path in [Path(limits.__file__), *sorted(Path(engines.__file__).parent.rglob("*.py"))]:
        digest.update(path.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("episcen", appauthor=False)
    return Path(root) / f"kernels-{digest.hexdigest()[:16]}"


def _read(path: Path) -> bytes | None:
    """None if it is absent or damaged."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[_CHECKSUM_BYTES:]).digest() == content[:_CHECKSUM_BYTES]:
            return content[_CHECKSUM_BYTES:]
    return None


def _keep(path: Path, code: bytes) -> None:
    """With nowhere to keep it, a kernel is compiled in each run. Runs that write at once write the same bytes."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, hashlib.sha256(code).digest() + code)
