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
    with Display(quiet) as display:
        results = o.scenario_of(scenario, [*(set_ or ()), *map(_as_uniform, range_ or ())], display).sensitivity(
            out or default_folder(scenario, "-sensitivity"),
            metric=metric,
            arm=arm,
            against=against,
            samples=samples,
            replicates=replicates,
            seed=seed,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
        )
        display.finish(results._folder)


def _as_uniform(argument: str) -> str:
    name, _, ends = argument.partition("=")
    if ends.count(":") != 1:
        raise input_error("--range needs NAME=LOW:HIGH", Location(f"--range {argument}"))
    return f"{name}={{uniform: [{ends.replace(':', ', ')}]}}"
