"""Reads the values that a sweep takes."""

import datetime
from dataclasses import dataclass
from decimal import Decimal

from episcen import limits
from episcen.errors import input_error
from episcen.scenario.spec.fields import as_date, as_number, as_text, as_whole, is_date, is_number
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
    cells = _cells([one_line(value) for value in values])
    if len(set(cells)) < len(cells):
        hint = "write decimals with a point, and each value once"
        raise input_error(f"the sweep of '{name}' has a value twice", written.location, hint)
    return Axis(name, values, cells)


def _range(first: Text, last: Text, step: Text) -> list[Value]:
    if is_date(first) or is_date(last):
        start, stop = (Decimal(as_date(end).toordinal()) for end in (first, last))
        stride = Decimal(as_whole(-limits.DAYS, limits.DAYS, "the days between dates")(step))
        days = _steps(start, stop, stride, (first, last, step))
        return [first.like(datetime.date.fromordinal(int(day)).isoformat()) for day in days]
    # Decimals, so that three steps of 0.05 are exactly 0.15.
    start, stop, stride = (Decimal(repr(as_number(part))) for part in (first, last, step))
    return [first.like(f"{value.normalize():f}") for value in _steps(start, stop, stride, (first, last, step))]


def _steps(start: Decimal, stop: Decimal, stride: Decimal, written: tuple[Text, Text, Text]) -> list[Decimal]:
    first, last, step = written
    if stride == 0 or (stop - start) * stride < 0:
        raise input_error(f"steps of {step} never lead from {first} to {last}", first.location, "write FROM:TO:STEP")
    count = int((stop - start) / stride) + 1
    limits.require_within(min(count, 10**19), limits.SWEEP_POINTS, "sweep points", first.location)
    return [start + n * stride for n in range(count)]


def _cells(texts: list[str]) -> list[Cell]:
    if not all(map(is_number, texts)):
        return list(texts)
    numbers = [float(text) for text in texts]
    if all(number.is_integer() and abs(number) < 2**53 for number in numbers):
        return [int(number) for number in numbers]
    return list(numbers)
