"""Kernels as machine code: compiled once for all models, kept on disk, and called without the GIL.

A kernel that is on disk needs only LLVM's linker. Importing numba and readying it would take longer than a small run.
Where this way fails, kernels go through plain numba, with the same numbers.
"""

import ctypes
import hashlib
import os
import struct
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from platformdirs import user_cache_dir

from episcen import engines, limits
from episcen.disk import write_whole
from episcen.engines.arrays import address_of
from episcen.engines.jit.linker import LinkError, link, linker_fault
from episcen.engines.jit.processor import processor, target_machine
from episcen.expressions import spectral_radius

ENTRY = "episcen_kernel"
# numba's convention: where to put the result, where to put an exception, the arguments; and a status is returned.
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_CHECKSUM_BYTES = 32
_LOADING = threading.Lock()
_Binder = Callable[[tuple[Any, ...], list[int]], Callable[[], int]]  # from arguments and their words to a ready call


class _Listener(NamedTuple):
    compiling: Callable[[str], None]
    falling_back: Callable[[str], None]


_NOBODY = _Listener(lambda _: None, lambda message: warnings.warn(message, RuntimeWarning, stacklevel=2))
_listener = ContextVar("listener", default=_NOBODY)
_has_fallen_back = False


class Kernel:
    """A compiled function that Python calls.

    It takes numbers, contiguous arrays and named tuples of them, and returns a whole number, or 0 for nothing.
    """

    function: Callable[..., Any]

    def __init__(self, module: str, name: str) -> None:
        """The module, which marks the function as a `kernel`, is imported only if it must be compiled."""
        self._module, self._name = module, name
        self._loaded: dict[str, _Binder] = {}

    def __call__(self, *arguments: Any) -> int:
        return self.bound(*arguments)()

    def bound(self, *arguments: Any) -> Callable[[], int]:
        """A call that is ready, and cheap to make again and again."""
        return self._bound("", [], (), arguments)

    def given(self, *leading: Any) -> Callable[..., int]:
        """The kernel with its first arguments, which are then not taken apart again for each call."""
        words: list[int] = []
        signature = _flatten(leading, words)
        return lambda *rest: self._bound(signature, list(words), leading, rest)()

    def _bound(
        self, signature: str, words: list[int], leading: tuple[Any, ...], rest: tuple[Any, ...]
    ) -> Callable[[], int]:
        arguments = (*leading, *rest)
        signature += _flatten(rest, words)
        if signature not in self._loaded:
            self._load(signature, arguments)
        return self._loaded[signature](arguments, words)

    def _load(self, signature: str, arguments: tuple[Any, ...]) -> None:
        global _has_fallen_back
        with _LOADING:
            if signature in self._loaded:
                return
            if not _has_fallen_back:
                try:
                    self._loaded[signature] = self._through_our_linker(signature, arguments)
                    return
                except Exception as error:
                    _listener.get().falling_back(_fallback_notice(error))
                    _has_fallen_back = True
            self._loaded[signature] = self._through_numba(arguments)

    def _through_our_linker(self, signature: str, arguments: tuple[Any, ...]) -> _Binder:
        name = f"{self._module.rpartition('.')[2]}.{self._name}"
        path = cache_folder() / f"{name}-{hashlib.sha256(signature.encode()).hexdigest()[:16]}"
        if (code := _read(path)) is not None:
            return _binder(code, self._name)
        _try_compiling()
        _listener.get().compiling(name)
        code = _compiled(self._source(), arguments)
        binder = _binder(code, self._name)
        _keep(path, code)
        return binder

    def _through_numba(self, arguments: tuple[Any, ...]) -> _Binder:
        from episcen.engines.jit.plain import plain_kernel

        compiled = plain_kernel(self._source(), arguments)
        return lambda given, _: lambda: int(compiled(*given) or 0)

    def _source(self) -> Callable[..., Any]:
        marked: Kernel = getattr(import_module(self._module), self._name)
        return marked.function


def kernel(function: Callable[..., Any]) -> Kernel:
    """A function that Python calls. Its parts are marked as in decorators.py."""
    made = Kernel(function.__module__, function.__name__)
    made.function = function
    return made


@contextmanager
def announcing(engine: str, announce: Callable[[str], None]) -> Iterator[list[str]]:
    """Say so if the block compiles, or falls back on plain numba. Gives a list of what it compiles to keep."""
    compiled: list[str] = []

    def compiling(name: str) -> None:
        if not compiled:
            announce(f"Compiling the {engine} engine, once for all models. It takes about half a minute.")
        compiled.append(name)

    def falling_back(message: str) -> None:
        compiled.clear()  # nothing more is kept, so compiling ahead of need would be wasted
        announce(message)

    token = _listener.set(_Listener(compiling, falling_back))
    try:
        yield compiled
    finally:
        _listener.reset(token)


def _fallback_notice(error: Exception) -> str:
    reason = str(error).strip().partition("\n")[0] or type(error).__name__
    return (
        f"episcen's own way of loading its engines failed here ({reason}), so it is using plain numba. "
        "The numbers are the same, but each run must first compile, which can take a few minutes."
    )


def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    from episcen.engines.jit.codegen import object_code

    return object_code(function, arguments, target_machine(), ENTRY)


def _binder(code: bytes, name: str) -> _Binder:
    linked = link(code, ENTRY)
    entry: Any = _PROTOTYPE(linked.address)
    entry.owner = linked.owner
    return partial(_ready_call, entry, name)


def _ready_call(entry: Any, name: str, arguments: tuple[Any, ...], words: list[int]) -> Callable[[], int]:
    memory = (ctypes.c_int64 * (2 + len(words)))(0, 0, *words)
    result, exception, given = (ctypes.byref(memory, 8 * word) for word in range(3))

    def call(_kept_alive: Any = arguments) -> int:
        if entry(result, exception, given):
            raise RuntimeError(f"the kernel {name} raised an exception")
        return int(memory[0])

    return call


@cache
def _try_compiling() -> None:
    """A real kernel's answer is not known, and it cannot be called twice, so a tiny one goes first."""
    if fault := linker_fault():
        raise LinkError(fault)
    from episcen.engines.jit import trial

    arguments = trial.arguments()
    words: list[int] = []
    _flatten(arguments, words)
    if _binder(_compiled(trial.function, arguments), "trial")(arguments, words)() != trial.ANSWER:
        raise RuntimeError("a trial call gave a wrong answer")


def _flatten(value: Any, words: list[int]) -> str:
    """Add a word for each number, and an array's address and shape. Returns a text that tells the types apart."""
    if isinstance(value, tuple):
        return f"({','.join([_flatten(part, words) for part in value])})"
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel needs contiguous arrays")
        words += address_of(value), *value.shape
        return f"{value.dtype.char}{value.ndim}"
    words.append(struct.unpack("q", struct.pack("d", value))[0] if isinstance(value, float) else int(value))
    return type(value).__name__


@cache
def cache_folder() -> Path:
    """Named for all that the machine code depends on. A cluster's machines may share a home folder, and differ."""
    digest = hashlib.sha256(repr((llvm.get_process_triple(), llvm.llvm_version_info, processor())).encode())
    for path in [
        Path(limits.__file__),
        Path(spectral_radius.__file__),
        *sorted(Path(engines.__file__).parent.rglob("*.py")),
    ]:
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
