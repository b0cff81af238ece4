"""The Python interface, which the commands use too. Only what `episcen` itself exports is public."""

import copy
import datetime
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

    from episcen.scenario.load import Assignment, Source
    from episcen.scenario.resolved import LoadedScenario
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

    def plot(self, outputs: Sequence[str] = ()) -> dict[str, "Figure"]:
        """The figures that suit these results, by name; or with `outputs`, the fan charts of those."""
        from episcen.reporting.plots import plots_of

        return {
            plot.name: plot.figure
            for plot in plots_of(self._folder, [outputs] if isinstance(outputs, str) else outputs)
        }

    def report(self) -> Path:
        """Write report.html in the folder, and return its path."""
        from episcen.reporting.html_report import report_html
        from episcen.storage.manifest import add_derived

        return add_derived(self.path, {"report.html": report_html(self._folder).encode()})[0]

    def __repr__(self) -> str:
        from episcen.reporting.console import as_text
        from episcen.reporting.tables.overview import overview

        return as_text(overview(self._folder))


class _Warnings(Progress):
    """Passes a scenario's warnings on as Python's."""

    def __init__(self) -> None:
        self._told = 0

    def warn(self, diagnostics: Diagnostics) -> None:
        for warning in diagnostics.warnings[self._told :]:
            warnings.warn(warning.render("warning").removeprefix("warning: "), stacklevel=2)
        self._told = len(diagnostics.warnings)


class Scenario:
    """A checked scenario, made by `load`. It never changes: `override` gives another.

    Each method that runs it writes the results folder `out`; with none, a temporary one lasts as long as the results.
    Bad input raises InputError, and a cluster that fails raises RunError.
    """

    def __init__(
        self, source: "Source", assignments: Sequence["Assignment"] = (), progress: Progress | None = None
    ) -> None:
        self._source, self._assignments, self._progress = source, list(assignments), progress
        self._folder = os.getcwd()  # paths stay relative to where it was loaded

    def override(self, changes: Mapping[str, Any] | None = None, /, **named: Any) -> "Scenario":
        """A copy with some values changed, as by --set. Each name is a parameter, or the dotted path of any key."""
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
        noise: bool = False,
    ) -> Results:
        """Run every arm, or only `arms`, and return the results.

        `replicates`, `seed` and `engine` replace the scenario's own. The work is shared among `workers` threads (by
        default one for each CPU), or the workers of the Dask `scheduler` at that address. With `trajectories`, every
        replicate's daily series are stored too. With `noise`, so is what would be reported, by the `fit` block's noise.
        """
        from episcen.workflows.run.run_scenario import run_scenario

        loaded = self._load(arms, None, replicates=replicates, seed=seed, engine=engine)
        if noise:
            from episcen.workflows.run_with_noise import run_with_noise

            return self._into(out, lambda options: run_with_noise(loaded, options), workers, scheduler, trajectories)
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
        """Run it at each point of a sweep, and return the results. The options are those of `run`.

        `vary` gives each name's values, or "FROM:TO:STEP", in place of the scenario's `sweep`.
        """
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
        """Estimate what the scenario's `fit` block asks for, and return results with the table "estimates".

        `method` is "likelihood", on the ODE engine, or "abc", with so many `particles` on a stochastic one. The data
        are of `arm`, by default the first. The other options are those of `run`.
        """
        from episcen.workflows.fit.run_fit import run_fit

        loaded = self._load([arm] if arm else (), None, seed=seed, engine=engine)
        return self._into(out, lambda options: run_fit(loaded, options, method, particles), workers, scheduler)

    def forecast(
        self,
        out: PathLike | None = None,
        *,
        as_of: datetime.date | str | int | None = None,
        ahead: int | None = None,
        particles: int | None = None,
        arms: Sequence[str] = (),
        seed: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
    ) -> Results:
        """Hold the model to the `fit` block's data, go on under each arm, and return results with the table "forecast".

        The data are used up to the date or day `as_of`, by default their last, and the forecast reaches `ahead` days
        further, by default 28. The filter has so many `particles`. The other options are those of `run`.
        """
        from episcen.workflows.forecast.run_forecast import run_forecast
        from episcen.workflows.forecast.setup import ForecastOptions

        loaded, asked = self._load(arms, None, seed=seed, engine=engine), ForecastOptions(as_of, ahead, particles)
        return self._into(out, lambda options: run_forecast(loaded, asked, options), workers, None)

    def optimise(
        self,
        out: PathLike | None = None,
        *,
        arm: str | None = None,
        replicates: int | None = None,
        as_of: datetime.date | str | int | None = None,
        particles: int | None = None,
        seed: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Results:
        """Find the best policy by the scenario's `optimise` block, and return results with the table "optimum".

        The search is in `arm`, by default the first in which the choices change a metric. A point gets `replicates`
        where the decision is close. With a `fit` block, the search starts from a forecast's present state: `as_of` and
        `particles` are those of `forecast`. The other options are those of `run`.
        """
        from episcen.scenario.yaml.document import Text
        from episcen.workflows.forecast.setup import ForecastOptions
        from episcen.workflows.optimise.run_optimise import run_optimise

        loaded = self._load(seed=seed, engine=engine)
        if replicates is not None and loaded.settings.optimise:
            given = Text.at(str(replicates), Location(f"--replicates {replicates}"))
            loaded = self._load(seed=seed, engine=engine, optimise={"replicates": given})
        asked = ForecastOptions(as_of, None, particles)
        return self._into(out, lambda options: run_optimise(loaded, options, arm, asked), workers, scheduler)

    def _load(
        self, arms: Sequence[str] = (), vary: Sequence["Assignment"] | None = None, **settings: Any
    ) -> "LoadedScenario":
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
    """Read and check a scenario: from a path, a built-in name, or a dict with the keys of a file."""
    return Scenario(copy.deepcopy(source))._checked()


def open_results(path: PathLike) -> Results:
    """The results in a folder that any command or method wrote."""
    return Results(Folder(Path(path)))
