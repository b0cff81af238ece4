"""Reads a table's column of dates, weeks, months, years or day numbers as a `Timeline`."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from episcen.errors import InputError, input_error
from episcen.inputs.series.calendar_periods import (
    CALENDARS,
    YEAR,
    CalendarPeriod,
    calendar_named,
    days_of,
    period_of,
    short_month_of,
    unit_named,
    year_of,
)
from episcen.inputs.series.time_columns import (
    SEASON,
    columns_of_unit,
    holds_seasons,
    holds_serial_dates,
    period_number,
    start_and_end_columns,
    time_column,
)
from episcen.inputs.series.timeline import Timeline
from episcen.inputs.tables.file_formats import Row
from episcen.inputs.tables.parse_cells import numbers_of, words_of
from episcen.inputs.tables.parse_dates import dates_of, month_named
from episcen.inputs.tables.sheets import Floats, Sheet, is_total

T = TypeVar("T")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()


def timeline_of(sheet: Sheet, needs_calendar: bool = True, is_line_list: bool = False) -> Timeline:
    """The sheet's rows in the order of time, with the days of each.

    Rows of totals are left out. So are rows with no date, at the foot of a table and anywhere in a line list. Without
    `needs_calendar`, weeks are taken as ISO's wherever MMWR's would only shift the whole series.
    """
    column = time_column(sheet)

    def is_undated(row: Row) -> bool:
        cell = words_of(row[column])
        return not any(sign.isdigit() for sign in cell) and not month_named(cell)

    rows = [row for row in sheet.rows if not is_total(row[column]) and not (is_total(row[0]) and not row[column])]
    # Eurostat puts the deaths of no known week in week 99.
    undated = [row for row in rows if row[column].endswith("W99")]
    rows = [row for row in rows if not row[column].endswith("W99")] if undated else rows
    if is_line_list:
        undated += [row for row in rows if is_undated(row)]
        rows = [row for row in rows if not is_undated(row)]
    while rows and is_undated(rows[-1]):
        undated.insert(0, rows.pop())
    if not rows:
        raise input_error(f"'{sheet.name}' has no dated rows")
    timeline = in_file_order(sheet.keeping(rows), column, needs_calendar)
    return replace(timeline, undated=undated).taking(np.argsort(timeline.times, kind="stable"))


def in_file_order(sheet: Sheet, column: int, needs_calendar: bool) -> Timeline:
    """The timeline before sorting, read in the way that suits what the column holds."""
    title = sheet.title(column)
    unit = unit_named(title)
    if sheet.mostly(column, period_of) or (unit == "month" and sheet.mostly(column, short_month_of)):
        return _from_periods(sheet, column, _named_periods(sheet, column), needs_calendar)
    if sheet.mostly(column, dates_of):
        return _from_dates(sheet, column)
    if holds_serial_dates(sheet, column):
        return Timeline(sheet, column, np.floor(_day_numbers(sheet, column)) + _SPREADSHEET_EPOCH)
    if unit == "day" and column in columns_of_unit(sheet, "day") and columns_of_unit(sheet, "month"):
        return _from_year_month_day(sheet, column)
    if unit in ("week", "month", "quarter") and column in columns_of_unit(sheet, unit):
        return _from_numbers(sheet, column, unit, needs_calendar)
    if unit != "day" and sheet.mostly(column, lambda cell: re.fullmatch(rf"{YEAR}([.,][0-9]+)?", cell)):
        return _from_periods(sheet, column, [CalendarPeriod("year", year, 1) for year in _years(sheet, column)], False)
    if unit not in (None, "day") or not sheet.mostly(column, numbers_of):
        return _from_dates(sheet, column)  # which names the first cell that is no date
    return Timeline(sheet, column, _day_numbers(sheet, column), is_dated=False)


def _day_numbers(sheet: Sheet, column: int) -> Floats:
    days = sheet.numbers([column]).ravel()
    sheet.reject_rows(np.isnan(days), "the day is missing here")
    return days


def _from_dates(sheet: Sheet, column: int) -> Timeline:
    def ordinals(column: int) -> Floats:
        return np.array([date.toordinal() for date in sheet.dates(column)], dtype=float)

    pair = start_and_end_columns(sheet)
    if column not in pair or sheet.reading.covers or sheet.reading.weeks:
        return Timeline(sheet, column, ordinals(column))
    first, last = map(ordinals, pair)
    sheet.reject_rows(last < first, "this period ends before it starts")
    # Where each period ends on the day that the next starts, that day belongs to the next.
    is_shared = (last > first).all() and np.isin(last, first).mean() >= 0.5
    return Timeline(sheet, column, first, last if is_shared else last + 1)


def _parsed(sheet: Sheet, column: int, parse: Callable[[str], T | None], expected: str, hint: str = "") -> list[T]:
    values = []
    for row in sheet.rows:
        if (value := parse(row[column])) is None:
            raise input_error(f"'{row[column]}' is not {expected}", sheet.at(row), hint)
        values.append(value)
    return values


def _named_periods(sheet: Sheet, column: int) -> list[CalendarPeriod]:
    hint = "write a week as 2026-W09, and a month as 2026-03"
    periods = _parsed(sheet, column, lambda cell: period_of(cell) or short_month_of(cell), "a week or a month", hint)
    if all(period.unit for period in periods):
        return periods
    unit = _weeks_or_months(sheet, column, periods)
    return [period._replace(unit=period.unit or unit) for period in periods]


def _weeks_or_months(sheet: Sheet, column: int, periods: Sequence[CalendarPeriod]) -> str:
    reading, row = sheet.reading, sheet.rows[0]
    if holds_seasons(sheet, column):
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
    return _parsed(sheet, column, year_of, "a whole year", "write a year as 2026, and a date as 2026-03-01")


def _numbers(sheet: Sheet, column: int, unit: str) -> list[int]:
    return _parsed(sheet, column, lambda cell: period_number(cell, unit), f"the number of a {unit}")


def _year_column(sheet: Sheet, beside: int) -> int | None:
    """The column of years that goes with `beside`: by choice not of seasons, in the same calendar, and near."""

    def remoteness(column: int) -> tuple[bool, bool, int]:
        is_foreign = calendar_named(sheet.title(column)) != calendar_named(sheet.title(beside))
        return sheet.mostly(column, SEASON.fullmatch), is_foreign, abs(column - beside)

    return min(columns_of_unit(sheet, "year"), key=remoteness, default=None)


def _no_year_error(sheet: Sheet, column: int) -> InputError:
    hint = "add a column named year, with years such as 2026"
    return input_error(f"the column '{sheet.title(column)}' has no year beside it", sheet.at(sheet.header), hint)


def _from_year_month_day(sheet: Sheet, column: int) -> Timeline:
    if (year := _year_column(sheet, column)) is None:
        raise _no_year_error(sheet, column)
    months = _numbers(sheet, columns_of_unit(sheet, "month")[0], "month")
    days = []
    for row, *fields in zip(sheet.rows, _years(sheet, year), months, _numbers(sheet, column, "day"), strict=True):
        try:
            days.append(datetime.date(*fields).toordinal())
        except ValueError:
            raise input_error(f"there is no date {'-'.join(map(str, fields))}", sheet.at(row)) from None
    return Timeline(sheet, column, np.array(days, dtype=float))


def _from_numbers(sheet: Sheet, column: int, unit: str, needs_calendar: bool) -> Timeline:
    """The timeline of numbered periods whose year is in another column. Weeks with no year count from the first."""
    numbers, year = _numbers(sheet, column, unit), _year_column(sheet, column)
    if year is None:
        if unit != "week":
            raise _no_year_error(sheet, column)
        weeks = np.array(numbers, dtype=float)
        weeks[weeks < _opening_week(numbers)] += max(numbers)
        first = 7 * (weeks - (weeks.min() > 0))
        return Timeline(sheet, column, first, first + 7, is_dated=False, calendar="counted")
    if unit == "week" and all(SEASON.fullmatch(row[year]) for row in sheet.rows):
        seasons = [int(row[year][:4]) for row in sheet.rows]
        opening = _opening_week(numbers, seasons) or (27 if min(numbers) >= 27 else 54)
        years = [season + (number < opening) for season, number in zip(seasons, numbers, strict=True)]
    else:
        years = _years(sheet, year)
    periods = [CalendarPeriod(unit, *fields) for fields in zip(years, numbers, strict=True)]
    return _from_periods(sheet, column, periods, needs_calendar)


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


def _from_periods(sheet: Sheet, column: int, periods: Sequence[CalendarPeriod], needs_calendar: bool) -> Timeline:
    reading, is_weekly = sheet.reading, periods[0].unit == "week"
    said = reading.weeks if reading.weeks in CALENDARS else calendar_named(sheet.title(column))
    if not said and (not is_weekly or re.fullmatch(r"[0-9]{4}-?[Ww][0-9]+", sheet.rows[0][column])):
        said = "iso"  # 2026-W09 is ISO's own notation, and only weeks differ by calendar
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
    return Timeline(sheet, column, bounds[:, 0], bounds[:, 1], calendar=calendar if is_weekly else "")
