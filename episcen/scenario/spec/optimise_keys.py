"""The keys that ask for the best policy."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field

from episcen import limits
from episcen.errors import input_error
from episcen.scenario.spec.base import Labelled, Many, Spec
from episcen.scenario.spec.types import SCALAR, Expression, Name, Raw, whole
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value

FEWEST_REPLICATES = 20  # of a search; fewer say too little of their own error


class ChoiceSpec(Spec):
    """What a choice may be: a range, a list, or shares of a total."""

    shorthand = "values"
    also_called: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("min", "max", "low", "high", "uniform", "range"), "write a range as {from: 0, to: 100}"),
        **dict.fromkeys(("whole", "integer"), "for whole numbers, write `step: 1`"),
        **dict.fromkeys(("budget", "shares", "share", "sum"), "write shares as {total: 1000, by: age}"),
    }

    first: Expression | None = Field(None, alias="from", description="The least number, length of time or date")
    last: Expression | None = Field(None, alias="to", description="The greatest")
    step: Expression | None = Field(None, description="Only values so far apart")
    values: Raw | None = Field(None, description="Or a list of the values")
    total: Expression | None = Field(None, description="Or an amount to share among groups")
    by: Name | None = Field(None, description="The stratum whose groups share the total")
    up_to: Expression | None = Field(None, description="The most that each group can take")

    def check(self) -> None:
        for key, partner in (("to", "from"), ("step", "from"), ("by", "total"), ("up_to", "total")):
            self.only_with(key, partner)
        self.only_one("from", "values", "total")
        self.only_with("from", "to")
        self.only_with("total", "by")


def _as_choice(value: Value) -> Value:
    if isinstance(value, Listed):
        return Keyed(value.location, {Text.at("values", value.location): value})
    return value


class _ListsToo:
    """Tells editors that a choice may be a bare list."""

    @staticmethod
    def __get_pydantic_json_schema__(schema: object, handler: object) -> dict[str, object]:
        assert callable(handler)
        return {"anyOf": [SCALAR, {"type": "array"}, handler(schema)]}


class OptimiseSpec(Spec):
    also_called: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("subject_to", "constraint", "constraints", "such_that"), "did you mean 'require'?"),
        **dict.fromkeys(("objective", "goal", "target"), "write `minimise` or `maximise`"),
        "vary": "did you mean 'choose'?",
        "arm": "name the arm on the command line: --arm NAME",
    }

    choose: Labelled[Annotated[ChoiceSpec, BeforeValidator(_as_choice), _ListsToo]] = Field(
        description="By parameter or dotted path, the values to choose among"
    )
    minimise: Expression | None = Field(None, description="An expression of the choices and the metrics' means")
    maximise: Expression | None = None
    require: Many[Expression] = Field([], description="Comparisons that must hold, such as overflow <= 0.1")
    replicates: Annotated[int, whole(FEWEST_REPLICATES, limits.REPLICATES // 8, "a search's replicates")] | None = (
        Field(None, description="At a point where the decision is close")
    )

    @property
    def expressions(self) -> list[Text]:
        """All that may name a parameter."""
        of_shares = [text for choice in self.choose.values() for text in (choice.total, choice.up_to)]
        return [text for text in (self.minimise, self.maximise, *self.require, *of_shares) if text]

    def check(self) -> None:
        self.only_one("minimise", "maximise")
        if not self.choose:
            raise input_error("there is nothing to choose", self.location, "write `choose: {NAME: {from: 0, to: 1}}`")
