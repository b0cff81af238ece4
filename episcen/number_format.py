"""Numbers and names in words; numbers are rounded to what their uncertainty supports."""

import datetime
import math
from collections.abc import Collection
from dataclasses import dataclass, replace

MISSING = "–"
_LONG_NAME = 20
_MORE_DIGITS = 2
_SHARES = ("share", "fraction", "proportion", "probability")  # of 1
_PERCENTAGES = ("%", "percent", "per cent")
_CURRENCIES = {
    "€": ("eur", "euro", "euros"),
    "$": ("usd", "dollar", "dollars"),
    "£": ("gbp",),
    "¥": ("jpy", "yen"),
    "₹": ("inr",),
}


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


def _short_of(value: float, decimals: int, limits: Collection[float]) -> str:
    """Rounded, but with more digits where it would reach a limit that it is short of, as 99.7 would 100."""
    for finer in range(decimals, max(decimals, 0) + _MORE_DIGITS + 1):
        if not any(
            value < limit <= round(value, finer) or round(value, finer) <= limit == 0 < value for limit in limits
        ):
            return _fixed(value, finer)
    if abs(value) < 10**-finer or any(math.isclose(value, limit, rel_tol=1e-12) for limit in limits):
        return _fixed(value, decimals)
    return _fixed(math.floor(value * 10**finer) / 10**finer, finer)


@dataclass(frozen=True)
class Notation:
    """How a quantity is written: 0.25 as 25%, or 5 as €5."""

    prefix: str = ""
    suffix: str = ""
    scale: float = 1
    limits: tuple[float, ...] = (1,)  # after scaling: what the quantity may be unable to pass

    def marked(self, digits: str) -> str:
        if not digits[-1:].isdigit() and not digits.endswith(("M", "bn")):
            return digits
        return f"{'-' * digits.startswith('-')}{self.prefix}{digits.removeprefix('-')}{self.suffix}"

    def figure(self, value: float, digits: int = 4) -> str:
        value *= self.scale
        if is_missing(value) or not 1e-5 <= abs(value) < 1e15:
            return self.marked(figure(value, digits))
        text = _short_of(value, max(digits - 1 - _magnitude(value), 0), self.limits)
        text = text.rstrip("0").rstrip(".") if "." in text else text
        has_one_decimal = self.prefix and text[-2:-1] == "."
        return self.marked(text + "0" * bool(has_one_decimal))


PLAIN = Notation()


def notation_of(unit: str) -> Notation:
    """The notation for a `unit`; PLAIN for one that has to be named beside the figures."""
    word = unit.strip().casefold()
    if word in _SHARES or word in _PERCENTAGES:
        return Notation(suffix="%", scale=100 if word in _SHARES else 1, limits=(0, 100))
    return next((Notation(sign, limits=()) for sign, words in _CURRENCIES.items() if word in (sign, *words)), PLAIN)


def with_interval(centre: float, low: float, high: float, notation: Notation = PLAIN) -> str:
    """134 (114–154): the interval's width keeps two significant digits."""
    if is_missing(centre) or is_missing(low) or is_missing(high) or not high - low > 1e-10 * abs(centre):
        return notation.figure(centre, 4 if is_missing(low) or math.isclose(low, centre) else 3)
    centre, low, high = (value * notation.scale for value in (centre, low, high))
    largest = max(abs(centre), abs(low), abs(high))
    if not 1e-5 <= largest < 1e15:
        return "{} ({} to {})".format(*(notation.marked(f"{value:z.3g}") for value in (centre, low, high)))
    decimals = min(1 - _magnitude(high - low), 7 - _magnitude(largest))
    unit, power = "", 0
    if decimals <= -4 and largest >= 1e6:
        power, unit = (9, "bn") if largest >= 1e9 and decimals <= -7 else (6, "M")
        centre, low, high, decimals = centre / 10**power, low / 10**power, high / 10**power, decimals + power
    limits = [limit / 10**power for limit in notation.limits]
    # A figure far smaller than the width keeps two digits of its own.
    ends = [_short_of(end, max(decimals, min(1 - _magnitude(end), 0)), limits) for end in (centre, low, high)]
    if not unit and float(low).is_integer() and float(high).is_integer() and decimals > 0:
        ends[1:] = _fixed(low, 0), _fixed(high, 0)
    first = replace(notation, suffix="").marked(ends[1])
    between = " to " if first.startswith("-") else "–"
    return f"{notation.marked(ends[0] + unit)} ({first}{between}{notation.marked(ends[2] + unit)})"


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
        text = f"{100 * share:z,.{decimals}f}"
        if share in (0, 1) or (text.strip("-0.") and float(text.replace(",", "")) != 100):
            return f"{text}%"
    return "<0.01%" if 0 < share < 0.5 else ">99.99%" if 0.5 < share < 1 else f"{round(100 * share)}%"


def precise_percent(share: float, decimals: int = 1) -> str:
    """A percentage to so many decimals, or more where that would make it 100%."""
    return f"{_short_of(100 * share, decimals, [100])}%"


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
