import datetime
from pathlib import Path
from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, print_paths
from episcen.reporting.exports import CHOICES


def export(
    folder: Annotated[
        list[Path], typer.Argument(metavar="DIR", help="A results folder; with --tasks, one for each location.")
    ],
    form: Annotated[str | None, o.one_of(CHOICES["format"], "--format", help="By default csv.")] = None,
    by: Annotated[str | None, o.one_of(CHOICES["by"], help="The period of the series; by default day.")] = None,
    kind: Annotated[
        str | None, o.one_of(CHOICES["type"], "--type", help="Quantiles (the default), or replicates.")
    ] = None,
    output: o.Output = None,
    week_ends: Annotated[str, o.one_of(CHOICES["week_ends"], metavar="DAY", help="A week's last day.")] = "saturday",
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
    from episcen.workflows.export_results import ExportOptions
    from episcen.workflows.export_to_hub import HubOptions
    from episcen.workflows.write_export import write_export

    reference = reference_date.date() if reference_date else None
    last_weekday = CHOICES["week_ends"].index(week_ends)
    request = ExportOptions(form, by, kind == "sample", output or (), last_weekday, model_id, location, reference)
    folders = [open_results(path)._folder for path in folder]
    with Display(quiet) as display:
        paths = write_export(folders, out, request, HubOptions(tasks, map_ or (), arm or (), kind), display)
    print_paths(paths, quiet)
