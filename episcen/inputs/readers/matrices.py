"""Reads a contact matrix from a table: wide or long, labelled or bare, and either way round."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from episcen.errors import Diagnostics, input_error
from episcen.inputs.age_bands import band_of, bands_of
from episcen.inputs.readers.by_strata import Weights
from episcen.inputs.readers.entries import Entries, sex_columns, value_column
from episcen.inputs.readers.place_values import place
from episcen.inputs.readers.regrouping import LabelMatch, resembling
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.sheets import Floats, Sheet, is_total
from episcen.inputs.tables.what_was_read import short_number, source_of

_PARTNER = re.compile(r"\b(contactee|contacted|contact|cnt|to|partner|destination|column|col|j)\b")
_OWNER = re.compile(r"\b(contactor|contacter|participant|part|respondent|from|origin|row|i)\b")


def matrix_entries(sheet: Sheet, name: str, labels: Sequence[str], is_people: bool = False) -> Entries | None:
    """The table as a matrix over one stratum, if that is what it is."""
    has_values = sheet.reading.column or sex_columns(sheet)
    wide = None if has_values else _wide_entries(sheet, name, labels, is_people)
    return wide or _long_entries(sheet, name, labels)


def _long_entries(sheet: Sheet, name: str, labels: Sequence[str]) -> Entries | None:
    """The entries of a matrix given as two columns that hold the same labels, and one of values."""
    numeric, resembles = sheet.numeric(), resembling(labels)
    found = {n: {row[n] for row in sheet.rows} for n in range(sheet.width) if sheet.mostly(n, resembles)}
    # Numbers are ages only if they repeat as often as a matrix's labels do.
    sides = [n for n in found if n not in numeric or len(found[n]) ** 2 <= len(sheet.rows)]
    pair = next(((a, b) for a, b in combinations(sides, 2) if found[a] == found[b]), None)
    if pair is None or all(row[pair[0]] == row[pair[1]] for row in sheet.rows):
        return None
    is_swapped = sheet.header and _names_partner_first(*(folded(sheet.title(side)) for side in pair))
    columns = [[row[side] for row in sheet.rows] for side in (pair[::-1] if is_swapped else pair)]
    values = value_column(sheet, name, pair)
    return Entries(columns, sheet.numbers([values]).ravel(), sheet.rows, [values], [*pair, values])


def _names_partner_first(first: str, second: str) -> bool:
    if _OWNER.search(first):
        return False
    return bool(_OWNER.search(second) or (_PARTNER.search(first) and not _PARTNER.search(second)))


def _wide_entries(sheet: Sheet, name: str, labels: Sequence[str], is_people: bool) -> Entries | None:
    """The entries of a matrix given as a square of numbers, with labels across, down, both or neither."""
    resembles = resembling(labels)
    sheet = sheet.keeping([row for row in sheet.rows if not is_total(row[0]) or resembles(row[0])])
    size = len(sheet.rows)
    side, columns = _square_columns(sheet, labels)
    if size < 2 or len(columns) < size or len(side) > 1 or not set(columns) <= set(sheet.numeric()):
        return None
    titles = [sheet.title(n) for n in columns] if sheet.header else []
    across = [title if band_of(title) else re.sub(r"^X(?=\d)", "", title) for title in titles]  # as R writes them
    if set(across) != set(labels) and (_are_just_numbering(across) or not any(resembles(one) for one in across)):
        across = []
    down = [row[side[0]] for row in sheet.rows] if side else []
    if set(down) != set(labels) and _are_just_numbering(down):
        down = []
    is_named = is_people or folded(name) in map(folded, titles)
    if down and titles and not across and not _are_just_numbering(titles) and (size == 2 or is_named):
        return None  # as many columns of different values as there are groups
    if is_people and across and down and not any(map(resembles, down)):
        return None  # as many regions as there are groups
    stated = list(sheet.reading.bands or labels)
    if not across and not down and len(stated) != size:
        hint = "list its age bands, as in `bands: [0-4, 5-9, 10+]`"
        raise input_error(f"the matrix has {size} rows with no labels, for {len(stated)} groups", sheet.at(None), hint)
    down, across = down or across or stated, across or down or stated
    rows = [row for row in sheet.rows for _ in columns]
    pairs = [np.repeat(down, size).tolist(), across * size]
    return Entries(pairs, sheet.numbers(columns).ravel(), rows, columns, [*side, *columns])


def _square_columns(sheet: Sheet, labels: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns that may hold the rows' labels, and those of the square."""
    size, resembles = len(sheet.rows), resembling(labels)
    headed = [n for n in range(sheet.width) if sheet.header and resembles(sheet.header[n])]
    if len(headed) == size:
        others = [n for n in range(sheet.width) if n not in headed]
        labelled = [n for n in others if sheet.mostly(n, resembles)]
        return (labelled or others)[:1], headed
    columns = [n for n in range(sheet.width) if not is_total(sheet.title(n)) or resembles(sheet.title(n))]
    return columns[:-size], columns[-size:]


