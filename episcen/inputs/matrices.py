"""A contact matrix from a table: wide or long, labelled or bare, and either way round."""

import re
from collections.abc import Sequence

import numpy as np

from episcen.errors import Report, refuse
from episcen.inputs.age_bands import bands_of
from episcen.inputs.arrays import Entries, Floats, Weights, require_complete, value_column, warn_of_left_out
from episcen.inputs.cells import folded
from episcen.inputs.regrouping import Match, match_labels, resembles
from episcen.inputs.sheets import Sheet, is_total

_PARTNER = re.compile(r"\b(contactee|contacted|contact|cnt|to|partner|destination|column|col|j)\b")
_OWNER = re.compile(r"\b(contactor|contacter|participant|part|respondent|from|origin|row|i)\b")


def matrix_entries(sheet: Sheet, name: str, labels: Sequence[str]) -> Entries | None:
    """The table as a matrix over one stratum, if that is what it is."""
    if sheet.reading.column is None and (wide := _wide(sheet, labels)):
        return wide
    numeric = sheet.numeric()
    sides = [n for n in range(sheet.width) if sheet.mostly(n, lambda cell: resembles(cell, labels))]
    sides = [n for n in sides if len({row[n] for row in sheet.rows}) ** 2 <= len(sheet.rows) or n not in numeric]
    pairs = [
        (a, b)
        for a in sides
        for b in sides
        if a < b and {row[a] for row in sheet.rows} == {row[b] for row in sheet.rows}
    ]
    if not pairs or all(row[pairs[0][0]] == row[pairs[0][1]] for row in sheet.rows):
        return None
    owner, partner = pairs[0]
    titles = [folded(sheet.title(side)) for side in pairs[0]]
    if (
        sheet.header
        and not _OWNER.search(titles[0])
        and (_OWNER.search(titles[1]) or (_PARTNER.search(titles[0]) and not _PARTNER.search(titles[1])))
    ):
        owner, partner = partner, owner
    values = sheet.numbers([value_column(sheet, name, pairs[0])]).ravel()
    return Entries([[row[side] for row in sheet.rows] for side in (owner, partner)], values, sheet.rows)


def _wide(sheet: Sheet, labels: Sequence[str]) -> Entries | None:
    sheet = sheet.keeping([row for row in sheet.rows if not is_total(row[0]) or resembles(row[0], labels)])
    size = len(sheet.rows)
    columns = [n for n in range(sheet.width) if not is_total(sheet.title(n)) or resembles(sheet.title(n), labels)]
    side, columns = columns[: max(len(columns) - size, 0)], columns[-size:]
    labelled = [n for n in range(sheet.width) if sheet.header and resembles(sheet.header[n], labels)]
    if len(labelled) == size:
        # The labels' column may then stand anywhere, among others.
        others = [n for n in range(sheet.width) if n not in labelled]
        side, columns = (
            [n for n in others if sheet.mostly(n, lambda cell: resembles(cell, labels))][:1] or others[:1],
            labelled,
        )
    if size < 2 or len(columns) < size or len(side) > 1 or not set(columns) <= set(sheet.numeric()):
        return None
    # Row and column numbers, and R's V1, V2, are no labels.
    counting = [[f"{prefix}{n + first}" for n in range(size)] for prefix in ("", "v", "x") for first in (0, 1)]
    across = [re.sub(r"^X(?=\d)", "", sheet.title(n)) for n in columns] if sheet.header else []
    down = [row[side[0]] for row in sheet.rows] if side else []
    across, down = (
        found
        if found
        and (
            set(found) == set(labels)
            or (list(map(folded, found)) not in counting and any(resembles(one, labels) for one in found))
        )
        else []
        for found in (across, down)
    )
    if side and not down and [folded(row[side[0]]) for row in sheet.rows] not in counting:
        down = [row[side[0]] for row in sheet.rows]
    if (
        not across
        and down
        and sheet.header
        and list(map(folded, map(sheet.title, columns))) not in counting
        and size == 2
    ):
        return None  # two columns of different values, for two groups
    stated = list(sheet.reading.bands) or list(labels)
    if not across and not down and len(stated) != size:
        hint = "list its age bands, as in `bands: [0-4, 5-9, 10+]`"
        raise refuse(f"the matrix has {size} rows with no labels, for {len(stated)} groups", sheet.at(None), hint)
    down, across = down or across or stated, across or down or stated
    return Entries(
        [np.repeat(down, size).tolist(), across * size],
        sheet.numbers(columns).ravel(),
        [row for row in sheet.rows for _ in columns],
    )


