"""Numbers and names in words; numbers are rounded to what their uncertainty supports."""

import datetime
import math
from collections.abc import Collection

MISSING = "–"
_LONG_NAME = 20


def is_missing(value: float | None) -> bool:
    return value is None or math.isnan(value)


def figure(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, but never rounding a whole number of under a billion."""
    if value is None or is_missing(value):
        return MISSING
    if math.isinf(value):
        return "infinite"
    if value and not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = _fixed(value, max(digits - 1 - _magnitude(value), 0))
    return text.rstrip("0").rstrip(".") if "." in text else text


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def with_interval(centre: float, low: float, high: float) -> str:
    """134 (114–154): the interval's width keeps two significant digits."""
    if is_missing(centre) or is_missing(low) or is_missing(high) or not high > low:
        return figure(centre, 4 if low == centre or is_missing(low) else 3)
    largest = max(abs(centre), abs(low), abs(high))
    if not 1e-5 <= largest < 1e15:
        return f"{centre:.3g} ({low:.3g} to {high:.3g})"
    decimals = min(1 - _magnitude(high - low), 7 - _magnitude(largest))
    unit = ""
    if decimals <= -4 and largest >= 1e6:
        power, unit = (9, "bn") if largest >= 1e9 and decimals <= -7 else (6, "M")
        centre, low, high, decimals = centre / 10**power, low / 10**power, high / 10**power, decimals + power
    # A figure far smaller than the width keeps two digits of its own.
    ends = [_fixed(end, max(decimals, min(1 - _magnitude(end), 0))) for end in (centre, low, high)]
    if not unit and float(low).is_integer() and float(high).is_integer() and decimals > 0:
        ends[1:] = _fixed(low, 0), _fixed(high, 0)
    return f"{ends[0]}{unit} ({ends[1]}{' to ' if low < 0 else '–'}{ends[2]}{unit})"


def as_dates(start: datetime.date, centre: float, *ends: float) -> str:
    """Days from the start, as 14 Apr 2026 (2 Apr–1 May). An end in another year says so."""
    middle, *others = (start + datetime.timedelta(days=round(day)) for day in (centre, *ends))

    def words(date: datetime.date, with_year: bool) -> str:
        return f"{date.day} {date:%b}" + (f" {date.year}" if with_year else "")

    interval = "–".join(words(end, end.year != middle.year) for end in others)
    return words(middle, True) + (f" ({interval})" if set(others) - {middle} else "")


def percent(share: float) -> str:
    """Never 0% or 100% for what is not quite so."""
    if is_missing(share) or math.isinf(share):
        return MISSING
    for decimals in (0, 1, 2):
        text = f"{100 * share:,.{decimals}f}"
        if share in (0, 1) or (text.strip("-0.") and float(text.replace(",", "")) != 100):
            return f"{text}%"
    return "<0.01%" if 0 < share < 0.5 else ">99.99%" if 0.5 < share < 1 else f"{round(100 * share)}%"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def short_name(name: str, names: Collection[str]) -> str:
    """A long dotted path, cut to the last parts that tell it from the others."""
    parts = name.split(".")
    for first in reversed(range(len(parts))) if len(name) > _LONG_NAME else ():
        tail = ".".join(parts[first:])
        if not any(f".{other}".endswith(f".{tail}") for other in names if other != name):
            return tail
    return name


def duration(seconds: float) -> str:
    units = (("year", 31_557_600), ("day", 86_400), ("hour", 3_600), ("minute", 60))
    noun, size = next((unit for unit in units if seconds >= 2 * unit[1]), ("second", 1))
    return counted(max(round(float(f"{min(seconds / size, 1e15):.1g}")), 1), noun)
