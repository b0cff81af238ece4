"""Converts the value of one field of a scenario to text, a number, a date, a name or a mapping, or raises an error."""

import datetime
import math
import re
from collections.abc import Callable

from episcen.errors import input_error
from episcen.expressions.time_units import DAYS_IN, in_days
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value, is_empty, one_line

_NUMBER = re.compile(r"[-+]?([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DATE = re.compile(r"([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})")
_WITH_UNIT = re.compile(rf"(\S+?) *({'|'.join(DAYS_IN)})")
_PARAMETER_FORMS = ("uniform", "triangular", "normal", "lognormal", "gamma", "beta", "by", "over_time")
NEEDS_START = "give the date of day 0 in the scenario: `start: 2026-03-01`"


def as_text(value: Value) -> Text:
    if not isinstance(value, Text):
        found = "a list" if isinstance(value, Listed) else "a mapping"
        is_a_form = not isinstance(value, Listed) and any(key in _PARAMETER_FORMS for key in value)
        hint = "make that a parameter of its own, and give its name here" * is_a_form
        raise input_error(f"expected one value here, and found {found}", value.location, hint)
    if is_empty(value):
        raise input_error("a value is missing here", value.location)
    return value


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None and math.isfinite(float(text))


def as_number(value: Value) -> float:
    text = as_text(value)
    if not is_number(text):
        hint = "write decimals with a point, and no thousands separator" if "," in text else ""
        raise input_error(f"expected a number, and found '{text}'", text.location, hint)
    return float(text)


def number_and_unit(text: str) -> tuple[float, str] | None:
    """The two parts of a length of time such as `3 weeks`; None for any other text."""
    parts = _WITH_UNIT.fullmatch(text)
    return (float(parts[1]), parts[2]) if parts and is_number(parts[1]) else None


def as_days(value: Value) -> float:
    """A number of days, or a length of time with its unit."""
    text = as_text(value)
    if parts := number_and_unit(text):
        return in_days(*parts)
    if not is_number(text) and "," not in text:
        hint = "write a number of days, or one number with days, weeks, months or years: `3 weeks`"
        raise input_error(f"expected a number, and found '{text}'", text.location, hint)
    return as_number(text)


def as_whole_days(low: int, high: int, what: str) -> Callable[[Value], int]:
    """`as_whole` for a number of days, which may be written with a unit."""

    def convert(value: Value) -> int:
        days, text = as_days(value), as_text(value)
        if number_and_unit(text) and not (days.is_integer() and low <= days <= high):
            message = f"{what} must be a whole number from {low} to {high:,}, and {text} is {days:,.10g} days"
            raise input_error(message, text.location)
        return as_whole(low, high, what)(text.like(str(int(days))) if number_and_unit(text) else text)

    return convert


def as_whole(low: int, high: int, what: str) -> Callable[[Value], int]:
    """A converter to a whole number from `low` to `high`. `what` names the value in the error."""

    def convert(value: Value) -> int:
        number = as_number(value)
        exact = int(str(value)) if str(value).isdigit() and len(str(value)) < 40 else int(number)
        if not number.is_integer() or not low <= exact <= high:
            raise input_error(f"{what} must be a whole number from {low} to {high:,}, not {value}", value.location)
        return exact

    return convert


def is_date(value: Value) -> bool:
    """Whether the value is written as a date; the day may not exist."""
    return isinstance(value, Text) and _DATE.fullmatch(value) is not None


def as_date(value: Value) -> datetime.date:
    text = as_text(value)
    parts = _DATE.fullmatch(text)
    if not parts:
        raise input_error(f"'{text}' is not a date", text.location, "write it as year-month-day: 2026-03-01")
    try:
        return datetime.date(*map(int, parts.groups()))
    except ValueError as error:
        raise input_error(f"the date {text} does not exist: {error}", text.location) from None


def as_name(value: Value) -> Text:
    """The value as a name that expressions can use."""
    text = as_text(value)
    if not text.isidentifier() or text in ("and", "or", "not", "rest"):
        hint = "a name has letters, digits and _, begins with a letter, and is none of: and, or, not, rest"
        raise input_error(f"'{text}' cannot be a name", text.location, hint)
    return text


def as_mapping(value: Value) -> Keyed:
    if is_empty(value):
        return Keyed(value.location)
    if not isinstance(value, Keyed):
        hint = "write `key: value`, with a space after the colon"
        raise input_error(f"expected keys and values here, and found '{one_line(value)[:60]}'", value.location, hint)
    return value
