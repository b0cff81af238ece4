from pathlib import Path
from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder
from episcen.errors import Location, Report, refuse
from episcen.inputs.reading import Reading


def doubling_time(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of counts by date or day.")],
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first date used.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last date used.")] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of counts.")] = None,
    window: Annotated[int, o.whole(1, 366, metavar="DAYS", help="Of the rolling average.")] = 7,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. May be repeated.")
    ] = None,
    counts: Annotated[str | None, o.one_of(("new", "cumulative"), help="What the numbers are.")] = None,
    weeks: Annotated[str | None, o.one_of(("starting", "ending", "no"), help="What a weekly row's date is.")] = None,
    dates: Annotated[str | None, o.one_of(("day_first", "month_first"), help="How to read 03/04/2021.")] = None,
    decimal: Annotated[str | None, o.one_of(("point", "comma"), help="The decimal mark.")] = None,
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
    from episcen.runner.doubling_time import run_doubling_time

    wanted: dict[str, list[str]] = {}
    for argument in where or ():
        title, equals, value = argument.partition("=")
        if not equals:
            raise refuse("--where needs COLUMN=VALUE", Location(f"--where {argument}"))
        wanted.setdefault(title.strip(), []).append(value.strip())
    reading = Reading(column, sheet, wanted, decimal, dates, date_column, counts, weeks, is_on_command_line=True)
    out, report = out or default_folder(file.name, "-doubling-time"), Report()
    folder = run_doubling_time(file, reading, (first, last), window, out, report)
    with Display(quiet) as display:
        display.warn(report)
        display.finish(folder)
