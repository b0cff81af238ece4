"""A run or a sweep, from a scenario to a results folder."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from episcen.errors import refuse
from episcen.execution.batches import Order, fulfil
from episcen.execution.pool import Pool, open_pool
from episcen.execution.progress import Progress
from episcen.models.build import build_models
from episcen.models.context.draws import Levels
from episcen.models.core.interface import Batch
from episcen.scenario.resolved import Scenario
from episcen.storage.folder import Folder
from episcen.storage.parquet import from_rows
from episcen.storage.staging import Workroom
from episcen.workflows.run.choose_step import share_step, warn_of_step
from episcen.workflows.run.decision_tables import decision_tables, table_names
from episcen.workflows.run.group_tables import group_tables
from episcen.workflows.run.plan import Plan, warn_of_cancelled_sweep
from episcen.workflows.run.replicate_store import Harvest
from episcen.workflows.run.row_store import Ledger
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
class Options:
    out: Path
    workers: int | None = None
    scheduler: str | None = None
    trajectories: bool = False
    progress: Progress = field(default_factory=Progress)


def run_scenario(scenario: Scenario, options: Options) -> Folder:
    plan = Plan(scenario, build_models(scenario))
    names = [
        f"{table}.parquet"
        for table in (*_TABLES, *table_names(scenario.settings), *["trajectories"] * options.trajectories)
    ]
    options.progress.warn(scenario.report)
    with Workroom(options.out, names, scenario.report) as room:
        seed = room.resume(fingerprint(scenario, options.trajectories), seed_of(scenario))
        run = _Run(plan, options, room, seed)
        with open_pool(options.workers, options.scheduler) as pool:
            fulfil(pool, run.orders(pool))
        run.ledger.write(room.new)
        room.publish(run.record())
    options.progress.warn(scenario.report)
    return Folder(options.out)


class _Run:
    """Works through the plan's units in order. Each is summarised and released as soon as all its arms are in."""

    def __init__(self, plan: Plan, options: Options, room: Workroom, seed: int) -> None:
        self.plan, self.scenario, self.options, self.room, self.seed = (plan, plan.scenario, options, room, seed)
        self.columns = Columns(self.scenario, [metric.name for metric in plan.first[0].metrics])
        self.ledger = Ledger(room.saved)
        self.open: deque[list[Harvest]] = deque()
        self._last_closed = time.monotonic()

    def orders(self, pool: Pool) -> Iterator[Order]:
        progress, done, arms = self.options.progress, len(self.ledger.notes), len(self.scenario.arms)
        if done or any(self.room.saved.glob("batches-*")):
            progress.announce("Resuming from the work that an earlier run saved.")
        for number in range(done, len(self.plan.units)):
            subjects = self.plan.subjects(number)
            settings = subjects[0].model.case.settings
            if [metric.name for metric in subjects[0].model.metrics] != list(self.columns.metrics):
                raise refuse("the sweep changes which metrics there are", self.scenario.axes[0].name.location)
            replicates = settings.replicates if any(subject.model.is_random for subject in subjects) else 1
            models = [subject.model for subject in subjects]
            share_step(models, progress.announce)
            if number in (0, len(self.plan.units) - 1):  # a sweep's two ends stand for the rest
                warn_of_step(models, progress.announce)
            harvests = [
                Harvest(one, replicates, self.room.saved / f"batches-{number}-{n}") for n, one in enumerate(subjects)
            ]
            self.open.append(harvests)
            # Only where the seed itself is swept do points differ in it.
            levels = Levels(self.seed if settings.seed is None else settings.seed, range(replicates))
            for n, harvest in enumerate(harvests):
                if missing := harvest.missing():
                    pool.prepare(harvest.subject, progress.announce)
                if number == done and not n:
                    progress.begin("Running", len(self.plan.units) * arms)
                    progress.advance(done * arms)
                progress.advance(harvest.gathered / replicates)
                if missing:
                    is_last = number == len(self.plan.units) - 1 and n == arms - 1
                    yield Order(harvest.subject, levels, partial(self._deliver, harvest), missing, is_last)
            self._close_finished()

    def _deliver(self, harvest: Harvest, replicates: range, batch: Batch) -> None:
        harvest.add(replicates, batch)
        report = self.scenario.report
        for warning in batch.warnings:
            if all(warning.message != told.message for told in report.warnings):
                report.warn(warning.message, warning.location, warning.hint)
        self.options.progress.advance(len(replicates) / harvest.replicates)
        self._close_finished()
        if time.monotonic() > self._last_closed + _UNSAVED_SECONDS:
            self.ledger.save()
            for unfinished in (one for harvests in self.open for one in harvests):
                unfinished.save()

    def _close_finished(self) -> None:
        while self.open and all(harvest.gathered == harvest.replicates for harvest in self.open[0]):
            harvests = self.open.popleft()
            note = {
                "cases": self._tabulate(harvests),
                "warnings": [warning.message for warning in self.scenario.report.warnings],
            }
            self.ledger.close_unit(note, [harvest.folder for harvest in harvests])
            self._last_closed = time.monotonic()

    def _tabulate(self, harvests: list[Harvest]) -> list[dict[str, Any]]:
        levels, names, cases = self.scenario.settings.quantiles, list(self.columns.metrics), []
        arms = dict(zip(self.scenario.arms, harvests, strict=True))
        for n, index in enumerate(harvests[0].subject.points):
            cells = {self.columns.swept[name]: value for name, value in self.scenario.point(index).items()}
            own = slice(n * len(names), (n + 1) * len(names))
            point = Point(cells, {arm: harvest.metrics[:, own] for arm, harvest in arms.items()}, names)
            settings = harvests[0].subject.model.case.settings
            tables = metric_tables(point, harvests, self.columns, levels) | decision_tables(point, settings)
            if not self.scenario.axes:
                tables |= group_tables(point, harvests, levels)
            for table, parts in tables.items():
                for rows in parts:
                    self.ledger.add(table, rows)
            cases += [
                case_note(harvest.subject.model, cells) | {"replicates": harvest.replicates} for harvest in harvests
            ]
        # A unit with several points has no series.
        for arm, harvest in arms.items():
            self.ledger.add("series", point.keyed(arm, series_table(harvest, levels)))
            model = harvest.subject.model
            for observation in model.observed:
                self.ledger.add("observed", point.keyed(arm, observed_table(harvest, observation, levels)))
            for table, own_rows in model.tables(self.seed).items():
                self.ledger.add(table, point.keyed(arm, from_rows(own_rows)))
        if self.options.trajectories:
            paths = (point.keyed(arm, rows) for arm, harvest in arms.items() for rows in trajectory_tables(harvest))
            self.ledger.stream("trajectories", paths)
        return cases

    def record(self) -> dict[str, Any]:
        notes, scenario = self.ledger.notes, self.scenario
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
