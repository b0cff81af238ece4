"""What every kind of model offers the runner."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Problem
from episcen.expressions.graph import Floats
from episcen.models.context.draws import Levels
from episcen.models.core.observations import Observation
from episcen.models.parameters.scope import Scope
from episcen.scenario.resolved import Case

Stop = NDArray[np.uint8]  # one element, set by another thread to end the work early
Rows = Sequence[Mapping[str, str | float]]


@dataclass(frozen=True)
class Series:
    output: str
    stratum: str  # "all", or "age=65+;risk=high"
    length: int  # it has days 0 … length - 1
    role: str = "output"  # or compartment, transition, intervention
    unit: str = ""
    description: str = ""
    is_flow: bool = False  # of events in a day, which add up over days; and not a level


@dataclass(frozen=True)
class Metric:
    name: str
    is_yes_no: bool = False  # 1 or 0 in each replicate, so its mean is a chance
    unit: str = ""
    description: str = ""


@dataclass(frozen=True)
class Batch:
    """The results of some consecutive replicates."""

    series: Floats  # (replicates, days + 1, series); days past a series' length mean nothing
    metrics: Floats  # (replicates, metrics); NaN where one did not occur
    draws: Floats  # (replicates, drawn values)
    warnings: tuple[Problem, ...] = ()  # of what these replicates show; one with the same message is the same warning


class GroupKey(NamedTuple):
    """Names one of a model's results by group."""

    metric: str
    per: str  # "group" for a total, or "person"
    group: str  # "all", or "sex=women"
    within: str = "all"  # the column, in a cross-table


@dataclass(frozen=True)
class StepEffect:
    """A result as the binomial chain gives it, and as it is with no step."""

    name: str
    stepped: float
    own: float


@dataclass(frozen=True)
class Solved:
    parameter: str
    value: float  # with every uncertain value at its median
    target: float
    at: str = ""
    is_drawn: bool = False


@dataclass(frozen=True)
class ModelSummary:
    """What is known of a model before it runs."""

    r0: float | None = None
    r_at_start: float | None = None  # only where it differs from R0
    r0_range: tuple[float, float] | None = None  # over the run, where rates change with time
    r0_by_strain: dict[str, float] = field(default_factory=dict)  # where there are several, by their compartments
    r0_basis: str = ""  # whom it takes as susceptible where that was a choice, or why there is none
    solved: tuple[Solved, ...] = ()
    figures: dict[str, float] = field(default_factory=dict)  # others, that a kind of model reports


@dataclass(frozen=True)
class Section:
    """A part of the model as understood, for `episcen check` to print as a table."""

    title: str
    rows: Sequence[Sequence[str]]


class Model(ABC):
    """One arm at one sweep point, checked and ready."""

    case: Case
    scope: Scope
    series: Sequence[Series] = ()
    metrics: Sequence[Metric] = ()
    observed: Sequence[Observation] = ()
    grain: int = 1  # batches are best a multiple of this many replicates
    has_chance: bool = False  # whether replicates differ even with the same draws
    steps: int | None = None  # a day, where they are chosen; `prepare` does that unless they are set before

    @property
    def is_random(self) -> bool:
        """If not, one replicate is enough."""
        return self.has_chance or bool(self.scope.draws.keys)

    @property
    def values_a_replicate(self) -> int:
        return (self.case.settings.days + 1) * len(self.series) + len(self.metrics)

    def check(self) -> None:  # noqa: B027
        """Raise, or record in the scope's diagnostics, what is impossible. Called once, after the constructor."""

    def warn(self) -> None:  # noqa: B027
        """Record warnings of what would run, but is likely not meant. Called once, unless `check` raised."""

    def along(self, parameter: str, values: Sequence[float]) -> "Model | None":
        """A model that gives the results at all these values of a parameter at once, if that is exact and quicker.

        Its batches have no series, and hold the metrics at the first value, then those at the second, and so on.
        """
        return None

    @property
    def summary(self) -> ModelSummary:
        return ModelSummary()

    def tables(self, seed: int) -> dict[str, Rows]:
        """Further tables for the results folder, by name. Called after `prepare`."""
        return {}

    def by_group(self, draws: Floats) -> dict[GroupKey, Floats]:
        """Results by group that follow from the draws alone, each with a value for every row of `draws`."""
        return {}

    def seconds_a_replicate(self) -> float:
        """A rough guess, for a core of today."""
        return 1e-5

    def describe(self) -> list[Section]:
        return []

    def steps_needed(self, announce: Callable[[str], None]) -> int | None:
        """A day. None if there is no step to choose."""
        return None

    def step_effect(self, announce: Callable[[str], None]) -> StepEffect | None:
        """Of a step that the scenario gives, where it is large enough to tell."""
        return None

    def prepare(self, announce: Callable[[str], None]) -> None:  # noqa: B027
        """Load the engine, announcing a first compile or a very long run. Called before `simulate`."""

    @abstractmethod
    def simulate(self, levels: Levels, stop: Stop) -> Batch:
        """The replicates that `levels` names. Safe on several threads at a time; returns anything once stopped."""
