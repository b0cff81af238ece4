import math
from typing import Annotated

import typer

from episcen.cli import options as o
from episcen.cli.display import print_paths
from episcen.errors import Location, input_error


def plot(
    folder: o.ResultsFolder,
    form: Annotated[str, o.one_of(("png", "svg", "pdf"), "--format", help="Of the files.")] = "png",
    output: o.Output = None,
    capacity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OUTPUT=LEVEL", help="Draw this level, and the probability of passing it. May be repeated."
        ),
    ] = None,
    out: o.FilesOut = None,
    quiet: o.Quiet = False,
) -> None:
    """Draw the plots that suit a results folder.

    \b
    Example:
      episcen plot results/wallis_reopening --format svg
    """
    from episcen.api import open_results
    from episcen.reporting.plots import as_files, plots_of
    from episcen.scenario.spec.fields import is_number
    from episcen.storage.manifest import add_derived

    levels = {}
    for argument in capacity or ():
        name, _, level = argument.partition("=")
        if not is_number(level) or not math.isfinite(float(level)):
            hint = "give a number, as in --capacity H=50; for a percentage give the fraction, such as 0.05"
            raise input_error("--capacity needs OUTPUT=LEVEL", Location(f"--capacity {argument}"), hint)
        levels[name] = float(level)
    files = as_files(plots_of(open_results(folder)._folder, output or (), levels), form)
    if not files:
        raise input_error(
            "there is nothing to plot",
            hint="series are drawn for sweeps of up to 8 points; add metrics to the scenario",
        )
    print_paths(add_derived(out or folder, files), quiet)
