"""The commands that take no scenario."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from episcen.api.destination import Destination, PathLike, PythonWarnings
from episcen.api.frames import Frame, is_frame
from episcen.api.results import Results
from episcen.errors import Diagnostics, input_error, require_one_of
from episcen.inputs.files import InputFiles
from episcen.inputs.tables.reading import CHOICES, Reading
from episcen.storage.manifest import add_derived

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def doubling_time(
    data: "PathLike | DataFrame | Series[Any]",
    out: PathLike | None = None,
    *,
    first: datetime.date | str | int | None = None,
    last: datetime.date | str | int | None = None,
    window: int = 7,
    column: str | Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    counts: str | None = None,
    weeks: str | None = None,
    covers: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    date_column: str | None = None,
    sheet: str | None = None,
) -> Results:
    """Estimate how fast reported cases grow from `first` to `last`, and return results with the table "doubling_time".

    `window` is the days in a rolling mean. The other options say how to read the data, as the command's do.
    """
    from episcen.scenario.yaml.document import scalar_text
    from episcen.workflows.measure_growth import run_doubling_time

    chosen: dict[str, Any] = {"counts": counts, "weeks": weeks, "covers": covers, "dates": dates, "decimal": decimal}
    for option, value in chosen.items():
        require_one_of(option, value, CHOICES[option])
    if not 1 <= window <= 366 or window % 1:
        raise input_error(f"`window` is a whole number of days from 1 to 366, and not {window}")
    wanted = {title: list(map(scalar_text, _listed(values))) for title, values in (where or {}).items()}
    reading = Reading(" + ".join(_listed(column)) or None, sheet, wanted, date_column=date_column, **chosen)
    destination, diagnostics, files = Destination(out), Diagnostics(), InputFiles()
    frame = Frame.of(data) if is_frame(data) else None
    path = destination.path / frame.name if frame else Path(data)
    if frame:
        files.made(str(path.absolute()), lambda: frame.content)
    ends = (None if first is None else scalar_text(first), None if last is None else scalar_text(last))
    folder = run_doubling_time(path, files, reading, ends, int(window), destination.path, diagnostics)
    if frame:
        add_derived(folder.path, {frame.name: frame.content})
    PythonWarnings().warn(diagnostics)
    return Results(folder, destination)


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, list | tuple | set) else [values]


def init(name: str, folder: PathLike = ".") -> Path:
    """Copy a built-in scenario, with its model and data, and return the copy's path. No file is overwritten."""
    from episcen.scenario.examples import copy_example

    return copy_example(name, Path(folder))[0]


def schema() -> dict[str, Any]:
    """A JSON Schema of scenarios, for editors."""
    from episcen.scenario.json_schema import json_schema

    return json_schema()
