"""The options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from episcen.runner.progress import Progress
from episcen.scenario.builtin import builtin_scenarios

if TYPE_CHECKING:
    from episcen.api import Scenario


def _complete_scenario(incomplete: str) -> list[str]:
    folder = Path(incomplete) if incomplete.endswith("/") else Path(incomplete).parent
    paths = [
        f"{path}/" if path.is_dir() else str(path)
        for path in folder.glob("*")
        if path.is_dir() or path.suffix in (".yaml", ".yml")
    ]
    return [name for name in (*paths, *builtin_scenarios()) if name.startswith(incomplete)]


ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A YAML file, or a built-in scenario's name.",
        autocompletion=_complete_scenario,
    ),
]
ResultsFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter, or any key by its dotted path. May be repeated.",
    ),
]
Arm = Annotated[list[str] | None, typer.Option("--arm", metavar="NAME", help="Only this arm. May be repeated.")]
Replicates = Annotated[int | None, typer.Option(metavar="N", help="Replicates of each arm.")]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The random seed; one is drawn and recorded if none is given.")
]
Engine = Annotated[str | None, typer.Option(metavar="NAME", help="binomial, gillespie or ode.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=4096, help="Threads; by default, one for each usable CPU."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder; by default under results/.")]
Trajectories = Annotated[bool, typer.Option("--trajectories", help="Also store every replicate's series.")]
Output = Annotated[
    list[str] | None, typer.Option("--output", metavar="NAME", help="Only this series. May be repeated.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]


def scenario_of(source: str, assignments: Sequence[str] | None, display: Progress | None = None) -> "Scenario":
    from episcen.api import Scenario
    from episcen.scenario.load import parse_assignment

    return Scenario(source, [parse_assignment("--set", argument) for argument in assignments or ()], display)
