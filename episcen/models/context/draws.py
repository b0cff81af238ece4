"""Values that are drawn once a replicate.

Each is a quantile function of a level between 0 and 1, and a level depends only on the seed, the replicate and the
value's name. So every arm and sweep point gets the same draw, and an analysis can choose the levels itself.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from episcen.engines.random.splitmix import splitmix64
from episcen.expressions.graph import Evaluator, Floats, Input, View, read

ROW_OF = "row of "  # begins the name of the level that picks a row of a file of joint draws
_TAIL = 1e-4  # an impossible value that is rarer than this is not worth a warning
_TAILS_AT_ONCE = 32


def key_of(purpose: str) -> int:
    return int.from_bytes(hashlib.blake2b(purpose.encode(errors="replace"), digest_size=8).digest(), "little")


def stream_keys(seed: int, replicates: range, purposes: Sequence[str]) -> NDArray[np.uint64]:
    """A hash of (seed, replicate, purpose), of shape (replicates, purposes)."""
    keys = np.array([key_of(f"{seed}:{purpose}") for purpose in purposes], dtype=np.uint64)
    numbers = np.arange(replicates.start + 1, replicates.stop + 1, dtype=np.uint64)
    return np.asarray(splitmix64(splitmix64(numbers)[:, None] ^ keys))


@dataclass(frozen=True)
class Uniforms:
    """The levels of some replicates: random, or with no seed all in the middle, except for those that are chosen."""

    seed: int | None = None
    replicates: range = range(1)
    chosen: Mapping[str, Floats] = field(default_factory=dict)

    def part(self, replicates: range) -> "Uniforms":
        rows = slice(replicates.start - self.replicates.start, replicates.stop - self.replicates.start)
        return Uniforms(self.seed, replicates, {key: uniforms[rows] for key, uniforms in self.chosen.items()})

    def __call__(self, keys: Sequence[str]) -> Floats:
        if self.seed is None:
            uniforms = np.full((len(self.replicates), len(keys)), 0.5)
        else:
            bits = stream_keys(self.seed, self.replicates, [f"parameter {key}" for key in keys])
            uniforms = ((bits >> np.uint64(12)) + 0.5) / 2.0**52
        for column, key in enumerate(keys):
            if key in self.chosen:
                uniforms[:, column] = self.chosen[key]
        return uniforms


Sampler = Callable[[Uniforms, Evaluator], Floats]  # the evaluator reads the values that were added earlier


class Draws:
    """The DRAWS input of one model's graph."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.keys: dict[str, list[int]] = {}  # each level's name, and the values that it gives directly
        self._samplers: list[tuple[slice, Sampler]] = []

    def add(self, names: Sequence[str], keys: Sequence[str], sampler: Sampler) -> View:
        span = slice(len(self.names), len(self.names) + len(names))
        self.names.extend(names)
        for n, key in enumerate(keys):
            self.keys.setdefault(key, []).append(span.start + n)
        self._samplers.append((span, sampler))
        return read(Input.DRAWS, np.arange(span.start, span.stop))

    def values(self, uniforms: Uniforms) -> Floats:
        """Of shape (replicates, values)."""
        values = np.zeros((len(uniforms.replicates), len(self.names)))
        for span, sampler in self._samplers:
            with np.errstate(all="ignore"):
                values[:, span] = sampler(uniforms, Evaluator({Input.DRAWS: values}))
        return values


def extremes(draws: Draws) -> Iterator[tuple[list[str], Uniforms]]:
    """Each uncertain value alone far out in each tail, a few at a time, after a first row with all at their medians."""
    keys = list(draws.keys)
    for first in range(0, len(keys), _TAILS_AT_ONCE):
        rows = ["", *(key for key in keys[first : first + _TAILS_AT_ONCE] for _ in range(2))]
        tails = np.resize([1 - _TAIL, _TAIL], len(rows))
        yield (
            rows,
            Uniforms(None, range(len(rows)), {key: np.where(np.array(rows) == key, tails, 0.5) for key in rows[1::2]}),
        )
