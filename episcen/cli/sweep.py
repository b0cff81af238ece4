from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES",
        help="A,B,C or FROM:TO:STEP, in place of the file's sweep. Several make a grid.",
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
    from episcen.runner.run import Options, run_scenario

    loaded = o.load(scenario, set_, arm, vary or [], replicates=replicates, seed=seed, engine=engine)
    with Display(quiet) as display:
        folder = out or default_folder(loaded.name, "-sweep")
        display.finish(run_scenario(loaded, Options(folder, workers, scheduler, trajectories, display)))
