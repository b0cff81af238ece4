"""Reads weeks, months, quarters and years, as cells and column titles name them."""

import datetime
import re
from typing import NamedTuple

from episcen.inputs.tables.parse_cells import folded, words_of
from episcen.inputs.tables.parse_dates import full_year, month_named

CALENDARS = ("iso", "mmwr")
YEAR = r"(?P<year>1[89][0-9]{2}|2[01][0-9]{2})"
_NUMBER = r"(?P<number>[0-9]{1,2})"
_MARKS = {"week": "w|wk|week|kw|s|se|sem|semaine|semana|ew", "month": "m", "quarter": "q|t"}
_LABELS = [
    *((unit, re.compile(rf"{YEAR},? ?(?:{mark}) ?{_NUMBER}")) for unit, mark in _MARKS.items()),
    *((unit, re.compile(rf"(?:{mark}) ?{_NUMBER},? {YEAR}")) for unit, mark in _MARKS.items()),
    ("", re.compile(rf"{YEAR}(?: |(?=[0-9]{{2}}$)){_NUMBER}")),
    ("", re.compile(rf"{_NUMBER} {YEAR}")),
]
_UNITS = {
    "week": re.compile(r"\b([a-z]*(week|woche)s?|wk|kw|semaine|sem|semana|settimana|se)\b"),
    "month": re.compile(r"\b([a-z]*(month|monat)s?|mois|mes|mese|maand)\b"),
    "quarter": re.compile(r"\b(quarter|quartal|trimestre)\b"),
    "year": re.compile(r"\b([a-z]*(year|jahr)s?|yr|annee|an|ano|anio|anno|jaar|season|saison|temporada)\b"),
    "day": re.compile(r"\b(day|dia|jour|tag|giorno)\b"),
}
_MEASURE = re.compile(r"\b(cases?|deaths?|counts?|per|new|current week|last|previous|age|rate|total|cum[a-z]*)\b")


class CalendarPeriod(NamedTuple):
    unit: str  # empty where the cell does not say, as in 2023-01
    year: int
    number: int  # within the year, from 1


def unit_named(title: str) -> str | None:
    """The unit of time that a column holds. "Cases per week" holds none, and "year_week" holds weeks."""
    words = words_of(title)
    if _MEASURE.search(words):
        return None
    return next((unit for unit, pattern in _UNITS.items() if pattern.search(words)), None)


def side_named(title: str) -> str | None:
    """Whether a title says that its dates start their periods or end them: "starting", "ending" or None."""
    words = words_of(title)
    if re.search(r"\b((week)?end(s|ed|ing)?(date)?|to|until|fin|fine|bis|ende|hasta)\b", words):
        return "ending"
    starts = r"(week)?(start|begin)(s|n?ing)?(date)?|commencing|from|week of|w c|inicio|inizio|debut|von|beginn|desde"
    return "starting" if re.search(rf"\b({starts})\b", words) else None


def calendar_named(title: str) -> str | None:
    """The calendar of weeks that a title names: iso, mmwr or None.

    An "epi week" could be either. The German, French and Italian words are used only for ISO's.
    """
    words = words_of(title)
    if re.search(r"mmwr|\bcdc", words):
        return "mmwr"
    return "iso" if re.search(r"\biso|woche|\bkw\b|semaine|settimana", words) else None


def period_of(cell: str) -> CalendarPeriod | None:
    """The period in a cell such as 2023-W01, 2023-01, 202301, Jan 2023 or 2023-Q1."""
    if not 5 < len(cell) < 25 or re.fullmatch(r"[0-9]+\.[0-9]+", cell):
        return None
    text = folded(cell)
    for unit, pattern in _LABELS:
        if found := pattern.fullmatch(text):
            return CalendarPeriod(unit, int(found["year"]), int(found["number"]))
    found = re.fullmatch(rf"(?P<name>[a-z]+),? (de )?{YEAR}", text) or re.fullmatch(rf"{YEAR} (?P<name>[a-z]+)", text)
    if found and (month := month_named(found["name"])):
        return CalendarPeriod("month", int(found["year"]), month)
    return None


def short_month_of(cell: str) -> CalendarPeriod | None:
    """The month in a cell such as Jan-23, as a spreadsheet shows one."""
    found = re.fullmatch(r"([a-z]+) ([0-9]{2})", folded(cell))
    if not found or not (month := month_named(found[1])):
        return None
    return CalendarPeriod("month", full_year(int(found[2])), month)


def year_of(cell: str) -> int | None:
    return int(cell[:4]) if re.fullmatch(rf"{YEAR}(\.0)?", cell) else None


def number_in_year(cell: str, unit: str) -> int | None:
    """The number of the period in a cell such as 7, W07, Week 7 or July."""
    if found := re.fullmatch(rf"(?:{_MARKS.get(unit, '')})? ?{_NUMBER}(?: 0)?", folded(cell)):
        return int(found["number"])
    return month_named(folded(cell)) if unit == "month" else None


def days_of(period: CalendarPeriod, calendar: str = "iso") -> tuple[int, int] | None:
    """The ordinals of a period's first day and of the day after its last, or None if there is no such period."""
    unit, year, number = period
    if unit == "week":
        first = _first_week(year, calendar) + 7 * (number - 1)
        return (first, first + 7) if number and first < _first_week(year + 1, calendar) else None
    months = {"month": 1, "quarter": 3, "year": 12}[unit]
    if not 1 <= number <= 12 // months:
        return None
    first = 12 * year + months * (number - 1)
    return month_start(first), month_start(first + months)


def month_start(months: int) -> int:
    """The ordinal of a month's first day, from 12 × its year + the months before it in that year."""
    year, month = divmod(months, 12)
    return datetime.date(min(max(year, 1), 9999), month + 1, 1).toordinal()


def _first_week(year: int, calendar: str) -> int:
    """The ordinal of the first day of week 1, which holds 4 January. ISO's start on Monday, and MMWR's on Sunday."""
    fourth = datetime.date(year, 1, 4)
    return fourth.toordinal() - (fourth.weekday() + (calendar == "mmwr")) % 7
