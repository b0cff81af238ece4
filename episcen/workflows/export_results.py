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

from episcen.errors import input_error
from episcen.execution.progress import Progress
from episcen.reporting.exports import by_period, hubverse
from episcen.reporting.exports.spreadsheets import as_csv, as_spreadsheet_csv, as_workbook
from episcen.reporting.tables.cells import require_outputs
from episcen.scenario.load import load_scenario
from episcen.storage.folder import Folder, Rows
from episcen.storage.manifest import digest
from episcen.workflows.run.run_scenario import RunOptions, run_scenario

_KEEP_THEM = "run the scenario again with --trajectories, and export that"


@dataclass(frozen=True)
class ExportOptions:
    """What to export, and in which form. The last three are for a hub's file."""

    form: str = "csv"  # or xlsx, or hubverse
    by: str = "day"  # or week
    samples: bool = False  # every replicate, in place of quantiles
    outputs: Sequence[str] = ()  # by default, all
    last_weekday: int = 5  # Monday is 0
    model_id: str = "episcen-model"
    location: str | None = None
    reference_date: datetime.date | None = None


def export(folder: Folder, options: ExportOptions, progress: Progress) -> dict[str, bytes]:
    """The exported files' contents, by name. Nothing is written to the folder."""
    known = require_outputs(folder, options.outputs)
    needs_trajectories = options.samples or options.by == "week"
    if (needs_trajectories or options.form == "hubverse") and not known:
        raise input_error("these results have no daily series", hint="export their tables with --format csv or xlsx")
    if options.by == "week" and {"start", "days"} & folder.swept.keys():
        raise input_error("the sweep changes the run's days, so its weeks differ", hint="export by day")
    hub_name = ""
    if options.form == "hubverse":
        hub_name = hubverse.file_name(folder, options.model_id, options.reference_date)
    outputs = options.outputs or known
    with _with_trajectories(folder, progress) if needs_trajectories else nullcontext(folder) as source:
        series = _from_trajectories(source, outputs, options) if needs_trajectories else folder.parts("series", outputs)
        if hub_name:
            period = 7 if options.by == "week" else 1
            place, reference = options.location, options.reference_date
            return {hub_name: as_csv(hubverse.model_output(rows, folder, period, place, reference) for rows in series)}
        names = [name.removesuffix(".parquet") for name in folder.files if name.endswith(".parquet")]
        tables: dict[str, Iterable[Rows]] = {
            name: folder.parts(name) for name in names if name not in ("series", "trajectories", "spread")
        }
        if known:
            name = "samples" if options.samples else "series"
            tables[f"{name}_weekly" if options.by == "week" else name] = series
        if options.form == "xlsx":
            return {"results.xlsx": as_workbook(tables)}
        return {f"{name}.csv": content for name, parts in tables.items() if (content := as_spreadsheet_csv(parts))}


def _from_trajectories(folder: Folder, outputs: Sequence[str], options: ExportOptions) -> Iterator[Rows]:
    for daily in by_period.trajectories_of(folder, outputs):
        series = by_period.weekly(daily, folder, options.last_weekday) if options.by == "week" else daily
        yield (by_period.sample_rows if options.samples else by_period.summary_rows)(series, folder)


@contextmanager
def _with_trajectories(folder: Folder, progress: Progress) -> Iterator[Folder]:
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
