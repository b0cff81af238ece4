"""All that is printed of a results folder, whichever command wrote it."""

from episcen.results import answers, decisions, inferences
from episcen.results.blocks import Block
from episcen.results.cohort import cohort_tables
from episcen.results.folder import Folder
from episcen.results.heading import heading
from episcen.results.published import caveats, published_table
from episcen.results.r_table import is_r_table, r_table

_BY_COMMAND = {
    "fit": inferences.fit_tables,
    "sensitivity": inferences.sensitivity_tables,
    "doubling-time": inferences.growth_tables,
}


def overview(folder: Folder) -> list[Block]:
    """The first block's title is the question."""
    if folder.command in _BY_COMMAND:
        return [*_BY_COMMAND[folder.command](folder), *caveats(folder)]
    first = r_table(folder) if is_r_table(folder) else answers.metric_tables(folder) + answers.comparison_table(folder)
    further = (
        published_table,
        inferences.observed_table,
        decisions.ratio_tables,
        decisions.threshold_table,
        cohort_tables,
        decisions.economics_tables,
        caveats,
    )
    return [heading(folder), *first, *(block for tables in further for block in tables(folder))]
