"""What is said of a run, as blocks of text that the console and the report both lay out."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Block:
    """A table of text with its title and notes. With no rows, only those are shown."""

    title: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    keys: int = 1  # so many first columns name a row; they repeat where a wide table is cut in parts
    is_text: bool = False  # its cells are words that may wrap, and not figures
    folded_widths: Sequence[int] = ()  # on a console, each column's width, within which its words fold
