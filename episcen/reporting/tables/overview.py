"""All that is printed of a results folder, whichever command wrote it."""

from episcen.reporting.tables import answers, decisions
from episcen.reporting.tables.analyses import estimates
from episcen.reporting.tables.analyses.backtests import backtest_tables
from episcen.reporting.tables.analyses.forecasts import forecast_tables
from episcen.reporting.tables.analyses.optimum import optimum_tables
from episcen.reporting.tables.analyses.sensitivity_tables import sensitivity_tables
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.citations import caveats, published_table
from episcen.reporting.tables.heading import heading
from episcen.reporting.tables.life_tables import cohort_tables
from episcen.reporting.tables.r_by_setting import is_r_table, r_table
from episcen.reporting.tables.takeoff import takeoff_table
from episcen.storage.folder import Folder

_BY_COMMAND = {
    "fit": estimates.fit_tables,
    "sensitivity": sensitivity_tables,
    "doubling-time": estimates.growth_tables,
    "forecast": forecast_tables,
    "optimise": optimum_tables,
    "backtest": backtest_tables,
}


def overview(folder: Folder) -> list[Block]:
    """The tables and notes of a results folder, in the order in which they are printed. The first is the heading."""
    return [*_BY_COMMAND.get(folder.command, _run_tables)(folder), *caveats(folder)]


def is_of_a_run(folder: Folder) -> bool:
    """Whether the folder's answer lies in its metrics, and not in a table of the command's own."""
    return folder.command not in _BY_COMMAND and not is_r_table(folder)


def _run_tables(folder: Folder) -> list[Block]:
    first = r_table(folder) if is_r_table(folder) else answers.metric_tables(folder) + answers.comparison_table(folder)
    checks = takeoff_table(folder) + published_table(folder) + estimates.observed_table(folder)
    weighed = decisions.ratio_tables(folder) + decisions.threshold_table(folder)
    return [heading(folder), *first, *checks, *weighed, *cohort_tables(folder), *decisions.economics_tables(folder)]
