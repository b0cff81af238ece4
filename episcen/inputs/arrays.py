"""A table of values by strata, as an array over the model's groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Report, listed, refuse
from episcen.inputs.cells import folded
from episcen.inputs.entries import PEOPLE, Entries, entries_of
from episcen.inputs.regrouping import Match, match_labels
from episcen.inputs.sheets import Floats, Sheet, is_total
from episcen.inputs.strata import Strata

# The people in each of some labels of one stratum, or None where nobody has said.
Weights = Callable[[str, Sequence[str]], Floats | None]


@dataclass(frozen=True)
class Placed:
    """The entries that belong to the model. The indices are of shape (strata, entries)."""

    matches: list[Match]
    kept: NDArray[np.intp]  # which of the table's entries they are
    own: NDArray[np.intp]  # among the file's own labels
    groups: NDArray[np.intp]  # among the model's


def read_array(
    sheet: Sheet, name: str, by: Sequence[str], strata: Strata, is_people: bool, weights: Weights, report: Report
) -> Floats:
    """With an axis for each of `by`."""
    entries = entries_of(sheet, name, by, strata, is_people)
    is_named = sheet.reading.column or folded(entries.title) == folded(name)
    if not is_people and not is_named and PEOPLE.search(folded(entries.title)):
        message = f"'{name}' is read from the column '{entries.title}', since no column has its name"
        report.warn(message, sheet.at(sheet.header), f"if that is right, say `column: {entries.title}`")
    placed = place(sheet, entries, [(axis, strata.labels[axis]) for axis in by], report)
    values, people = entries.values[placed.kept], None
    if finer := [n for n, match in enumerate(placed.matches) if match.is_finer]:
        if (given := weights(by[finer[0]], placed.matches[finer[0]].labels)) is not None:
            people = given[placed.own[finer[0]]]
        elif entries.people is not None:
            people = entries.people[placed.kept]
        if _adds_up(sheet, name, values, is_people, people is not None, report):
            people = None

    def by_group(amounts: Floats) -> Floats:
        totals = np.zeros(strata.shape(by) or 1)
        np.add.at(totals, tuple(placed.groups) or np.zeros(len(amounts), dtype=np.intp), amounts)
        return totals.reshape(strata.shape(by))

    if people is None:
        return by_group(values)
    sizes = by_group(people)
    return by_group(people * values) / np.where(sizes > 0, sizes, 1)


def place(sheet: Sheet, entries: Entries, axes: Sequence[tuple[str, Sequence[str]]], report: Report) -> Placed:
    """`axes` holds each stratum's name and the model's labels."""
    matches, own = [], np.zeros((len(axes), len(entries.values)), dtype=np.intp)
    groups = np.zeros_like(own)
    for n, ((axis, labels), found) in enumerate(zip(axes, entries.labels, strict=True)):
        matches.append(match_labels(found, axis, labels, sheet.at(None)))
        numbers = {label: number for number, label in enumerate(matches[n].labels)}
        own[n] = [numbers[label] for label in found]
        groups[n] = matches[n].groups[own[n]]
    if left := list(dict.fromkeys(label for match in matches for label in match.left_out() if not is_total(label))):
        quoted = listed([f"'{label}'" for label in left])
        report.warn(f"the model has no group for {quoted}, whose values are left out", sheet.at(None))
    kept = np.flatnonzero((groups >= 0).all(axis=0))
    placed = Placed(matches, kept, own[:, kept], groups[:, kept])
    _require_complete(sheet, entries, placed, [axis for axis, _ in axes])
    return placed


def _require_complete(sheet: Sheet, entries: Entries, placed: Placed, by: Sequence[str]) -> None:
    """Each combination of the file's labels must have one value."""
    times = np.zeros([len(match.labels) for match in placed.matches], dtype=int)
    for entry, cell in zip(placed.kept, map(tuple, placed.own.T), strict=True):
        row = entries.rows[entry]
        if np.isnan(entries.values[entry]):
            raise refuse("a value is missing here", sheet.at(row), "an empty cell is not taken for 0")
        times[cell] += 1
        if times[cell] > 1 and sheet.reading.combine != "sum":
            labels = ", ".join(found[entry] for found in entries.labels) or "the value"
            where = sheet.reading.option("where", "COLUMN=VALUE")
            hint = f"keep some rows with {where}, or add them up with `combine: sum`"
            raise refuse(f"there is more than one row for {labels}", sheet.at(row), hint)
    used = [np.flatnonzero(match.groups >= 0) for match in placed.matches]
    if used and len(empty := np.argwhere(times[np.ix_(*used)] == 0)):
        names = [f"{by[n]} {placed.matches[n].labels[used[n][index]]}" for n, index in enumerate(empty[0])]
        hint = "give every combination a row, even with 0"
        raise refuse(f"the file has no value for {', '.join(names)}", sheet.at(None), hint)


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
