"""Finds the column that says when each row of a table became known."""

import re

from episcen.inputs.series.calendar_periods import period_of
from episcen.inputs.tables.parse_cells import numbers_of, words_of
from episcen.inputs.tables.parse_dates import dates_of
from episcen.inputs.tables.sheets import Sheet

NONE = "no"  # as `as_of_column`
_FILLERS = {"date", "day", "week", "time", "on", "at", "dt", "data", "of"}
_VINTAGE = re.compile(r"as|asof|as at|issued?|version|vintage|snapshot|revis(ion|ed)|extract(ed|ion)?|datenstand")
_PUBLICATION = re.compile(r"publi(shed|cation|sh)|released?")  # in a line list, it is the patient who is released
_REPORT = re.compile(r"report(ed|ing)?|notifi(ed|cation)|meldedatum")


def _named(sheet: Sheet, *patterns: re.Pattern[str]) -> list[int]:
    titles = (words_of(sheet.title(n)).split() for n in range(sheet.width))
    cores = [" ".join(word for word in title if word not in _FILLERS) for title in titles]
    return [n for pattern in patterns for n, core in enumerate(cores) if pattern.fullmatch(core)]


def vintage_columns(sheet: Sheet, is_line_list: bool = False) -> list[int]:
    """The columns that are named as an edition of the data, such as `as_of`; or the one that the user names."""
    if said := sheet.reading.as_of_column:
        return [] if said == NONE else [sheet.column(said)]
    # "Released" may as well be a count of patients.
    published = [] if is_line_list else [n for n in _named(sheet, _PUBLICATION) if sheet.mostly(n, dates_of)]
    named = [n for n in _named(sheet, _VINTAGE) if _holds_times(sheet, n) or not _may_be_counts(sheet.title(n))]
    return named + published


def report_columns(sheet: Sheet, is_dated: bool) -> list[int]:
    """The columns such as `report_date`, which may date an edition of the data, or each case's own report."""
    if sheet.reading.as_of_column:
        return []
    named = _named(sheet, _REPORT)
    if is_dated:
        return [n for n in named if sheet.mostly(n, dates_of)]
    return [n for n in named if "day" in words_of(sheet.title(n)).split() and sheet.mostly(n, numbers_of)]


def _holds_times(sheet: Sheet, column: int) -> bool:
    return sheet.mostly(column, lambda cell: dates_of(cell) or period_of(cell))


def _may_be_counts(title: str) -> bool:
    return words_of(title) in ("issued", "revised", "extracted", "as")