def _are_just_numbering(cells: Sequence[str]) -> bool:
    """Whether the cells are row or column numbers, or R's V1, V2, and so no labels."""
    countings = ([f"{prefix}{n + first}" for n in range(len(cells))] for prefix in ("", "v", "x") for first in (0, 1))
    return list(map(folded, cells)) in countings


def read_matrix(
    sheet: Sheet,
    entries: Entries,
    axis: str,
    labels: Sequence[str],
    weights: Weights,
    population: Floats | None,
    diagnostics: Diagnostics,
) -> tuple[Floats, list[str]]:
    """The matrix over the model's groups, with a row for the group that has the contacts, and notes on it.

    `weights` gives the people by which finer rows are averaged. `population` is the model's, to check reciprocity.
    """
    placed = place(sheet, entries, [(axis, labels), (f"contacts' {axis}", labels)], diagnostics)
    rows, columns = placed.matches
    values = entries.values[placed.kept] * (1 if sheet.reading.scale is None else sheet.reading.scale)
    for entry in placed.kept[values < 0]:
        raise input_error("the matrix has a negative entry", sheet.at(entries.rows[entry]))
    matrix = np.zeros((len(rows.labels), len(columns.labels)))
    np.add.at(matrix, tuple(placed.file_labels), values)
    if not sheet.reading.contacts_in and rows.bands and columns.bands and sorted(rows.bands) == sorted(columns.bands):
        _check_orientation(matrix, rows, columns, _people_by_row(rows, axis, weights, population), sheet, diagnostics)
    if sheet.reading.contacts_in == "columns":
        matrix, rows, columns = matrix.T, columns, rows
    people = weights(axis, rows.weighted_labels()) if rows.is_finer else np.ones(len(rows.labels))
    if people is None:
        hint = "give the population in those bands, or finer ones, with `weights: FILE`"
        message = "the matrix's age bands are finer than the model's, so its rows must be weighted by population"
        raise input_error(message, sheet.at(None), hint)
    # Finer rows are averaged by their people, and finer columns are added.
    groups = np.arange(len(labels))
    shares = (groups[:, None] == rows.groups) * people
    sizes = shares.sum(axis=1, keepdims=True)
    merged = np.asarray(shares / np.where(sizes > 0, sizes, 1) @ matrix @ (columns.groups[:, None] == groups))
    size = f"{len(rows.labels)} × {len(columns.labels)}"
    size += f", merged to {len(labels)} × {len(labels)}" if rows.is_finer or columns.is_finer else ""
    sums = merged.sum(axis=1)
    totals = f"its rows add up to between {short_number(sums.min())} and {short_number(sums.max())}"
    return merged, [source_of(sheet), f"a matrix of {size}; {totals}", *placed.notes]


def _people_by_row(rows: LabelMatch, axis: str, weights: Weights, population: Floats | None) -> Floats | None:
    if (rows.groups < 0).any():
        return None
    people = weights(axis, rows.weighted_labels())
    return population[rows.groups] if people is None and population is not None and not rows.is_finer else people


def _check_orientation(
    matrix: Floats, rows: LabelMatch, columns: LabelMatch, people: Floats | None, sheet: Sheet, diagnostics: Diagnostics
) -> None:
    """Warn, or raise an error, if the matrix looks transposed.

    Contacts are mutual, so the totals c_ij N_i are nearly symmetric when a row is the group that has them.
    """
    assert rows.bands and columns.bands
    order = sorted(range(len(rows.bands)), key=rows.bands.__getitem__)
    matrix = matrix[np.ix_(order, sorted(order, key=columns.bands.__getitem__))]
    if np.allclose(matrix.sum(axis=1), 1, atol=0.01) or not matrix.any():
        return  # rows that add up to 1 are shares, which need not be reciprocal
    message = "the matrix looks transposed: its contacts are reciprocal only if a column is the group that has them"
    hint = sheet.reading.either("contacts_in", "columns", "rows")
    if people is not None and people.any():
        as_rows, as_columns = (_asymmetry(people[order, None] * side) for side in (matrix, matrix.T))
        if as_columns < 0.5 * as_rows and as_rows > 0.05:
            raise input_error(message, sheet.at(None), hint)
        if as_rows < 0.8 * as_columns:
            return
        if as_columns < 0.8 * as_rows and as_rows > 0.05:
            reason = "its contacts are more reciprocal if a column is the group that has them"
            diagnostics.warn(f"the matrix may be transposed: {reason}", sheet.at(None), hint)
    # Reciprocity implies a population too, and no country has far more very old people than young.
    if len(matrix) >= 8 and (matrix > 0).all() and bands_of(rows.labels) and max(rows.bands)[0] >= 70:
        implied = np.exp(np.log(matrix / matrix.T).mean(axis=0))
        if implied[-2:].min() > 2.5 * implied[: len(implied) // 2].mean():
            raise input_error(message, sheet.at(None), hint)


def _asymmetry(totals: Floats) -> float:
    return float(np.abs(totals - totals.T).sum() / max(2 * totals.sum(), 1e-300))
