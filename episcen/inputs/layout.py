"""Finds a table's header and body among titles, notes and footnotes."""

from collections import Counter
from itertools import groupby

from episcen.errors import Location, refuse
from episcen.inputs.age_bands import band_of
from episcen.inputs.cells import is_missing, readings_of
from episcen.inputs.dates import dates_of
from episcen.inputs.grids import Row

_SAMPLE = 200


def header_and_body(rows: list[Row], name: str) -> tuple[Row | None, list[Row]]:
    """The body is the longest run of rows with figures, and any rows around it that are labelled like those."""
    # In a table of several columns, a number alone on its line is a title or a page number.
    fewest_cells = 2 if sum(len(row.cells) > 1 for row in rows) >= min(len(rows), 2) else 1

    def is_data(row: Row) -> bool:
        has_figures = len(row.cells) >= fewest_cells and any(map(readings_of, row.cells))
        return has_figures or sum(map(_is_label, row.cells)) == 1

    runs = [list(run) for is_run, run in groupby(range(len(rows)), lambda n: is_data(rows[n])) if is_run]
    if not runs:
        raise refuse(f"'{name}' has no rows of figures", Location(name, rows[0].line, " ".join(rows[0].cells)))
    first, last = _extent(rows, runs)
    header = _header_among(rows[max(first - 2, 0) : first], len(rows[first].cells))
    repeated = header.cells if header else None
    body = [row for row in rows[first : last + 1] if is_data(row) or (len(row.cells) > 1 and row.cells != repeated)]
    return _with_row_names(header, body), body


def _is_label(cell: str) -> bool:
    """A date or an age band. A bare number could be anything."""
    return any(sign.isdigit() for sign in cell) and bool(dates_of(cell) or (not cell.isdigit() and band_of(cell)))


def _extent(rows: list[Row], runs: list[list[int]]) -> tuple[int, int]:
    """The body's first and last rows."""
    longest = max(reversed(runs), key=len)
    sample = [rows[n] for n in longest[:_SAMPLE]]
    places = Counter(n for row in sample for n, cell in enumerate(row.cells[:20]) if _is_label(cell))
    column, times = places.most_common(1)[0] if places else (0, 0)
    if times <= len(sample) / 2:
        first, last = longest[0], max(run[-1] for run in runs if run is longest or len(run) > 1)
        has_header = first < last and _is_header_of_figures(rows[first], rows[first + 1])
        return first + has_header, last
    labelled = [n for run in runs for n in run if _is_label(rows[n][column])]
    first, last = labelled[0], labelled[-1]
    # A row such as "unknown" or "0" stays, for whoever reads the labels to use or to tell of.
    while first > longest[0] and rows[first - 1][column].isdigit():
        first -= 1
    while longest[0] <= last < longest[-1] and not rows[last + 1][column].endswith(":"):
        last += 1
    return first, last


def _is_header_of_figures(row: Row, below: Row) -> bool:
    """Such as "region,2020,2021", or the column numbers that pandas writes."""
    filled = [cell for cell in row.cells if cell]
    if not row[0] or (len(filled) > 2 and filled == [str(n) for n in range(len(filled))]):
        return True
    over_numbers = [cell for cell, other in zip(row.cells, below.cells, strict=False) if readings_of(other)]
    return any(not cell or not (readings_of(cell) or is_missing(cell)) for cell in over_numbers)


def _header_among(above: list[Row], width: int) -> Row | None:
    """The nearer of the rows above the body, unless it is the emptier, as a row of units is."""

    def filled(row: Row) -> int:
        return sum(cell not in ("", "-", "–") for cell in row.cells)

    best = max(reversed(above), key=lambda row: min(filled(row), width - 1), default=None)
    return best if best and filled(best) >= width / 2 and (len(best.cells) > 1 or width == 1) else None


def _with_row_names(header: Row | None, body: list[Row]) -> Row | None:
    """R gives the column of row names no cell in the header."""
    if not header or not header[0] or readings_of(body[0][0]):
        return header
    is_short = all(len(row.cells) == len(header.cells) + 1 for row in body)
    return Row(header.line, ["", *header.cells]) if is_short else header
