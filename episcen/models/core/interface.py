"""The interface of every kind of model, and the types that pass through it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from episcen.engines.arrays import Stop
from episcen.errors import Problem
from episcen.expressions.graph import Floats
from episcen.models.context.draws import Uniforms
from episcen.models.core.observations import Observation
from episcen.models.parameters.scope import Scope
from episcen.scenario.resolved import Case

Rows = Sequence[Mapping[str, str | float]]  # a table: each row by column name


@dataclass(frozen=True)
class SeriesInfo:
    """Describes one daily series of a model. The values are in `Batch.series`."""

    output: str
    stratum: str  # "all", or "age=65+;risk=high"
    length: int  # it has days 0 … length - 1
    role: str = "output"  # or compartment, transition, intervention
    unit: str = ""
    description: str = ""
    is_flow: bool = False  # it counts events in a day, which add up over days, as prevalence does not


@dataclass(frozen=True)
class Metric:
    """Describes one metric of a model: a number for each replicate. The values are in `Batch.metrics`."""

    name: str
    is_yes_no: bool = False  # 1 or 0 in each replicate, so its mean is a probability
    unit: str = ""
    description: str = ""
    of: str = ""  # for one group's value, such as cases[age=65+]: the metric as it was named,
    group: str = ""  # and the group, as "age=65+;risk=high"


@dataclass(frozen=True)
class OutbreakSeries:
    """The names of the daily series that follow a model's outbreak, and what can become of it."""

    infections: tuple[str, ...]  # together, the new infections of each day
    infected: tuple[str, ...]  # together, the people who carry infection
    affected: frozenset[str]  # all that change as long as it goes on
    can_die_out: bool  # by chance, since people are whole
    can_persist: bool = False  # as the susceptible are replaced
    has_imports: bool = False
    people: int = 0  # where the first metric is the share of so many who are ever infected


@dataclass(frozen=True)
class Batch:
    """The results of some consecutive replicates."""

    series: Floats  # (replicates, days + 1, series); days past a series' length mean nothing
    metrics: Floats  # (replicates, metrics); NaN where one did not occur
    draws: Floats  # (replicates, drawn values)
    warnings: tuple[Problem, ...] = ()  # about these replicates; two with the same message count as one


class GroupKey(NamedTuple):
    """Names one of a model's results by group."""

    metric: str
    per: str  # "group" for a total, or "person"
    group: str  # "all", or "sex=women"
    within: str = "all"  # the column, in a cross-table


@dataclass(frozen=True)
class StepEffect:
    """How much the binomial chain's time step changes one result."""

    name: str
    stepped: float  # with the scenario's step
    own: float  # in continuous time


@dataclass(frozen=True)
class Solved:
    """A parameter that was solved from R0."""

    parameter: str
    value: float  # with every uncertain value at its median
    target: float  # the R0
    at: str = ""  # the other parameters' values that it was solved at, in words
    is_drawn: bool = False  # it differs between replicates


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
    people: float | None = None  # on day 0


@dataclass(frozen=True)
class Section:
    """A part of the model as understood, for `episcen check` to print as a table."""

    title: str
    rows: Sequence[Sequence[str]]


class Model(ABC):
    """One arm of a scenario at one sweep point, ready to simulate.

    A new kind of model is a subclass that is listed in `models/build.py`, and is made as `Kind(case, context)` from a
    `Case` and a `BuildContext`. It must:

    - set `case`, `scope` and `metrics`; `series` if it has days; and `has_chance` if it is stochastic;
    - put the input's faults in `context.diagnostics`, or raise them as an InputError;
    - implement `simulate`.

    All else has a default. A run calls `prepare` once, and then `simulate` for each batch of replicates.
    """

    case: Case
    scope: Scope
    series: Sequence[SeriesInfo] = ()  # in the order of `Batch.series`
    metrics: Sequence[Metric] = ()  # in the order of `Batch.metrics`
    observed: Sequence[Observation] = ()
    batch_multiple: int = 1  # batches are best a multiple of this many replicates
    has_chance: bool = False  # whether replicates differ even with the same draws
    steps: int | None = None  # time steps a day, where the model chooses them; `prepare` does, unless they are set

    @property
    def is_random(self) -> bool:
        """Whether replicates differ, by chance or by their draws. If not, one is enough."""
        return self.has_chance or bool(self.scope.draws.keys)

    @property
    def values_a_replicate(self) -> int:
        """How many numbers one replicate adds to a batch."""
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
        """R0 and the other figures that are known before a run."""
        return ModelSummary()

    @property
    def outbreak(self) -> OutbreakSeries | None:
        """Where to read the course of the outbreak; None for a model that has none."""
        return None

    def tables(self, seed: int) -> dict[str, Rows]:
        """Further tables for the results folder, by name. Called after `prepare`."""
        return {}

    def by_group(self, draws: Floats) -> dict[GroupKey, Floats]:
        """Results by group that follow from `draws` (replicates, values) alone, each with one value a replicate."""
        return {}

    def seconds_a_replicate(self) -> float:
        """A rough guess at one replicate's time on one core, in seconds."""
        return 1e-5

    def describe(self) -> list[Section]:
        """The sections of `episcen check` that only this kind of model has."""
        return []

    def steps_needed(self, announce: Callable[[str], None]) -> int | None:
        """How many time steps a day are needed; None if there is no step to choose. `announce` is as in `prepare`."""
        return None

    def step_effect(self, announce: Callable[[str], None]) -> StepEffect | None:
        """The effect of a time step that the scenario gives; None unless it is large enough to report."""
        return None

    def prepare(self, announce: Callable[[str], None]) -> None:  # noqa: B027
        """Get ready to simulate. `announce` shows the user a line, such as that of a first compile or a long run."""

    @abstractmethod
    def simulate(self, uniforms: Uniforms, stop: Stop) -> Batch:
        """Run the replicates in `uniforms.replicates`, and return a row of results for each.

        A replicate's results must not depend on the batch that it is in. Several threads may call this at once. Once
        `stop[0]` is set it may return anything. A value that cannot be run with raises an InputError.
        """
