from pathlib import Path
from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder


def backtest(
    scenario: o.ScenarioName,
    as_of: Annotated[
        str, typer.Option(metavar="FROM:TO:STEP", help="The dates or days to forecast from; or a list, with commas.")
    ],
    ahead: Annotated[int | None, o.whole(1, metavar="DAYS", help="How far to forecast; by default 28 days.")] = None,
    particles: Annotated[int | None, o.whole(100, help="Of each filter; by default 500.")] = None,
    locations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of locations: their codes, and their own parameters.")
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The data's column of locations; by default one that --locations has too."),
    ] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="CODE", help="Only this location. May be repeated.")] = None,
    skip: Annotated[list[str] | None, typer.Option(metavar="CODE", help="Not this location. May be repeated.")] = None,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Score against this file; by default the data's latest values.")
    ] = None,
    set_: o.Set = None,
    arm: Annotated[str | None, typer.Option(metavar="NAME", help="The arm to score; by default the first.")] = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    workers: o.Workers = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Forecast from past dates with only what was known then, and score the forecasts.

    \b
    Example:
      episcen backtest flu_forecast --as-of 2025-11-01:2025-12-13:14
    """
    with Display(quiet) as display:
        results = o.scenario_of(scenario, set_, display).backtest(
            as_of,
            out or default_folder(scenario, "-backtest"),
            ahead=ahead,
            particles=particles,
            locations=locations,
            by=by,
            only=only or (),
            skip=skip or (),
            truth=truth,
            arm=arm,
            seed=seed,
            engine=engine,
            workers=workers,
        )
        display.finish(results._folder)
