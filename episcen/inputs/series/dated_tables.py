"""Opens a table of dated counts, whether its dates run down the side or across the top."""

import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from episcen.errors import Location
from episcen.inputs.files import InputFiles
from episcen.inputs.series.calendar_periods import YEAR, period_of, unit_named
from episcen.inputs.tables.file_formats import Row
from episcen.inputs.tables.find_header import header_and_body
from episcen.inputs.tables.parse_cells import folded, is_missing, numbers_of
from episcen.inputs.tables.parse_dates import dates_of
from episcen.inputs.tables.reading import Reading
from episcen.inputs.tables.sheets import Sheet, open_sheet

_SUPPRESSED = re.compile(
    r"(<=?|≤|less than|fewer than|under) ?[0-9]+|[0-9] ?(-|–|to) ?[0-9]{1,2}|\*+|[\[(]?[cxs][\])]?"
    r"|supp(ressed)?\.?|masked|redacted|withheld|confidential|-9{3,}(\.0+)?",
    re.IGNORECASE,
)
_TOP = 30  # rows among which the header is
_SAMPLE = 200


def is_suppressed(cell: str) -> bool:
    """Whether the cell is a small count that its publisher hides, such as <5 or *."""
    return not cell.isdigit() and _SUPPRESSED.fullmatch(cell) is not None


def open_dated(path: str, files: InputFiles, reading: Reading, name: str, location: Location | None = None) -> Sheet:
    """Open a table as a sheet with its dates down the side. Where they run across, `name` picks the series."""
    sheet = open_sheet(path, files, reading, location, _find_table)
    across = _times_across(sheet.header) if sheet.header else []
    return _as_long_table(sheet, across, name) if across else sheet


@lru_cache(maxsize=8192)
def _is_time(cell: str) -> bool:
    return any(sign.isdigit() for sign in cell) and bool(dates_of(cell) or (not cell.isdigit() and period_of(cell)))


def _times_across(row: Row) -> list[int]:
    """The columns that a run of dates, weeks, months or years heads."""
    columns = [n for n, cell in enumerate(row.cells) if _is_time(cell)]
    if len(columns) < 3:
        columns = [n for n, cell in enumerate(row.cells) if re.fullmatch(YEAR, cell)]
        if any(abs(int(row[one]) - int(row[other])) != 1 for one, other in pairwise(columns)):
            return []
    return columns if len(columns) >= 3 else []


def _find_table(rows: list[Row], name: str) -> tuple[Row | None, list[Row]]:
    """The header and the body. They are found by their numbers, so dated rows that have none are given dummies."""
    sample = rows[:: max(len(rows) // _SAMPLE, 1)]
    time_counts = Counter(n for row in sample for n, cell in enumerate(row.cells[:50]) if _is_time(cell))
    column, count = time_counts.most_common(1)[0] if time_counts else (0, 0)
    is_down = count > 1 and count >= len(sample) / 4
    top = None if is_down else next((row for row in rows[:_TOP] if _times_across(row)), None)
    if top and any(numbers_of(row[n]) for row in rows[rows.index(top) + 1 :][:_TOP] for n in _times_across(top)):
        return top, [row for row in rows[rows.index(top) + 1 :] if len(row.cells) > 1 and row.cells != top.cells]

    @lru_cache
    def figures(width: int) -> list[str]:
        return ["2000-01-01" if at == column else "0" for at in range(width)]

    def with_dummy_figures(row: Row) -> Row:
        if is_down and _is_time(row[column]):
            return Row(row.line, figures(len(row.cells)))
        return Row(row.line, ["0" if len(cell) > 1 and is_suppressed(cell) else cell for cell in row.cells])

    header, body = header_and_body(list(map(with_dummy_figures, rows)), name)
    real = {row.line: row for row in rows}
    lines = {row.line for row in body}
    if header and len(header.cells) == len(real[header.line].cells):
        header = real[header.line]
    if header and is_down:
        # Beside the dated rows, a row as full as they are is a case or a count that has no date.
        least = max(2, min(len(real[line].cells) for line in lines))
        lines |= {
            row.line for row in rows if row.line > body[-1].line and len(row.cells) >= least and is_missing(row[column])
        }
    return header, [row for row in rows if row.line in lines]


def _as_long_table(sheet: Sheet, across: list[int], name: str) -> Sheet:
    """The sheet reshaped to a row for each value, with its labels and its date."""
    assert sheet.header
    others = [n for n in range(sheet.width) if n not in across]
    name = sheet.reading.column or name
    rows = [row for row in sheet.rows if any(numbers_of(row[n]) or is_suppressed(row[n]) for n in across)]
    rows = [row for row in rows if any(folded(row[n]) == folded(name) for n in others)] or rows or sheet.rows
    # The corner cell may say what the dates are, as "week" does.
    corner = sheet.header[across[0] - 1] if across[0] else ""
    time = corner if unit_named(corner) and not re.fullmatch(YEAR, sheet.header[across[0]]) else "date"
    titles = [sheet.title(n) for n in others]
    time, name = (f"{title} (across)" if folded(title) in map(folded, titles) else title for title in (time, name))
    return replace(
        sheet,
        header=Row(sheet.header.line, [*titles, time, name]),
        rows=[Row(row.line, [*(row[n] for n in others), sheet.header[at], row[at]]) for row in rows for at in across],
        width=len(others) + 2,
        unfiltered=(),
        reading=replace(sheet.reading, column=name, date_column=time),
    )
