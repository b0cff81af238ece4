"""A scenario, with a method for each command that takes one."""

import copy
import datetime
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from episcen.api.destination import Destination, PathLike, PythonWarnings
from episcen.api.frames import Frame, frames_in, is_frame, snapshot, with_frames_named
from episcen.api.notebook import Tables
from episcen.api.results import Results, names_in
from episcen.errors import Location, input_error
from episcen.execution.progress import Progress
from episcen.storage.folder import Folder
from episcen.storage.manifest import add_derived

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from episcen.scenario.load import Assignment, Source
    from episcen.scenario.resolved import LoadedScenario
    from episcen.workflows.run.run_scenario import RunOptions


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
        self._overrides: list[Mapping[str, Any]] = []
        self._other_frames: list[Frame] = []  # of a method's own arguments
        self._destination: Destination | None = None

    def override(self, changes: Mapping[str, Any] | None = None, /, **named: Any) -> "Scenario":
        """A copy with some values changed, as by --set. Each name is a parameter, or the dotted path of any key."""
        changed = copy.copy(self)
        changed._overrides = [*self._overrides, snapshot({**(changes or {}), **named})]
        return changed._checked()

    def check(self, *, arms: Sequence[str] = (), replicates: int | None = None, engine: str | None = None) -> str:
        """The model as understood, what was read from its tables, R0 and the cost of a run. Nothing is run."""
        from episcen.workflows.check_scenario import check_scenario

        loaded = self._load(arms, replicates=replicates, engine=engine)
        blocks = check_scenario(loaded)
        PythonWarnings().warn(loaded.diagnostics)
        return Tables.of(blocks)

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

        own = self._writing_to(out)
        loaded = own._load(arms, None, replicates=replicates, seed=seed, engine=engine)
        if noise:
            from episcen.workflows.run_with_noise import run_with_noise

            return own._results(lambda options: run_with_noise(loaded, options), workers, scheduler, trajectories)
        return own._results(lambda options: run_scenario(loaded, options), workers, scheduler, trajectories)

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

        own = self._writing_to(out)
        loaded = own._load(arms, _assignments(vary or {}), replicates=replicates, seed=seed, engine=engine)
        return own._results(lambda options: run_scenario(loaded, options), workers, scheduler, trajectories)

    def fit(
        self,
        out: PathLike | None = None,
        *,
        method: str = "likelihood",
        particles: int | None = None,
        steps: int | None = None,
        arm: str | None = None,
        seed: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Results:
        """Estimate what the scenario's `fit` block asks for, and return results with the table "estimates".

        `method` is "likelihood", on the ODE engine; "abc", with 500 `particles` on a stochastic one; or "mcmc", on the
        scenario's own, which chooses its `particles` and each chain's `steps` unless they are given. The data are of
        `arm`, by default the first. The other options are those of `run`.
        """
        from episcen.workflows.fit.run_fit import run_fit

        own = self._writing_to(out)
        loaded = own._load([arm] if arm else (), None, seed=seed, engine=engine)
        return own._results(lambda options: run_fit(loaded, options, method, particles, steps), workers, scheduler)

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

        own = self._writing_to(out)
        loaded, asked = own._load(arms, None, seed=seed, engine=engine), ForecastOptions(as_of, ahead, particles)
        return own._results(lambda options: run_forecast(loaded, asked, options), workers, None)

    def backtest(
        self,
        as_of: str | datetime.date | int | Iterable[datetime.date | str | int],
        out: PathLike | None = None,
        *,
        ahead: int | None = None,
        particles: int | None = None,
        locations: "PathLike | DataFrame | None" = None,
        by: str | None = None,
        only: Sequence[str] = (),
        skip: Sequence[str] = (),
        truth: "PathLike | DataFrame | Series[Any] | None" = None,
        arm: str | None = None,
        seed: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
    ) -> Results:
        """Forecast from past dates with only what was known then, and return results with the table "scores".

        `as_of` is "FROM:TO:STEP", or the dates or days themselves. `by` is the data's column of locations, and
        `locations` a table of their codes and own values; `only` and `skip` choose among them. The forecasts are of
        `arm`, by default the first, and are scored against the file `truth`, by default the data's latest values.
        The other options are those of `forecast`.
        """
        from episcen.workflows.backtest.options import BacktestOptions
        from episcen.workflows.backtest.run_backtest import run_backtest

        own = self._writing_to(out)
        files = [own._file(one) for one in (locations, truth)]
        loaded = own._load([arm] if arm else (), None, seed=seed, engine=engine)
        asked = BacktestOptions.of(as_of, ahead, particles, files[0], by, only, skip, files[1])
        return own._results(lambda options: run_backtest(loaded, asked, options), workers, None)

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

        own = self._writing_to(out)
        loaded = own._load(seed=seed, engine=engine)
        if replicates is not None and loaded.settings.optimise:
            given = Text.at(str(replicates), Location(f"--replicates {replicates}"))
            loaded = own._load(seed=seed, engine=engine, optimise={"replicates": given})
        asked = ForecastOptions(as_of, None, particles)
        return own._results(lambda options: run_optimise(loaded, options, arm, asked), workers, scheduler)

    def sensitivity(
        self,
        out: PathLike | None = None,
        *,
        metric: str | None = None,
        arm: str | None = None,
        against: str | None = None,
        ranges: Mapping[str, tuple[float, float]] | None = None,
        samples: int = 1024,
        replicates: int | None = None,
        seed: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Results:
        """Find which uncertain inputs drive a `metric` of an `arm`, or its difference from the arm `against`.

        Each of `ranges` makes a parameter uniform between two values. The results have the table "sensitivity".
        """
        from episcen.workflows.run_sensitivity import SensitivityOptions, run_sensitivity

        if samples < 16:
            raise input_error(f"a sensitivity analysis needs 16 samples or more, and not {samples}")
        own = self._writing_to(out)
        own._overrides = [*self._overrides, {name: {"uniform": ends} for name, ends in (ranges or {}).items()}]
        loaded = own._load(replicates=replicates, seed=seed, engine=engine)
        asked = SensitivityOptions(metric, arm, against, samples)
        return own._results(lambda options: run_sensitivity(loaded, asked, options), workers, scheduler)

    def r_table(
        self,
        out: PathLike | None = None,
        *,
        arms: Sequence[str] = (),
        solve: str | None = None,
        target: float | None = None,
    ) -> Results:
        """Work out R for a model of `kind: reproduction`; with `solve`, that parameter's value for an R of `target`."""
        from episcen.workflows.run.run_r_table import run_r_table

        own = self._writing_to(out)
        return own._results(lambda options: run_r_table(own._load(arms), solve, target, options), 1, None)

    def __repr__(self) -> str:
        return self._parameters()

    def _repr_html_(self) -> str:
        return self._parameters()._repr_html_()

    def _parameters(self) -> Tables:
        from episcen.workflows.check_scenario import parameters_of

        return Tables.of(parameters_of(self._load()))

    def _load(
        self, arms: Sequence[str] = (), vary: Sequence["Assignment"] | None = None, **settings: Any
    ) -> "LoadedScenario":
        from episcen.inputs.files import InputFiles
        from episcen.scenario.load import load_scenario

        files = InputFiles()
        for frame in self._frames():
            files.made(self._path_of(frame), partial(bytes, frame.content))
        changes = (with_frames_named(one, self._path_of) for one in self._overrides)
        assignments = [*self._assignments, *(one for each in changes for one in _assignments(each))]
        source = with_frames_named(self._source, self._path_of)
        return load_scenario(source, assignments, settings, names_in(arms), vary, self._folder, files)

    def _frames(self) -> list[Frame]:
        return [*(one for given in (self._source, *self._overrides) for one in frames_in(given)), *self._other_frames]

    def _path_of(self, frame: Frame) -> str:
        """Where it will be stored, with the results."""
        return os.path.abspath(os.path.join(self._destination.path if self._destination else "", frame.name))

    def _file(self, given: Any) -> Any:
        """The path for an argument that may be a frame."""
        if not is_frame(given):
            return given
        self._other_frames = [*self._other_frames, Frame.of(given)]
        return self._path_of(self._other_frames[-1])

    def _checked(self) -> "Scenario":
        from episcen.models.build import build_models

        build_models(self._load())
        return self

    def _writing_to(self, out: PathLike | None) -> "Scenario":
        own = copy.copy(self)
        own._destination = Destination(out)
        return own

    def _results(
        self,
        work: Callable[["RunOptions"], Folder],
        workers: int | None,
        scheduler: str | None,
        trajectories: bool = False,
    ) -> Results:
        from episcen.workflows.run.run_scenario import RunOptions

        if workers is not None and workers < 1:
            raise input_error("there must be at least one worker")
        assert self._destination
        progress = self._progress or PythonWarnings()
        folder = work(RunOptions(self._destination.path, workers, scheduler, trajectories, progress))
        if frames := {one.name: one.content for one in self._frames()}:
            add_derived(folder.path, frames)
        return Results(folder, self._destination)


def _assignments(changes: Mapping[str, Any]) -> list["Assignment"]:
    from episcen.scenario.yaml.document import Text, from_python

    places = {name: Location(f"the value given for '{name}'") for name in changes}
    return [
        (name if isinstance(name, Text) else Text.at(name, places[name]), from_python(value, places[name]))
        for name, value in changes.items()
    ]


def load(source: PathLike | Mapping[str, Any]) -> Scenario:
    """Read and check a scenario: from a path, a built-in name, or a dict with the keys of a file."""
    return Scenario(snapshot(source))._checked()
