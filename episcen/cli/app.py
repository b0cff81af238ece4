"""The commands, gathered. Each imports the library only when it runs, so that --help is instant."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated

import typer

from episcen.cli.commands import (
    backtest,
    check,
    doubling_time,
    export,
    fit,
    forecast,
    init,
    optimise,
    plot,
    r_table,
    report,
    run,
    schema,
    sensitivity,
    show,
    sweep,
)
from episcen.terminal_text import tolerate_any_encoding
from episcen.versions import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    init.init,
    check.check,
    run.run,
    sweep.sweep,
    optimise.optimise,
    r_table.r_table,
    sensitivity.sensitivity,
    fit.fit,
    forecast.forecast,
    backtest.backtest,
    doubling_time.doubling_time,
    show.show,
    plot.plot,
    report.report,
    export.export,
    schema.schema,
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"episcen {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Epidemic scenarios from a YAML file, with honest uncertainty.

    \b
    Example:
      episcen run wallis_reopening
    """


@cache
def _command_line() -> Callable[..., object]:
    return typer.main.get_command(app)


def invoke(arguments: Sequence[str]) -> int:
    tolerate_any_encoding()
    try:
        _command_line()(list(arguments), prog_name="episcen")
    except SystemExit as leaving:
        if leaving.code == 130:
            raise KeyboardInterrupt from None
        return int(leaving.code or 0)
    return 0
