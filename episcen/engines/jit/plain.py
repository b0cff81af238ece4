"""Kernels through ordinary numba, for a system where our own way fails. They are compiled again in each process."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from episcen.engines.jit.decorators import stop_deferring


def plain_kernel(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Compiled for arguments like these."""
    stop_deferring()
    dispatcher = _dispatcher(function)
    dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return dispatcher  # type: ignore[no-any-return]


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    return numba.njit(nogil=True, error_model="numpy")(function)
