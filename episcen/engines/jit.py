"""How kernels are compiled: once for every model, without the GIL, and kept on disk."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from platformdirs import user_cache_dir

from episcen.engines.linking import PartCompiler

F = TypeVar("F", bound=Callable[..., Any])
# Kernels allocate nothing, so they need no reference counts.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OF_A_ROUTINE = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": PartCompiler}
OF_A_STEP = {**_OF_A_ROUTINE, "forceinline": True}


def step(function: F) -> F:
    """A part of a kernel, compiled into its caller."""
    return cast(F, numba.njit(**OF_A_STEP)(function))


def routine(function: F) -> F:
    """A part of a kernel that is too large or too rare to copy into each caller."""
    return cast(F, numba.njit(**_OF_A_ROUTINE)(function))


def kernel(function: F) -> F:
    """A function that Python calls."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        if os.access(cache_folder(), os.W_OK):
            dispatcher._cache = _ForgivingCache(function)
    except (OSError, RuntimeError):
        pass  # with nowhere to keep it, it is compiled in each run
    finally:
        numba.config.CACHE_DIR = usual
    return cast(F, dispatcher)


@cache
def cache_folder() -> Path:
    """Named for all the engines' source: numba itself would not notice a change in a file that a kernel imports."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("episcen", appauthor=False)
    return Path(root) / f"kernels-{digest.hexdigest()[:16]}"


@contextmanager
def announcing(engine: str, announce: Callable[[str], None]) -> Iterator[list[Any]]:
    """Say so if the block compiles anything. Gives a list of what it has compiled so far."""
    compiled: list[Any] = []

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if not compiled:
                announce(f"Compiling the {engine} engine, once for all models. It takes about half a minute.")
            compiled.append(happening.data["dispatcher"])

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield compiled


def load(function: Any, arguments: Callable[[], tuple[Any, ...]]) -> None:
    """Make a kernel ready for arguments like these."""
    if not function.signatures:
        function.compile(tuple(map(numba.typeof, arguments())))


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged cache or a full disk costs a compile, and does not stop the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first import all that it can compile, which takes longer than a small run. A finished
            # kernel needs only the runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)
