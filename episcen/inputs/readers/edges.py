"""Reads a user's own graph, from a list of edges or an adjacency matrix."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import Diagnostics, Location, input_error
from episcen.inputs.files import InputFiles
from episcen.inputs.tables.file_formats import Row, read_grid
from episcen.inputs.tables.parse_cells import folded, numbers_of
from episcen.inputs.tables.reading import Reading
from episcen.inputs.tables.sheets import Floats, Indices, Sheet
from episcen.inputs.tables.what_was_read import left_out, short_number, source_of

_END = re.compile(
    r"(from|to|source|target|src|dst|ego|alter|[ijuv]|(person|node|vertex|id|end|contact|name|user) ?[ab12ij]?)"
    r" ?(node)? ?(id)?"
)
_TIME = re.compile(r"t|ts|time|time ?stamp|date|date ?time|day")
_CLOCK = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*|[0-9]{1,2}:[0-9]{2}.*|1[0-9]{9}([0-9]{3})?")
_WEIGHT = re.compile(r"(weights?|w|strength)")
_BAD_WEIGHT = "an edge's weight must be a number, 0 or more"


@dataclass(frozen=True)
class Edges:
    """An undirected graph with no loops or repeated edges. Its vertices are numbered from 0."""

    vertices: int
    ends: Indices  # (edges, 2)
    weights: Floats | None
    notes: list[str]  # what was read, for `episcen check`


def read_edges(
    path: str,
    files: InputFiles,
    reading: Reading,
    location: Location,
    diagnostics: Diagnostics,
    ends_in: Sequence[str] = (),
) -> Edges:
    """Read the graph in a file, leaving out loops and repeated edges. `location` is where the user named it.

    `ends_in` names or numbers the two columns of vertices; without it, they are inferred.
    """
    grid = read_grid(path, files, reading, location)
    pairs = [n for n, row in enumerate(grid.rows) if len(row.cells) > 1]
    if not pairs:
        hint = "it needs two columns of vertices, and may have a third of weights"
        raise input_error(f"'{grid.name}' has no edges", location, hint)
    rows = grid.rows[pairs[0] : pairs[-1] + 1]
    sheet = Sheet(grid.name, None, rows, max(len(row.cells) for row in rows), grid.separator, reading)
    if not ends_in and (matrix := _as_matrix(sheet)):
        return _edges_of_matrix(matrix, diagnostics)
    header = rows.pop(0) if _is_header(rows, grid.name, diagnostics) else None
    sheet = replace(sheet, header=header, rows=rows, width=len((header or rows[0]).cells))
    columns = [n for n in range(sheet.width) if not header or header[n]]
    times = [n for n in columns if len(columns) > 2 and _holds_times(sheet, n, bool(ends_in))]
    columns = [n for n in columns if n not in times]
    if ends_in:
        chosen = [sheet.column(f"column {end}" if not header and end.isdigit() else end, location) for end in ends_in]
        columns = [*chosen, *(n for n in columns if n not in chosen)]
        times = [n for n in times if n not in chosen]
    elif header:
        columns.sort(key=lambda n: (not _END.fullmatch(folded(header[n])), bool(_WEIGHT.fullmatch(folded(header[n])))))
    if len(columns) < 2:
        raise input_error("the header must name two columns of vertices", sheet.at(header))
    for row in rows:
        if not (row[columns[0]] and row[columns[1]]):
            raise input_error("an edge needs two vertices", sheet.at(row))
    if not rows:
        raise input_error(f"'{grid.name}' has no edges", location)
    numbers: dict[str, int] = {}
    ends = np.array([[numbers.setdefault(row[n], len(numbers)) for n in columns[:2]] for row in rows])
    _warn_of_similar_names(numbers, grid.name, diagnostics)
    # With no header, only the third column of a plain list is known to hold weights.
    others = columns[2:] if header or columns[:3] == [0, 1, 2] else []
    weights = _weights(sheet, others, diagnostics)
    edges = _simple_graph(sheet, ends, weights, bool(times), diagnostics)
    notes = [f"{source_of(sheet)}; vertices in {' and '.join(map(sheet.title, columns[:2]))}"]
    notes += [f"{sheet.title(n)} holds times, from {rows[0][n]} to {rows[-1][n]}, which are not used" for n in times]
    return replace(edges, notes=notes + _describe_weights(edges.weights) + edges.notes)


def _as_matrix(sheet: Sheet) -> Sheet | None:
    """The body of an adjacency matrix, whose last columns are the square, if that is what the table is."""
    top, *body = sheet.rows
    # R gives the corner no cell, and puts an X or a V before a number.
    down, across = (
        [re.sub(r"^[xv](?=[0-9]+$)", "", folded(cell)) for cell in cells]
        for cells in ([row[0] for row in body[: sheet.width]], top.cells[-len(body) :])
    )
    if 2 < len(body) == len(set(down)) == sheet.width - 1 and across == down:
        return replace(sheet, header=top, rows=body)
    rows = body if len(body) == len(top.cells) else sheet.rows
    size = len(rows)
    if size < 3 or not all(len(row.cells) == size and all(map(numbers_of, row.cells)) for row in rows):
        return None
    # As a list of edges, a square with zeros down its diagonal, or a symmetric one, would be a great coincidence.
    has_zero_diagonal = not any(any(numbers_of(row[n]).values()) for n, row in enumerate(rows))
    is_symmetric = all(row[k] == rows[k][n] for n, row in enumerate(rows) for k in range(n))
    return sheet.keeping(rows) if has_zero_diagonal or is_symmetric else None


def _edges_of_matrix(sheet: Sheet, diagnostics: Diagnostics) -> Edges:
    size, first = len(sheet.rows), int(sheet.header is not None)
    table = np.nan_to_num(sheet.numbers(range(first, first + size)))
    sheet.reject_rows(table.min(axis=1) < 0, _BAD_WEIGHT)
    if loops := np.count_nonzero(table.diagonal()):
        diagnostics.warn(f"{loops:,} loop(s), from a vertex to itself, are left out", sheet.at(None))
    if np.tril(table, -1).any() and np.triu(table, 1).any() and (table != table.T).any():
        message = "the matrix is not symmetric; each pair gets the larger of its two values"
        diagnostics.warn(message, sheet.at(None), "an edge has no direction")
    table = np.triu(np.maximum(table, table.T), 1)
    if not (weights := table[table > 0]).size:
        raise input_error(f"'{sheet.name}' has no edges", sheet.at(None))
    stated = None if (weights == 1).all() else weights
    notes = [f"{source_of(sheet)}; an adjacency matrix", *_describe_weights(stated)]
    return Edges(size, np.argwhere(table > 0), stated, notes)


def _describe_weights(weights: Floats | None) -> list[str]:
    return [] if weights is None else [f"weights add up to {short_number(weights.sum())}"]


def _holds_times(sheet: Sheet, column: int, are_ends_known: bool) -> bool:
    """Whether a column holds times: by its title, its dates or Unix times, or its rising ticks, as in `t i j`."""
    if sheet.header:
        return bool(_TIME.fullmatch(folded(sheet.title(column))))
    cells = [row[column] for row in sheet.rows]
    first, second, third = ({row[n] for row in sheet.rows} for n in range(3))
    if all(map(_CLOCK.fullmatch, cells)):  # long identifiers look alike, but fill two columns
        return sum(all(map(_CLOCK.fullmatch, found)) for found in (first, second, third)) < 2 or column > 1
    if column not in (0, 2) or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    gaps = np.diff(np.array(cells, dtype=np.int64))
    if (gaps < 0).any() or not gaps.any():
        return False
    pairs = [(row[0], row[1]) for row in sheet.rows]
    if column == 2:  # a weight would not rise each time that a pair meets again
        return len(set(zip(pairs, cells, strict=True))) > 1.5 * len(set(pairs))
    if _jaccard(second, third) <= 2 * _jaccard(first, second) or any(row[1] == row[2] for row in sheet.rows):
        return False
    if np.gcd.reduce(gaps) >= 10 or are_ends_known:
        return True
    hint = "say which: `vertex_columns: [1, 2]` or `vertex_columns: [2, 3]`"
    raise input_error("the first column could hold vertices or times", sheet.at(sheet.rows[0]), hint)


def _jaccard(a: set[str], b: set[str]) -> float:
    return len(a & b) / len(a | b)


def _warn_of_similar_names(labels: Iterable[str], name: str, diagnostics: Diagnostics) -> None:
    spellings: dict[str, str] = {}
    for label in labels:
        other = spellings.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip("."), label)
        if other != label:
            hint = "if they are one, spell them alike"
            diagnostics.warn(f"'{other}' and '{label}' are taken for two vertices", Location(name), hint)
            return


def _is_header(rows: list[Row], name: str, diagnostics: Diagnostics) -> bool:
    first, others = rows[0], rows[1:]
    numeric = [n for n in range(len(first.cells)) if others and numbers_of(others[0][n])]
    if any(not numbers_of(first[n]) for n in numeric):  # a word above numbers
        return all(numbers_of(row[n]) for n in numeric for row in others[:50])
    names = [cell for cell in first.cells if cell][:2]
    if any(cell in names for row in others for cell in row.cells[:2]) or any(map(numbers_of, names)):
        return False
    if all(_END.fullmatch(folded(cell)) for cell in names):
        return True
    message = "the first row is read as an edge, though its vertices are in no other"
    hint = "if it is a header, name the columns `from` and `to`"
    diagnostics.warn(message, Location(name, first.line, ",".join(first.cells)), hint)
    return False


def _weights(sheet: Sheet, others: list[int], diagnostics: Diagnostics) -> Floats | None:
    named = [n for n in others if _WEIGHT.fullmatch(folded(sheet.title(n)))] if sheet.header else others[:1]
    columns = sheet.columns(sheet.reading.column) if sheet.reading.column else named[:1]
    if not columns:
        if numeric := [n for n in others if n in sheet.numeric()]:
            title = sheet.title(numeric[0])
            hint = f"to weight edges by it, say `column: {title}`"
            diagnostics.warn(f"the column '{title}' is not used", sheet.at(sheet.header), hint)
        return None
    weights: Floats = sheet.numbers(columns).sum(axis=1)
    sheet.reject_rows(~(weights >= 0), _BAD_WEIGHT)
    return weights


def _simple_graph(
    sheet: Sheet, ends: Indices, weights: Floats | None, is_timed: bool, diagnostics: Diagnostics
) -> Edges:
    vertices = int(ends.max()) + 1
    directed = len(np.unique(ends[:, 0] * vertices + ends[:, 1]))
    ends = np.sort(ends, axis=1)
    is_loop = ends[:, 0] == ends[:, 1]
    _, firsts, which = np.unique(ends[:, 0] * vertices + ends[:, 1], return_index=True, return_inverse=True)
    is_repeat = ~is_loop & (firsts[which] != np.arange(len(ends)))
    if is_loop.any():
        message = f"{is_loop.sum():,} loop(s), from a vertex to itself, are left out"
        diagnostics.warn(message, sheet.at(sheet.rows[is_loop.argmax()]))
    # People meet again, and many lists give every edge in both directions.
    is_both_ways = directed == len(ends) and 2 * is_repeat.sum() == (~is_loop).sum()
    if is_repeat.any() and not (weights is None and (is_timed or is_both_ways)):
        how = "" if weights is None else ", at their largest weight"
        message = f"{is_repeat.sum():,} repeated edge(s) are counted once{how}"
        diagnostics.warn(message, sheet.at(sheet.rows[is_repeat.argmax()]), "an edge has no direction")
    kept = ~is_loop & ~is_repeat
    if weights is not None:
        largest = np.zeros(len(firsts))
        np.maximum.at(largest, which, weights)
        weights = largest[which][kept]
    dropped = [f"{rows.sum():,} {kind}(s)" for kind, rows in (("loop", is_loop), ("repeat", is_repeat)) if rows.any()]
    return Edges(vertices, ends[kept], weights, left_out(dropped))
