"""Lengths of time written with a unit, such as `3 weeks`, as days."""

import math
from fractions import Fraction

_MONTH = Fraction(365, 12)
_SINGULAR = {"day": Fraction(1), "week": Fraction(7), "month": _MONTH, "year": Fraction(365)}
DAYS_IN = _SINGULAR | {f"{unit}s": days for unit, days in _SINGULAR.items()}


def exact_days(number: float, unit: str) -> Fraction:
    """So many of a unit, with no rounding: a month is a twelfth of 365 days."""
    return Fraction(repr(number)) * DAYS_IN[unit]


def with_whole_months_rounded(days: Fraction) -> Fraction:
    """A whole number of months to the nearest day, so that it can be a day of the run. Any other length is kept."""
    if days % _MONTH:
        return days
    nearest = math.floor(abs(days) + Fraction(1, 2))
    return Fraction(nearest if days > 0 else -nearest)


def in_days(number: float, unit: str) -> float:
    """The days that `number` of `unit` stand for."""
    if abs(number) > 2**53:
        return number * float(DAYS_IN[unit])
    return float(with_whole_months_rounded(exact_days(number, unit)))
