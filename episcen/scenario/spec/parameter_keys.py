"""The forms that a parameter can take."""

import dataclasses
from typing import Annotated, ClassVar

from pydantic import Field

from episcen.errors import input_error, suggest
from episcen.inputs.tables.reading import Reading
from episcen.scenario.spec.base import Labelled, Many, Spec
from episcen.scenario.spec.types import Columns, Expression, FilePath, Label, Name, Number, Prose, Raw, one_of, whole
from episcen.scenario.yaml.document import Keyed, Listed, Text

NOTES = ("unit", "description", "source", "status")
DISTRIBUTIONS = ("uniform", "triangular", "normal", "lognormal", "gamma", "beta")
_FORMS = (
    "value",
    "values",
    "matrix",
    "file",
    "country",
    "over_time",
    "on_days",
    "draws",
    "r0",
    "per_person",
    "random_walk",
)


class ReadingSpec(Spec):
    """What settles a doubt about how to read a table."""

    sheet: Label | None = Field(None, description="A workbook's sheet")
    where: Labelled[Many[Label]] = Field({}, description="Keep only the rows with these values in these columns")
    decimal: Annotated[str, one_of("point", "comma")] | None = Field(None, description="The decimal mark")
    dates: Annotated[str, one_of("day_first", "month_first")] | None = None
    date_column: Label | None = Field(None, description="The column of dates or days")

    def reading(self) -> Reading:
        names = [field.name for field in dataclasses.fields(Reading)]
        return Reading(**{name: getattr(self, name) for name in names if name in self.written})


class ColumnsSpec(ReadingSpec):
    """How to read a table of values by strata."""

    column: Columns | None = Field(None, description="The file's column that holds the values, or several to add up")
    combine: Annotated[str, one_of("sum", "mean")] | None = Field(
        None, description="How a file's finer bands and repeated rows are joined"
    )


class WeightsSpec(ColumnsSpec):
    """A table of people by age."""

    shorthand = "file"

    file: FilePath


class TriangularSpec(Spec):
    low: Expression
    mode: Expression
    high: Expression


class QuotedSpec(Spec):
    """A distribution as papers quote it. Two facts fix it; `ci95` alone counts as two."""

    mean: Expression | None = None
    median: Expression | None = None
    sd: Expression | None = Field(None, description="The standard deviation, on the natural scale")
    log_sd: Expression | None = Field(None, description="The standard deviation of the logarithm")
    ci95: Many[Expression] | None = Field(None, description="The 2.5% and 97.5% points")


class DistributionSpec(Spec):
    uniform: Many[Expression] | None = Field(None, description="[low, high]")
    triangular: TriangularSpec | None = None
    normal: QuotedSpec | None = None
    lognormal: QuotedSpec | None = None
    gamma: QuotedSpec | None = None
    beta: QuotedSpec | None = None
    bounds: Many[Expression] | None = Field(None, description="[low, high]: draw only between these")

    def check(self) -> None:
        self.only_one(*DISTRIBUTIONS)

    @property
    def family(self) -> str | None:
        return next((name for name in DISTRIBUTIONS if getattr(self, name) is not None), None)


class WalkSpec(Spec):
    """A value that takes a random step each day."""

    also_called: ClassVar[dict[str, str]] = dict.fromkeys(
        ("revert", "reverts", "mean_reversion", "returns", "half_life"), "`returns_in: 30` draws it back to its start"
    )

    start: Expression = Field(description="Its value on day 0")
    log_sd: Expression | None = Field(None, description="Of a day's step in its logarithm")
    sd: Expression | None = Field(None, description="Or of a day's step in the value itself")
    returns_in: Expression | None = Field(None, description="Days in which a departure from the start fades to 1/e")

    def check(self) -> None:
        self.only_one("log_sd", "sd")


class GammaNoiseSpec(Spec):
    sd: Expression = Field(description="Per root day")


class NoiseSpec(Spec):
    """White noise that multiplies a rate."""

    gamma: GammaNoiseSpec
    by: Many[Name] = Field([], description="The strata whose groups each have noise of their own")


