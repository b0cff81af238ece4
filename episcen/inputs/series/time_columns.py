"""Finds the columns that say when each row is, and reads them as days."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from episcen.errors import InputError, input_error
from episcen.inputs.series.calendar_periods import (
    CALENDARS,
    YEAR,
    CalendarPeriod,
    calendar_named,
    days_of,
    number_in_year,
    period_of,
    side_named,
    unit_named,
)
from episcen.inputs.tables.parse_cells import folded, readings_of, words_of
from episcen.inputs.tables.parse_dates import dates_of, month_named
from episcen.inputs.tables.sheets import Floats, Sheet

_DAY = re.compile(r"(day|days|t|time|dia|jour|tag|giorno)( .*)?")
_DATE = re.compile(r"\b(date|fecha|datum|data)\b")
_ANY_TIME = re.compile(r"\b(date|fecha|datum|time|period[eo]?|yyyy(mm|ww))\b")
_SEASON = re.compile(rf"{YEAR} ?[-/–] ?([0-9]{{2}}){{1,2}}")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()


@dataclass(frozen=True)
class Times:
    """When each row is, as ordinals of dates or as day numbers."""

    first: Floats
    end: Floats | None = None  # the day after each row's last, where the file states its periods
    is_dated: bool = True
    calendar: str = ""  # of numbered weeks


def time_column(sheet: Sheet) -> int:
    """The finest one: of a year, a month and a day, the day's."""
    if sheet.reading.date_column:
        return sheet.column(sheet.reading.date_column)
    columns = range(sheet.width)
    titles = [folded(sheet.title(n)) for n in columns]
    dated = [n for n in columns if sheet.mostly(n, dates_of) and not sheet.mostly(n, period_of)]
    labelled = [n for n in columns if _holds_periods(sheet, n)]
    weeks, months, quarters, years = (_holding(sheet, unit) for unit in ("week", "month", "quarter", "year"))
    named = [n for n in columns if _DAY.fullmatch(titles[n]) or _DATE.search(titles[n]) or _is_serial(sheet, n)]
    days = _holding(sheet, "day") if months else []
    kinds = [
        [n for n in dated if titles[n] == "date"],
        _start_and_end(sheet)[:1],
        dated,
        days,
        labelled,
        [n for n in named if sheet.mostly(n, readings_of)][:1],
        weeks,
        months,
        quarters,
        years,
        named[:1],
    ]
    # A column with one value, such as the day of the download, is not the series' own.
    varying = [
        [n for n in kind if n in days or any(row[n] != sheet.rows[0][n] for row in sheet.rows)] for kind in kinds
    ]
    found = next(filter(None, varying + kinds), [])
    if len(found) != 1:
        problem = "several columns of dates" if found else "no column of dates, and none named 'day'"
        hint = sheet.reading.either("date_column", *sheet.titles(found or list(columns)))
        raise input_error(f"'{sheet.name}' has {problem}", sheet.at(sheet.header or sheet.rows[0]), hint)
    return found[0]


def columns_of_time(sheet: Sheet) -> list[int]:
    """All that tell of time, so that none is taken for the counts."""
    parts = [n for unit in ("week", "month", "quarter", "year", "day") for n in _holding(sheet, unit)]
    return parts + [n for n in range(sheet.width) if sheet.mostly(n, dates_of) or _holds_periods(sheet, n)]


