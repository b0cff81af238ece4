"""Dates, however a table spells them."""

import datetime
import re

from episcen.inputs.cells import folded

# The first letters of each month in English, Spanish, French and German.
_MONTHS = (
    "jan|ene",
    "feb|fev",
    "mar|mrz",
    "apr|abr|avr",
    "ma[yi]",
    "jun|juin",
    "jul|juil",
    "aug|ago|aou",
    "sep|set",
    "o[ck]t",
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


def dates_of(cell: str) -> dict[str, datetime.date]:
    """Its date with each order of day and month that can make one of it."""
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
        month_first = day_first if mark == "." else (year, first, second)  # nobody puts it first between points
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
    return next(((year, str(n), day) for n, month in enumerate(_MONTHS, 1) if re.match(month, names[0])), None)


def _date(year: int, month: int, day: int) -> datetime.date | None:
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return None
