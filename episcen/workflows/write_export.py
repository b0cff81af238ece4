"""Chooses between a plain export and a hub's file, and writes it."""

from collections.abc import Sequence
from pathlib import Path

from episcen.errors import Location, input_error
from episcen.execution.progress import Progress
from episcen.storage.folder import Folder
from episcen.storage.manifest import add_alone, add_derived
from episcen.workflows.export_results import ExportOptions, export
from episcen.workflows.export_to_hub import HubOptions, export_to_hub


def write_export(
    folders: Sequence[Folder], out: Path | None, options: ExportOptions, hub: HubOptions, progress: Progress
) -> list[Path]:
    """Write the files in `out`, or else with the results, and return their paths."""
    for what, is_given in (("--map", hub.maps), ("--arm", hub.arms), ("more than one folder", folders[1:])):
        if is_given and not hub.tasks:
            raise input_error(f"{what} is only for a hub's file", hint="add --tasks with the hub's tasks.json")
    if not hub.tasks:
        return add_derived(out or folders[0].path, export(folders[0], options, progress))
    if options.form not in (None, "hubverse"):
        raise input_error("--tasks writes a hub's file", Location(f"--format {options.form}"), "leave out --format")
    if options.by:
        raise input_error("with --tasks, the periods are the hub's", Location(f"--by {options.by}"), "leave out --by")
    if folders[1:] and not out:
        raise input_error("the file is made from several folders", hint="say where to put it, with --out")
    return add_alone(out or folders[0].path, export_to_hub(folders, hub, options, progress))
