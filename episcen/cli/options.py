"""The options that several commands share."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from episcen.errors import suggest
from episcen.execution.progress import Progress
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


def one_of(choices: Sequence[str], *names: str, help: str, metavar: str = "") -> Any:
    """This and `whole` word their own errors, since typer's are in pydantic's terms."""

    def parse(text: str) -> str:
        if text not in choices:
            raise typer.BadParameter(f"'{text}' is not a choice here; {suggest(text, choices)}")
        return text

    metavar = metavar or "|".join(choices)
    return typer.Option(*names, parser=parse, autocompletion=lambda: list(choices), metavar=metavar, help=help)


def whole(low: int, high: int | None = None, *, help: str, metavar: str = "N") -> Any:
    def parse(text: str | int) -> int:
        if not str(text).isdecimal() or not low <= int(text) <= (high or math.inf):
            wanted = f"from {low} to {high:,}" if high else f"of {low} or more"
            raise typer.BadParameter(f"'{text}' is not a whole number {wanted}")
        return int(text)

    return typer.Option(parser=parse, metavar=metavar, help=help)


ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A YAML file, or a built-in scenario's name.", autocompletion=_complete_scenario
    ),
]
ResultsFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter, or any key by its dotted path. May be repeated."
    ),
]
Arm = Annotated[list[str] | None, typer.Option("--arm", metavar="NAME", help="Only this arm. May be repeated.")]
Replicates = Annotated[int | None, whole(1, help="Replicates of each arm.")]
Seed = Annotated[int | None, whole(0, help="The random seed; one is drawn and recorded if none is given.")]
Engine = Annotated[str | None, typer.Option(metavar="NAME", help="binomial, gillespie or ode.")]
Workers = Annotated[int | None, whole(1, 4096, help="Threads; by default, one for each usable CPU.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder; by default under results/.")]
FilesOut = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to put them; by default with the results.")]
Trajectories = Annotated[bool, typer.Option("--trajectories", help="Also store every replicate's series.")]
Output = Annotated[
    list[str] | None, typer.Option("--output", metavar="NAME", help="Only this series. May be repeated.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]


def scenario_of(source: str, assignments: Sequence[str] | None, display: Progress | None = None) -> "Scenario":
    from episcen.api import Scenario
    from episcen.scenario.load import parse_assignment

    return Scenario(source, [parse_assignment("--set", argument) for argument in assignments or ()], display)
