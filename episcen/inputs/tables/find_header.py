"""Finds a table's header and body among titles, notes and footnotes."""

import re
from collections import Counter
from functools import lru_cache
from itertools import groupby, pairwise

from episcen.errors import Location, input_error
from episcen.inputs.age_bands import band_of
from episcen.inputs.tables.file_formats import Header, Row
from episcen.inputs.tables.parse_cells import is_missing, numbers_of
from episcen.inputs.tables.parse_dates import dates_of

_SAMPLE = 200


def header_and_body(rows: list[Row], name: str) -> tuple[Row | None, list[Row]]:
    """The table's header, if it has one, and its rows of data. `name` is the file's, for errors.

    The body is the longest run of rows with numbers, and any rows around it that are labelled like those.
    """
    # In a table of several columns, a number alone on its line is a title or a page number.
    fewest_cells = 2 if sum(len(row.cells) > 1 for row in rows) >= min(len(rows), 2) else 1

    def is_data(row: Row) -> bool:
        if len(row.cells) >= fewest_cells and any(map(numbers_of, reversed(row.cells))):
            return True
        labels = list(filter(_is_label, row.cells))  # a date, an age or one of each, whose value is missing
        return len(labels) == 1 or (len(labels) == 2 and sum(bool(dates_of(label)) for label in labels) == 1)

    are_data = _with_lone_numbers(rows, list(map(is_data, rows)))
    runs = [list(run) for is_run, run in groupby(range(len(rows)), are_data.__getitem__) if is_run]
    if not runs:
        raise input_error(f"'{name}' has no rows of figures", Location(name, rows[0].line, " ".join(rows[0].cells)))
    first, last = _body_extent(rows, runs)
    header = _header_among(rows[max(first - 2, 0) : first], max(len(row.cells) for row in rows[first : last + 1][:2]))
    repeated = header.cells if header else None
    body = [rows[n] for n in range(first, last + 1) if are_data[n] or (rows[n].cells[1:] and rows[n].cells != repeated)]
    if header is None:
        return None, body
    rows_above = [row for row in rows[:first] if row is not header]
    return Header(header.line, _with_row_names(header, body), rows_above), body


def _with_lone_numbers(rows: list[Row], are_data: list[bool]) -> list[bool]:
    """`are_data`, also true for a number alone on its line but next to another: a day whose value is empty."""
    are_data, pairs = list(are_data), list(pairwise(range(len(rows))))
    for known, other in [*pairs, *((below, above) for above, below in reversed(pairs))]:
        if are_data[known] and not are_data[other] and len(rows[other].cells) == 1:
            is_next = abs(rows[known].line - rows[other].line) == 1
            are_data[other] = bool(is_next and numbers_of(rows[known][0]) and numbers_of(rows[other][0]))
    return are_data


@lru_cache(maxsize=8192, typed=True)
def _is_label(cell: str) -> bool:
    """Whether the cell is a date or an age band. A bare number is neither, since it could be anything."""
    return any(sign.isdigit() for sign in cell) and bool(dates_of(cell) or (not numbers_of(cell) and band_of(cell)))


def _body_extent(rows: list[Row], runs: list[list[int]]) -> tuple[int, int]:
    """The body's first and last rows."""
    longest = max(reversed(runs), key=len)
    sample = [rows[n] for n in longest[:_SAMPLE]]
    label_counts = Counter(n for row in sample for n, cell in enumerate(row.cells[:20]) if _is_label(cell))
    column, count = label_counts.most_common(1)[0] if label_counts else (0, 0)
    if count <= len(sample) / 2:
        first = _first_row(rows, runs, longest)
        last = max(run[-1] for run in runs if run is longest or len(run) > 1)
        while (after := next((run for run in runs if run[0] > last), None)) and _is_same_table(rows, last, after[0]):
            last = after[-1]
        has_header = first < last and _is_header_of_figures(rows[first], rows[first + 1])
        return first + (has_header and not (first and _is_header_of(rows[first - 1], rows[first]))), last
    labelled = [n for run in runs for n in run if _is_label(rows[n][column])]
    first, last = labelled[0], labelled[-1]
    # A row such as "unknown" or "0" is kept, so that the caller can use it or say that it is left out.
    while first > longest[0] and rows[first - 1][column].isdigit():
        first -= 1
    top = first
    while top > max(longest[0], 1) and not dates_of(rows[first][column]) and _is_like(rows[top - 1], rows[first]):
        top -= 1
    if top and rows[top - 1][column] and len(rows[top - 1].cells) >= len(rows[first].cells):
        first = top
    while longest[0] <= last < longest[-1] and not rows[last + 1][column].endswith(":"):
        last += 1
    return first, last


def _is_like(row: Row, other: Row) -> bool:
    """Whether a row is data like `other`, as a total above the ages is and a header of years is not."""
    figures = [cell for cell in row.cells if numbers_of(cell)]
    return len(row.cells) == len(other.cells) and not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in figures)


def _first_row(rows: list[Row], runs: list[list[int]], longest: list[int]) -> int:
    first = longest[0]
    for run in reversed(runs[: runs.index(longest)]):
        if not _is_same_table(rows, run[-1], first):
            break
        first = run[0]
    return first


def _is_same_table(rows: list[Row], above: int, below: int) -> bool:
    """Whether two rows of figures are alike, with only labels that lack their values between them."""
    upper, lower = ([bool(numbers_of(cell)) for cell in rows[n].cells] for n in (above, below))
    labels = max(lower.index(True), 1) if any(lower) else 1
    return upper == lower and all(is_missing(cell) for row in rows[above + 1 : below] for cell in row.cells[labels:])


def _is_header_of(above: Row, row: Row) -> bool:
    """Whether `above` names every column of `row`, and `row` is not itself a header of years or ages."""
    figures = [cell for cell in row.cells if numbers_of(cell)]
    whole = [int(cell) for cell in figures if cell.isdecimal() and len(cell) < 5]
    are_years = all(1900 <= number <= 2100 for number in whole)
    are_ages = len(whole) > 2 and whole == sorted(set(whole)) and whole[0] <= 1
    are_ages = are_ages and above[0].casefold() not in ("day", "t", "time", "week")
    is_full = len(set(above.cells)) == len(above.cells) >= len(row.cells) and all(above.cells[1:])
    return is_full and not (len(whole) == len(figures) and (are_years or are_ages))


def _is_header_of_figures(row: Row, below: Row) -> bool:
    """Whether a row with numbers is a header, such as "region,2020,2021" or the column numbers that pandas writes."""
    filled = [cell for cell in row.cells if cell]
    if not row[0] or (len(filled) > 2 and filled == [str(n) for n in range(len(filled))]):
        return True
    over_numbers = [cell for cell, other in zip(row.cells, below.cells, strict=False) if numbers_of(other)]
    return any(not cell or not (numbers_of(cell) or is_missing(cell)) for cell in over_numbers)


def _header_among(above: list[Row], width: int) -> Row | None:
    """The nearer of the rows above the body, unless it is the emptier, as a row of units is."""

    def filled(row: Row) -> int:
        return sum(cell not in ("", "-", "–") for cell in row.cells)

    best = max(reversed(above), key=lambda row: min(filled(row), width - 1), default=None)
    return best if best and filled(best) >= width / 2 and (len(best.cells) > 1 or width == 1) else None


def _with_row_names(header: Row, body: list[Row]) -> list[str]:
    """The header's cells, with an empty one put first where R has written none above the row names."""
    is_short = all(len(row.cells) == len(header.cells) + 1 for row in body)
    return ["", *header.cells] if is_short and header[0] and not numbers_of(body[0][0]) else header.cells
