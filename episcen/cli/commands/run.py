from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder


def run(
    scenario: o.ScenarioName,
    set_: o.Set = None,
    arm: o.Arm = None,
    replicates: o.Replicates = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    trajectories: o.Trajectories = False,
    noise: Annotated[
        bool, typer.Option("--noise", help="Also give what would be reported, by the fit's noise.")
    ] = False,
    quiet: o.Quiet = False,
) -> None:
    """Run every arm of a scenario.

    \b
    Example:
      episcen run wallis_reopening --set r0=3 --replicates 1000
    """
    with Display(quiet) as display:
        results = o.scenario_of(scenario, set_, display).run(
            out or default_folder(scenario),
            arms=arm or (),
            replicates=replicates,
            seed=seed,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            trajectories=trajectories,
            noise=noise,
        )
        display.finish(results._folder)
