"""The keys of a scenario, other than those of its model."""

import datetime
from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field, ValidationInfo

from episcen import limits
from episcen.errors import Diagnostics, input_error
from episcen.scenario.spec.analysis_keys import EconomicsSpec, FitSpec, ObservedSpec, RatioSpec
from episcen.scenario.spec.base import Labelled, Many, Named, Spec
from episcen.scenario.spec.extended_arms import SECTIONS, ExtendedArms
from episcen.scenario.spec.fields import (
    NEEDS_START,
    as_date,
    as_mapping,
    as_number,
    as_text,
    as_whole_days,
    is_date,
    is_number,
)
from episcen.scenario.spec.optimise_keys import OptimiseSpec
from episcen.scenario.spec.types import SCALAR, Date, FilePath, Label, Prose, Raw, converted, one_of, whole
from episcen.scenario.yaml.document import Keyed, Listed, Value

FORMAT = 1
ENGINES = ("binomial", "gillespie", "ode")
_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


def _as_steps(value: Value) -> int:
    text = as_text(value)
    top, _, bottom = (part.strip() for part in text.partition("/"))
    dt = 1 / float(bottom) if top == "1" and is_number(bottom) and float(bottom) else as_number(text)
    if not 1 / limits.STEPS_PER_DAY <= dt <= 1 or abs(1 / dt - round(1 / dt)) > 1e-3 / dt:
        hint = f"use 1, 0.5, 0.25, 0.1 or the like, down to 1/{limits.STEPS_PER_DAY}"
        raise input_error(f"1/dt must be a whole number, and dt is {text}", text.location, hint)
    return round(1 / dt)


def _days_since_start(date: Value, info: ValidationInfo) -> int:
    start: datetime.date | None = info.data.get("start")
    if start is None:
        raise input_error(f"'{info.field_name}' is the date {as_date(date)}", date.location, NEEDS_START)
    return (as_date(date) - start).days


def _date_as_days(value: Value, info: ValidationInfo) -> Value:
    if not is_date(value):
        return value
    if (days := _days_since_start(value, info)) <= 0:
        message = f"the run must end after the start, {info.data['start']}, and 'days' is {as_date(value)}"
        raise input_error(message, value.location)
    return as_text(value).like(str(days))


Days = Annotated[
    int,
    converted(as_whole_days(1, limits.DAYS, "days"), {"type": ["integer", "string"]}),
    BeforeValidator(_date_as_days),
]


def _date_as_day(value: Value, info: ValidationInfo) -> Value:
    return as_text(value).like(str(max(_days_since_start(value, info), 0))) if is_date(value) else value


Day = Annotated[int, converted(as_whole_days(0, limits.DAYS, "the day"), SCALAR), BeforeValidator(_date_as_day)]


def _as_quantiles(value: Value) -> tuple[float, ...]:
    levels = [as_number(item) for item in (value if isinstance(value, Listed) else [value])]
    if not levels or not all(0 <= level <= 1 for level in levels):
        hint = "write decimals with a point: [0.025, 0.5, 0.975]"
        raise input_error("quantiles are levels from 0 to 1", value.location, hint)
    if len(set(levels)) < len(levels):
        raise input_error("a quantile is given twice", value.location, "write decimals with a point, not a comma")
    return tuple(sorted(levels))


class ArmSpec(Spec):
    """What an arm changes. Its values are checked once they are in the model."""

    outlives_faults = True
    also_called: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("combine", "combines", "include", "arms", "base"), "to join arms, write `extends: [a, b]`"),
        "transitions": "put the transition in the model, with a parameter that is 0 there, and change that in the arm",
    }

    label: Prose = Field("", description="Its name for readers, in reports and charts")
    description: Prose = ""
    extends: Many[Label] = Field([], description="The arms whose changes this one makes too")
    parameters: Labelled[Raw] = {}
    initial: Labelled[Raw] = {}
    interventions: Labelled[Raw] = {}

    @property
    def changes(self) -> Keyed:
        return self.written.without(*(key for key in self.written if key not in SECTIONS))

    @classmethod
    def meant_by(cls, value: Keyed | Listed) -> str:
        return "to join arms, write {extends: [a, b]}" if isinstance(value, Listed) else ""


def _with_extended_arms(arms: Value, info: ValidationInfo) -> Keyed:
    assert isinstance(info.context, Diagnostics)
    return ExtendedArms(as_mapping(arms), as_mapping(info.data["model"]), info.context).whole


class ScenarioSpec(Spec):
    outlives_faults = True

    format: Annotated[int, whole(1, FORMAT, "format")] = FORMAT
    description: Prose = Field("", description="The question that the scenario asks")
    caveats: Many[Prose] = Field([], description="What a reader of the results must know")
    model: Raw = Field(description="A built-in model's name, a path, or the model itself")
    engine: Annotated[str, one_of(*ENGINES)] = "binomial"
    start: Date | None = Field(None, description="The date of day 0")  # before `days`, which may need it
    days: Days = Field(0, description="How many days to simulate, or the date of the last")
    steps_per_day: Annotated[int, converted(_as_steps, {"type": ["number", "string"]})] = Field(
        10, alias="dt", description="The time step in days; 1/dt is a whole number. Left out, it is chosen"
    )
    replicates: Annotated[int, whole(1, limits.REPLICATES, "replicates")] = 200
    seed: Annotated[int, whole(0, 2**64 - 1, "the seed")] | None = None
    quantiles: Annotated[tuple[float, ...], converted(_as_quantiles, {"type": "array"})] = _QUANTILES
    plot_from: Day = Field(0, description="The day or date on which charts of the series begin")
    arms: Annotated[Labelled[ArmSpec], BeforeValidator(_with_extended_arms)] = Field(
        {}, description="The options to compare; the first is the reference"
    )
    sweep: Labelled[Raw] = Field({}, description="Values for `episcen sweep`: a list, or FROM:TO:STEP")
    ratios: Named[RatioSpec] = Field({}, description="Ratios of differences from the reference arm")
    economics: EconomicsSpec | None = None
    data: FilePath | None = Field(None, description="The table that `observed` and `fit` read unless they name another")
    observed: Named[ObservedSpec] = Field({}, description="Data to set beside outputs; each is a daily series too")
    fit: FitSpec | None = Field(None, description="What `episcen fit` estimates, and from what")
    optimise: OptimiseSpec | None = Field(None, description="What `episcen optimise` chooses, and to what end")

    @property
    def has_dt(self) -> bool:
        return self.written.at("dt") is not None

    @property
    def reads_data(self) -> bool:
        """Whether anything takes its table from `data`."""
        observes = self.fit.observe.values() if self.fit and not self.fit.data else ()
        return any(entry is None or not entry.file for entry in (*self.observed.values(), *observes))

    def check(self) -> None:
        if self.start and (datetime.date.max - self.start).days <= self.days:
            raise input_error("the run would end after the year 9999", self.written.key("start").location)
