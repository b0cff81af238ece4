"""What every kind of model offers the runner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from episcen.expressions.graph import Floats


@dataclass(frozen=True)
class Series:
    output: str
    stratum: str  # "all", or "age=65+;risk=high"
    length: int  # it has days 0 … length - 1


@dataclass(frozen=True)
class Metric:
    name: str
    is_yes_no: bool = False  # 1 or 0 in each replicate, so its mean is a chance
    description: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Batch:
    """The results of some consecutive replicates."""

    series: Floats  # (replicates, days + 1, series); days past a series' length mean nothing
    metrics: Floats  # (replicates, metrics); NaN where one did not occur
    draws: dict[str, Floats] = field(default_factory=dict)  # (replicates,) for each drawn value


@dataclass(frozen=True)
class Facts:
    """What is known of a model before it runs."""

    r0: float | None = None
    r_at_start: float | None = None  # only where it differs from R0
    solved: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """A part of the model as understood, for `episcen check` to print as a table."""

    title: str
    rows: Sequence[Sequence[str]]


class Model(Protocol):
    """One arm at one sweep point, checked and ready. All those of a scenario have the same series and metrics."""

    @property
    def series(self) -> Sequence[Series]: ...

    @property
    def metrics(self) -> Sequence[Metric]: ...

    @property
    def is_random(self) -> bool:
        """Whether replicates can differ. If not, one is enough."""
        ...

    @property
    def facts(self) -> Facts: ...

    def describe(self) -> list[Section]: ...

    def prepare(self, announce: Callable[[str], None]) -> None:
        """Load the engine, announcing a first compile or a very long run. Called once, before `simulate`."""
        ...

    def simulate(self, seed: int, replicates: range, stop: NDArray[np.uint8]) -> Batch:
        """Safe on several threads at a time. Returns early, with anything, once `stop[0]` is set."""
        ...
