"""Whether a parameter by group is each group's size or capacity, as `beds` is, or a weight, as `stay_days` is.

`H / beds` and `H / stay_days` have one form, but only the second can be added over groups. So the answer comes from
the parameter's unit, its name, its use in the model and its values, in that order.
"""

import re
from collections.abc import Iterable
from enum import Enum, auto

from episcen.expressions.graph import Input, Op
from episcen.expressions.quantity import Quantity
from episcen.expressions.units import COUNTS
from episcen.inputs.readers.entries import PEOPLE
from episcen.inputs.tables.parse_cells import folded
from episcen.models.context.base_scope import BaseScope
from episcen.scenario.spec.parameter_keys import ParameterSpec

_SIZE = re.compile(
    r"\b(\w*beds?|capacity|capacities|cap|places|ventilators?|cots|seats|slots|staff|nurses|doctors|patients"
    r"|individuals|headcount|census|denominator|lits|camas|betten)\b"
)
_WEIGHT = re.compile(
    r"\b(hours?|days?|weeks?|months?|years?|stay|los|duration|period|time|delay|expectancy"
    r"|rate|ratio|factor|multiplier|weights?|share|fraction|percent|cost|price)\b"
)
_LARGEST_FRACTIONAL_WEIGHT = 30


class Meaning(Enum):
    SIZE = auto()  # ratios to it cannot be added over groups
    WEIGHT = auto()  # they can
    UNKNOWN = auto()


def stated_meaning(name: str, spec: ParameterSpec, axes: Iterable[str]) -> Meaning:
    """What a parameter's unit, or else its name, says that it is. "Beds a day" and "beds per region" are still beds."""
    each = "|".join(re.escape(folded(word)) for word in ("day", "group", *axes))
    for text in (re.sub(r"/| an? ", " per ", spec.unit), name):
        words = folded(re.sub(r"(?<=[a-z])(?=[A-Z])|\d+", " ", text))
        words = re.sub(rf"\bper ({each})( group)?$", "", words)
        if "per" in words.split():
            return Meaning.WEIGHT
        # The main noun tells: long_stay_beds are beds, and days_in_bed are days.
        for phrase in re.split(r"\b(?:of|in|to|for|at|on)\b", words):
            for word in reversed(phrase.split()):
                if _WEIGHT.search(word):
                    return Meaning.WEIGHT
                if _SIZE.search(word) or PEOPLE.search(word):
                    return Meaning.SIZE
    return Meaning.UNKNOWN


class SizeClassifier:
    """Tells a scope's sizes from its weights, learning from each operation that the scope compiles."""

    def __init__(self, scope: BaseScope) -> None:
        self.scope = scope
        self._compared_with_people: set[str] = set()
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
                    self._compared_with_people.add(name)

    def divisor(self, quantity: Quantity, axis: str) -> tuple[str, Meaning]:
        """The parameter that most likely makes a quantity a ratio in each group of `axis`, and its meaning.

        With none, it is ("", WEIGHT). A size above the line cancels one below, as in `I / residents * standard`.
        """
        powers = {name: power for (name, along), power in quantity.units.factors.items() if along == axis}
        if min(powers.values(), default=0) >= 0:
            return "", Meaning.WEIGHT
        meanings = {name: self._meaning(name) for name in powers}
        balance = sum(power for name, power in powers.items() if meanings[name] is Meaning.SIZE)
        for meaning in (Meaning.SIZE, Meaning.UNKNOWN) if balance < 0 else (Meaning.UNKNOWN,) if balance == 0 else ():
            for name, power in powers.items():
                if power < 0 and meanings[name] is meaning:
                    return name, meaning
        return "", Meaning.WEIGHT

    def _meaning(self, name: str) -> Meaning:
        scope = self.scope
        spec = scope.parameters[name]
        assert spec
        value = scope.parameter(name)
        if (stated := stated_meaning(name, spec, value.axes)) is not Meaning.UNKNOWN:
            return stated
        if value.units.degree == 1:
            return Meaning.SIZE
        values = scope.at_start()(value.view)
        if values.max() <= 1:
            return Meaning.WEIGHT
        is_initial = any(user.startswith("the initial") for user in scope.users.get(name, ()))
        if is_initial or name in self._compared_with_people:
            return Meaning.SIZE
        is_fractional = (values % 1).any() or value.reads & Input.DRAWS
        if is_fractional and values.max() < _LARGEST_FRACTIONAL_WEIGHT:
            return Meaning.WEIGHT
        # A time divides people in a flow, as in I / D, and divides no people in a rate, as in 1 / D.
        laws = ("duration", "flow", "count") if name in self._dividing_people else ("duration", "rate")
        is_a_time = any(user.startswith(f"the {law} of ") for user in scope.reached_by(name) for law in laws)
        return Meaning.WEIGHT if is_a_time else Meaning.UNKNOWN
