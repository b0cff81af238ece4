"""A published figure, to be printed beside a metric or a ratio."""

from pydantic import Field

from episcen.errors import input_error
from episcen.scenario.spec.base import Spec
from episcen.scenario.spec.types import Number, Prose
from episcen.scenario.yaml.document import Keyed, Listed


class PublishedSpec(Spec):
    """A value, an interval, or both."""

    shorthand = "value"

    value: Number | None = None
    low: Number | None = None
    high: Number | None = None
    source: Prose = Field("", description="Where it stands, and whether an input was calibrated to it")

    @classmethod
    def meant_by(cls, value: Keyed | Listed) -> str:
        return "write {value: 134, low: 115, high: 156}" if isinstance(value, Listed) else ""

    def check(self) -> None:
        self.only_with("low", "high")
        self.only_with("high", "low")
        ordered = [number for number in (self.low, self.value, self.high) if number is not None]
        if not ordered:
            raise input_error("a published figure needs a `value`, or `low` and `high`", self.location)
        if ordered != sorted(ordered):
            raise input_error("`low`, `value` and `high` must rise in that order", self.location)
