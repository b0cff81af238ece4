"""The keys of a cost-utility model."""

from typing import Annotated

from pydantic import Field

from episcen.scenario.spec.base import Many, Named, Spec
from episcen.scenario.spec.model_keys import ModelSpec
from episcen.scenario.spec.types import Expression, Label, Name, Prose, one_of


class SpreadSpec(Spec):
    """How a number of people is spread over the cells, by iterative proportional fitting."""

    weights: Expression | None = Field(None, description="Multiplies the starting table")
    start: Many[Expression] = Field([], description="Margins that shape the starting table, and need not hold")
    hold_start: Annotated[str, one_of("true", "false", "yes", "no")] | None = Field(
        None, description="Only the margins may move the result from the start, and the weights may not"
    )
    margins: Many[Expression] = Field([], description="Totals by some strata, which all hold in the end")
    total: Expression | None = Field(None, description="Scales the fitted table; by default the margins' own")


class CohortSpec(SpreadSpec):
    ages: Label = Field(description="The range of single years, such as 0-99")


class EventSpec(SpreadSpec):
    """Its starting table is the cohort."""

    cost: Expression | None = Field(None, description="Of each event")
    qalys_lost: Expression | None = Field(None, description="By each event")
    fatal: Annotated[str, one_of("true", "false", "yes", "no")] = Field("no", description="It takes all remaining life")
    description: Prose = ""

    def check(self) -> None:
        if not self.margins:
            self.only_one("total")


class SurvivalSpec(Spec):
    """A Gompertz hazard of death: hazard_ratio × exp(log_alpha + beta × age)."""

    log_alpha: Expression
    beta: Expression
    hazard_ratio: Expression | None = None
    utility: Expression | None = Field(None, description="The worth of a year at each age, from 0 to 1")
    discount_rate: Expression | None = Field(None, description="A year")


class CostUtilitySpec(ModelSpec):
    has_days = False

    strata: Named[Many[Label]] = Field({}, description="One named age_… holds bands of the single years of `age`")
    cohort: CohortSpec
    survival: SurvivalSpec
    events: Named[EventSpec] = {}
    report_by: Many[Name] | None = Field(None, description="The strata of the table of groups")
    equity: Name | None = Field(None, description="The stratum whose last and first labels the gap is between")