def times_of(sheet: Sheet, column: int, needs_calendar: bool) -> Times:
    """Without `needs_calendar`, ISO's weeks will do wherever MMWR's would only shift the whole series."""
    title = sheet.title(column)
    unit = unit_named(title)
    if sheet.mostly(column, period_of) or (unit == "month" and sheet.mostly(column, _short_month)):
        return _days_of(sheet, column, _labelled(sheet, column), needs_calendar)
    if sheet.mostly(column, dates_of):
        return _dated(sheet, column)
    if _is_serial(sheet, column):
        return Times(np.floor(_day_numbers(sheet, column)) + _SPREADSHEET_EPOCH)
    if unit == "day" and column in _holding(sheet, "day") and _holding(sheet, "month"):
        return _year_month_day(sheet, column)
    if unit in ("week", "month", "quarter") and column in _holding(sheet, unit):
        return _numbered(sheet, column, unit, needs_calendar)
    if unit != "day" and sheet.mostly(column, lambda cell: re.fullmatch(rf"{YEAR}([.,][0-9]+)?", cell)):
        return _days_of(sheet, column, [CalendarPeriod("year", year, 1) for year in _years(sheet, column)], False)
    if unit not in (None, "day") or not sheet.mostly(column, readings_of):
        return _dated(sheet, column)  # which names the first cell that is no date
    return Times(_day_numbers(sheet, column), is_dated=False)


def _holds_periods(sheet: Sheet, column: int) -> bool:
    """202301 could be a count, and 2023-24 a season, so the title and the other cells have a say."""
    title, unit = sheet.title(column), unit_named(sheet.title(column))
    is_titled = unit or _ANY_TIME.search(words_of(title))
    if unit == "month" and sheet.mostly(column, _short_month):
        return True
    is_labelled = sheet.mostly(column, lambda cell: period_of(cell) and (is_titled or not cell.isdigit()))
    return is_labelled and not _holds_seasons(sheet, column)


def _holds_seasons(sheet: Sheet, column: int) -> bool:
    return unit_named(sheet.title(column)) in (None, "year") and sheet.mostly(
        column, lambda cell: _SEASON.fullmatch(cell) and int(cell[-2:]) == (int(cell[:4]) + 1) % 100
    )


def _holding(sheet: Sheet, unit: str) -> list[int]:
    """The columns that are named for a unit, and hold its numbers."""

    def fits(cell: str) -> bool:
        if unit == "year":
            return bool(re.fullmatch(rf"{YEAR}(\.0)?", cell) or _SEASON.fullmatch(cell))
        return number_in_year(cell, unit) is not None

    named = [n for n in range(sheet.width) if unit_named(sheet.title(n)) == unit]
    found = [n for n in named if sheet.mostly(n, fits) or (unit == "week" and sheet.mostly(n, _is_small_number))]
    # Beyond 31, a "day" is counted from the start of the outbreak.
    return [n for n in found if unit != "day" or not any(row[n] == "32" or row[n] == "0" for row in sheet.rows)]


