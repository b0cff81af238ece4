from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder


def fit(
    scenario: o.ScenarioName,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="likelihood, on the ODE engine; abc, on a stochastic one; or mcmc, on either."
        ),
    ] = "likelihood",
    particles: Annotated[
        int | None, o.whole(50, 5000, help="Of abc (by default 500), or of mcmc's filters (by default, tuned).")
    ] = None,
    steps: Annotated[int | None, o.whole(100, help="Of each chain of mcmc; by default, until they converge.")] = None,
    set_: o.Set = None,
    arm: Annotated[
        str | None, typer.Option(metavar="NAME", help="The arm that the data are of; by default the first.")
    ] = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Estimate parameters from data, as the scenario's `fit` block says.

    \b
    Examples:
      episcen fit fit_example
      episcen fit fit_example --method mcmc --engine ode
    """
    with Display(quiet) as display:
        results = o.scenario_of(scenario, set_, display).fit(
            out or default_folder(scenario, "-fit"),
            method=method,
            particles=particles,
            steps=steps,
            arm=arm,
            seed=seed,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
        )
        display.finish(results._folder)
