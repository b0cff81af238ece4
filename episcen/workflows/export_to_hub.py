"""What `episcen export --tasks` does: one or more results folders as the file that a hub takes."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from episcen.errors import Diagnostics, Location, input_error, suggest
from episcen.execution.progress import Progress
from episcen.inputs.files import shown
from episcen.reporting.exports.hub.calendar import choose_round
from episcen.reporting.exports.hub.choices import read_choices
from episcen.reporting.exports.hub.files import hub_file
from episcen.reporting.exports.hub.matching import Entry
from episcen.reporting.exports.hub.submission import Submission, possible_targets, series_by_target
from episcen.reporting.exports.hub.tasks import read_hub
from episcen.reporting.exports.hubverse import require_model_id
from episcen.reporting.exports.samples import day_after_data, reported_series, samples_of_outputs, samples_of_reports
from episcen.reporting.tables.cells import require_outputs
from episcen.storage.folder import Folder
from episcen.workflows.export_results import ExportOptions, with_trajectories


@dataclass(frozen=True)
class HubOptions:
    tasks: Path | None
    maps: Sequence[str] = ()  # each COLUMN=VALUE or COLUMN=VALUE:OURS
    arms: Sequence[str] = ()  # by default, all
    kind: str | None = None  # an output type, beside those that the hub requires


def export_to_hub(
    folders: Sequence[Folder], asked: HubOptions, options: ExportOptions, progress: Progress
) -> dict[str, bytes]:
    """The one file's contents, by its name. Nothing is written."""
    assert asked.tasks
    require_model_id(options.model_id)
    hub, diagnostics = read_hub(asked.tasks), Diagnostics()
    given = [(text, Location(f"--map {text}")) for text in asked.maps]
    if options.location:
        given.append((f"location={options.location}", Location(f"--location {options.location}")))
    choices = read_choices(hub, given)
    for folder in folders:
        _require_suitable(folder, options.outputs, asked.arms)
    data_end = max(filter(None, map(_data_end, folders)), default=None)
    one = choose_round(hub, choices, options.reference_date, data_end)
    for choice in choices:
        if choice.column not in ("round", "target") and choice.value not in one.allowed(choice.column):
            hint = suggest(choice.value, one.allowed(choice.column))
            raise input_error(f"the round {one.name} has no {choice.column} '{choice.value}'", choice.location, hint)
        if choice.column == one.end_column:
            raise input_error(f"{choice.column} follows from the horizon", choice.location, "use --map horizon=N:DATE")
    if data_end and one.date and data_end > one.date:
        diagnostics.warn(f"the data run to {data_end}, which is after the round {one.name}")
    ours = _series_in(folders[0])
    default = options.outputs or list(reported_series(folders[0])) or [n for n in ours if n in possible_targets(one)]
    series = series_by_target(one, choices, ours, default)
    names = list(dict.fromkeys(series.values()))
    for folder in folders:
        _require_suitable(folder, names, ())
    entries = [entry for folder in folders for entry in _entries(folder, names, diagnostics, progress)]
    entries = [entry for entry in entries if not asked.arms or entry.samples.keys["arm"] in asked.arms]
    submission = Submission(one, choices, asked.kind, options.last_weekday, diagnostics)
    for target, name in series.items():
        submission.add(target, [entry for entry in entries if entry.samples.keys["output"] == name])
    file, content = hub_file(hub, one, options.model_id, submission.rows())
    progress.announce("\n".join([f"Round {one.name}", *submission.notes]))
    progress.warn(diagnostics)
    return {file: content}


def _series_in(folder: Folder) -> list[str]:
    """Those whose replicates can be had. A forecast keeps them only of the reports."""
    return [*reported_series(folder), *([] if folder.command == "forecast" else require_outputs(folder, ()))]


def _require_suitable(folder: Folder, names: Sequence[str], arms: Sequence[str]) -> None:
    place, known = shown(folder.path), _series_in(folder)
    if not known:
        raise input_error(f"{place} has no series", hint="a hub takes the results of `episcen forecast` or `run`")
    if not folder.record["start"]:
        raise input_error(f"{place} has no dates, which a hub needs", hint="give the scenario a `start`")
    if {"start", "days"} & folder.swept.keys():
        raise input_error(f"the sweep in {place} changes the run's days", hint="export a run with one `start`")
    for name in names:
        if name not in known:
            raise input_error(f"{place} has no replicates of '{name}'", hint=suggest(name, known))
    for arm in arms:
        if arm not in folder.arms:
            raise input_error(f"{place} has no arm '{arm}'", Location("--arm"), suggest(arm, folder.arms))


def _data_end(folder: Folder) -> datetime.date | None:
    if not reported_series(folder):
        return None
    return datetime.date.fromisoformat(folder.record["start"]) + datetime.timedelta(day_after_data(folder) - 1)


def _entries(folder: Folder, names: Sequence[str], diagnostics: Diagnostics, progress: Progress) -> Iterator[Entry]:
    reported = [name for name in names if name in reported_series(folder)]
    if reported:
        yield from (Entry.of(one, folder) for one in samples_of_reports(folder, reported))
    if outputs := [name for name in names if name not in reported]:
        lacks = "observation noise" if folder.is_random else "uncertainty at all"
        hint = "hubs score against what is reported: export a column of the data, from a forecast or `run --noise`"
        diagnostics.warn(f"'{outputs[0]}' is the model's own series, and has no {lacks}", hint=hint)
        with with_trajectories(folder, progress) as source:
            yield from (Entry.of(one, folder) for one in samples_of_outputs(source, outputs))
