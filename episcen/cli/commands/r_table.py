from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import Display, default_folder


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
    with Display(quiet) as display:
        loaded = o.scenario_of(scenario, set_, display)
        results = loaded.r_table(out or default_folder(scenario), arms=arm or (), solve=solve, target=target)
        display.finish(results._folder)
