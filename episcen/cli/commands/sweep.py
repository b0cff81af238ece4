from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES", help="A,B,C or FROM:TO:STEP, in place of the file's sweep. Several make a grid."
    ),
]


def sweep(
    scenario: o.ScenarioName,
    vary: Vary = None,
    set_: o.Set = None,
    arm: o.Arm = None,
    replicates: o.Replicates = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    trajectories: o.Trajectories = False,
    quiet: o.Quiet = False,
) -> None:
    """Run a scenario at each of several values.

    \b
    Example:
      episcen sweep wallis_reopening --vary hospital_stay=3:11:2
    """
    from episcen.scenario.load import parse_varied

    with Display(quiet) as display:
        results = o.scenario_of(scenario, set_, display).sweep(
            parse_varied(vary or ()),
            out or default_folder(scenario, "-sweep"),
            arms=arm or (),
            replicates=replicates,
            seed=seed,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            trajectories=trajectories,
        )
        display.finish(results._folder)
