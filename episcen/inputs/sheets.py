"""The table in a file: its header and body, found among titles, totals and footnotes, and its columns by name."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from episcen import limits
from episcen.errors import Location, refuse, suggest
from episcen.inputs.age_bands import band_of
from episcen.inputs.cells import dates_of, folded, is_missing, readings_of
from episcen.inputs.files import InputFiles, shown
from episcen.inputs.grids import Row, read_grid
from episcen.inputs.reading import Reading

_TOTAL = re.compile(r"(grand |sub ?)?(total|sum|all|ensemble|gesamt|insgesamt|summe|todos|todas|guztira)(es|s)?\b.*")
_SAMPLE = 200


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(folded(cell)) is not None


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Row | None
    rows: list[Row]
    width: int
    separator: str
    reading: Reading

    def at(self, row: Row | None) -> Location:
        return Location(self.name, row.line, (self.separator or " | ").join(row.cells)) if row else Location(self.name)

    def title(self, column: int) -> str:
        return (self.header[column] if self.header else "") or f"column {column + 1}"

    def titles(self, columns: Sequence[int]) -> list[str]:
        return [f'"{title[:40]}"' if " " in (title := self.title(column)) else title for column in columns[:8]]

    def find(self, name: str) -> int | None:
        titles = [self.title(column) for column in range(self.width)]
        found = [n for n, title in enumerate(titles) if title == name] or [
            n for n, title in enumerate(titles) if folded(title) == folded(name)
        ]
        if len(found) > 1:
            raise refuse(f"two columns are named '{name}'", self.at(self.header), "rename one")
        return found[0] if found else None

    def column(self, name: str, location: Location | None = None) -> int:
        if (found := self.find(name)) is None:
            hint = suggest(name, map(self.title, range(self.width)))
            raise refuse(f"'{self.name}' has no column '{name}'", location or self.at(self.header), hint)
        return found

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        cells = [row[column] for row in self.rows[:: max(len(self.rows) // _SAMPLE, 1)] if not is_missing(row[column])]
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    def numeric(self) -> list[int]:
        return [column for column in range(self.width) if self.mostly(column, readings_of)]

    def keeping(self, rows: list[Row]) -> "Sheet":
        return replace(self, rows=rows)

    def without(self, column: int) -> "Sheet":
        """With no rows, which the caller cuts likewise."""
        return replace(self, header=self.header and self.header.without(column), rows=[], width=self.width - 1)

    def numbers(self, columns: Sequence[int], are_counts: bool = False) -> NDArray[np.float64]:
        """Of shape (rows, columns), with NaN where a cell is empty."""
        cells = [(row, row[column]) for row in self.rows for column in columns]
        readings = [None if is_missing(cell) else readings_of(cell) for _, cell in cells]
        style = self.reading.decimal or self._decimal_mark(cells, readings, are_counts)
        for (row, cell), options in zip(cells, readings, strict=True):
            if options is not None and not math.isfinite(options.get(style, math.nan)):
                hint = (
                    f"the decimal mark is taken to be a {style}"
                    if options
                    else "leave a cell empty where there is no value"
                )
                raise refuse(f"'{cell}' is not a number", self.at(row), hint)
        return np.array([options[style] if options else np.nan for options in readings]).reshape(
            len(self.rows), len(columns)
        )

    def _decimal_mark(
        self, cells: list[tuple[Row, str]], readings: list[dict[str, float] | None], are_counts: bool
    ) -> str:
        doubts = [
            pair for pair, options in zip(cells, readings, strict=True) if options and len(set(options.values())) > 1
        ]
        proofs = Counter(next(iter(options)) for options in readings if options and len(options) == 1)
        if doubts and not proofs:
            others = (
                readings_of(cell) for row in self.rows[: 10 * _SAMPLE] for cell in row.cells if not dates_of(cell)
            )
            proofs = Counter(next(iter(options)) for options in others if len(options) == 1)
            proofs = proofs if len(proofs) == 1 else Counter()
        if proofs or not doubts:
            return max(proofs, key=proofs.__getitem__, default="point")
        (row, cell), has_large = (
            doubts[0],
            any(options and options["point"] == options["comma"] >= 100 for options in readings),
        )
        # Between commas a point is the usual decimal mark; but it cannot be one in a count, nor can a comma.
        if self.separator == "," and (are_counts if "," in cell else not (are_counts or has_large)):
            return "point"
        message = f"'{cell}' could have a decimal mark or a thousands separator"
        raise refuse(message, self.at(row), self.reading.either("decimal", "point", "comma"))

    def dates(self, column: int) -> list[datetime.date]:
        readings = [dates_of(row[column]) for row in self.rows]
        proofs = Counter(next(iter(options)) for options in readings if len(options) == 1)
        order = self.reading.dates or max(proofs, key=proofs.__getitem__, default=None)
        for row, options in zip(self.rows, readings, strict=True):
            if (order or "day_first") not in options:
                hint = (
                    f"the others are {(order or '').replace('_', ' ')}"
                    if options
                    else "write it as year-month-day: 2026-03-01"
                )
                raise refuse(f"'{row[column]}' is not a date", self.at(row), hint)
        for row, options in zip(self.rows, readings, strict=True):
            if not order and len(set(options.values())) > 1:
                message = f"the date '{row[column]}' is ambiguous: the day or the month could be first"
                raise refuse(message, self.at(row), self.reading.either("dates", "day_first", "month_first"))
        return [options[order or "day_first"] for options in readings]


def open_sheet(path: str, files: InputFiles, reading: Reading, location: Location | None = None) -> Sheet:
    name = shown(path)
    grid = read_grid(files.read(path, limits.TABLE_BYTES, location), name, reading)
    header, body = _header_and_body(grid.rows, name)
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if (
        header
        and len(header.cells) == width - 1
        and header[0]
        and not readings_of(body[0][0])
        and all(len(row.cells) == width for row in body)
    ):
        header = Row(header.line, ["", *header.cells])  # as R writes row names
    sheet = Sheet(
        name,
        header,
        body,
        len(header.cells) if header else max(len(row.cells) for row in body),
        grid.separator,
        reading,
    )
    for row in body:
        if grid.separator and any(map(readings_of, row.cells[sheet.width :])):
            hint = "put quotes around a number that has a comma in it, and give every column a name"
            raise refuse(f"this row has {len(row.cells)} cells, and the header has {sheet.width}", sheet.at(row), hint)
    for title, wanted in reading.where.items():
        column, names = sheet.column(title), set(map(folded, wanted))
        found = {folded(row[column]): row[column] for row in sheet.rows}
        for value in (value for value in wanted if folded(value) not in found):
            raise refuse(f"no row of '{name}' has {title} = {value}", location, suggest(value, found.values()))
        sheet = sheet.keeping([row for row in sheet.rows if folded(row[column]) in names])
    return sheet


def _is_label(cell: str) -> bool:
    """A date or an age band. A bare number could be anything."""
    return any(sign.isdigit() for sign in cell) and bool(dates_of(cell) or (not cell.isdigit() and band_of(cell)))


def _header_and_body(rows: list[Row], name: str) -> tuple[Row | None, list[Row]]:
    """The body is the longest run of rows with figures, and any rows around it that are labelled like those."""
    is_wide = sum(len(row.cells) > 1 for row in rows) >= min(len(rows), 2)

    def is_data(row: Row) -> bool:
        has_figures = len(row.cells) > is_wide and any(map(readings_of, row.cells))
        return has_figures or sum(map(_is_label, row.cells)) == 1

    marked = groupby(enumerate(map(is_data, rows)), lambda pair: pair[1])
    runs = [[n for n, _ in run] for is_run, run in marked if is_run]
    if not runs:
        raise refuse(f"'{name}' has no rows of figures", Location(name, rows[0].line, " ".join(rows[0].cells)))
    longest = max(reversed(runs), key=len)
    sample = [rows[n] for n in longest[:_SAMPLE]]
    places = Counter(n for row in sample for n, cell in enumerate(row.cells[:20]) if _is_label(cell)).most_common(1)
    if places and places[0][1] > len(sample) / 2:
        column = places[0][0]
        data = [n for run in runs for n in run if _is_label(rows[n][column])]
        first, last = data[0], data[-1]
        # A row such as "unknown" or "0" stays, for whoever reads the labels to use or to tell of.
        while first > longest[0] and rows[first - 1][column].isdigit():
            first -= 1
        while longest[0] <= last < longest[-1] and not rows[last + 1][column].endswith(":"):
            last += 1
    else:
        first, last = longest[0], max(run[-1] for run in runs if run is longest or len(run) > 1)
        first += first < last and _is_header_of_figures(rows[first], rows[first + 1])
    width = len(rows[first].cells)
    # The header may have a row of units under it.
    above = max(reversed(rows[max(first - 2, 0) : first]), key=lambda row: min(_filled(row), width - 1), default=None)
    header = above if above and _filled(above) >= width / 2 and (len(above.cells) > 1 or width == 1) else None
    repeated = header.cells if header else None
    return header, [
        row for row in rows[first : last + 1] if is_data(row) or (len(row.cells) > 1 and row.cells != repeated)
    ]


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_header_of_figures(row: Row, below: Row) -> bool:
    """Such as "region,2020,2021", or the column numbers that pandas writes."""
    numbered = [cell for cell in row.cells if cell]
    if len(numbered) > 2 and numbered == [str(n) for n in range(len(numbered))]:
        return True
    return (
        any(
            (not cell or not readings_of(cell)) and not is_missing(cell or "x") and readings_of(other)
            for cell, other in zip(row.cells, below.cells, strict=False)
        )
        or not row[0]
    )
