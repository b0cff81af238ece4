from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder
from episcen.errors import Location, input_error


def sensitivity(
    scenario: o.ScenarioName,
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="The metric to explain; by default the first.")
    ] = None,
    arm: Annotated[str | None, typer.Option(metavar="NAME", help="Its arm; by default the first.")] = None,
    against: Annotated[str | None, typer.Option(metavar="ARM", help="Explain the difference from this arm.")] = None,
    range_: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="NAME=LOW:HIGH", help="Make a parameter uniform. May be repeated."),
    ] = None,
    samples: Annotated[int, o.whole(16, help="Of the Sobol design; raised to a power of 2.")] = 1024,
    set_: o.Set = None,
    replicates: o.Replicates = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Find which uncertain inputs drive a metric.

    \b
    Example:
      episcen sensitivity wallis_uncertain --arm treatment --against no_treatment
    """
    from episcen.workflows.run.run_scenario import RunOptions
    from episcen.workflows.run_sensitivity import SensitivityOptions, run_sensitivity

    loaded = o.scenario_of(scenario, [*(set_ or ()), *map(_as_uniform, range_ or ())])._load(
        replicates=replicates, seed=seed, engine=engine
    )
    with Display(quiet) as display:
        options = RunOptions(out or default_folder(scenario, "-sensitivity"), workers, scheduler, progress=display)
        display.finish(run_sensitivity(loaded, SensitivityOptions(metric, arm, against, samples), options))


def _as_uniform(argument: str) -> str:
    name, _, ends = argument.partition("=")
    if ends.count(":") != 1:
        raise input_error("--range needs NAME=LOW:HIGH", Location(f"--range {argument}"))
    return f"{name}={{uniform: [{ends.replace(':', ', ')}]}}"
