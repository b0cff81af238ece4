from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder


def forecast(
    scenario: o.ScenarioName,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Use the data up to this date or day; by default all.")
    ] = None,
    ahead: Annotated[int | None, o.whole(1, metavar="DAYS", help="How far to forecast; by default 28 days.")] = None,
    particles: Annotated[int | None, o.whole(100, help="Of the filter; by default 5,000.")] = None,
    set_: o.Set = None,
    arm: o.Arm = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    workers: o.Workers = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Forecast the next reports from the data so far, under each arm.

    \b
    Example:
      episcen forecast flu_forecast --ahead 28
    """
    with Display(quiet) as display:
        results = o.scenario_of(scenario, set_, display).forecast(
            out or default_folder(scenario, "-forecast"),
            as_of=as_of,
            ahead=ahead,
            particles=particles,
            arms=arm or (),
            seed=seed,
            engine=engine,
            workers=workers,
        )
        display.finish(results._folder)
