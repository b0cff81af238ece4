"""The answer of a results folder in brief: a few sentences, one table and the caveats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from episcen.reporting.briefing.key_table import key_table
from episcen.reporting.briefing.sentences import sentences_of
from episcen.reporting.briefing.words import in_words, joined
from episcen.reporting.tables.analyses.forecasts import span_of_metrics
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.citations import caveats
from episcen.reporting.tables.heading import heading
from episcen.reporting.tables.overview import is_of_a_run, overview
from episcen.reporting.tables.r_by_setting import is_r_table
from episcen.reporting.tables.sparklines import sparklines
from episcen.storage.folder import Folder

_MOST_IN_A_SENTENCE = 4  # estimates
_MOST_ROWS = 10  # of a command's own table, on the first page


@dataclass(frozen=True)
class Briefing:
    title: str
    sentences: Sequence[str]
    table: Block
    caveats: Sequence[str]

    @property
    def blocks(self) -> list[Block]:
        """As a console prints it."""
        listed = Block("Caveats", rows=[["•", caveat] for caveat in self.caveats], is_text=True)
        return [Block(self.title, notes=self.sentences), self.table, *[listed] * bool(self.caveats)]


def run_briefing(folder: Folder) -> Briefing:
    """The briefing of a run or a sweep."""
    return Briefing(heading(folder).title, sentences_of(folder), key_table(folder), folder.record.get("caveats", ()))


def in_brief(folder: Folder) -> list[Block]:
    """What a command prints when it has made this folder."""
    if is_of_a_run(folder):
        return run_briefing(folder).blocks
    return [in_words(block, folder) if folder.command == "forecast" else block for block in _overview(folder)]


def _overview(folder: Folder) -> list[Block]:
    """A forecast also says in words what becomes of its metrics."""
    top, *rest = overview(folder)
    if folder.command == "forecast" and folder.metrics:
        top = replace(top, notes=[*top.notes, *sentences_of(folder), span_of_metrics(folder)])
    return [top, *rest]


def in_full(folder: Folder) -> list[Block]:
    """What `episcen show` prints."""
    blocks = [*_overview(folder), *sparklines(folder)]
    if is_of_a_run(folder):
        top = blocks[0]
        blocks[:1] = [Block(top.title, notes=run_briefing(folder).sentences), Block(notes=top.notes)]
    return [*blocks, *warnings_of(folder)]


def warnings_of(folder: Folder) -> list[Block]:
    return [Block("Warnings of the run", notes=warnings)] if (warnings := folder.record["warnings"]) else []


def briefing_and_rest(folder: Folder) -> tuple[Briefing, list[Block]]:
    """The briefing of any folder, and the blocks of its `overview` that are left for an appendix.

    For a command with tables of its own, the notes before its first table are the sentences.
    """
    blocks = _overview(folder)
    top, *rest = blocks[: len(blocks) - len(caveats(folder))]
    if is_of_a_run(folder):
        return run_briefing(folder), [in_words(block, folder) for block in (replace(top, title=""), *rest)]
    blocks = [in_words(block, folder) for block in (replace(top, title=""), *rest)]
    first = next((n for n, block in enumerate(blocks) if block.rows), len(blocks))
    sentences = [line for block in blocks[:first] for line in (block.title, *block.notes) if line]
    if is_r_table(folder):
        sentences = sentences_of(folder)[:1]
    table, *rest = blocks[first:] or [Block()]
    if folder.command == "fit" and 0 < len(table.rows) <= _MOST_IN_A_SENTENCE:
        sentences.insert(0, f"The data give {joined([f'{row[0]} = {row[1]}' for row in table.rows])}.")
    if len(table.rows) > _MOST_ROWS:
        rest.insert(0, table)
        table = replace(table, rows=table.rows[:_MOST_ROWS], notes=[*table.notes, "The appendix has all the rows."])
    return Briefing(top.title, sentences, table, folder.record.get("caveats", ())), rest
