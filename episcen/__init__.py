"""Epidemic scenarios from a YAML file, with honest uncertainty. The names in `__all__` are public, and no others."""

from typing import TYPE_CHECKING, Any

from episcen.errors import InputError, RunError
from episcen.versions import __version__ as __version__

if TYPE_CHECKING:
    from episcen.api import Results, Scenario, doubling_time, init, load, open_results, schema

__all__ = ["InputError", "Results", "RunError", "Scenario", "doubling_time", "init", "load", "open_results", "schema"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a command which needs none of it starts at once.
    if name not in __all__:
        raise AttributeError(f"module 'episcen' has no attribute '{name}'")
    from episcen import api

    return getattr(api, name)
