import datetime
from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, print_paths

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def export(
    folder: o.ResultsFolder,
    form: Annotated[str, o.one_of(("csv", "xlsx", "hubverse"), "--format", help="Of the files.")] = "csv",
    by: Annotated[str, o.one_of(("day", "week"), help="The period of the series.")] = "day",
    kind: Annotated[
        str, o.one_of(("quantile", "sample"), "--type", help="Quantiles, or every replicate.")
    ] = "quantile",
    output: o.Output = None,
    week_ends: Annotated[str, o.one_of(WEEKDAYS, metavar="DAY", help="A week's last day.")] = "saturday",
    model_id: Annotated[str, typer.Option(metavar="TEAM-MODEL", help="For a hub's file name.")] = "episcen-model",
    location: Annotated[str | None, typer.Option(metavar="CODE", help="For a hub's location column.")] = None,
    reference_date: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="A hub's round; by default day 0."),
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
    from episcen.storage.manifest import add_derived
    from episcen.workflows import export_results as exports

    reference = reference_date.date() if reference_date else None
    last_weekday = WEEKDAYS.index(week_ends)
    request = exports.ExportOptions(
        form, by, kind == "sample", output or (), last_weekday, model_id, location, reference
    )
    with Display(quiet) as display:
        files = exports.export(open_results(folder)._folder, request, display)
    print_paths(add_derived(out or folder, files), quiet)
