"""A run or a sweep, from a scenario to a folder of Parquet files.

`run_scenario` is the outline. `_Run` follows it with the way of each job, in order: its models are prepared, its
replicates are requested in batches, the batches come back, and the finished replicates become rows of the tables.
"""

import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

from episcen.errors import input_error
from episcen.execution.batches import BatchRequest, run_batches
from episcen.execution.open_pool import open_pool, usable_cpus
from episcen.execution.pool import Pool
from episcen.execution.progress import Progress
from episcen.models.build import build_models
from episcen.models.context.draws import Uniforms
from episcen.models.core.describe import capacities_of
from episcen.models.core.interface import Batch
from episcen.scenario.resolved import LoadedScenario
from episcen.storage.folder import Folder
from episcen.storage.staging import StagingFolder
from episcen.workflows.run.case_capacities import case_capacities
from episcen.workflows.run.choose_step import share_step, warn_of_step
from episcen.workflows.run.column_names import ColumnNames
from episcen.workflows.run.decision_tables import decision_table_names, decision_tables
from episcen.workflows.run.group_tables import group_tables
from episcen.workflows.run.outbreak_course import outbreak_record, warn_of_cut_outbreaks
from episcen.workflows.run.peak_tables import peak_table_names, peak_tables
from episcen.workflows.run.plan import SweepPlan, warn_of_cancelled_sweep
from episcen.workflows.run.replicate_store import ReplicateStore
from episcen.workflows.run.row_store import RowStore
from episcen.workflows.run.run_record import case_record, fingerprint, replicates_of, run_record, seed_of
from episcen.workflows.run.summary_tables import NamedRows, SweepPoint, metric_tables, series_tables, trajectory_tables

_TABLES = ("series", "metrics", "replicates", "comparisons")
_UNSAVED_SECONDS = 0.5  # a job that ends sooner is saved as its rows alone, without its batches


@dataclass(frozen=True)
class RunOptions:
    """Where and how a command runs. None of these changes the numbers."""

    out: Path  # the results folder
    workers: int | None = None  # by default, one for each usable core
    scheduler: str | None = None  # the address of a Dask cluster
    trajectories: bool = False  # whether to store every replicate's series
    progress: Progress = field(default_factory=Progress)


class Addition(Protocol):
    """Further tables of a run, and further entries of its run.json."""

    @property
    def tables(self) -> Sequence[str]: ...

    def revised(self, rows: Iterable[NamedRows], point: SweepPoint, seed: int) -> Iterator[NamedRows]: ...

    def record(self) -> dict[str, Any]: ...


def run_scenario(scenario: LoadedScenario, options: RunOptions, addition: Addition | None = None) -> Folder:
    """Run every arm at every sweep point, and return the results folder. A run that was stopped is resumed."""
    # 1. Build and check the models, and divide the sweep into jobs.
    plan = SweepPlan(scenario, build_models(scenario))
    options.progress.warn(scenario.diagnostics)
    # 2. Work in a staging folder, so that earlier results stay whole until the new ones are ready.
    tables = [*_TABLES, *decision_table_names(scenario.settings), *peak_table_names(scenario)]
    tables += ["trajectories"] * options.trajectories
    tables += addition.tables if addition else ()
    added = addition.record() if addition else {}
    with StagingFolder(options.out, [f"{table}.parquet" for table in tables], scenario.diagnostics) as staging:
        seed = staging.resume(fingerprint(scenario, options.trajectories, added), seed_of(scenario))
        run = _Run(plan, options, staging.saved, seed, addition)
        # 3. Simulate the replicates, and turn each finished job into rows.
        with open_pool(options.workers, options.scheduler) as pool:
            run_batches(pool, run.requests(pool))
        # 4. Write the Parquet files, and move them into the results folder with run.json.
        run.row_store.write(staging.new)
        staging.publish(run.record() | added)
    options.progress.warn(scenario.diagnostics)
    return Folder(options.out)


