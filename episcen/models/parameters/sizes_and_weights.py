"""Whether a parameter by group is each group's size or capacity, as `beds` is, or a weight, as `stay_days` is.

`H / beds` and `H / stay_days` have one form, but only the second can be added over groups. So the answer comes from
the parameter's unit, its name, its use in the model and its values, in that order.
"""

import re
from collections.abc import Iterable
from enum import Enum, auto
from typing import TYPE_CHECKING

from episcen.expressions.graph import Input, Op
from episcen.expressions.quantity import Quantity
from episcen.expressions.units import COUNTS
from episcen.inputs.readers.entries import PEOPLE
from episcen.inputs.tables.parse_cells import folded
from episcen.scenario.spec.parameter_keys import ParameterSpec

if TYPE_CHECKING:
    from episcen.models.parameters.scope import Scope

_SIZE = re.compile(
    r"\b(\w*beds?|capacity|capacities|cap|places|ventilators?|cots|seats|slots|staff|nurses|doctors|patients"
    r"|individuals|headcount|census|denominator|lits|camas|betten)\b"
)
_WEIGHT = re.compile(
    r"\b(hours?|days?|weeks?|months?|years?|stay|los|duration|period|time|delay|expectancy"
    r"|rate|ratio|factor|multiplier|weights?|share|fraction|percent|cost|price)\b"
)
_LARGEST_FRACTIONAL_WEIGHT = 30


class Kind(Enum):
    SIZE = auto()
    WEIGHT = auto()
    UNKNOWN = auto()


def stated_kind(name: str, spec: ParameterSpec, axes: Iterable[str]) -> Kind:
    """Going by its unit, or else its name. So many beds a day, or per region, are still beds."""
    each = "|".join(re.escape(folded(word)) for word in ("day", "group", *axes))
    for text in (re.sub(r"/| an? ", " per ", spec.unit), name):
        words = folded(re.sub(r"(?<=[a-z])(?=[A-Z])|\d+", " ", text))
        words = re.sub(rf"\bper ({each})( group)?$", "", words)
        if "per" in words.split():
            return Kind.WEIGHT
        # The main noun tells: long_stay_beds are beds, and days_in_bed are days.
        for phrase in re.split(r"\b(?:of|in|to|for|at|on)\b", words):
            for word in reversed(phrase.split()):
                if _WEIGHT.search(word):
                    return Kind.WEIGHT
                if _SIZE.search(word) or PEOPLE.search(word):
                    return Kind.SIZE
    return Kind.UNKNOWN


class Sizes:
    def __init__(self, scope: "Scope") -> None:
        self.scope = scope
        self._beside_people: set[str] = set()
        self._dividing_people: set[str] = set()

    def note(self, op: Op, operands: tuple[Quantity, ...]) -> None:
        """Learn from `H < K` or `1 - H / K` that K is a size."""
        if op is Op.RATIO and operands[0].units.degree == 1:
            self._dividing_people.update(name for name, _ in operands[1].units.factors)
        if op not in (Op.ADD, Op.SUBTRACT, Op.MIN, Op.MAX, Op.LESS, Op.LESS_EQUAL):
            return
        for term, other in (operands, operands[::-1]):
            is_limit = not term.reads & COUNTS and other.units.degree == 1 and not other.units.factors
            is_share = term.units.degree == 1 and other.view.is_constant and 0 < other.view.values.max() <= 1
            for (name, _), power in term.units.factors.items():
                if is_limit if power > 0 else is_share:
                    self._beside_people.add(name)

    def divisor(self, quantity: Quantity, axis: str) -> tuple[str, Kind]:
        """The parameter that most likely makes it a ratio in each group of `axis`; WEIGHT if none does.

        A size above the line cancels one below, as in the standardised `I / residents * standard_population`.
        """
        powers = {name: power for (name, along), power in quantity.units.factors.items() if along == axis}
        if min(powers.values(), default=0) >= 0:
            return "", Kind.WEIGHT
        kinds = {name: self._kind(name) for name in powers}
        balance = sum(power for name, power in powers.items() if kinds[name] is Kind.SIZE)
        for kind in (Kind.SIZE, Kind.UNKNOWN) if balance < 0 else (Kind.UNKNOWN,) if balance == 0 else ():
            for name, power in powers.items():
                if power < 0 and kinds[name] is kind:
                    return name, kind
        return "", Kind.WEIGHT

    def _kind(self, name: str) -> Kind:
        scope, spec = self.scope, self.scope.parameters[name]
        assert spec
        value = scope.parameter(name)
        if (stated := stated_kind(name, spec, value.axes)) is not Kind.UNKNOWN:
            return stated
        if value.units.degree == 1:
            return Kind.SIZE
        values = scope.at_start()(value.view)
        if values.max() <= 1:
            return Kind.WEIGHT
        if name in self._beside_people or any(user.startswith("the initial") for user in scope.users.get(name, ())):
            return Kind.SIZE
        is_fractional = (values % 1).any() or value.reads & Input.DRAWS
        if is_fractional and values.max() < _LARGEST_FRACTIONAL_WEIGHT:
            return Kind.WEIGHT
        # A time divides people in a flow, as in I / D, and divides no people in a rate, as in 1 / D.
        laws = ("duration", "flow", "count") if name in self._dividing_people else ("duration", "rate")
        is_a_time = any(user.startswith(f"the {law} of ") for user in scope.reached_by(name) for law in laws)
        return Kind.WEIGHT if is_a_time else Kind.UNKNOWN
