"""Reads a file as rows of text, whatever its format: delimited text, gzip, xlsx or Parquet."""

import csv
import datetime
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from episcen import limits
from episcen.errors import InputError, Location, input_error
from episcen.inputs.files import InputFiles, decode, shown
from episcen.inputs.tables.reading import Reading
from episcen.inputs.tables.workbooks import Uncalculated, workbook_rows

_SEPARATORS = ("\t", ";", "|", ",")  # a comma last, since it may be inside numbers
_COMMENT = re.compile(r"# |% [^,;\t]*$")
_SAMPLE = 300


class Exact(str):
    """A cell that its file stores as a number or a date, so that no spelling is in doubt."""


@dataclass(frozen=True, slots=True)
class Row:
    """A row's cells, and its line in the file. A cell past its end reads as empty."""

    line: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Header(Row):
    """A header row, with the other rows above the body: titles, units, and headings that span several columns."""

    rows_above: Sequence[Row] = ()


@dataclass(frozen=True)
class Grid:
    """All of a file's rows, before the table is found among them."""

    name: str  # the file's path, as messages show it
    rows: list[Row]  # none is empty
    separator: str = ""


def read_grid(path: str, files: InputFiles, reading: Reading, location: Location | None) -> Grid:
    """Read a file in the format that its first bytes show. `location` is where the user named it."""
    name = shown(path)
    content = files.read(path, limits.TABLE_BYTES, location)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise input_error(f"'{name}' is in the old Excel format, or has a password", hint="save it as .xlsx or CSV")
    if content.startswith(b"\x1f\x8b"):
        content = _gunzipped(content, name)
    if not content.startswith((b"PAR1", b"PK\x03\x04")):
        return _delimited_text(decode(content, name), name)
    try:
        rows = _parquet_rows(content, name) if content.startswith(b"PAR1") else workbook_rows(content, name, reading)
        return Grid(name, _tidy(((n, list(map(_cell_text, row))) for n, row in enumerate(rows, 1)), name))
    except (InputError, MemoryError):
        raise
    except Exception:  # what these libraries raise for a damaged file has no common base
        message = f"'{name}' is damaged, or is neither xlsx nor Parquet"
        raise input_error(message, hint="save it again, or as CSV") from None


def _gunzipped(content: bytes, name: str) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(limits.TABLE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise input_error(f"'{name}' is compressed, and is damaged", hint="download it again") from None
    if len(content) > limits.TABLE_BYTES:
        message = f"'{name}' unpacks to more than the limit of {limits.TABLE_BYTES // 10**6} MB"
        raise input_error(message, hint="unpack it, and keep only the rows that you need")
    return content


def _tidy(rows: Iterable[tuple[int, list[str]]], name: str) -> list[Row]:
    tidy, cells = [], 0
    what = f"cells in '{name}'"
    for line, row in rows:
        cells += max(len(row), 1)
        limits.require_within(cells, limits.TABLE_CELLS, what)
        row = [cell if type(cell) is not str else " ".join(cell.split()) for cell in row]
        while row and not row[-1]:
            row.pop()
        if row:
            tidy.append(Row(line, row))
    if not tidy:
        raise input_error(f"'{name}' is empty")
    if any(row[0] for row in tidy):
        return tidy
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in tidy)
    return [Row(row.line, row.cells[margin:]) for row in tidy]


def _delimited_text(text: str, name: str) -> Grid:
    if re.match(r"\s*<(!doctype|html|\?xml)|version https://git-lfs", text, re.IGNORECASE):
        raise input_error(f"'{name}' is a web page or a placeholder, not a table", hint="download the raw file")
    if re.match(r"[\w,]+\\\w+\t", text):
        # Eurostat's TSV packs its labels into the first column, and puts letters after values to flag them.
        text = re.sub(r"(?<=[0-9:]) [a-z]+(?=\t|$)", "", text, flags=re.MULTILINE).replace(",", "\t")
        text = re.sub(r"\\\w+", "", text, count=1)
    stated = re.match(r'"?sep=(.)"?\n', text)
    lines = ["" if _COMMENT.match(line) or (stated and not n) else line for n, line in enumerate(text.split("\n"))]
    separator = stated[1] if stated else _separator(list(islice(filter(str.strip, lines), _SAMPLE)))
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=separator != " ")

    def rows() -> Iterator[tuple[int, list[str]]]:
        line = 1
        for row in reader:
            if reader.line_num == len(lines) > line + 1:
                raise input_error("a quotation mark is never closed", Location(name, line, lines[line - 1]))
            yield line, row
            line = reader.line_num + 1

    try:
        return Grid(name, _tidy(rows(), name), separator)
    except (csv.Error, ValueError) as error:
        raise input_error(f"this is not a table: {error}", Location(name, reader.line_num)) from None


def _separator(lines: list[str]) -> str:
    """The first separator that is in most of the lines with numbers."""
    with_figures = [line[:10_000] for line in lines if re.search(r"\d", line)] or lines
    plain = [re.sub(r'"[^"]*"', "x", line) for line in with_figures]
    shares = {}
    for separator in (*_SEPARATORS, " "):
        are_cut = [len(line.split(None if separator == " " else separator)) > 1 for line in plain]
        shares[separator] = sum(are_cut) / max(len(plain), 1)
    best = max(shares[separator] for separator in _SEPARATORS)
    # Where a space parts the cells, any comma is inside a number.
    is_spaced = shares[" "] > 0.5 and not any(re.search(r"\D,|,\D|[;|\t]", line) for line in lines)
    if is_spaced and (best < 0.5 or not re.search(",", lines[0])):
        return " "
    return next(separator for separator in _SEPARATORS if shares[separator] >= 0.7 * best) if best else ","


def _cell_text(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, datetime.date):
        return Exact(value.strftime("%Y-%m-%d"))
    if isinstance(value, Uncalculated):
        return value
    if isinstance(value, str | bool):
        return str(value)
    return Exact(int(value) if isinstance(value, float) and value.is_integer() else value)


def _parquet_rows(content: bytes, name: str) -> Iterable[Iterable[Any]]:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(content))
    limits.require_within(file.metadata.num_rows * file.metadata.num_columns, limits.TABLE_CELLS, f"cells in '{name}'")
    table = file.read()
    # pandas puts an index last, and names it thus if it has no name of its own.
    names = sorted(table.schema.names, key=lambda column: not column.startswith("__index_level"))
    header = ["" if column.startswith("__index_level") else column for column in names]
    return [header, *zip(*(table[column].to_pylist() for column in names), strict=True)]
