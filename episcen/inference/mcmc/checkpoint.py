"""The sampler's state as plain arrays, from which a run that was stopped goes on."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any
from zipfile import BadZipFile

import numpy as np

from episcen.inference.mcmc.sampler import Chains, State
from episcen.inference.mcmc.tempering import Population


def as_bytes(state: State) -> bytes:
    file = io.BytesIO()
    np.savez(file, **dict(_arrays(state, "")))
    return file.getvalue()


def from_bytes(content: bytes) -> State | None:
    """The state, or None if it is damaged."""
    try:
        with np.load(io.BytesIO(content)) as arrays:
            state: State = _built(Chains if "kept" in arrays else Population, arrays, "")
    except (BadZipFile, EOFError, KeyError, OSError, ValueError):
        return None
    return state


def _arrays(owner: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for field in fields(owner):
        value, name = getattr(owner, field.name), prefix + field.name
        yield from _arrays(value, f"{name}.") if is_dataclass(value) else [(name, value)]


def _built(kind: Any, arrays: Mapping[str, np.ndarray], prefix: str) -> Any:
    values = {}
    for field in fields(kind):
        name = prefix + field.name
        if is_dataclass(field.type):
            values[field.name] = _built(field.type, arrays, f"{name}.")
        else:
            values[field.name] = arrays[name] if arrays[name].ndim else arrays[name].item()
    return kind(**values)
