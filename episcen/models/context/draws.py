"""Uncertain values, which are drawn once a replicate.

Each is a quantile function of a uniform number between 0 and 1, which depends only on the seed, the replicate and the
value's key. So every arm and sweep point gets the same draw, and an analysis can choose the numbers itself.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from episcen.engines.random.splitmix import splitmix64
from episcen.expressions.graph import Evaluator, Floats, Input, View, read

ROW_OF = "row of "  # begins the key of the uniform number that picks a row of a file of joint draws


def stream_keys(seed: int, replicates: range, purposes: Sequence[str]) -> NDArray[np.uint64]:
    """The key of a random stream for each replicate and purpose, of shape (replicates, purposes)."""
    names = [f"{seed}:{purpose}".encode(errors="replace") for purpose in purposes]
    keys = np.frombuffer(b"".join(hashlib.blake2b(name, digest_size=8).digest() for name in names), dtype="<u8")
    numbers = np.arange(replicates.start + 1, replicates.stop + 1, dtype=np.uint64)
    return np.asarray(splitmix64(splitmix64(numbers)[:, None] ^ keys))


@dataclass(frozen=True)
class Uniforms:
    """Which replicates to run, and the uniform numbers behind their draws.

    Those that are not `chosen` are random, or 0.5 if there is no seed: `Uniforms()` gives one replicate of medians.
    """

    seed: int | None = None
    replicates: range = range(1)
    chosen: Mapping[str, Floats] = field(default_factory=dict)  # by key, a number for each replicate

    def part(self, replicates: range) -> "Uniforms":
        """The same numbers, for only some of the replicates."""
        rows = slice(replicates.start - self.replicates.start, replicates.stop - self.replicates.start)
        return Uniforms(self.seed, replicates, {key: uniforms[rows] for key, uniforms in self.chosen.items()})

    def __call__(self, keys: Sequence[str]) -> Floats:
        """The numbers for these keys, of shape (replicates, keys)."""
        if self.seed is None:
            uniforms = np.full((len(self.replicates), len(keys)), 0.5)
        else:
            bits = stream_keys(self.seed, self.replicates, [f"parameter {key}" for key in keys])
            uniforms = ((bits >> np.uint64(12)) + 0.5) / 2.0**52
        for column, key in enumerate(keys):
            if key in self.chosen:
                uniforms[:, column] = self.chosen[key]
        return uniforms


# Gives some drawn values, of shape (replicates, values). The evaluator reads the values that were added earlier.
Sampler = Callable[[Uniforms, Evaluator], Floats]


class Draws:
    """All the values that one model draws: the columns of its graph's DRAWS input."""

    def __init__(self) -> None:
        self.names: list[str] = []  # one for each column; empty for one that results leave out
        self.keys: dict[str, list[int]] = {}  # for each uniform number, the columns that it gives directly
        self._samplers: list[tuple[slice, Sampler]] = []

    def add(self, names: Sequence[str], keys: Sequence[str], sampler: Sampler) -> View:
        """Add columns that `sampler` fills from the uniform numbers of `keys`, and return a view of them."""
        span = slice(len(self.names), len(self.names) + len(names))
        self.names.extend(names)
        for n, key in enumerate(keys):
            self.keys.setdefault(key, []).append(span.start + n)
        self._samplers.append((span, sampler))
        return read(Input.DRAWS, np.arange(span.start, span.stop))

    def add_unnamed(self, size: int, sampler: Sampler) -> View:
        """Add columns that are only worked out from earlier ones, and are of no interest in the results."""
        return self.add([""] * size, [], sampler)

    def values(self, uniforms: Uniforms) -> Floats:
        """Draw every value, into an array of shape (replicates, values)."""
        values = np.zeros((len(uniforms.replicates), len(self.names)))
        for span, sampler in self._samplers:
            with np.errstate(all="ignore"):
                values[:, span] = sampler(uniforms, Evaluator({Input.DRAWS: values}))
        return values