def read_matrix(
    sheet: Sheet,
    entries: Entries,
    axis: str,
    labels: Sequence[str],
    weights: Weights,
    population: Floats | None,
    report: Report,
) -> Floats:
    """With a row for the group that has the contacts. `population` is the model's, by this stratum."""
    rows, columns = (match_labels(found, axis, labels, sheet.at(None)) for found in entries.labels)
    warn_of_left_out([rows, columns], sheet, report)
    own = np.array(
        [
            [match.labels.index(label) for label in found]
            for match, found in zip((rows, columns), entries.labels, strict=True)
        ]
    )
    kept = np.flatnonzero((rows.groups[own[0]] >= 0) & (columns.groups[own[1]] >= 0))
    require_complete(sheet, entries, own, kept, (rows, columns), (axis, f"with {axis}"))
    for entry in kept[entries.values[kept] < 0]:
        raise refuse("the matrix has a negative entry", sheet.at(entries.rows[entry]))
    matrix = np.zeros((len(rows.labels), len(columns.labels)))
    np.add.at(matrix, tuple(own[:, kept]), entries.values[kept])
    if not sheet.reading.contacts_in and rows.bands and columns.bands and sorted(rows.bands) == sorted(columns.bands):
        _check_orientation(matrix, rows, columns, weights(axis, rows.labels), population, sheet, report)
    if sheet.reading.contacts_in == "columns":
        matrix, rows, columns = matrix.T, columns, rows
    people = weights(axis, rows.labels) if rows.is_finer else np.ones(len(rows.labels))
    if people is None:
        hint = "give the population in those bands, or finer ones, with `weights: FILE`"
        raise refuse(
            "the matrix's age bands are finer than the model's, so its rows must be weighted by population",
            sheet.at(None),
            hint,
        )
    shares, members = (
        (np.arange(len(labels))[:, None] == rows.groups) * people,
        columns.groups[:, None] == np.arange(len(labels)),
    )
    sizes = shares.sum(axis=1, keepdims=True)
    return np.asarray(shares / np.where(sizes > 0, sizes, 1) @ matrix @ members)


def _check_orientation(
    matrix: Floats,
    rows: Match,
    columns: Match,
    people: Floats | None,
    population: Floats | None,
    sheet: Sheet,
    report: Report,
) -> None:
    """Contacts are mutual, so the totals c_ij N_i are nearly symmetric when a row is the group that has them."""
    assert rows.bands and columns.bands
    order = sorted(range(len(rows.bands)), key=rows.bands.__getitem__)
    matrix = matrix[np.ix_(order, sorted(order, key=columns.bands.__getitem__))]
    if np.allclose(matrix.sum(axis=1), 1, atol=0.01) or not matrix.any():
        return  # destination shares
    if people is None and population is not None and not rows.is_finer and (rows.groups >= 0).all():
        people = population[rows.groups]
    message = "the matrix looks transposed: its contacts are reciprocal only if a column is the group that has them"
    hint = sheet.reading.either("contacts_in", "columns", "rows")
    if people is not None and people.any():
        as_rows, as_columns = (_asymmetry(people[order, None] * side) for side in (matrix, matrix.T))
        if as_columns < 0.5 * as_rows and as_rows > 0.05:
            raise refuse(message, sheet.at(None), hint)
        if as_rows < 0.8 * as_columns:
            return
        if as_columns < 0.8 * as_rows and as_rows > 0.05:
            report.warn(
                message.replace("looks", "may be").replace("reciprocal only", "more reciprocal"), sheet.at(None), hint
            )
    # With no population to go by, reciprocity still implies one; and no country has far more very old people than
    # young.
    if len(matrix) >= 8 and (matrix > 0).all() and bands_of(rows.labels) and max(rows.bands)[0] >= 70:
        implied = np.exp(np.log(matrix / matrix.T).mean(axis=0))
        if implied[-2:].min() > 2.5 * implied[: len(implied) // 2].mean():
            raise refuse(message, sheet.at(None), hint)


def _asymmetry(totals: Floats) -> float:
    return float(np.abs(totals - totals.T).sum() / max(2 * totals.sum(), 1e-300))
