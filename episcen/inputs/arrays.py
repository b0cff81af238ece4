"""A table of values by strata: long, wide or bare."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Report, refuse
from episcen.inputs.cells import folded
from episcen.inputs.grids import Row
from episcen.inputs.regrouping import Match, match_labels, resembles
from episcen.inputs.sheets import Sheet, is_total
from episcen.inputs.strata import Strata

Floats = NDArray[np.float64]
# The people in each of some labels of one stratum, or None where nobody has said.
Weights = Callable[[str, Sequence[str]], Floats | None]
PEOPLE = re.compile(r"\b(population|pop|people|persons|residents|inhabitants|poblacion|habitantes)\b")


@dataclass(frozen=True)
class Entries:
    """Each value with its labels, as in a long table."""

    labels: list[list[str]]  # for each stratum
    values: Floats
    rows: list[Row]
    people: Floats | None = None


def read_array(
    sheet: Sheet, name: str, by: Sequence[str], strata: Strata, is_people: bool, weights: Weights, report: Report
) -> Floats:
    """With an axis for each of `by`."""
    entries = _entries(sheet, name, by, strata, is_people)
    matches = [
        match_labels(found, axis, strata.labels[axis], sheet.at(None))
        for axis, found in zip(by, entries.labels, strict=True)
    ]
    warn_of_left_out(matches, sheet, report)
    numbered = [{label: n for n, label in enumerate(match.labels)} for match in matches]
    own = np.array(
        [[numbers[label] for label in found] for numbers, found in zip(numbered, entries.labels, strict=True)],
        dtype=np.intp,
    )
    own = own.reshape(len(by), len(entries.values))
    groups = np.array([match.groups[index] for match, index in zip(matches, own, strict=True)], dtype=np.intp).reshape(
        own.shape
    )
    kept = np.flatnonzero((groups >= 0).all(axis=0))
    require_complete(sheet, entries, own, kept, matches, by)
    people = np.ones(len(entries.values))
    is_sum = True
    if finer := [n for n, match in enumerate(matches) if match.is_finer]:
        given = weights(by[finer[0]], matches[finer[0]].labels)
        known = entries.people if given is None else given[own[finer[0]]]
        is_sum = _adds_up(sheet, name, entries.values[kept], is_people, known is not None, report)
        people = people if is_sum or known is None else known
    totals, sizes = np.zeros(strata.shape(by) or 1), np.zeros(strata.shape(by) or 1)
    cells = tuple(groups[:, kept]) or np.zeros(len(kept), dtype=np.intp)
    np.add.at(totals, cells, (people * entries.values)[kept])
    np.add.at(sizes, cells, people[kept])
    return (totals if is_sum else totals / np.where(sizes > 0, sizes, 1)).reshape(strata.shape(by))


def warn_of_left_out(matches: Sequence[Match], sheet: Sheet, report: Report) -> None:
    if left := list(dict.fromkeys(label for match in matches for label in match.left_out() if not is_total(label))):
        listed = ", ".join(f"'{label}'" for label in left[:6]) + (", ..." if len(left) > 6 else "")
        report.warn(f"the model has no group for {listed}, whose values are left out", sheet.at(None))


def require_complete(
    sheet: Sheet,
    entries: Entries,
    own: NDArray[np.intp],
    kept: NDArray[np.intp],
    matches: Sequence[Match],
    by: Sequence[str],
) -> None:
    """Each combination of the file's labels must have one value."""
    times = np.zeros([len(match.labels) for match in matches], dtype=int)
    for entry in kept:
        row, cell = entries.rows[entry], tuple(own[:, entry])
        if np.isnan(entries.values[entry]):
            raise refuse("a value is missing here", sheet.at(row), "an empty cell is not taken for 0")
        times[cell] += 1
        if times[cell] > 1 and sheet.reading.combine != "sum":
            labels = ", ".join(found[entry] for found in entries.labels) or "the value"
            hint = (
                f"keep some rows with {sheet.reading.option('where', 'COLUMN=VALUE')}, "
                "or add them up with `combine: sum`"
            )
            raise refuse(f"there is more than one row for {labels}", sheet.at(row), hint)
    used = times[np.ix_(*(match.groups >= 0 for match in matches))]
    for cell in np.argwhere(used == 0)[:1] if matches else ():
        names = [
            f"{axis} {np.array(match.labels)[match.groups >= 0][n]}"
            for axis, match, n in zip(by, matches, cell, strict=True)
        ]
        raise refuse(
            f"the file has no value for {', '.join(names)}", sheet.at(None), "give every combination a row, even with 0"
        )


def _adds_up(sheet: Sheet, name: str, values: Floats, is_people: bool, has_weights: bool, report: Report) -> bool:
    """Whether finer bands are added, as people are, and not averaged, as rates are."""
    if sheet.reading.combine == "sum" or (not sheet.reading.combine and is_people):
        return True
    if has_weights:
        return False
    hint = (
        "for numbers of people, say `combine: sum`; for rates, give the population in those bands with `weights: FILE`"
    )
    if sheet.reading.combine or (values % 1).any() or values.max() < 20:
        raise refuse(
            f"the age bands of '{name}' are finer than the model's, and must be added or averaged", sheet.at(None), hint
        )
    report.warn(f"the finer age bands of '{name}' are added up, as numbers of people", sheet.at(None), hint)
    return True


