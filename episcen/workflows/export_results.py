"""Exports. Those that need each replicate's series use the stored trajectories, or else run again from run.json."""

import datetime
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from episcen.errors import input_error, suggest
from episcen.execution.progress import Progress
from episcen.reporting.exports import by_period as periods
from episcen.reporting.exports import hubverse
from episcen.reporting.exports.spreadsheets import as_csv, as_spreadsheet_csv, as_workbook
from episcen.scenario.load import load_scenario
from episcen.storage.folder import Folder, Rows
from episcen.storage.manifest import digest
from episcen.workflows.run.run_scenario import RunOptions, run_scenario

_KEEP_THEM = "run the scenario again with --trajectories, and export that"


@dataclass(frozen=True)
class ExportOptions:
    form: str = "csv"
    by: str = "day"
    samples: bool = False
    outputs: Sequence[str] = ()
    last_weekday: int = 5  # Monday is 0
    model_id: str = "episcen-model"
    location: str | None = None
    reference_date: datetime.date | None = None


def export(folder: Folder, request: ExportOptions, progress: Progress) -> dict[str, bytes]:
    """The files' names and contents."""
    known = list(folder.record.get("outputs", {})) if folder.has("series") else []
    for name in request.outputs:
        if name not in known:
            raise input_error(f"the results have no output '{name}'", hint=suggest(name, known))
    needs_paths = request.samples or request.by == "week"
    if (needs_paths or request.form == "hubverse") and not known:
        raise input_error("these results have no daily series", hint="export their tables with --format csv or xlsx")
    if request.by == "week" and {"start", "days"} & folder.swept.keys():
        raise input_error("the sweep changes the run's days, so its weeks differ", hint="export by day")
    hub_name = ""
    if request.form == "hubverse":
        hub_name = hubverse.file_name(folder, request.model_id, request.reference_date)
    outputs = request.outputs or known
    with _with_paths(folder, progress) if needs_paths else nullcontext(folder) as source:
        series = _from_paths(source, outputs, request) if needs_paths else folder.parts("series", outputs)
        if hub_name:
            period, place, reference = 7 if request.by == "week" else 1, request.location, request.reference_date
            return {hub_name: as_csv(hubverse.model_output(rows, folder, period, place, reference) for rows in series)}
        names = [name.removesuffix(".parquet") for name in folder.files if name.endswith(".parquet")]
        tables: dict[str, Iterable[Rows]] = {
            name: folder.parts(name) for name in names if name not in ("series", "trajectories", "spread")
        }
        if known:
            name = "samples" if request.samples else "series"
            tables[f"{name}_weekly" if request.by == "week" else name] = series
        if request.form == "xlsx":
            return {"results.xlsx": as_workbook(tables)}
        return {f"{name}.csv": content for name, parts in tables.items() if (content := as_spreadsheet_csv(parts))}


def _from_paths(folder: Folder, outputs: Sequence[str], request: ExportOptions) -> Iterator[Rows]:
    for paths in periods.paths_of(folder, outputs):
        paths = periods.weekly(paths, folder, request.last_weekday) if request.by == "week" else paths
        yield (periods.sample_rows if request.samples else periods.summary_rows)(paths, folder)


@contextmanager
def _with_paths(folder: Folder, progress: Progress) -> Iterator[Folder]:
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
        old, new = _means_in_both(folder, again)
        if old.shape != new.shape or not np.allclose(old, new, rtol=1e-7, atol=1e-9, equal_nan=True):
            message = "this episcen gives other numbers than the run stored, and the exported series are the new ones"
            scenario.diagnostics.warn(
                message, hint=f"the other tables are as stored; for one set of numbers, {_KEEP_THEM}"
            )
            progress.warn(scenario.diagnostics)
        yield again


def _means_in_both(stored: Folder, again: Folder) -> list[np.ndarray]:
    """Without the totals that an older folder lacks."""
    totals = {name for part in stored.parts("series") for name in part["output"][part["stratum"] == "all"]}
    return [
        np.concatenate(
            [
                part["mean"][(part["stratum"] != "all") | np.isin(part["output"], list(totals))]
                for part in run.parts("series")
            ]
        )
        for run in (stored, again)
    ]