class _Run:
    """Works through the plan's jobs in order. Each is summarised and released as soon as all its arms are in."""

    def __init__(self, plan: SweepPlan, options: RunOptions, saved: Path, seed: int, addition: Addition | None) -> None:
        self.addition = addition
        self.plan, self.options, self.saved, self.seed = plan, options, saved, seed
        self.scenario = plan.scenario
        self.columns = ColumnNames(self.scenario, plan.first_models[0])
        self.first_capacities = {model.case.arm: capacities_of(model) for model in plan.first_models}
        self.row_store = RowStore(saved)
        self.open_jobs: deque[list[ReplicateStore]] = deque()  # for each, a store for each arm
        self._last_closed = time.monotonic()

    def requests(self, pool: Pool) -> Iterator[BatchRequest]:
        """Ask for the replicates that are missing, arm by arm. `run_batches` takes the next when it has room."""
        progress = self.options.progress
        jobs, arms = len(self.plan.jobs), len(self.scenario.arms)
        done = len(self.row_store.notes)
        if done or any(self.saved.glob("batches-*")):
            progress.announce("Resuming from the work that an earlier run saved.")
        for job in range(done, jobs):
            stores = self._open_job(job)
            # Only where the seed itself is swept do points differ in it.
            own_seed = stores[0].model.case.settings.seed
            uniforms = Uniforms(self.seed if own_seed is None else own_seed, range(stores[0].replicates))
            for n, store in enumerate(stores):
                if missing := store.missing():
                    pool.prepare(store.model_ref, progress.announce)
                if job == done and not n:
                    progress.begin("Running", jobs * arms)
                    progress.advance(done * arms)
                progress.advance(store.gathered / store.replicates)
                if missing:
                    is_last = job == jobs - 1 and n == arms - 1
                    yield BatchRequest(store.model_ref, uniforms, partial(self._receive, store), missing, is_last)
            self._close_finished_jobs()

    def _open_job(self, job: int) -> list[ReplicateStore]:
        """Build a job's models, settle their time step, and make a store for each arm's replicates."""
        refs = self.plan.model_refs(job)
        models = [ref.model for ref in refs]
        if [metric.name for metric in models[0].metrics] != list(self.columns.metrics):
            raise input_error("the sweep changes which metrics there are", self.scenario.axes[0].name.location)
        replicates = replicates_of(models)
        share_step(models, self.options.progress.announce)
        if job in (0, len(self.plan.jobs) - 1):  # a sweep's two ends stand for the rest
            warn_of_step(models, self.options.progress.announce)
        stores = [ReplicateStore(ref, replicates, self.saved / f"batches-{job}-{n}") for n, ref in enumerate(refs)]
        self.open_jobs.append(stores)
        return stores

    def _receive(self, store: ReplicateStore, replicates: range, batch: Batch) -> None:
        """Keep a batch that has come back, and save what a resumed run would need."""
        store.add(replicates, batch)
        diagnostics = self.scenario.diagnostics
        for warning in batch.warnings:
            if all(warning.message != told.message for told in diagnostics.warnings):
                diagnostics.warn(warning.message, warning.location, warning.hint)
        self.options.progress.advance(len(replicates) / store.replicates)
        self._close_finished_jobs()
        if time.monotonic() > self._last_closed + _UNSAVED_SECONDS:
            self.row_store.save()
            for unfinished in chain.from_iterable(self.open_jobs):
                unfinished.save()

    def _close_finished_jobs(self) -> None:
        while self.open_jobs and all(store.gathered == store.replicates for store in self.open_jobs[0]):
            stores = self.open_jobs.popleft()
            cases = self._tabulate(dict(zip(self.scenario.arms, stores, strict=True)))
            warnings = [warning.message for warning in self.scenario.diagnostics.warnings]
            self.row_store.close_job({"cases": cases, "warnings": warnings}, [store.folder for store in stores])
            self._last_closed = time.monotonic()

    def _tabulate(self, stores: dict[str, ReplicateStore]) -> list[dict[str, Any]]:
        """Add a finished job's rows to every table. Returns what run.json says of each arm at each of its points."""
        reference = stores[self.scenario.arms[0]]
        width = len(self.columns.metrics)  # a store has the metrics of its points side by side
        cases = []
        for n, number in enumerate(reference.model_ref.points):
            swept = {self.columns.swept[name]: value for name, value in self.scenario.point(number).items()}
            metrics = {arm: store.metrics[:, n * width : (n + 1) * width] for arm, store in stores.items()}
            point = SweepPoint(swept, stores, metrics, self.columns, self.scenario.settings.quantiles)
            self.row_store.add(metric_tables(point))
            self.row_store.add(decision_tables(point, reference.model.case.settings))
            if not self.scenario.axes:
                self.row_store.add(group_tables(point))
            for arm, store in stores.items():
                cases.append(self._case(arm, store, swept) | outbreak_record(store, metrics[arm], point.levels))
        # A job with several points has no series, so its last point serves.
        rows = series_tables(point, self.seed, self.options.workers or usable_cpus())
        self.row_store.add(self.addition.revised(rows, point, self.seed) if self.addition else rows)
        self.row_store.add(peak_tables(point, self.scenario))
        if self.options.trajectories:
            self.row_store.stream("trajectories", trajectory_tables(point))
        return cases

    def _case(self, arm: str, store: ReplicateStore, swept: dict[str, Any]) -> dict[str, Any]:
        first = self.first_capacities[arm]
        capacities = case_capacities(store.model, first) if first else {}
        return case_record(store.model, swept) | {"replicates": store.replicates, "capacities": capacities}

    def record(self) -> dict[str, Any]:
        """The contents of run.json, with the cases and warnings of any earlier run that this one resumed."""
        notes, scenario = self.row_store.notes, self.scenario
        cases = [case for note in notes for case in note["cases"]]
        warn_of_cancelled_sweep(scenario, cases, self.columns.swept)
        warn_of_cut_outbreaks(scenario, cases)
        record = run_record("sweep" if scenario.axes else "run", scenario, self.plan.first_models, self.seed)
        warnings = list(dict.fromkeys([*(text for note in notes for text in note["warnings"]), *record["warnings"]]))
        replicates = max(case["replicates"] for case in cases)
        is_random = record["is_random"] or replicates > 1
        return record | {"cases": cases, "warnings": warnings, "replicates": replicates, "is_random": is_random}