def label_column(sheet: Sheet, axis: str, labels: Sequence[str], taken: Sequence[int]) -> int | None:
    fitting = [
        n for n in range(sheet.width) if n not in taken and any(resembles(row[n], labels) for row in sheet.rows[:500])
    ]
    named = [n for n in fitting if folded(axis) in (folded(sheet.title(n)), *folded(sheet.title(n)).split())]
    # A column of small numbers looks like single years of age, so words come first.
    numeric = sheet.numeric()
    words = [n for n in fitting if n not in numeric]
    figures = [
        n
        for n in fitting
        if len(set(numeric) - {n, *taken}) > 0 and sheet.mostly(n, lambda cell: resembles(cell, labels))
    ]
    return next(iter(named or words or figures), None)


def value_column(sheet: Sheet, name: str, taken: Sequence[int]) -> int:
    if sheet.reading.column:
        return sheet.column(sheet.reading.column)
    left = [n for n in sheet.numeric() if n not in taken and not _is_row_number(sheet, n)]
    others = [n for n in left if not PEOPLE.search(folded(sheet.title(n)))]
    named = [n for title in (name, "value") if (n := sheet.find(title)) is not None and n not in taken]
    for candidates in (named[:1], left, others if len(left) == 2 and not PEOPLE.search(folded(name)) else []):
        if len(candidates) == 1:
            return candidates[0]
    if not left:
        raise refuse(f"'{sheet.name}' has no column of numbers for '{name}'", sheet.at(sheet.header))
    raise refuse(
        f"'{sheet.name}' has several columns of numbers",
        sheet.at(sheet.header),
        sheet.reading.either("column", *sheet.titles(left)),
    )


def _is_row_number(sheet: Sheet, column: int) -> bool:
    return (
        column == 0
        and sheet.header is not None
        and folded(sheet.header[0]) in ("", "unnamed: 0", "index", "id")
        and sheet.width > 1
    )


def _entries(sheet: Sheet, name: str, by: Sequence[str], strata: Strata, is_people: bool) -> Entries:
    columns: dict[str, int] = {}
    across: list[str] = []
    for axis in by:
        titles = [n for n in range(sheet.width) if sheet.header and resembles(sheet.header[n], strata.labels[axis])]
        is_across = len(titles) >= len(strata.labels[axis]) > 1 and not across
        found = None if is_across else label_column(sheet, axis, strata.labels[axis], list(columns.values()))
        if found is not None:
            columns[axis] = found
        elif is_across:
            across, value_columns = [axis], titles
        else:
            return _bare(sheet, name, by, strata, axis, is_people)
    if (
        columns
        and not sheet.header
        and not any(resembles(sheet.rows[0][n], strata.labels[axis]) for axis, n in columns.items())
    ):
        sheet = Sheet(sheet.name, sheet.rows[0], sheet.rows[1:], sheet.width, sheet.separator, sheet.reading)
    taken = list(columns.values())
    if not across:
        value_columns = [value_column(sheet, name, taken)]
        is_people = is_people or bool(PEOPLE.search(folded(sheet.title(value_columns[0]))))
    # A row of words under the table is a note, and not a group.
    sheet = sheet.keeping(
        [
            row
            for row in sheet.rows
            if all(resembles(row[n], strata.labels[axis]) for axis, n in columns.items())
            or any(row[n][:1].isdigit() for n in value_columns)
        ]
    )
    rows = [row for row in sheet.rows for _ in value_columns]
    labels = [
        [row[columns[axis]] for row in rows]
        if axis in columns
        else list(map(sheet.title, value_columns)) * len(sheet.rows)
        for axis in by
    ]
    sizes = [n for n in sheet.numeric() if n not in taken + value_columns and PEOPLE.search(folded(sheet.title(n)))]
    people = (
        np.repeat(sheet.numbers(sizes[:1], True), len(value_columns)) if len(sizes) == 1 and not is_people else None
    )
    return Entries(labels, sheet.numbers(value_columns, is_people).ravel(), rows, people)


def _bare(sheet: Sheet, name: str, by: Sequence[str], strata: Strata, missing: str, is_people: bool) -> Entries:
    """Numbers alone, in the order of the model's labels."""
    columns, shape = list(range(sheet.width)), strata.shape(by)
    if sheet.numeric() != columns or (len(sheet.rows), sheet.width) not in (shape, (*shape, 1), (1, *shape)):
        hint = f"it needs a column with the labels {', '.join(strata.labels[missing][:6])}"
        raise refuse(f"'{sheet.name}' has no labels of '{missing}' for '{name}'", sheet.at(sheet.rows[0]), hint)
    cells = np.indices(shape).reshape(len(by), -1)
    labels = [[strata.labels[axis][n] for n in index] for axis, index in zip(by, cells, strict=True)]
    return Entries(labels, sheet.numbers(columns, is_people).ravel(), [row for row in sheet.rows for _ in columns])
