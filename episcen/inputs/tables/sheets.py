"""Opens the table in a file as a `Sheet`, whose columns can be found by name and read as numbers or dates."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Location, input_error, suggest
from episcen.inputs.files import InputFiles
from episcen.inputs.tables.file_formats import Header, Row, read_grid
from episcen.inputs.tables.find_header import header_and_body
from episcen.inputs.tables.parse_cells import folded, is_evidence_for_counts, is_missing, numbers_of
from episcen.inputs.tables.parse_dates import dates_of
from episcen.inputs.tables.reading import EVERY, PLUS, Reading
from episcen.inputs.tables.workbooks import require_calculated

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Bools = NDArray[np.bool_]
_TOTAL = re.compile(r"(grand |sub ?)?(total|sum|all|ensemble|gesamt|insgesamt|summe|todos|todas|guztira)(es|s)?\b.*")
_SAMPLE = 200


@lru_cache(maxsize=8192)
def is_total(cell: str) -> bool:
    """Whether a label means a total, such as "All ages" or "Total"."""
    return _TOTAL.fullmatch(folded(cell)) is not None


@dataclass(frozen=True)
class Sheet:
    """A table's header and rows of data, as text, with the user's options for reading them. Columns count from 0."""

    name: str
    header: Row | None
    rows: list[Row]
    width: int
    separator: str
    reading: Reading
    rows_filtered_out: int = 0  # by `where`
    unfiltered: Sequence[Row] = field(default=(), repr=False, compare=False)  # the rows before `where`

    @property
    def rows_above_header(self) -> Sequence[Row]:
        return self.header.rows_above if isinstance(self.header, Header) else ()

    def at(self, row: Row | None) -> Location:
        """A row's location, for a message; with None, the file's."""
        return Location(self.name, row.line, (self.separator or " | ").join(row.cells)) if row else Location(self.name)

    def reject_rows(self, are_bad: Bools, message: str, hint: str = "") -> None:
        """Raise an error at the first row that is marked, if any is."""
        if are_bad.any():
            raise input_error(message, self.at(self.rows[are_bad.argmax()]), hint)

    def title(self, column: int) -> str:
        return (self.header[column] if self.header else "") or f"column {column + 1}"

    def titles(self, columns: Sequence[int]) -> list[str]:
        """The first few columns' titles, quoted as a hint needs them."""
        return [f'"{title[:40]}"' if " " in (title := self.title(column)) else title for column in columns[:8]]

    def find(self, name: str) -> int | None:
        """The column with this title, or None. An exact match comes before one that ignores case and accents."""
        titles = [self.title(column) for column in range(self.width)]
        exact = [n for n, title in enumerate(titles) if title == name]
        found = exact or [n for n, title in enumerate(titles) if folded(title) == folded(name)]
        if len(found) > 1:
            raise input_error(f"two columns are named '{name}'", self.at(self.header), "rename one")
        return found[0] if found else None

    def column(self, name: str, location: Location | None = None) -> int:
        """The column with this title. If there is none, the error points at `location`, or else at the header."""
        if (found := self.find(name)) is None:
            hint = suggest(name, map(self.title, range(self.width)))
            raise input_error(f"'{self.name}' has no column '{name}'", location or self.at(self.header), hint)
        return found

    def columns(self, name: str, location: Location | None = None) -> list[int]:
        """The columns that "men + women" names, or a single one. A title may have a + of its own."""
        plus = PLUS if PLUS in name else "+"
        parts, found = name.split(plus), []
        if self.find(name) is not None or not all(map(str.strip, parts)):
            return [self.column(name, location)]
        while parts:
            size = next((n for n in range(len(parts), 1, -1) if self.find(plus.join(parts[:n])) is not None), 1)
            found.append(self.column(plus.join(parts[:size]).strip(), location))
            parts = parts[size:]
        if len(set(found)) < len(found):
            raise input_error(f"'{name}' names a column twice", location or self.at(self.header))
        return found

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether more than half of a sample of the column's filled cells pass the test."""
        cells = [row[column] for row in self.rows[:: max(len(self.rows) // _SAMPLE, 1)] if not is_missing(row[column])]
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    def numeric(self) -> list[int]:
        """The columns that hold mostly numbers."""
        return [column for column in range(self.width) if self.mostly(column, numbers_of)]

    def keeping(self, rows: list[Row]) -> "Sheet":
        """The sheet with only these rows."""
        return replace(self, rows=rows)

    def numbers(self, columns: Sequence[int], are_counts: bool = False) -> Floats:
        """The columns' values, of shape (rows, columns), with NaN where a cell is empty."""
        cells = [(row, row[column]) for row in self.rows for column in columns]
        require_calculated([cell for _, cell in cells], self.name)
        candidates = [None if is_missing(cell) else numbers_of(cell) for _, cell in cells]
        style = self.reading.decimal or self._decimal_mark(cells, candidates, are_counts)
        for (row, cell), options in zip(cells, candidates, strict=True):
            if options is not None and not math.isfinite(options.get(style, math.nan)):
                hint = f"the decimal mark is taken to be a {style}" if options else "if it is unknown, leave it empty"
                raise input_error(f"'{cell}' is not a number", self.at(row), hint)
        values = [options[style] if options else np.nan for options in candidates]
        return np.array(values).reshape(len(self.rows), len(columns))

    def _decimal_mark(
        self, cells: list[tuple[Row, str]], candidates: list[Mapping[str, float] | None], are_counts: bool
    ) -> str:
        """The decimal mark, judged from the cells that read only one way: in these columns, or else anywhere."""
        numbers = [options for options in candidates if options]
        ambiguous = [pair for pair in cells if not pair[1].isdecimal() and _is_ambiguous(numbers_of(pair[1]))]
        if (proven := _proven_styles(numbers)) or not ambiguous:
            return proven[0] if proven else "point"
        others = (cell for row in self.rows[: 10 * _SAMPLE] for cell in row.cells if not dates_of(cell))
        others = (cell for cell in others if not are_counts or is_evidence_for_counts(cell, ambiguous[0][1]))
        if len(proven := _proven_styles(map(numbers_of, others))) == 1:
            return proven[0]
        row, cell = ambiguous[0]
        # Between commas, "1,234" has a separator if it is a count or lies among hundreds; otherwise 1.234 is a decimal.
        has_hundreds = any(options["point"] == options["comma"] >= 100 for options in numbers)
        if self.separator == "," and ("," in cell) == (are_counts or has_hundreds):
            return "point"
        message = f"'{cell}' could have a decimal mark or a thousands separator"
        raise input_error(message, self.at(row), self.reading.either("decimal", "point", "comma"))

    def dates(self, column: int) -> list[datetime.date]:
        """Each row's date. If the file does not show whether the day or the month is first, the user must say."""
        firsts: dict[str, Row] = {}  # a long table repeats each date for every group
        for row in self.rows:
            firsts.setdefault(row[column], row)
        candidates = {cell: dates_of(cell) for cell in firsts}
        known = self.reading.dates or next(iter(_proven_styles(candidates.values())), None)
        order = known or "day_first"
        for cell, options in candidates.items():
            if order not in options:
                hint = f"the others are {order.replace('_', ' ')}" if options else "write it as 2026-03-01"
                raise input_error(f"'{cell}' is not a date", self.at(firsts[cell]), hint)
        for cell, options in candidates.items():
            if not known and _is_ambiguous(options):
                message = f"the date '{cell}' is ambiguous: the day or the month could be first"
                hint = self.reading.either("dates", "day_first", "month_first")
                raise input_error(message, self.at(firsts[cell]), hint)
        return [candidates[row[column]][order] for row in self.rows]


def _is_ambiguous(options: Mapping[str, object]) -> bool:
    return len(options) > 1 and len(set(options.values())) > 1


def _proven_styles(candidates: Iterable[Mapping[str, object]]) -> list[str]:
    """The styles in which some cell must be read, the commonest first."""
    counts = Counter(next(iter(options)) for options in candidates if len(options) == 1)
    return [style for style, _ in counts.most_common()]


def open_sheet(
    path: str,
    files: InputFiles,
    reading: Reading,
    location: Location | None = None,
    find_table: Callable[[list[Row], str], tuple[Row | None, list[Row]]] = header_and_body,
) -> Sheet:
    """Read a file, find its table, and keep the rows that `reading.where` asks for.

    `location` is where the user named the file. `find_table` picks the header and the body from all its rows.
    """

    def parse() -> Sheet:
        grid = read_grid(path, files, reading, location)
        header, body = find_table(grid.rows, grid.name)
        width = len(header.cells) if header else max(len(row.cells) for row in body)
        sheet = Sheet(grid.name, header, body, width, grid.separator, reading)
        for row in body:
            if grid.separator and any(map(numbers_of, row.cells[width:])):
                message = f"this row has {len(row.cells)} cells, and the header has {width}"
                hint = "put quotes around a number that has a comma in it, and give every column a name"
                raise input_error(message, sheet.at(row), hint)
        return sheet

    # A file of many regions is parsed once for them all.
    whole: Sheet = files.remember((path, reading.sheet, find_table), parse)
    sheet = replace(whole, reading=reading)
    for title, wanted in reading.where.items():
        column, names = sheet.column(title), set(map(folded, wanted))
        if EVERY in wanted:
            continue
        found = {folded(row[column]): row[column] for row in sheet.rows}
        for value in (value for value in wanted if folded(value) not in found):
            message = f"no row of '{sheet.name}' has {title} = {value}"
            raise input_error(message, location, suggest(value, found.values()))
        sheet = sheet.keeping([row for row in sheet.rows if folded(row[column]) in names])
    return replace(sheet, rows_filtered_out=len(whole.rows) - len(sheet.rows), unfiltered=whole.rows)
