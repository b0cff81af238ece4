"""Reads the cells of one sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from episcen import limits
from episcen.errors import Location, input_error, listed, suggest
from episcen.inputs.tables.reading import Reading

_SAMPLE = 300
# Strict Open XML is the usual format under other namespaces, which openpyxl does not know.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')


class Uncalculated(str):
    """The address of a formula whose value is not in the file. It is a fault only where its number is needed."""


def require_calculated(cells: Sequence[str], name: str) -> None:
    if addresses := [cell for cell in cells if isinstance(cell, Uncalculated)]:
        message = f"{len(addresses):,} formula(s) have no stored value: {listed(addresses, 12)}"
        hint = "open the workbook in a spreadsheet and save it, which works them out"
        raise input_error(message, Location(name), hint)


def workbook_rows(content: bytes, name: str, reading: Reading) -> Iterator[list[Any]]:
    """The rows of the sheet that `reading` names, or of the only one with numbers."""
    parts = _unpacked(content, name)
    if _STRICT.search(parts.get("_rels/.rels", b"")):
        content = _as_transitional(parts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        sheets = _sheets(content, with_formulas=False)
        title = _chosen_sheet(sheets, name, reading)
        unknown: dict[int, list[Any]] = {}
        if any(_FORMULA.search(part) for path, part in parts.items() if "worksheets/" in path):
            may_be_placeholders = bool(_NEVER_CALCULATED.search(parts.get("xl/workbook.xml", b"")))
            for cell in _uncalculated(sheets[title], _sheets(content, with_formulas=True)[title], may_be_placeholders):
                unknown.setdefault(cell.row, []).append(cell)
        for line, values in enumerate(sheets[title].iter_rows(values_only=True), 1):
            row = list(values)
            for cell in unknown.get(line, ()):
                row[cell.column - 1] = Uncalculated(cell.coordinate)
            yield row


def _unpacked(content: bytes, name: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        paths = archive.namelist()
        if "mimetype" in paths:
            raise input_error(f"'{name}' is in the OpenDocument format", hint="save it as .xlsx or CSV")
        if "[Content_Types].xml" not in paths:
            raise input_error(f"'{name}' is a zip archive", hint="unpack it, and name the table inside")
        size = sum(part.file_size for part in archive.infolist())
        limits.require_within(size, limits.TABLE_BYTES, f"bytes in '{name}', unpacked")
        return {path: archive.read(path) for path in paths}


def _as_transitional(parts: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, part in parts.items():
            archive.writestr(path, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part))
    return packed.getvalue()


def _sheets(content: bytes, with_formulas: bool) -> dict[str, Any]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=not with_formulas)
    for sheet in book.worksheets:
        sheet.reset_dimensions()
    return {sheet.title: sheet for sheet in book.worksheets}


def _chosen_sheet(sheets: dict[str, Any], name: str, reading: Reading) -> str:
    if reading.sheet:
        if reading.sheet not in sheets:
            raise input_error(f"'{name}' has no sheet '{reading.sheet}'", hint=suggest(reading.sheet, sheets))
        return reading.sheet
    tables = [title for title, sheet in sheets.items() if _has_figures(sheet)]
    if len(tables) > 1:
        raise input_error(f"'{name}' has figures on several sheets", hint=reading.either("sheet", *tables[:8]))
    return (tables or list(sheets))[0]


def _has_figures(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), _SAMPLE)
    return sum(isinstance(cell, int | float) or str(cell)[:1].isdigit() for row in rows for cell in row) > 1


def _uncalculated(values: Any, formulas: Any, may_be_placeholders: bool) -> list[Any]:
    """The formula cells with no real value.

    A program that writes formulas and cannot work them out stores nothing, or else 0 for every one.
    """
    cells = [
        stored
        for rows in zip(values.iter_rows(), formulas.iter_rows(), strict=True)
        for stored, written in zip(*rows, strict=True)
        if written.data_type == "f"
    ]
    if may_be_placeholders and not any(cell.value for cell in cells):
        return cells
    return [cell for cell in cells if cell.value is None and cell.data_type != "str"]  # "str" is a stored ""
