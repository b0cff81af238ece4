"""The Python interface, which the commands use too. Only what `episcen` itself exports is public."""

import copy
import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from episcen.errors import Diagnostics, Location, input_error, suggest
from episcen.execution.progress import Progress
from episcen.storage.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from episcen.scenario import resolved
    from episcen.scenario.load import Assignment, Source
    from episcen.workflows.run.run_scenario import RunOptions

PathLike = str | os.PathLike[str]


class _Scratch:
    """A temporary folder that lasts for as long as something refers to this."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="episcen-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class Results:
    """A results folder. Printing it gives the tables that the commands print."""

    def __init__(self, folder: Folder, scratch: _Scratch | None = None) -> None:
        self._folder, self._scratch = folder, scratch

    @property
    def path(self) -> Path:
        return self._folder.path

    @property
    def record(self) -> dict[str, Any]:
        """The contents of run.json."""
        return self._folder.record

    @property
    def tables(self) -> list[str]:
        return [name.removesuffix(".parquet") for name in self._folder.files if name.endswith(".parquet")]

    def table(self, name: str) -> "DataFrame":
        import pandas as pd

        if name not in self.tables:
            raise input_error(f"the results have no table '{name}'", hint=suggest(name, self.tables))
        return pd.read_parquet(self.path / f"{name}.parquet")

    @property
    def series(self) -> "DataFrame":
        return self.table("series")

    @property
    def metrics(self) -> "DataFrame":
        return self.table("metrics")

    @property
    def replicates(self) -> "DataFrame":
        return self.table("replicates")

    @property
    def comparisons(self) -> "DataFrame":
        return self.table("comparisons")

    def plot(self, outputs: Sequence[str] = ()) -> dict[str, "Figure"]:
        """The figures that suit these results, by name; or with `outputs`, the fan charts of those."""
        from episcen.reporting.plots import plots_of

        return {
            plot.name: plot.figure
            for plot in plots_of(self._folder, [outputs] if isinstance(outputs, str) else outputs)
        }

    def report(self) -> Path:
        """Write report.html in the folder."""
        from episcen.reporting.html_report import report_html
        from episcen.storage.manifest import add_derived

        return add_derived(self.path, {"report.html": report_html(self._folder).encode()})[0]

    def __repr__(self) -> str:
        from episcen.reporting.console import as_text
        from episcen.reporting.tables.overview import overview

        return as_text(overview(self._folder))


class _Warnings(Progress):
    def __init__(self) -> None:
        self._told = 0

    def warn(self, diagnostics: Diagnostics) -> None:
        for warning in diagnostics.warnings[self._told :]:
            warnings.warn(warning.render("warning").removeprefix("warning: "), stacklevel=2)
        self._told = len(diagnostics.warnings)


class Scenario:
    """Made by `load`. It never changes: `override` gives another.

    In each method that runs it, `out` is the results folder; with none, a temporary one lasts as long as the results.
    """

    def __init__(
        self, source: "Source", assignments: Sequence["Assignment"] = (), progress: Progress | None = None
    ) -> None:
        self._source, self._assignments, self._progress = source, list(assignments), progress
        self._folder = os.getcwd()  # paths stay relative to where it was loaded

    def override(self, changes: Mapping[str, Any] | None = None, /, **named: Any) -> "Scenario":
        """As with --set: each name is a parameter, or the dotted path of any key."""
        changed = copy.copy(self)
        changed._assignments = [*self._assignments, *_assignments({**(changes or {}), **named})]
        return changed._checked()

    def run(
        self,
        out: PathLike | None = None,
        *,
        arms: Sequence[str] = (),
        replicates: int | None = None,
        seed: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        trajectories: bool = False,
    ) -> Results:
        from episcen.workflows.run.run_scenario import run_scenario

        loaded = self._load(arms, None, replicates=replicates, seed=seed, engine=engine)
        return self._into(out, lambda options: run_scenario(loaded, options), workers, scheduler, trajectories)

    def sweep(
        self,
        vary: Mapping[str, Iterable[Any] | str] | None = None,
        out: PathLike | None = None,
        *,
        arms: Sequence[str] = (),
        replicates: int | None = None,
        seed: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        trajectories: bool = False,
    ) -> Results:
        """`vary` gives each name's values, or "FROM:TO:STEP", in place of the scenario's `sweep`."""
        from episcen.workflows.run.run_scenario import run_scenario

        loaded = self._load(arms, _assignments(vary or {}), replicates=replicates, seed=seed, engine=engine)
        return self._into(out, lambda options: run_scenario(loaded, options), workers, scheduler, trajectories)

    def fit(
        self,
        out: PathLike | None = None,
        *,
        method: str = "likelihood",
        particles: int = 500,
        arm: str | None = None,
        seed: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Results:
        from episcen.workflows.fit.run_fit import run_fit

        loaded = self._load([arm] if arm else (), None, seed=seed, engine=engine)
        return self._into(out, lambda options: run_fit(loaded, options, method, particles), workers, scheduler)

    def _load(
        self, arms: Sequence[str] = (), vary: Sequence["Assignment"] | None = None, **settings: Any
    ) -> "resolved.Scenario":
        from episcen.scenario.load import load_scenario

        return load_scenario(
            self._source, self._assignments, settings, [arms] if isinstance(arms, str) else arms, vary, self._folder
        )

    def _checked(self) -> "Scenario":
        from episcen.models.build import build_models

        build_models(self._load())
        return self

    def _into(
        self,
        out: PathLike | None,
        work: Callable[["RunOptions"], Folder],
        workers: int | None,
        scheduler: str | None,
        trajectories: bool = False,
    ) -> Results:
        from episcen.workflows.run.run_scenario import RunOptions

        if workers is not None and workers < 1:
            raise input_error("there must be at least one worker")
        progress = self._progress or _Warnings()
        scratch = None if out else _Scratch()
        folder = scratch.path / "results" if scratch else Path(out or "")
        return Results(work(RunOptions(folder, workers, scheduler, trajectories, progress)), scratch)


def _assignments(changes: Mapping[str, Any]) -> list["Assignment"]:
    from episcen.scenario.yaml.document import Text, from_python

    places = {name: Location(f"the value given for '{name}'") for name in changes}
    return [
        (name if isinstance(name, Text) else Text.at(name, places[name]), from_python(value, places[name]))
        for name, value in changes.items()
    ]


def load(source: PathLike | Mapping[str, Any]) -> Scenario:
    """A scenario, checked: from a path, a built-in name, or a dict with the keys of a file."""
    return Scenario(copy.deepcopy(source))._checked()


def open_results(path: PathLike) -> Results:
    return Results(Folder(Path(path)))
