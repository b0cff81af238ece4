"""Finds the columns that say when each row of a table is."""

import re

from episcen.errors import input_error
from episcen.inputs.series.calendar_periods import (
    YEAR,
    number_in_year,
    period_of,
    short_month_of,
    side_named,
    unit_named,
    year_of,
)
from episcen.inputs.series.vintage_columns import vintage_columns
from episcen.inputs.tables.parse_cells import folded, numbers_of, words_of
from episcen.inputs.tables.parse_dates import dates_of
from episcen.inputs.tables.sheets import Sheet

_DAY = re.compile(r"(day|days|t|time|dia|jour|tag|giorno)( .*)?")
_DATE = re.compile(r"\b(date|fecha|datum|data)\b")
_ANY_TIME = re.compile(r"\b(date|fecha|datum|time|period[eo]?|yyyy(mm|ww))\b")
SEASON = re.compile(rf"{YEAR} ?[-/–] ?([0-9]{{2}}){{1,2}}")


def time_column(sheet: Sheet) -> int:
    """The column that says when each row is. Of a year, a month and a day, it is the finest."""
    if sheet.reading.date_column:
        return sheet.column(sheet.reading.date_column)
    columns = range(sheet.width)
    titles = [folded(sheet.title(n)) for n in columns]
    dated = [n for n in columns if sheet.mostly(n, dates_of) and not sheet.mostly(n, period_of)]
    labelled = [n for n in columns if _holds_periods(sheet, n)]
    weeks, months, quarters, years = (columns_of_unit(sheet, unit) for unit in ("week", "month", "quarter", "year"))
    named = [n for n in columns if _DAY.fullmatch(titles[n]) or _DATE.search(titles[n]) or holds_serial_dates(sheet, n)]
    days = columns_of_unit(sheet, "day") if months else []
    kinds = [  # the likeliest first
        [n for n in dated if titles[n] == "date"],
        start_and_end_columns(sheet)[:1],
        dated,
        days,
        labelled,
        [n for n in named if sheet.mostly(n, numbers_of)][:1],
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
    # Nor is one of vintages, unless nothing else could be: a dashboard dates its totals "as of".
    vintages = vintage_columns(sheet)
    others = [[n for n in kind if n not in vintages] for kind in varying]
    has_repeats = any(len({row[n] for row in sheet.rows}) < len(sheet.rows) for n in vintages)
    # Beside a date for each row, a column of years or months is only a part of that date.
    found = next(filter(None, others[: None if has_repeats else 3] + varying + kinds), [])
    if found and found[0] in vintages:
        found = sorted({*found, *kinds[0]})  # a lone `date` may be the one that they all revise
    if len(found) != 1:
        problem = "several columns of dates" if found else "no column of dates, and none named 'day'"
        hint = sheet.reading.either("date_column", *sheet.titles(found or list(columns)))
        raise input_error(f"'{sheet.name}' has {problem}", sheet.at(sheet.header or sheet.rows[0]), hint)
    return found[0]


def columns_of_time(sheet: Sheet) -> list[int]:
    """All the columns that hold dates or parts of them, so that none is taken for the counts."""
    parts = [n for unit in ("week", "month", "quarter", "year", "day") for n in columns_of_unit(sheet, unit)]
    return parts + [n for n in range(sheet.width) if sheet.mostly(n, dates_of) or _holds_periods(sheet, n)]


def _holds_periods(sheet: Sheet, column: int) -> bool:
    """Whether a column holds cells such as 2023-W01. The title matters too, since 202301 could be a count."""
    title, unit = sheet.title(column), unit_named(sheet.title(column))
    is_titled = unit or _ANY_TIME.search(words_of(title))
    if unit == "month" and sheet.mostly(column, short_month_of):
        return True
    is_labelled = sheet.mostly(column, lambda cell: period_of(cell) and (is_titled or not cell.isdigit()))
    return is_labelled and not holds_seasons(sheet, column)


def holds_seasons(sheet: Sheet, column: int) -> bool:
    """Whether a column holds seasons, such as 2023-24."""
    if unit_named(sheet.title(column)) not in (None, "year"):
        return False
    return sheet.mostly(column, lambda cell: SEASON.fullmatch(cell) and int(cell[-2:]) == (int(cell[:4]) + 1) % 100)


def columns_of_unit(sheet: Sheet, unit: str) -> list[int]:
    """The columns that are named for a unit, and hold its numbers."""

    def fits(cell: str) -> bool:
        if unit == "year":
            return bool(year_of(cell) or SEASON.fullmatch(cell))
        return number_in_year(cell, unit) is not None

    named = [n for n in range(sheet.width) if unit_named(sheet.title(n)) == unit]
    found = [n for n in named if sheet.mostly(n, fits) or (unit == "week" and sheet.mostly(n, _is_small_number))]
    # A "day" that takes the value 0 or 32 is counted from the start of the outbreak, and is no day of the month.
    return [n for n in found if unit != "day" or not any(row[n] == "32" or row[n] == "0" for row in sheet.rows)]


def _is_small_number(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 4


def period_number(cell: str, unit: str) -> int | None:
    """The number of a day, week, month or quarter, which may be counted on past the end of a year."""
    return int(cell) if _is_small_number(cell) else number_in_year(cell, unit)


def holds_serial_dates(sheet: Sheet, column: int) -> bool:
    """Whether a column holds a spreadsheet's serial numbers of days, left when it lost its date format."""
    title = sheet.title(column)
    is_titled = _DATE.search(words_of(title)) or unit_named(title) in ("week", "month")
    return bool(is_titled) and sheet.mostly(column, lambda cell: re.fullmatch(r"[2-7][0-9]{4}([.,][0-9]+)?", cell))


def start_and_end_columns(sheet: Sheet) -> list[int]:
    """The columns of each period's first and last dates, if there is one of each."""
    named = [n for n in range(sheet.width) if side_named(sheet.title(n)) and sheet.mostly(n, dates_of)]
    sides = {side_named(sheet.title(n)): n for n in named}
    return [sides["starting"], sides["ending"]] if len(sides) == len(named) == 2 else []
