"""All that is printed of a results folder, whichever command wrote it."""

from episcen.reporting.tables import answers, decisions
from episcen.reporting.tables import estimates as inferences
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.citations import caveats, published_table
from episcen.reporting.tables.heading import heading
from episcen.reporting.tables.life_tables import cohort_tables
from episcen.reporting.tables.r_by_setting import is_r_table, r_table
from episcen.storage.folder import Folder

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
