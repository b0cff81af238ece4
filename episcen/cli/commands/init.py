import shlex
from pathlib import Path
from typing import Annotated

import typer

from episcen.cli.display import print_paths
from episcen.inputs.files import shown
from episcen.scenario.builtin import builtin_scenarios


def init(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A built-in scenario.", autocompletion=lambda: list(builtin_scenarios())),
    ] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put the copy.")] = Path(),
) -> None:
    """List the built-in scenarios, or copy one to start from.

    \b
    Example:
      episcen init sir
    """
    from episcen.reporting.console import print_blocks
    from episcen.reporting.tables.blocks import Block
    from episcen.scenario.examples import copy_example, descriptions

    if name is None:
        note = "Copy one, with its model, by `episcen init NAME`; or run it as it is, by `episcen run NAME`."
        print_blocks([Block("Built-in scenarios", rows=list(descriptions().items()), notes=[note], is_text=True)])
        return
    paths = copy_example(name, folder)
    print_paths(paths)
    print(f"Edit it, and then: episcen check {shlex.quote(shown(paths[0]))}")
