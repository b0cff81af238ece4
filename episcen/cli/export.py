import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, print_paths

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


def export(
    folder: o.ResultsFolder,
    form: Annotated[Literal["csv", "xlsx", "hubverse"], typer.Option("--format", help="Of the files.")] = "csv",
    by: Annotated[Literal["day", "week"], typer.Option(help="The period of the series.")] = "day",
    kind: Annotated[
        Literal["quantile", "sample"], typer.Option("--type", help="Quantiles, or every replicate.")
    ] = "quantile",
    output: o.Output = None,
    week_ends: Annotated[Weekday, typer.Option(metavar="DAY", help="A week's last day.")] = "saturday",
    model_id: Annotated[str, typer.Option(metavar="TEAM-MODEL", help="For a hub's file name.")] = "episcen-model",
    location: Annotated[str | None, typer.Option(metavar="CODE", help="For a hub's location column.")] = None,
    reference_date: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="A hub's round; by default day 0."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to put them; by default in the results folder.")
    ] = None,
) -> None:
    """Write results as CSV, xlsx or a hub's file.

    \b
    Example:
      episcen export results/wallis_reopening --format hubverse --by week --output admission
    """
    from episcen.api import open_results
    from episcen.results.ownership import add_derived
    from episcen.runner import export as exports

    reference = reference_date.date() if reference_date else None
    request = exports.Request(form, by, kind == "sample", output or (), week_ends, model_id, location, reference)
    with Display() as display:
        files = exports.export(open_results(folder)._folder, request, display)
    print_paths(add_derived(out or folder, files))
