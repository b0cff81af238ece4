"""Finds the values in a table by strata, each with its labels. The table may be long, wide or bare."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import refuse
from episcen.inputs.cells import folded
from episcen.inputs.grids import Row
from episcen.inputs.regrouping import resembles
from episcen.inputs.sheets import Floats, Sheet
from episcen.inputs.strata import Strata

PEOPLE = re.compile(r"\b(population|pop|people|persons|residents|inhabitants|poblacion|habitantes)\b")


@dataclass(frozen=True)
class Entries:
    """Each value with its labels, as in a long table."""

    labels: list[list[str]]  # for each stratum
    values: Floats
    rows: list[Row]
    people: Floats | None = None  # from a column beside the values, to weight them by
    title: str = ""  # of the values' column, if they have just one


def _holds_people(sheet: Sheet, column: int) -> bool:
    return bool(PEOPLE.search(folded(sheet.title(column))))


def label_column(sheet: Sheet, axis: str, labels: Sequence[str], taken: Sequence[int]) -> int | None:
    free, numeric = [n for n in range(sheet.width) if n not in taken], sheet.numeric()
    fitting = [n for n in free if any(resembles(row[n], labels) for row in sheet.rows[:500])]
    named = [n for n in fitting if folded(axis) in (folded(sheet.title(n)), *folded(sheet.title(n)).split())]
    # A column of small numbers looks like single years of age, so words come first.
    words = [n for n in fitting if n not in numeric]
    leaving_values = [n for n in fitting if set(numeric) - {n, *taken}]
    figures = [n for n in leaving_values if sheet.mostly(n, lambda cell: resembles(cell, labels))]
    return next(iter(named or words or figures), None)


def value_column(sheet: Sheet, name: str, taken: Sequence[int]) -> int:
    """The one that was asked for, or is named for the value, or is the only one that could be it."""
    if sheet.reading.column:
        return sheet.column(sheet.reading.column)
    for title in (name, "value"):
        if (named := sheet.find(title)) is not None and named not in taken:
            return named
    left = [n for n in sheet.numeric() if n not in taken and not _is_row_number(sheet, n)]
    if not left:
        raise refuse(f"'{sheet.name}' has no column of numbers for '{name}'", sheet.at(sheet.header))
    is_beside_people = len(left) == 2 and not PEOPLE.search(folded(name))
    candidates = [n for n in left if not _holds_people(sheet, n)] if is_beside_people else left
    if len(candidates) != 1:
        hint = sheet.reading.either("column", *sheet.titles(left))
        raise refuse(f"'{sheet.name}' has several columns of numbers", sheet.at(sheet.header), hint)
    return candidates[0]


def _is_row_number(sheet: Sheet, column: int) -> bool:
    if column or sheet.header is None or sheet.width == 1:
        return False
    return folded(sheet.header[0]) in ("", "unnamed: 0", "index", "id")


def entries_of(sheet: Sheet, name: str, by: Sequence[str], strata: Strata, is_people: bool) -> Entries:
    columns: dict[str, int] = {}  # of the strata whose labels run down the table
    across: list[int] = []  # the columns that the labels of one stratum head
    for axis in by:
        labels = strata.labels[axis]
        headed = [n for n in range(sheet.width) if sheet.header and resembles(sheet.header[n], labels)]
        if not across and len(headed) >= len(labels) > 1:
            across = headed
        elif (found := label_column(sheet, axis, labels, list(columns.values()))) is not None:
            columns[axis] = found
        else:
            return _bare(sheet, name, by, strata, axis, is_people)

    def labels_in(row: Row) -> list[bool]:
        return [resembles(row[n], strata.labels[axis]) for axis, n in columns.items()]

    if columns and not sheet.header and not any(labels_in(sheet.rows[0])):
        sheet = replace(sheet, header=sheet.rows[0], rows=sheet.rows[1:])
    values = across or [value_column(sheet, name, list(columns.values()))]
    is_people = is_people or (not across and _holds_people(sheet, values[0]))
    # A row of words under the table is a note, and not a group.
    sheet = sheet.keeping(
        [row for row in sheet.rows if all(labels_in(row)) or any(row[n][:1].isdigit() for n in values)]
    )
    rows, titles = [row for row in sheet.rows for _ in values], list(map(sheet.title, values))
    found_labels = [
        [row[columns[axis]] for row in rows] if axis in columns else titles * len(sheet.rows) for axis in by
    ]
    sizes = [n for n in sheet.numeric() if n not in (*columns.values(), *values) and _holds_people(sheet, n)]
    people = np.repeat(sheet.numbers(sizes, True), len(values)) if len(sizes) == 1 and not is_people else None
    return Entries(found_labels, sheet.numbers(values, is_people).ravel(), rows, people, "" if across else titles[0])


def _bare(sheet: Sheet, name: str, by: Sequence[str], strata: Strata, missing: str, is_people: bool) -> Entries:
    """Numbers alone, in the order of the model's labels."""
    columns, shape = list(range(sheet.width)), strata.shape(by)
    if sheet.numeric() != columns or (len(sheet.rows), sheet.width) not in (shape, (*shape, 1), (1, *shape)):
        hint = f"it needs a column with the labels {', '.join(strata.labels[missing][:6])}"
        raise refuse(f"'{sheet.name}' has no labels of '{missing}' for '{name}'", sheet.at(sheet.rows[0]), hint)
    cells = np.indices(shape).reshape(len(by), -1)
    labels = [[strata.labels[axis][n] for n in index] for axis, index in zip(by, cells, strict=True)]
    return Entries(labels, sheet.numbers(columns, is_people).ravel(), [row for row in sheet.rows for _ in columns])