def _is_small_number(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 4


def _is_serial(sheet: Sheet, column: int) -> bool:
    """A spreadsheet's day numbers, left by a column that lost its format."""
    title = sheet.title(column)
    is_titled = _DATE.search(words_of(title)) or unit_named(title) in ("week", "month")
    return bool(is_titled) and sheet.mostly(column, lambda cell: re.fullmatch(r"[2-7][0-9]{4}([.,][0-9]+)?", cell))


def _day_numbers(sheet: Sheet, column: int) -> Floats:
    days = sheet.numbers([column]).ravel()
    for n in np.flatnonzero(np.isnan(days)):
        raise input_error("the day is missing here", sheet.at(sheet.rows[n]))
    return days


def _start_and_end(sheet: Sheet) -> list[int]:
    named = [n for n in range(sheet.width) if side_named(sheet.title(n)) and sheet.mostly(n, dates_of)]
    sides = {side_named(sheet.title(n)): n for n in named}
    return [sides["starting"], sides["ending"]] if len(sides) == len(named) == 2 else []


def _dated(sheet: Sheet, column: int) -> Times:
    def ordinals(column: int) -> Floats:
        return np.array([date.toordinal() for date in sheet.dates(column)], dtype=float)

    pair = _start_and_end(sheet)
    if column not in pair or sheet.reading.covers or sheet.reading.weeks:
        return Times(ordinals(column))
    first, last = map(ordinals, pair)
    for n in np.flatnonzero(last < first):
        raise input_error("this period ends before it starts", sheet.at(sheet.rows[n]))
    # Where each period ends on the day that the next starts, that day belongs to the next.
    is_shared = (last > first).all() and np.isin(last, first).mean() >= 0.5
    return Times(first, last if is_shared else last + 1)


def _short_month(cell: str) -> CalendarPeriod | None:
    """Jan-23, as a spreadsheet shows a month."""
    found = re.fullmatch(r"([a-z]+) ([0-9]{2})", folded(cell))
    if not found or not (month := month_named(found[1])):
        return None
    return CalendarPeriod("month", int(found[2]) + (2000 if int(found[2]) < 69 else 1900), month)


def _labelled(sheet: Sheet, column: int) -> list[CalendarPeriod]:
    periods = []
    for row in sheet.rows:
        if not (period := period_of(row[column]) or _short_month(row[column])):
            hint = "write a week as 2026-W09, and a month as 2026-03"
            raise input_error(f"'{row[column]}' is not a week or a month", sheet.at(row), hint)
        periods.append(period)
    if all(period.unit for period in periods):
        return periods
    unit = _weeks_or_months(sheet, column, periods)
    return [period._replace(unit=period.unit or unit) for period in periods]


def _weeks_or_months(sheet: Sheet, column: int, periods: Sequence[CalendarPeriod]) -> str:
    reading, row = sheet.reading, sheet.rows[0]
    if _holds_seasons(sheet, column):
        hint = "give each one's first and last dates, in columns named start and end"
        raise input_error(f"'{row[column]}' is a season, and its dates are not known", sheet.at(row), hint)
    if (unit := unit_named(sheet.title(column))) in ("week", "month", "quarter"):
        return unit
    if reading.weeks:
        return "month" if reading.weeks == "no" else "week"
    if any(period.number > 12 for period in periods):
        return "week"
    in_order = sorted(set(periods))
    if any((one.number, other.number) == (12, 1) for one, other in pairwise(in_order)):
        return "month"
    hint = f"{reading.either('weeks', *CALENDARS)} for weeks, or {reading.option('weeks', 'no')} for months"
    raise input_error(f"'{row[column]}' could be a week or a month", sheet.at(row), hint)


def _years(sheet: Sheet, column: int) -> list[int]:
    for row in sheet.rows:
        if not re.fullmatch(rf"{YEAR}(\.0)?", row[column]):
            hint = "write a year as 2026, and a date as 2026-03-01"
            raise input_error(f"'{row[column]}' is not a whole year", sheet.at(row), hint)
    return [int(row[column][:4]) for row in sheet.rows]


def _numbers(sheet: Sheet, column: int, unit: str) -> list[int]:
    numbers = []
    for row in sheet.rows:
        number = int(row[column]) if _is_small_number(row[column]) else number_in_year(row[column], unit)
        if number is None:
            raise input_error(f"'{row[column]}' is not the number of a {unit}", sheet.at(row))
        numbers.append(number)
    return numbers


def _year_column(sheet: Sheet, beside: int) -> int | None:
    """Of several, one of years and not of seasons, in the same calendar, and near."""

    def remoteness(column: int) -> tuple[bool, bool, int]:
        is_foreign = calendar_named(sheet.title(column)) != calendar_named(sheet.title(beside))
        return sheet.mostly(column, _SEASON.fullmatch), is_foreign, abs(column - beside)

    return min(_holding(sheet, "year"), key=remoteness, default=None)


def _no_year(sheet: Sheet, column: int) -> InputError:
    hint = "add a column named year, with years such as 2026"
    return input_error(f"the column '{sheet.title(column)}' has no year beside it", sheet.at(sheet.header), hint)


def _year_month_day(sheet: Sheet, column: int) -> Times:
    if (year := _year_column(sheet, column)) is None:
        raise _no_year(sheet, column)
    months = _numbers(sheet, _holding(sheet, "month")[0], "month")
    days = []
    for row, *fields in zip(sheet.rows, _years(sheet, year), months, _numbers(sheet, column, "day"), strict=True):
        try:
            days.append(datetime.date(*fields).toordinal())
        except ValueError:
            raise input_error(f"there is no date {'-'.join(map(str, fields))}", sheet.at(row)) from None
    return Times(np.array(days, dtype=float))


def _numbered(sheet: Sheet, column: int, unit: str, needs_calendar: bool) -> Times:
    """Weeks or months whose year is in another column. Weeks with no year are counted from the first."""
    numbers, year = _numbers(sheet, column, unit), _year_column(sheet, column)
    if year is None:
        if unit != "week":
            raise _no_year(sheet, column)
        weeks = np.array(numbers, dtype=float)
        weeks[weeks < _opening_week(numbers)] += max(numbers)
        first = 7 * (weeks - (weeks.min() > 0))
        return Times(first, first + 7, is_dated=False, calendar="counted")
    if unit == "week" and all(_SEASON.fullmatch(row[year]) for row in sheet.rows):
        seasons = [int(row[year][:4]) for row in sheet.rows]
        opening = _opening_week(numbers, seasons) or (27 if min(numbers) >= 27 else 54)
        years = [season + (number < opening) for season, number in zip(seasons, numbers, strict=True)]
    else:
        years = _years(sheet, year)
    periods = [CalendarPeriod(unit, *fields) for fields in zip(years, numbers, strict=True)]
    return _days_of(sheet, column, periods, needs_calendar)


def _opening_week(numbers: Sequence[int], seasons: Sequence[int] = ()) -> int:
    """The first week of a season that runs over New Year, as 40 in 40 ... 52, 1 ... 20; otherwise 0."""
    runs: dict[int, dict[int, None]] = {}
    for season, number in zip(seasons or [0] * len(numbers), numbers, strict=True):
        runs.setdefault(season, {})[number] = None
    openings = []
    for weeks in map(list, runs.values()):
        for order in (weeks, weeks[::-1]):
            falls = [one - other for one, other in pairwise(order) if other < one]
            if len(falls) == 1 and falls[0] > 40 and order[-1] < order[0] <= 53:
                openings.append(order[0])
    return min(openings, default=0)


def _days_of(sheet: Sheet, column: int, periods: Sequence[CalendarPeriod], needs_calendar: bool) -> Times:
    reading, is_weekly = sheet.reading, periods[0].unit == "week"
    said = reading.weeks if reading.weeks in CALENDARS else calendar_named(sheet.title(column))
    if not said and (not is_weekly or re.fullmatch(r"[0-9]{4}-?[Ww][0-9]+", sheet.rows[0][column])):
        said = "iso"  # whose own notation this is
    readings = {calendar: [days_of(one, calendar) for one in periods] for calendar in ([said] if said else CALENDARS)}
    possible = {calendar: np.array(days, dtype=float) for calendar, days in readings.items() if None not in days}
    if not possible:
        calendar, days = next(iter(readings.items()))
        n = days.index(None)
        hint = f"if these are not {calendar.upper()} weeks, {reading.either('weeks', *CALENDARS)}"
        message = f"{periods[n].year} has no {periods[n].unit} {periods[n].number}"
        raise input_error(message, sheet.at(sheet.rows[n]), hint if is_weekly and said else "")
    if len(possible) > 1 and (needs_calendar or np.ptp(possible["iso"] - possible["mmwr"])):
        message = "the weeks could be ISO's, Monday to Sunday, or MMWR's (the CDC's), Sunday to Saturday"
        raise input_error(message, sheet.at(sheet.header), reading.either("weeks", *CALENDARS))
    calendar, bounds = next(iter(possible.items()))
    return Times(bounds[:, 0], bounds[:, 1], calendar=calendar if is_weekly else "")
