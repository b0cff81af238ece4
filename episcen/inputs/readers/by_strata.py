"""Reads a table of values by strata as an array over the model's groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from episcen.errors import Diagnostics, input_error
from episcen.inputs.readers.entries import PEOPLE, Entries, entries_of
from episcen.inputs.readers.place_values import Days, place
from episcen.inputs.readers.thousands import scale_of
from episcen.inputs.strata import Strata
from episcen.inputs.tables.cumulative import as_events
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.sheets import Floats, Sheet
from episcen.inputs.tables.what_was_read import short_number, source_of

# The people in each of some labels of one stratum, or None where nobody has said.
Weights = Callable[[str, Sequence[str]], Floats | None]


@dataclass(frozen=True)
class ArrayRequest:
    """The array to read from a table: the value's name, the strata that it varies by, and what kind of number it is."""

    name: str
    by: Sequence[str]
    strata: Strata
    is_people: bool = False  # so finer bands are added, and not averaged
    is_headcount: bool = False  # the model takes them for single people, so thousands must be multiplied out
    are_events: bool = False  # so a long table need name only the groups that have any


def read_array(
    sheet: Sheet, request: ArrayRequest, weights: Weights, diagnostics: Diagnostics, days: Days | None = None
) -> tuple[Floats, list[str]]:
    """The values as an array, and notes for `episcen check`.

    The array has an axis for `days`, if given, and one for each stratum in `request.by`. The file's finer age bands are
    added, or averaged with `weights`.
    """
    name, by, is_people = request.name, request.by, request.is_people
    entries = entries_of(sheet, name, by, request.strata, is_people, days.columns if days else [])
    is_named = sheet.reading.column or folded(entries.title) == folded(name)
    if not is_people and not is_named and PEOPLE.search(folded(entries.title)):
        message = f"'{name}' is read from the column '{entries.title}', since no column has its name"
        diagnostics.warn(message, sheet.at(sheet.header), f"if that is right, say `column: {entries.title}`")
    axes = [(axis, request.strata.labels[axis]) for axis in by]
    placed = place(sheet, entries, axes, diagnostics, is_people, days, request.are_events and not entries.is_wide)
    scale = sheet.reading.scale
    if scale is None:
        scale = scale_of(sheet, entries, request.is_headcount, diagnostics) if is_people else 1
    values, people = entries.values[placed.kept] * scale, None
    notes = placed.notes
    if request.are_events:
        values, differenced = as_events(sheet, entries.columns, values, placed.by_group(), diagnostics)
        notes = differenced + notes
    if finer := [n for n, match in enumerate(placed.matches) if match.is_finer]:
        match = placed.matches[finer[0]]
        if (given := weights(by[finer[0]], match.weighted_labels())) is not None:
            people = given[placed.file_labels[finer[0]]]
        elif entries.people is not None:
            people = entries.people[placed.kept]
        if _adds_up(sheet, name, values, is_people, people is not None, diagnostics):
            people = None
    shape = (len(days.names) if days else 1, *request.strata.shape(by))
    cells = np.ravel_multi_index((placed.days, *placed.groups), shape)

    def summed(amounts: Floats) -> Floats:
        return np.bincount(cells, amounts, int(np.prod(shape))).astype(float).reshape(shape if days else shape[1:])

    if people is None:
        table = summed(values)
    else:
        sizes = summed(people)
        table = summed(people * values) / np.where(sizes > 0, sizes, 1)
    return table, [*_describe(sheet, entries, request, table, scale, bool(days)), *notes]


def _describe(
    sheet: Sheet, entries: Entries, request: ArrayRequest, table: Floats, scale: float, has_days: bool
) -> list[str]:
    lines = [source_of(sheet, entries.columns) + (f"; multiplied by {short_number(scale)}" if scale != 1 else "")]
    if request.are_events or (request.is_people and not has_days):
        lines.append(f"total {short_number(table.sum())}")
    if len(request.by) == 1 and (request.are_events or not has_days):
        labels, values = request.strata.labels[request.by[0]], table.sum(axis=0) if has_days else table
        pairs = [f"{label}: {short_number(value)}" for label, value in zip(labels, values, strict=True)]
        lines.append("; ".join(pairs if len(pairs) <= 8 else [*pairs[:4], "...", *pairs[-2:]]))
    return lines


def _adds_up(
    sheet: Sheet, name: str, values: Floats, is_people: bool, has_weights: bool, diagnostics: Diagnostics
) -> bool:
    """Whether finer bands are added, as people are, and not averaged, as rates are."""
    if sheet.reading.combine == "sum" or (not sheet.reading.combine and is_people):
        return True
    if has_weights:
        return False
    hint = "for numbers of people, say `combine: sum`; "
    hint += "for rates, give the population in those bands with `weights: FILE`"
    if sheet.reading.combine or (values % 1).any() or values.max() < 20:
        message = f"the age bands of '{name}' are finer than the model's, and must be added or averaged"
        raise input_error(message, sheet.at(None), hint)
    diagnostics.warn(f"the finer age bands of '{name}' are added up, as numbers of people", sheet.at(None), hint)
    return True
