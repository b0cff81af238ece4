"""A user's own graph, from a list of edges."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episcen import limits
from episcen.errors import Location, Report, refuse
from episcen.inputs.cells import folded, readings_of
from episcen.inputs.files import InputFiles, shown
from episcen.inputs.grids import Row, read_grid
from episcen.inputs.reading import Reading
from episcen.inputs.sheets import Sheet

_END = re.compile(
    r"(from|to|source|target|src|dst|ego|alter|[ijuv]|(person|node|vertex|id|end|contact|name) ?[ab12ij]?)( id)?"
)
_WEIGHT = re.compile(r"(weights?|w|strength)")


@dataclass(frozen=True)
class Edges:
    """Simple and undirected."""

    vertices: int
    ends: NDArray[np.intp]  # (edges, 2)
    weights: NDArray[np.float64] | None


def read_edges(path: str, files: InputFiles, reading: Reading, location: Location, report: Report) -> Edges:
    name = shown(path)
    grid = read_grid(files.read(path, limits.TABLE_BYTES, location), name, reading)
    pairs = [n for n, row in enumerate(grid.rows) if len(row.cells) > 1]
    if not pairs:
        raise refuse(
            f"'{name}' has no edges", location, "it needs two columns of vertices, and may have a third of weights"
        )
    rows = grid.rows[pairs[0] : pairs[-1] + 1]
    header = rows.pop(0) if _is_header(rows, name, report) else None
    sheet = Sheet(name, header, rows, len((header or rows[0]).cells), grid.separator, reading)
    columns = [n for n in range(sheet.width) if not header or header[n]]
    if header:
        columns.sort(key=lambda n: (not _END.fullmatch(folded(header[n])), bool(_WEIGHT.fullmatch(folded(header[n])))))
    if len(columns) < 2:
        raise refuse("the header must name two columns of vertices", sheet.at(header))
    for row in rows:
        if not (row[columns[0]] and row[columns[1]]):
            raise refuse("an edge needs two vertices", sheet.at(row))
    if not rows:
        raise refuse(f"'{name}' has no edges", location)
    numbers: dict[str, int] = {}
    ends = np.array([[numbers.setdefault(row[n], len(numbers)) for n in columns[:2]] for row in rows])
    _warn_of_near_twins(numbers, name, report)
    return _simple(sheet, np.sort(ends, axis=1), _weights(sheet, columns[2:], report), len(numbers), report)


def _warn_of_near_twins(labels: Iterable[str], name: str, report: Report) -> None:
    spellings: dict[str, str] = {}
    for label in labels:
        other = spellings.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip("."), label)
        if other != label:
            hint = "if they are one, spell them alike"
            report.warn(f"'{other}' and '{label}' are taken for two vertices", Location(name), hint)
            return


def _is_header(rows: list[Row], name: str, report: Report) -> bool:
    first, others = rows[0], rows[1:]
    numeric = [n for n in range(len(first.cells)) if others and readings_of(others[0][n])]
    if any(not readings_of(first[n]) for n in numeric):  # a word above numbers
        return all(readings_of(row[n]) for n in numeric for row in others[:50])
    names = [cell for cell in first.cells if cell][:2]
    if any(cell in names for row in others for cell in row.cells[:2]) or any(map(readings_of, names)):
        return False
    if all(_END.fullmatch(folded(cell)) for cell in names):
        return True
    message = "the first row is read as an edge, though its vertices are in no other"
    hint = "if it is a header, name the columns `from` and `to`"
    report.warn(message, Location(name, first.line, ",".join(first.cells)), hint)
    return False


def _weights(sheet: Sheet, others: list[int], report: Report) -> NDArray[np.float64] | None:
    named = [n for n in others if _WEIGHT.fullmatch(folded(sheet.title(n)))] if sheet.header else others[:1]
    column = sheet.column(sheet.reading.column) if sheet.reading.column else next(iter(named), None)
    if column is None:
        if numeric := [n for n in others if n in sheet.numeric()]:
            title = sheet.title(numeric[0])
            report.warn(
                f"the column '{title}' is not used",
                sheet.at(sheet.header),
                f"to weight edges by it, say `column: {title}`",
            )
        return None
    weights = sheet.numbers([column]).ravel()
    for n in np.flatnonzero(~(weights >= 0)):
        raise refuse("an edge's weight must be a number, 0 or more", sheet.at(sheet.rows[n]))
    return weights


def _simple(
    sheet: Sheet, ends: NDArray[np.intp], weights: NDArray[np.float64] | None, vertices: int, report: Report
) -> Edges:
    is_loop = ends[:, 0] == ends[:, 1]
    _, firsts, which = np.unique(ends[:, 0] * vertices + ends[:, 1], return_index=True, return_inverse=True)
    is_repeat = ~is_loop & (firsts[which] != np.arange(len(ends)))
    if is_loop.any():
        report.warn(
            f"{is_loop.sum():,} loop(s), from a vertex to itself, are left out", sheet.at(sheet.rows[is_loop.argmax()])
        )
    if is_repeat.any():
        how = "" if weights is None else ", at their largest weight"
        message = f"{is_repeat.sum():,} repeated edge(s) are counted once{how}"
        report.warn(message, sheet.at(sheet.rows[is_repeat.argmax()]), "an edge has no direction")
    kept = ~is_loop & ~is_repeat
    if weights is not None:
        largest = np.zeros(len(firsts))
        np.maximum.at(largest, which, weights)
        weights = largest[which][kept]
    return Edges(vertices, ends[kept], weights)
