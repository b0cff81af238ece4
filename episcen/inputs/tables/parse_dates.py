"""Reads dates from cells, however a table spells them."""

import datetime
import re
from collections.abc import Mapping
from functools import lru_cache

from episcen.inputs.tables.parse_cells import folded

# The first letters of each month in English, Spanish, French, German and Italian.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz",
    "apr|abr|avr",
    "ma[yig]",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|aou",
    "sep|set",
    "o[ckt]t",
    "nov",
    "de[cz]|dic",
)
_CLOCK = re.compile(
    r"[T ,]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)? ?([ap]m)? ?(z|utc|[-+][0-9:]{2,5})?$", re.IGNORECASE
)
_ORDERS = ("day_first", "month_first")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})")
_RUN_TOGETHER = re.compile(r"(20[0-9]{2})([01][0-9])([0-3][0-9])")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")


@lru_cache(maxsize=8192)  # a long table repeats each date for every group
def dates_of(cell: str) -> Mapping[str, datetime.date]:
    """The cell's date for each order ("day_first", "month_first") that makes one of it; empty if neither does."""
    text = _WEEKDAY.sub("", _CLOCK.sub("", cell).casefold())
    if week := re.fullmatch(r"([0-9]{4})-?w([0-9]{1,2})", text):
        try:
            return dict.fromkeys(_ORDERS, datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1))
        except ValueError:
            return {}
    if parts := _YEAR_FIRST.fullmatch(text) or _RUN_TOGETHER.fullmatch(text):
        day_first = month_first = parts.groups()
    elif parts := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = parts.groups()
        day_first = (year, second, first)
        month_first = day_first if mark == "." else (year, first, second)  # 1.2.2026 is never month first
    elif named := _with_month_name(text):
        day_first = month_first = named
    else:
        return {}
    dates = (_date(*map(int, fields)) for fields in (day_first, month_first))
    return {order: date for order, date in zip(_ORDERS, dates, strict=True) if date}


def _with_month_name(text: str) -> tuple[str, str, str] | None:
    if not text[-1:].isdigit() or len(text) > 40:
        return None
    words = re.findall(r"[0-9]+|[a-z]+", folded(text))
    numbers = [word for word in words if word.isdigit()]
    names = [word for word in words if not word.isdigit() and word not in ("de", "of", "st", "nd", "rd", "th", "er")]
    if len(numbers) != 2 or len(names) != 1:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    month = month_named(names[0])
    return (year, str(month), day) if month else None


def month_named(word: str) -> int | None:
    """A month's number, from its folded name or the first letters of it."""
    return next((n for n, month in enumerate(_MONTHS, 1) if re.match(month, word)), None)


def full_year(year: int) -> int:
    """The year with its century. Two digits stand for 1969 to 2068."""
    return year if year >= 100 else year + (2000 if year < 69 else 1900)


def _date(year: int, month: int, day: int) -> datetime.date | None:
    try:
        return datetime.date(full_year(year), month, day)
    except (ValueError, OverflowError):
        return None
