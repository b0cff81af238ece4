"""What `episcen export` does: a results folder as CSV files, a workbook or a hub's file.

An export that needs each replicate's series uses the stored trajectories, or else runs again from run.json.
"""

import datetime
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from episcen.errors import input_error, listed
from episcen.execution.progress import Progress
from episcen.reporting.exports import by_period, hubverse, report_tables
from episcen.reporting.exports.samples import reported_series
from episcen.reporting.exports.spreadsheets import as_csv, as_spreadsheet_csv, as_workbook
from episcen.reporting.tables.cells import require_outputs
from episcen.scenario.load import load_scenario
from episcen.storage.folder import Folder, Rows
from episcen.storage.manifest import digest
from episcen.workflows.run.run_scenario import RunOptions, run_scenario

_ON_REQUEST = (
    "series",
    "trajectories",
    "spread",
    "forecast_samples",
    "examples",
    "peak_exceedance",
)  # large tables, not copied as they are
_KEEP_THEM = "run the scenario again with --trajectories, and export that"


@dataclass(frozen=True)
class ExportOptions:
    """What to export, and in which form. The last three are for a hub's file."""

    form: str | None = None  # csv, the default; xlsx; or hubverse
    by: str | None = None  # day, the default; or week
    samples: bool = False  # every replicate, in place of quantiles
    outputs: Sequence[str] = ()  # by default, all
    last_weekday: int = 5  # Monday is 0
    model_id: str = "episcen-model"
    location: str | None = None
    reference_date: datetime.date | None = None


def export(folder: Folder, options: ExportOptions, progress: Progress) -> dict[str, bytes]:
    """The exported files' contents, by name. Nothing is written to the folder."""
    reported = reported_series(folder)
    reports = [name for name in options.outputs or reported if name in reported]
    outputs = [name for name in options.outputs if name not in reported]
    known = require_outputs(folder, outputs)
    needs_replicates = options.samples or options.by == "week"
    if (needs_replicates or options.form == "hubverse") and not known:
        raise input_error("these results have no daily series", hint="export their tables with --format csv or xlsx")
    if options.by == "week" and {"start", "days"} & folder.swept.keys():
        raise input_error("the sweep changes the run's days, so its weeks differ", hint="export by day")
    is_forecast = folder.command == "forecast"
    if is_forecast and needs_replicates and outputs:
        message = f"a forecast keeps its particles' reports, and not their '{outputs[0]}'"
        raise input_error(message, hint=f"leave out --by week and --type sample, or choose from: {listed([*reported])}")
    if options.form == "hubverse" and reports:
        if outputs:
            raise input_error(f"'{reports[0]}' is reported, and '{outputs[0]}' is not", hint="export them one by one")
        return _hub_file_of_reports(folder, reports, options)
    hub_name = ""
    if options.form == "hubverse":
        hub_name = hubverse.file_name(folder, options.model_id, options.reference_date)
    if not options.outputs and not (is_forecast and needs_replicates):
        outputs = known
    with with_trajectories(folder, progress) if needs_replicates and outputs else nullcontext(folder) as source:
        series = _from_trajectories(source, outputs, options) if needs_replicates else folder.parts("series", outputs)
        if hub_name:
            return {hub_name: as_csv(_model_output(rows, folder, options) for rows in series)}
        names = [name.removesuffix(".parquet") for name in folder.files if name.endswith(".parquet")]
        tables: dict[str, Iterable[Rows]] = {name: folder.parts(name) for name in names if name not in _ON_REQUEST}
        suffix = "_weekly" if options.by == "week" else ""
        if outputs:
            tables[("samples" if options.samples else "series") + suffix] = series
        if reports and needs_replicates:
            name = "forecast_samples" if options.samples else "forecast"
            tables[name + suffix] = _report_table(folder, reports, options)
        if options.form == "xlsx":
            return {"results.xlsx": as_workbook(tables)}
        return {f"{name}.csv": content for name, parts in tables.items() if (content := as_spreadsheet_csv(parts))}


def _model_output(rows: Rows, folder: Folder, options: ExportOptions) -> Rows:
    horizons = hubverse.horizons_of(rows, folder, 7 if options.by == "week" else 1, options.reference_date)
    return hubverse.model_output(rows, folder, horizons, options.location, options.reference_date)


def _report_table(folder: Folder, names: Sequence[str], options: ExportOptions) -> Iterator[Rows]:
    if options.by == "week":
        for one in report_tables.reports_by_period(folder, names, options.last_weekday):
            yield report_tables.report_rows(one, folder, options.samples)
        return
    for part in folder.parts("forecast_samples"):
        is_kept = np.isin(part["series"], names)
        yield {name: column[is_kept] for name, column in part.items()}


def _hub_file_of_reports(folder: Folder, names: Sequence[str], options: ExportOptions) -> dict[str, bytes]:
    reports = report_tables.reports_by_period(folder, names, options.last_weekday if options.by == "week" else None)
    reference = options.reference_date or report_tables.default_reference(reports, folder)
    name = hubverse.file_name(folder, options.model_id, reference)
    return {name: as_csv(report_tables.model_outputs(reports, folder, options.samples, options.location, reference))}


def _from_trajectories(folder: Folder, outputs: Sequence[str], options: ExportOptions) -> Iterator[Rows]:
    for daily in by_period.trajectories_of(folder, outputs):
        series = by_period.weekly(daily, folder, options.last_weekday) if options.by == "week" else daily
        yield (by_period.sample_rows if options.samples else by_period.summary_rows)(series, folder)


@contextmanager
def with_trajectories(folder: Folder, progress: Progress) -> Iterator[Folder]:
    """The folder itself if it has trajectories; or else a temporary one, from running it again."""
    if folder.has("trajectories"):
        yield folder
        return
    record = folder.record
    scenario = load_scenario(record["scenario"], arms=folder.arms, vary=[] if folder.swept else None)
    for path, known in record["inputs"].items():
        # The scenario's own files are already worked into the record; only those that it still names matter.
        is_named = json.dumps(path) in json.dumps(record["scenario"])
        if is_named and not (Path(path).is_file() and digest(Path(path)) == known):
            message = f"'{path}' has changed or gone since the run, whose trajectories were not stored"
            raise input_error(message, hint=_KEEP_THEM)
    progress.announce("The trajectories were not stored, so the scenario is run again from run.json.")
    with tempfile.TemporaryDirectory() as temporary:
        again = run_scenario(scenario, RunOptions(Path(temporary) / "again", trajectories=True, progress=progress))
        totals = {name for part in folder.parts("series") for name in part["output"][part["stratum"] == "all"]}
        old, new = _means(folder, totals), _means(again, totals)
        if old.shape != new.shape or not np.allclose(old, new, rtol=1e-7, atol=1e-9, equal_nan=True):
            message = "this episcen gives other numbers than the run stored, and the exported series are the new ones"
            hint = f"the other tables are as stored; for one set of numbers, {_KEEP_THEM}"
            scenario.diagnostics.warn(message, hint=hint)
            progress.warn(scenario.diagnostics)
        yield again


def _means(folder: Folder, totals: set[str]) -> np.ndarray:
    """The series' means. Of the totals over strata only those named are kept, since an older folder lacks some."""
    means = []
    for part in folder.parts("series"):
        means.append(part["mean"][(part["stratum"] != "all") | np.isin(part["output"], list(totals))])
    return np.concatenate(means)
