"""How kernels are compiled: once for every model, without the GIL, and kept on disk."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils, event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic
from platformdirs import user_cache_dir

F = TypeVar("F", bound=Callable[..., Any])
# Kernels allocate nothing, so they need no reference counts.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def step(function: F) -> F:
    """A part of a kernel, compiled into its caller."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def routine(function: F) -> F:
    """A part of a kernel that is too large or too rare to copy into each caller."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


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
def announcing(name: str, announce: Callable[[str], None]) -> Iterator[None]:
    """Say so if the block compiles anything."""
    notes = [f"Compiling the {name} engine. This happens once, for all models, and takes up to half a minute."]

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            while notes:
                announce(notes.pop())

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def load(function: Any, arguments: tuple[Any, ...], name: str, announce: Callable[[str], None]) -> None:
    """Make a kernel ready for arguments like these."""
    if not function.signatures:
        with announcing(name, announce):
            function.compile(tuple(map(numba.typeof, arguments)))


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


def _raw_type(given: Any) -> Any:
    if isinstance(given, types.Array):
        return types.CPointer(given.dtype)
    if isinstance(given, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_raw_type(field) for field in given], given.instance_class)
    return given


def _raw_value(context: Any, builder: Any, given: Any, value: Any) -> Any:
    if isinstance(given, types.Array):
        return context.make_array(given)(context, builder, value).data
    if isinstance(given, types.BaseNamedTuple):
        fields = zip(given, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, _raw_type(given), [_raw_value(context, builder, *field) for field in fields])
    return value


@intrinsic
def raw(_: Any, given: Any) -> Any:
    """A contiguous array as a pointer, or a named tuple with its arrays so. Indexing one costs no test for
    negatives.
    """
    return _raw_type(given)(given), lambda context, builder, _, values: _raw_value(context, builder, given, values[0])


@intrinsic
def offset(_: Any, pointer: Any, elements: Any) -> Any:
    return pointer(pointer, elements), lambda context, builder, _, values: builder.gep(values[0], [values[1]])
