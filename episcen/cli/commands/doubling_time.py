from pathlib import Path
from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder
from episcen.errors import Diagnostics, Location, input_error
from episcen.inputs.files import InputFiles
from episcen.inputs.tables.reading import CHOICES, Reading


def doubling_time(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of counts by date or day.")],
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first date used.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last date used.")] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The column of counts. Several are added.")
    ] = None,
    window: Annotated[int, o.whole(1, 366, metavar="DAYS", help="Of the rolling average.")] = 7,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE", help="Keep only these rows. Several values of one column are added; * is all."
        ),
    ] = None,
    counts: Annotated[
        str | None, o.one_of(CHOICES["counts"], help="What the numbers are; rows is for one row a case.")
    ] = None,
    weeks: Annotated[
        str | None,
        o.one_of(
            CHOICES["weeks"],
            metavar="KIND",
            help="A weekly row's date is starting or ending; week numbers are iso or mmwr; or no.",
        ),
    ] = None,
    covers: Annotated[
        str | None,
        o.one_of(
            CHOICES["covers"],
            metavar="DAYS",
            help="What a count holds: one_day, since_previous, until_next, or batches.",
        ),
    ] = None,
    dates: Annotated[str | None, o.one_of(CHOICES["dates"], help="How to read 03/04/2021.")] = None,
    decimal: Annotated[str | None, o.one_of(CHOICES["decimal"], help="The decimal mark.")] = None,
    date_column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of dates.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Estimate how fast reported cases are growing.

    \b
    Example:
      episcen doubling-time cases.csv --from 2022-07-18 --to 2022-07-26
    """
    from episcen.workflows.measure_growth import run_doubling_time

    wanted: dict[str, list[str]] = {}
    for argument in where or ():
        title, equals, value = argument.partition("=")
        if not equals:
            raise input_error("--where needs COLUMN=VALUE", Location(f"--where {argument}"))
        wanted.setdefault(title.strip(), []).append(value.strip())
    columns = " + ".join(column or ()) or None
    reading = Reading(
        columns, sheet, wanted, decimal, dates, date_column, counts, weeks, covers=covers, is_on_command_line=True
    )
    out, diagnostics = out or default_folder(file.name, "-doubling-time"), Diagnostics()
    folder = run_doubling_time(file, InputFiles(), reading, (first, last), window, out, diagnostics)
    with Display(quiet) as display:
        display.warn(diagnostics)
        display.finish(folder)
