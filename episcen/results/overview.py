"""All that is printed of a results folder, whichever command wrote it."""

from episcen.results import answers
from episcen.results.blocks import Block
from episcen.results.folder import Folder
from episcen.results.r_table import r_table


def overview(folder: Folder) -> list[Block]:
    blocks = [answers.heading(folder)]
    if folder.record["kind"] == "reproduction" and not folder.swept and not folder.is_random:
        return blocks + r_table(folder)
    return blocks + answers.metric_tables(folder) + answers.comparison_table(folder)