class ParameterSpec(ColumnsSpec, DistributionSpec):
    """A number, an expression, or one of these forms."""

    shorthand = "value"

    value: Expression | None = Field(None, description="A number or an expression")
    by: Many[Name] = Field([], description="The strata that it varies by")
    values: Raw | None = Field(None, description="A list in the strata's order, or values by label")
    matrix: Raw | None = Field(None, description="Rows of contacts; a row is the group that has them")
    file: FilePath | None = Field(None, description="A table of the values, or a matrix")
    scale: Number | None = Field(None, description="What to multiply a file's values by: 1000 for thousands")
    contacts_in: Annotated[str, one_of("rows", "columns")] | None = Field(
        None, description="Which of a file's has the contacts"
    )
    bands: Many[Label] = Field([], description="The age bands of a matrix that has no labels")
    weights: WeightsSpec | None = Field(None, description="A table of people by age, to weight finer bands by")
    country: Label | None = Field(None, description="A name or ISO code: its people, or its contacts")
    setting: Annotated[str, one_of("all", "home", "school", "work", "other")] | None = Field(
        None, description="Of a country's contacts"
    )
    year: Annotated[int, whole(1000, 9999, "the year")] = Field(2020, description="Of a country's people")
    over_time: Raw | None = Field(None, description="Values from given days or dates on, or a file of them")
    between: Annotated[str, one_of("held", "linear", "log_linear")] = "held"
    on_days: Raw | None = Field(None, description="Values on given days or dates and else zero, or a file")
    every: Expression | None = Field(None, description="The days after which `over_time` or `on_days` repeats")
    counts: Annotated[str, one_of("new", "cumulative")] | None = Field(
        None, description="What the numbers in a file of `on_days` are"
    )
    weeks: Annotated[str, one_of("iso", "mmwr", "no")] | None = Field(
        None, description="Whose week numbers a file has; or no, if they are months"
    )
    draws: FilePath | None = Field(None, description="A table of joint draws, with a column of this name")
    r0: Expression | None = Field(None, description="Solve for the value that gives this R0")
    at: "Labelled[ParameterSpec]" = Field({}, description="Values in place while solving")
    per_person: DistributionSpec | None = Field(None, description="For delay(), or on a network: each person's")
    random_walk: WalkSpec | None = None
    unit: Prose = ""
    description: Prose = ""
    source: Prose = ""
    status: Annotated[str, one_of("published", "substitute", "assumed", "calibrated")] = ""

    @classmethod
    def meant_by(cls, value: Keyed | Listed) -> str:
        if isinstance(value, Listed):
            form = "matrix: [[9, 5], [2, 8]]" if value and isinstance(value[0], Listed) else "values: [200, 800]"
            return f"name the stratum that it varies by: {{by: age, {form}}}" if value else ""
        is_near = (suggest(key, cls.key_names()).startswith("did") for key in value)
        if value and not any(is_near) and all(isinstance(item, Text) for item in value.values()):
            return "for values by group, write {by: age, values: {child: 200, adult: 800}}"
        return ""

    @property
    def form(self) -> str:
        return self.only_one(*_FORMS, *DISTRIBUTIONS)

    def check(self) -> None:
        form = self.form
        self.only_with("at", "r0")
        self.only_with("between", "over_time")
        self.only_with("every", "over_time", "on_days")
        self.only_with("setting", "country")
        self.only_with("year", "country")
        self.only_with("bounds", *DISTRIBUTIONS)
        for key in ("column", *ReadingSpec.key_names()):
            self.only_with(key, "file", "over_time", "on_days", "draws")
        for key in ("contacts_in", "bands"):
            self.only_with(key, "file")
        self.only_with("counts", "on_days")
        self.only_with("weeks", "over_time", "on_days")
        for key in ("combine", "weights", "scale", "counts", "weeks"):
            self.only_with(key, "file", "over_time", "on_days")
            if key in self.written and not isinstance(self.written.at(form), Text):
                raise input_error(f"'{key}' goes only with a file", self.written.key(key).location)
        if self.draws and isinstance(columns := self.written.at("column"), Listed) and len(columns) > 1:
            raise input_error("'draws' takes one column", self.written.key("column").location)
        self.only_with(
            "by", "values", "matrix", "file", "country", "over_time", "on_days", "draws", "random_walk", *DISTRIBUTIONS
        )
        if form in ("values", "matrix") and not self.by:
            raise input_error(f"'{form}' needs 'by', to name its strata", self.location, "add, say, `by: age`")
