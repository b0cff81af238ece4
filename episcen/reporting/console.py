"""Prints blocks on a terminal or a pipe. Users' names are never read as markup."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from episcen.reporting.tables.blocks import Block
from episcen.terminal_text import printable

_GAP = 2


def print_blocks(blocks: Iterable[Block]) -> None:
    print(as_text(blocks, Console(highlight=False, markup=False, emoji=False)), flush=True)


def as_text(blocks: Iterable[Block], console: Console | None = None) -> str:
    """The blocks laid out for a console; by default, 100 columns wide and without colour."""
    console = console or Console(width=100, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        for n, block in enumerate(blocks):
            if n:
                console.print()
            _print_block(console, block)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def _print_block(console: Console, block: Block) -> None:
    if block.title:
        console.print(Text(printable(block.title), style="bold"))
    if block.rows:
        _print_table(console, block)
    for note in block.notes:
        console.print(Text(printable(note)))


def _print_table(console: Console, block: Block) -> None:
    has_header = bool(block.header)
    rows = [[printable(cell) for cell in row] for row in ([block.header] if has_header else []) + list(block.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    whole = [list(range(len(widths)))]
    parts = whole if block.is_text or block.folded_widths else column_parts(widths, block.keys, console.width)
    padding = (0, _GAP, 0, 0)
    # Plain numbers can stand closer, if that keeps the table in one piece.
    are_plain = not any(" " in cell for row in rows for cell in row[block.keys :])
    if len(parts) > 1 and are_plain and sum(widths) + len(widths) - 1 <= console.width:
        parts, padding = whole, (0, 1, 0, 0)
    for n, columns in enumerate(parts):
        table = Table(box=None, pad_edge=False, padding=padding, show_header=has_header, header_style="underline")
        for column in columns:
            is_left = block.is_text or column < block.keys
            width = block.folded_widths[column] if block.folded_widths else None
            table.add_column(
                Text(rows[0][column]), justify="left" if is_left else "right", overflow="fold", max_width=width
            )
        for row in rows[has_header:]:
            table.add_row(*(Text(row[column]) for column in columns))
        if n:
            console.print()
        console.print(table)


def column_parts(widths: Sequence[int], keys: int, room: int) -> list[list[int]]:
    """The columns in as few tables as fit the width, each beginning with the keys."""
    parts = [list(range(keys))]
    for column in range(keys, len(widths)):
        if len(parts[-1]) > keys and sum(widths[n] + _GAP for n in parts[-1]) + widths[column] > room:
            parts.append(list(range(keys)))
        parts[-1].append(column)
    return parts
