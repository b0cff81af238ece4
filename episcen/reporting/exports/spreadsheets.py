"""A results folder's tables as CSV files or one workbook."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from episcen.errors import input_error
from episcen.storage.folder import Rows
from episcen.terminal_text import printable

_MOST_ROWS = 1_048_576  # of a sheet
_FORMULA = re.compile(r"\s*(?![-+][\d.]*(?:[eE][-+]?\d+)?$)[-+=@]")


def _cells(parts: Iterable[Rows]) -> Iterator[list[Any]]:
    """The header, and then each row; what is missing is None."""
    for n, part in enumerate(parts):
        if not n:
            yield list(part)
        for row in zip(*(column.tolist() for column in part.values()), strict=True):
            yield [None if cell != cell else cell for cell in row]


def as_csv(parts: Iterable[Rows]) -> bytes:
    """A CSV file for a program to read, with every label exactly as it is."""
    return _written(_cells(parts))


def as_spreadsheet_csv(parts: Iterable[Rows]) -> bytes:
    """A CSV file for Excel, which would work out a label such as =1+1, and knows UTF-8 only by its byte order mark."""
    content = _written(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in _cells(parts)
    )
    # Some programs take the mark for part of the first column's name, so only a file that needs it has it.
    return content if content.isascii() else codecs.BOM_UTF8 + content


def _written(rows: Iterable[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def as_workbook(tables: Mapping[str, Iterable[Rows]]) -> bytes:
    """An xlsx file with a sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    held = {name: list(parts) for name, parts in tables.items()}
    for name, parts in held.items():
        if (rows := sum(len(next(iter(part.values()), ())) for part in parts)) >= _MOST_ROWS:
            raise input_error(f"the table '{name}' has {rows:,} rows, more than a sheet holds", hint="use --format csv")
    book, content = Workbook(write_only=True), io.BytesIO()

    def as_text(sheet: Any, words: str) -> Any:
        # Left alone, text that begins with = would become a formula.
        cell = WriteOnlyCell(sheet, printable(words))
        cell.data_type = "s"
        return cell

    for name, parts in held.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in _cells(parts):
            sheet.append([as_text(sheet, cell) if isinstance(cell, str) else cell for cell in row])
    book.save(content)
    return content.getvalue()
