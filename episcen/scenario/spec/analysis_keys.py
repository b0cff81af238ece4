"""The keys that ask for an analysis: ratios, economics, observed data and fitting."""

from typing import Annotated, ClassVar

from pydantic import Field

from episcen.errors import input_error
from episcen.scenario.spec.base import Labelled, Many, Spec
from episcen.scenario.spec.fields import as_number, is_number
from episcen.scenario.spec.parameter_keys import DistributionSpec, ReadingSpec
from episcen.scenario.spec.published_keys import PublishedSpec
from episcen.scenario.spec.types import (
    Columns,
    Expression,
    FilePath,
    Label,
    Name,
    Number,
    Prose,
    converted,
    one_of,
    whole_days,
)
from episcen.scenario.yaml.document import Listed, Text, Value


class RatioSpec(Spec):
    """One metric's difference from the reference arm, for each unit of another's, or as a share."""

    averted: Name | None = Field(None, description="The metric whose fall is counted")
    added: Name | None = Field(None, description="Or the one whose rise is")
    per: Name | None = Field(None, description="The metric whose rise it is divided by; else, the reference's own")
    published: Labelled[PublishedSpec] = Field({}, description="By arm, figures to print beside ours")

    def check(self) -> None:
        self.only_one("averted", "added")


class EconomicsSpec(Spec):
    cost: Name = Field(description="A metric")
    effect: Name = Field(description="A metric of which more is better")
    willingness_to_pay: Number = Field(description="For one unit of the effect")
    against: Annotated[str, one_of("all", "reference")] = Field(
        "all", description="Whether the arms are rivals, or each is weighed against the reference alone"
    )

    def check(self) -> None:
        if self.willingness_to_pay < 0:
            raise input_error("the willingness to pay cannot be negative", self.location)


class SeriesReadingSpec(ReadingSpec):
    also_called: ClassVar[dict[str, str]] = {
        "combine": 'to add rows, say `where: {region: "*"}`; to add columns, name them as `men + women`',
        "column": "name it by its key under `observe`, or by `column` inside that; add several as `men + women`",
    }

    counts: Annotated[str, one_of("new", "cumulative", "rows")] | None = Field(
        None, description="What the file's numbers are; or rows, for one row a case"
    )
    weeks: Annotated[str, one_of("starting", "ending", "iso", "mmwr", "no")] | None = Field(
        None, description="What a weekly row's date is, or whose week numbers they are"
    )
    covers: Annotated[str, one_of("one_day", "since_previous", "until_next", "batches")] | None = Field(
        None, description="The days that each row's count holds"
    )
    as_of_column: Label | None = Field(None, description="The column that says when a row became known; or no")
    days: Annotated[int, whole_days(1, 366, "days")] = Field(1, description="Add new counts up over so many days")


class ObservedSpec(SeriesReadingSpec):
    output: Name = Field(description="The output to set it beside")
    file: FilePath | None = Field(None, description="By default the scenario's `data`; with neither, it is left out")
    first: Expression | None = Field(None, alias="from", description="The first day or date that is used")
    column: Columns | None = Field(None, description="By default, the one of this name")
    description: Prose = ""


def _as_incomplete(value: Value) -> int | tuple[float, ...]:
    hint = "give how many of the latest reports to leave out, as 2; or the share of each that is in, as [0.9, 0.6]"
    items = value if isinstance(value, Listed) else [value]
    if not all(isinstance(item, Text) and is_number(item) for item in items):
        raise input_error("'incomplete' takes a number of reports, or shares", value.location, hint)
    numbers = tuple(as_number(item) for item in items)
    if not isinstance(value, Listed) and numbers[0] >= 0 and numbers[0].is_integer():
        return int(numbers[0])
    if not all(0 < share <= 1 for share in numbers):
        raise input_error("the share of a report that is in lies above 0, and up to 1", value.location, hint)
    return numbers


Incomplete = Annotated[int | tuple[float, ...], converted(_as_incomplete, {"type": ["number", "array"]})]


class ObserveSpec(SeriesReadingSpec):
    also_called: ClassVar[dict[str, str]] = {
        **SeriesReadingSpec.also_called,
        **dict.fromkeys(("n", "trials", "tested", "sample_size", "denominator"), "did you mean 'out_of'?"),
        **dict.fromkeys(("k", "size", "overdispersion"), "did you mean 'dispersion'? For a survey it is 'out_of'"),
    }

    output: Expression = Field(description="What the column measures; a reporting share multiplies it")
    noise: Annotated[str, one_of("poisson", "negative_binomial", "normal", "binomial")] = "poisson"
    sd: Expression | None = Field(None, description="Of normal noise; estimated if left out. It may use `mean`")
    dispersion: Expression | None = Field(None, description="k in the variance m + m²/k; estimated if left out")
    out_of: Label | None = Field(
        None, description="With binomial noise: the people tested, or the column that has them"
    )
    incomplete: Incomplete | None = Field(None, description="As in `fit`, for this column alone")
    file: FilePath | None = Field(None, description="If it is not in `data`")
    column: Columns | None = Field(None, description="By default, the one of this name")

    @property
    def spread(self) -> Text | None:
        return self.sd or self.dispersion

    @property
    def expressions(self) -> str:
        """All the text in which it may name parameters."""
        return f"{self.output} {self.spread or ''}"

    def check(self) -> None:
        for key, noise in (("sd", "normal"), ("dispersion", "negative_binomial"), ("out_of", "binomial")):
            value = getattr(self, key)
            if value is not None and (self.noise != noise or (is_number(value) and as_number(value) <= 0)):
                raise input_error(f"'{key}' is a number above 0, and goes only with `noise: {noise}`", self.location)
        if self.noise == "binomial" and not self.out_of:
            hint = "add `out_of: 500`, or name the file's column of people tested: `out_of: tested`"
            raise input_error("binomial noise needs the number of people tested", self.location, hint)


class EstimateSpec(DistributionSpec):
    """The bounds, and the prior."""

    by: Many[Name] = Field([], description="Estimate a value for each group of these strata")
    knots: Many[Expression] = Field([], description="Days or dates; estimate a value at each, and interpolate")
    knots_every: Annotated[int, whole_days(1, 10_000, "knots_every")] | None = Field(
        None, description="Or knots so many days apart"
    )
    between: Annotated[str, one_of("held", "linear", "log_linear")] = "log_linear"

    def check(self) -> None:
        super().check()
        self.only_with("between", "knots", "knots_every")
        if sum(key in self.written for key in ("knots", "knots_every", "by")) > 1:
            self.only_one("knots", "knots_every", "by")


class FitSpec(SeriesReadingSpec):
    data: FilePath | None = Field(None, description="A table with a column of days or dates; by default the scenario's")
    observe: Labelled[ObserveSpec] = Field(description="By the file's column")
    estimate: Labelled[EstimateSpec] = Field({}, description="By parameter, or initial.COMPARTMENT")
    incomplete: Incomplete = Field(
        0, description="How many of the latest reports to leave out; or the share in of each"
    )
    fitted_to: Expression | None = Field(
        None, description="The last day or date that the scenario's draws were fitted to"
    )
    first: Expression | None = Field(None, alias="from", description="The first day or date that is fitted")
    last: Expression | None = Field(None, alias="to", description="The last")
    ahead: Annotated[int, whole_days(0, 10_000, "ahead")] = Field(
        0, description="Project so many days past `to`, and compare with the data that were held out"
    )

    def check(self) -> None:
        if self.ahead:
            self.only_with("ahead", "to")
        if not self.observe:
            raise input_error("a fit needs something under 'observe'", self.location)
