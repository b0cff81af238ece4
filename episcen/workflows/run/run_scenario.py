"""A run or a sweep, from a scenario to a results folder."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from episcen.errors import input_error
from episcen.execution.batches import BatchRequest, run_batches
from episcen.execution.open_pool import open_pool
from episcen.execution.pool import Pool
from episcen.execution.progress import Progress
from episcen.models.build import build_models
from episcen.models.context.draws import Levels
from episcen.models.core.interface import Batch
from episcen.scenario.resolved import Scenario
from episcen.storage.folder import Folder
from episcen.storage.parquet import from_rows
from episcen.storage.staging import StagingFolder
from episcen.workflows.run.choose_step import share_step, warn_of_step
from episcen.workflows.run.decision_tables import decision_tables, table_names
from episcen.workflows.run.group_tables import group_tables
from episcen.workflows.run.plan import Plan, warn_of_cancelled_sweep
from episcen.workflows.run.replicate_store import ReplicateStore
from episcen.workflows.run.row_store import RowStore
from episcen.workflows.run.run_record import case_note, fingerprint, record_of, seed_of
from episcen.workflows.run.summary_tables import (
    Columns,
    Point,
    metric_tables,
    observed_table,
    series_table,
    trajectory_tables,
)

_TABLES = ("series", "metrics", "replicates", "comparisons")
_UNSAVED_SECONDS = 0.5  # a sweep point that ends sooner is saved as its summary alone


@dataclass(frozen=True)
class RunOptions:
    out: Path
    workers: int | None = None
    scheduler: str | None = None
    trajectories: bool = False
    progress: Progress = field(default_factory=Progress)


def run_scenario(scenario: Scenario, options: RunOptions) -> Folder:
    plan = Plan(scenario, build_models(scenario))
    names = [
        f"{table}.parquet"
        for table in (*_TABLES, *table_names(scenario.settings), *["trajectories"] * options.trajectories)
    ]
    options.progress.warn(scenario.diagnostics)
    with StagingFolder(options.out, names, scenario.diagnostics) as staging:
        seed = staging.resume(fingerprint(scenario, options.trajectories), seed_of(scenario))
        run = _Run(plan, options, staging, seed)
        with open_pool(options.workers, options.scheduler) as pool:
            run_batches(pool, run.requests(pool))
        run.row_store.write(staging.new)
        staging.publish(run.record())
    options.progress.warn(scenario.diagnostics)
    return Folder(options.out)


class _Run:
    """Works through the plan's units in order. Each is summarised and released as soon as all its arms are in."""

    def __init__(self, plan: Plan, options: RunOptions, staging: StagingFolder, seed: int) -> None:
        self.plan, self.scenario, self.options, self.staging, self.seed = (plan, plan.scenario, options, staging, seed)
        self.columns = Columns(self.scenario, [metric.name for metric in plan.first[0].metrics])
        self.row_store = RowStore(staging.saved)
        self.open: deque[list[ReplicateStore]] = deque()
        self._last_closed = time.monotonic()

    def requests(self, pool: Pool) -> Iterator[BatchRequest]:
        progress, done, arms = self.options.progress, len(self.row_store.notes), len(self.scenario.arms)
        if done or any(self.staging.saved.glob("batches-*")):
            progress.announce("Resuming from the work that an earlier run saved.")
        for number in range(done, len(self.plan.units)):
            model_refs = self.plan.model_refs(number)
            settings = model_refs[0].model.case.settings
            if [metric.name for metric in model_refs[0].model.metrics] != list(self.columns.metrics):
                raise input_error("the sweep changes which metrics there are", self.scenario.axes[0].name.location)
            replicates = settings.replicates if any(model_ref.model.is_random for model_ref in model_refs) else 1
            models = [model_ref.model for model_ref in model_refs]
            share_step(models, progress.announce)
            if number in (0, len(self.plan.units) - 1):  # a sweep's two ends stand for the rest
                warn_of_step(models, progress.announce)
            stores = [
                ReplicateStore(one, replicates, self.staging.saved / f"batches-{number}-{n}")
                for n, one in enumerate(model_refs)
            ]
            self.open.append(stores)
            # Only where the seed itself is swept do points differ in it.
            levels = Levels(self.seed if settings.seed is None else settings.seed, range(replicates))
            for n, store in enumerate(stores):
                if missing := store.missing():
                    pool.prepare(store.model_ref, progress.announce)
                if number == done and not n:
                    progress.begin("Running", len(self.plan.units) * arms)
                    progress.advance(done * arms)
                progress.advance(store.gathered / replicates)
                if missing:
                    is_last = number == len(self.plan.units) - 1 and n == arms - 1
                    yield BatchRequest(store.model_ref, levels, partial(self._deliver, store), missing, is_last)
            self._close_finished()

    def _deliver(self, store: ReplicateStore, replicates: range, batch: Batch) -> None:
        store.add(replicates, batch)
        diagnostics = self.scenario.diagnostics
        for warning in batch.warnings:
            if all(warning.message != told.message for told in diagnostics.warnings):
                diagnostics.warn(warning.message, warning.location, warning.hint)
        self.options.progress.advance(len(replicates) / store.replicates)
        self._close_finished()
        if time.monotonic() > self._last_closed + _UNSAVED_SECONDS:
            self.row_store.save()
            for unfinished in (one for stores in self.open for one in stores):
                unfinished.save()

    def _close_finished(self) -> None:
        while self.open and all(store.gathered == store.replicates for store in self.open[0]):
            stores = self.open.popleft()
            note = {
                "cases": self._tabulate(stores),
                "warnings": [warning.message for warning in self.scenario.diagnostics.warnings],
            }
            self.row_store.close_unit(note, [store.folder for store in stores])
            self._last_closed = time.monotonic()

    def _tabulate(self, stores: list[ReplicateStore]) -> list[dict[str, Any]]:
        levels, names, cases = self.scenario.settings.quantiles, list(self.columns.metrics), []
        arms = dict(zip(self.scenario.arms, stores, strict=True))
        for n, index in enumerate(stores[0].model_ref.points):
            cells = {self.columns.swept[name]: value for name, value in self.scenario.point(index).items()}
            own = slice(n * len(names), (n + 1) * len(names))
            point = Point(cells, {arm: store.metrics[:, own] for arm, store in arms.items()}, names)
            settings = stores[0].model_ref.model.case.settings
            tables = metric_tables(point, stores, self.columns, levels) | decision_tables(point, settings)
            if not self.scenario.axes:
                tables |= group_tables(point, stores, levels)
            for table, parts in tables.items():
                for rows in parts:
                    self.row_store.add(table, rows)
            cases += [case_note(store.model_ref.model, cells) | {"replicates": store.replicates} for store in stores]
        # A unit with several points has no series.
        for arm, store in arms.items():
            self.row_store.add("series", point.keyed(arm, series_table(store, levels)))
            model = store.model_ref.model
            for observation in model.observed:
                self.row_store.add("observed", point.keyed(arm, observed_table(store, observation, levels)))
            for table, own_rows in model.tables(self.seed).items():
                self.row_store.add(table, point.keyed(arm, from_rows(own_rows)))
        if self.options.trajectories:
            paths = (point.keyed(arm, rows) for arm, store in arms.items() for rows in trajectory_tables(store))
            self.row_store.stream("trajectories", paths)
        return cases

    def record(self) -> dict[str, Any]:
        notes, scenario = self.row_store.notes, self.scenario
        cases = [case for note in notes for case in note["cases"]]
        warn_of_cancelled_sweep(scenario, cases, self.columns.swept)
        record = record_of("sweep" if scenario.axes else "run", scenario, self.plan.first, self.columns, self.seed)
        warnings = dict.fromkeys([*(text for note in notes for text in note["warnings"]), *record["warnings"]])
        replicates = max(case["replicates"] for case in cases)
        return record | {
            "cases": cases,
            "warnings": list(warnings),
            "replicates": replicates,
            "is_random": record["is_random"] or replicates > 1,
        }
