from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder


def optimise(
    scenario: o.ScenarioName,
    set_: o.Set = None,
    arm: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, the first arm that the choices act in.")
    ] = None,
    replicates: Annotated[int | None, o.whole(1, help="At a point where the decision is close.")] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="With a `fit` block: start from the data up to this date.")
    ] = None,
    particles: Annotated[int | None, o.whole(100, help="With a `fit` block: of the filter; by default 20,000.")] = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Find the best policy, as the scenario's `optimise` block says.

    \b
    Example:
      episcen optimise shortest_lockdown
    """
    with Display(quiet) as display:
        results = o.scenario_of(scenario, set_, display).optimise(
            out or default_folder(scenario, "-optimise"),
            arm=arm,
            replicates=replicates,
            as_of=as_of,
            particles=particles,
            seed=seed,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
        )
        display.finish(results._folder)
