import datetime
from pathlib import Path
from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, print_paths
from episcen.errors import Location, input_error

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def export(
    folder: Annotated[
        list[Path], typer.Argument(metavar="DIR", help="A results folder; with --tasks, one for each location.")
    ],
    form: Annotated[str | None, o.one_of(("csv", "xlsx", "hubverse"), "--format", help="By default csv.")] = None,
    by: Annotated[str | None, o.one_of(("day", "week"), help="The period of the series; by default day.")] = None,
    kind: Annotated[
        str | None, o.one_of(("quantile", "sample"), "--type", help="Quantiles (the default), or replicates.")
    ] = None,
    output: o.Output = None,
    week_ends: Annotated[str, o.one_of(WEEKDAYS, metavar="DAY", help="A week's last day.")] = "saturday",
    model_id: Annotated[str, typer.Option(metavar="TEAM-MODEL", help="For a hub's file name.")] = "episcen-model",
    location: Annotated[str | None, typer.Option(metavar="CODE", help="For a hub's location column.")] = None,
    reference_date: Annotated[
        datetime.datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="DATE", help="A hub's round; by default that after the data, or day 0."
        ),
    ] = None,
    tasks: Annotated[Path | None, typer.Option(metavar="FILE", help="A hub's tasks.json, to follow exactly.")] = None,
    map_: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="COLUMN=VALUE[:OURS]",
            help="With --tasks: a value of the hub's, and our series, arm, group or folder for it. May be repeated.",
        ),
    ] = None,
    arm: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="With --tasks: only this arm. May be repeated.")
    ] = None,
    out: o.FilesOut = None,
    quiet: o.Quiet = False,
) -> None:
    """Write results as CSV, xlsx or a hub's file.

    \b
    Example:
      episcen export results/wallis_reopening --format hubverse --by week --output admission
    """
    from episcen.api import open_results
    from episcen.storage.manifest import add_alone, add_derived
    from episcen.workflows import export_results as exports
    from episcen.workflows.export_to_hub import HubOptions, export_to_hub

    for what, is_given in (("--map", map_), ("--arm", arm), ("more than one folder", folder[1:])):
        if is_given and not tasks:
            raise input_error(f"{what} is only for a hub's file", hint="add --tasks with the hub's tasks.json")
    if tasks and form not in (None, "hubverse"):
        raise input_error("--tasks writes a hub's file", Location(f"--format {form}"), "leave out --format")
    if tasks and by:
        raise input_error("with --tasks, the periods are the hub's", Location(f"--by {by}"), "leave out --by")
    if folder[1:] and not out:
        raise input_error("the file is made from several folders", hint="say where to put it, with --out")
    reference = reference_date.date() if reference_date else None
    last_weekday = WEEKDAYS.index(week_ends)
    request = exports.ExportOptions(
        form or "csv", by or "day", kind == "sample", output or (), last_weekday, model_id, location, reference
    )
    folders = [open_results(path)._folder for path in folder]
    with Display(quiet) as display:
        if tasks:
            files = export_to_hub(folders, HubOptions(tasks, map_ or (), arm or (), kind), request, display)
        else:
            files = exports.export(folders[0], request, display)
    print_paths((add_alone if tasks else add_derived)(out or folder[0], files), quiet)
