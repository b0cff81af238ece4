import math
from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder
from episcen.errors import Location, input_error


def r_table(
    scenario: o.ScenarioName = "r_table",
    set_: o.Set = None,
    arm: o.Arm = None,
    solve: Annotated[str | None, typer.Option(metavar="NAME", help="Find this parameter's value for --target.")] = None,
    target: Annotated[float | None, typer.Option(metavar="R", help="The R that --solve must give.")] = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Work out R from days, chances and contacts.

    With no scenario, the twenty of Eggli and Rousson.

    \b
    Example:
      episcen r-table --solve N2 --target 2.21
    """
    from episcen.scenario.yaml.document import Text
    from episcen.workflows.run.run_scenario import RunOptions, run_scenario

    if (solve is None) != (target is None):
        raise input_error("--solve and --target go together", hint="for example: --solve N2 --target 2.21")
    if target is not None and not 0 <= target < math.inf:
        raise input_error("R must be a number, 0 or more", Location(f"--target {target}"))
    loaded = o.scenario_of(scenario, set_)._load(arm or ())
    if loaded.kind != "reproduction":
        hint = "use `episcen run`; `episcen check` prints its R0"
        raise input_error(f"r-table needs a model of `kind: reproduction`, and this one is {loaded.kind}", hint=hint)
    if solve is not None and target is not None:
        loaded.solving = Text.at(solve, Location(f"--solve {solve}")), target
    with Display(quiet) as display:
        display.finish(run_scenario(loaded, RunOptions(out or default_folder(scenario), workers=1, progress=display)))
