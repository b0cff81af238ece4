"""Reads the values that a sweep takes."""

import datetime
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from episcen import limits
from episcen.errors import input_error
from episcen.expressions.time_units import exact_days, in_days, with_whole_months_rounded
from episcen.scenario.spec.fields import as_date, as_days, as_text, as_whole_days, is_date, is_number, number_and_unit
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value, one_line

Cell = float | int | str


@dataclass(frozen=True)
class Axis:
    """One swept parameter or key, and its values."""

    name: Text
    values: list[Value]
    cells: list[Cell]  # the values as a table's column holds them


def read_axis(name: Text, written: Value) -> Axis:
    """The axis written as a list, as FROM:TO:STEP, as {from, to, step} or as one value."""
    if isinstance(written, Listed):
        values = list(written)
    elif isinstance(written, Keyed):
        if set(written) != {"from", "to", "step"}:
            raise input_error(f"the sweep of '{name}' needs a list, or from, to and step", written.location)
        values = _range(*(as_text(written[written.key(key)]) for key in ("from", "to", "step")))
    elif as_text(written).count(":") == 2:
        values = _range(*(written.like(part.strip()) for part in written.split(":")))
    elif ":" in written:
        raise input_error(f"the range '{written}' needs three parts", written.location, "write FROM:TO:STEP")
    else:
        values = [written]
    if not values:
        raise input_error(f"the sweep of '{name}' has no values", written.location)
    texts = [one_line(value) for value in values]
    are_labels = "where" in name.split(".")  # "1 year" may name a group
    cells = _cells(texts if are_labels else _in_days(texts))
    if len(set(cells)) < len(cells):
        hint = "write decimals with a point, and each value once"
        raise input_error(f"the sweep of '{name}' has a value twice", written.location, hint)
    return Axis(name, values, cells)


def _range(first: Text, last: Text, step: Text) -> list[Value]:
    written = (first, last, step)
    if is_date(first) or is_date(last):
        start = as_date(first)
        as_whole_days(-limits.DAYS, limits.DAYS, "the days between dates")(step)
        offsets = _steps(Fraction(0), Fraction((as_date(last) - start).days), written)
        return [first.like((start + datetime.timedelta(int(offset))).isoformat()) for offset in offsets]
    if any(map(number_and_unit, written)):
        for bare in (part for part in written if as_days(part) and not number_and_unit(part)):
            hint = "give each part its unit, as in 2 weeks:8 weeks:1 week"
            raise input_error(f"{bare} has no unit, in a range that has one", bare.location, hint)
    values = _steps(_exact(first), _exact(last), written)
    return [first.like(f"{(Decimal(value.numerator) / value.denominator).normalize():f}") for value in values]


def _exact(part: Text) -> Fraction:
    """A range's part as a fraction, so that three steps of 0.05 are exactly 0.15, and twelve of a month a year."""
    return exact_days(*(number_and_unit(part) or (as_days(part), "days")))


def _steps(start: Fraction, stop: Fraction, written: tuple[Text, Text, Text]) -> list[Fraction]:
    first, last, step = written
    stride = _exact(step)
    if stride == 0 or (stop - start) * stride < 0:
        raise input_error(f"steps of {step} never lead from {first} to {last}", first.location, "write FROM:TO:STEP")
    count = int((stop - start) / stride) + 1
    limits.require_within(min(count, 10**19), limits.SWEEP_POINTS, "sweep points", first.location)
    values = [start + n * stride for n in range(count)]
    return list(map(with_whole_months_rounded, values)) if number_and_unit(step) else values


def _in_days(texts: list[str]) -> list[str]:
    """The values with their lengths of time as numbers of days, if all are then numbers."""
    days = [repr(in_days(*parts)) if (parts := number_and_unit(text)) else text for text in texts]
    return days if all(map(is_number, days)) else texts


def _cells(texts: list[str]) -> list[Cell]:
    if not all(map(is_number, texts)):
        return list(texts)
    numbers = [float(text) for text in texts]
    if all(number.is_integer() and abs(number) < 2**53 for number in numbers):
        return [int(number) for number in numbers]
    return list(numbers)
