"""A results folder, as Python sees it."""

import datetime
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from episcen.api.destination import Destination, PathLike, PythonWarnings
from episcen.api.notebook import Figures, Tables, as_html
from episcen.errors import Location, input_error, require_one_of, suggest
from episcen.storage.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Results:
    """A results folder. Printing it gives its tables, and a notebook shows its answer and its main chart."""

    def __init__(self, folder: Folder, destination: Destination | None = None) -> None:
        self._folder, self._destination = folder, destination

    @property
    def path(self) -> Path:
        """The folder."""
        return self._folder.path

    @property
    def record(self) -> dict[str, Any]:
        """The contents of run.json."""
        return self._folder.record

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return [name.removesuffix(".parquet") for name in self._folder.files if name.endswith(".parquet")]

    def table(self, name: str) -> "DataFrame":
        """One of the Parquet tables, as a pandas frame. docs/results.md gives their columns."""
        import pandas as pd

        if name not in self.tables:
            raise input_error(f"the results have no table '{name}'", hint=suggest(name, self.tables))
        return pd.read_parquet(self.path / f"{name}.parquet")

    @property
    def series(self) -> "DataFrame":
        """The mean and quantiles of each output, by arm, stratum and day."""
        return self.table("series")

    @property
    def metrics(self) -> "DataFrame":
        """The mean and quantiles of each metric, by arm."""
        return self.table("metrics")

    @property
    def replicates(self) -> "DataFrame":
        """Each replicate's metrics and drawn values, by arm."""
        return self.table("replicates")

    @property
    def comparisons(self) -> "DataFrame":
        """Each arm's difference from the reference in each metric, paired by replicate."""
        return self.table("comparisons")

    def show(self) -> str:
        """The answer and all the tables, as `episcen show` prints them."""
        from episcen.reporting.briefing import in_full

        return Tables.of(in_full(self._folder))

    def plot(self, outputs: Sequence[str] = (), *, capacity: Mapping[str, float] | None = None) -> dict[str, "Figure"]:
        """The figures that suit these results, by name; or with `outputs`, the charts of those.

        `capacity` gives outputs a level to draw, with the probability of passing it.
        """
        from episcen.reporting.plots import plots_of

        return Figures((plot.name, plot.figure) for plot in plots_of(self._folder, names_in(outputs), capacity))

    def report(self) -> Path:
        """Write report.html in the folder, and return its path."""
        from episcen.reporting.html_report import report_html
        from episcen.storage.manifest import add_derived

        return add_derived(self.path, {"report.html": report_html(self._folder).encode()})[0]

    def export(
        self,
        out: PathLike | None = None,
        *,
        format: str | None = None,
        by: str | None = None,
        type: str | None = None,
        outputs: Sequence[str] = (),
        week_ends: str = "saturday",
        model_id: str = "episcen-model",
        location: str | None = None,
        reference_date: datetime.date | str | None = None,
        tasks: PathLike | None = None,
        map: Mapping[str, str] | Sequence[str] = (),
        arms: Sequence[str] = (),
        others: Sequence["Results"] = (),
    ) -> list[Path]:
        """Write CSV files, a workbook or a hub's file in the folder `out`, or else with the results. Returns the paths.

        The options are those of `episcen export`. With a hub's `tasks`, `others` are the results of further locations.
        """
        from episcen.reporting.exports import CHOICES
        from episcen.scenario.spec.fields import as_date
        from episcen.scenario.yaml.document import from_python
        from episcen.workflows.export_results import ExportOptions
        from episcen.workflows.export_to_hub import HubOptions
        from episcen.workflows.write_export import write_export

        for option, value in {"format": format, "by": by, "type": type, "week_ends": week_ends}.items():
            require_one_of(option, value, CHOICES[option])
        date = as_date(from_python(reference_date, Location("reference_date"))) if reference_date else None
        last_weekday = CHOICES["week_ends"].index(week_ends)
        options = ExportOptions(format, by, type == "sample", names_in(outputs), last_weekday, model_id, location, date)
        maps = [f"{column}={value}" for column, value in map.items()] if isinstance(map, Mapping) else names_in(map)
        hub = HubOptions(Path(tasks) if tasks else None, maps, names_in(arms), type)
        folders = [one._folder for one in (self, *others)]
        return write_export(folders, Path(out) if out else None, options, hub, PythonWarnings())

    def _repr_html_(self) -> str:
        from episcen.reporting.briefing import in_brief, warnings_of
        from episcen.reporting.plots import plots_of

        return as_html([*in_brief(self._folder), *warnings_of(self._folder)], list(islice(plots_of(self._folder), 1)))

    def __repr__(self) -> str:
        from episcen.reporting.console import as_text
        from episcen.reporting.tables.overview import overview

        return as_text(overview(self._folder))


def names_in(names: Sequence[str]) -> list[str]:
    """One name may stand alone."""
    return [names] if isinstance(names, str) else list(names)


def open_results(path: PathLike) -> Results:
    """The results in a folder that any command or method wrote."""
    return Results(Folder(Path(path)))
