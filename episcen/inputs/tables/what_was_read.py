"""Describes what was read from a table, in a few lines for `episcen check`."""

from collections.abc import Sequence
from pathlib import PurePath

from episcen.errors import listed
from episcen.inputs.tables.reading import EVERY
from episcen.inputs.tables.sheets import Sheet


def short_number(value: float) -> str:
    """A number to four significant digits, or whole from 1,000 up."""
    return f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:.4g}"


def source_of(sheet: Sheet, columns: Sequence[int] = ()) -> str:
    """One line that names the file, and the rows, value columns and `where` that were used."""
    lines = [row.line for row in sheet.rows] or [0]
    rows = f"{len(lines):,} rows (lines {min(lines)} to {max(lines)})" if lines[1:] else f"1 row (line {lines[0]})"
    parts = [f"{PurePath(sheet.name).name}: {rows}"]
    if columns and sheet.header:
        parts.append(f"values in {listed([sheet.title(column) for column in columns], 4)}")
    where = sheet.reading.where
    parts += [f"only {title} = {listed(values)}" for title, values in where.items() if EVERY not in values]
    return "; ".join(parts)


def left_out(names: Sequence[str]) -> list[str]:
    """A line that lists what was left out, or no line if nothing was."""
    names = list(dict.fromkeys(names))
    return [f"left out: {listed(names)}" + (f" ({len(names):,} in all)" if len(names) > 6 else "")] if names else []
