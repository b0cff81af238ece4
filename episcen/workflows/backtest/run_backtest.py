"""A backtest, from a scenario to a results folder."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from episcen.analysis.forecast_scores import HUB_LEVELS
from episcen.errors import InputError, Problem, input_error
from episcen.execution.open_pool import usable_cpus
from episcen.execution.pool import wait_interruptibly
from episcen.scenario.resolved import LoadedScenario
from episcen.storage.folder import Folder
from episcen.storage.parquet import joined, length, plain, read_table, repeated, write_table
from episcen.storage.staging import StagingFolder
from episcen.workflows.backtest.mean_scores import mean_scores
from episcen.workflows.backtest.one_forecast import FAILED, NO_DATA, Outcome, scored_forecast
from episcen.workflows.backtest.options import BacktestOptions
from episcen.workflows.backtest.plan import BacktestPlan
from episcen.workflows.run.choose_step import share_step, warn_of_step
from episcen.workflows.run.row_store import RowStore
from episcen.workflows.run.run_record import fingerprint, run_record, seed_of
from episcen.workflows.run.run_scenario import RunOptions

_TABLES = ("scores", "location_scores", "backtest", "problems", "reported")
_MOST_WARNINGS = 5  # of the forecasts' data, which are much alike from one date to the next
_QUEUED = 4  # forecasts for each worker


def run_backtest(scenario: LoadedScenario, asked: BacktestOptions, options: RunOptions) -> Folder:
    """Forecast each location from each date, score it, and return the results folder. A stopped run is resumed."""
    plan, progress = BacktestPlan(scenario, asked), options.progress
    progress.warn(scenario.diagnostics)
    share_step(plan.models, progress.announce)
    warn_of_step(plan.models, progress.announce)
    plan.models[0].prepare(progress.announce)
    with StagingFolder(options.out, [f"{table}.parquet" for table in _TABLES], scenario.diagnostics) as staging:
        seed = staging.resume(fingerprint(scenario, "backtest", asked.as_typed), seed_of(scenario))
        store = RowStore(staging.saved)
        if store.notes:
            progress.announce("Resuming from the work that an earlier run saved.")
        jobs = plan.jobs[len(store.notes) :]
        progress.begin("Forecasting", len(jobs))
        work = [partial(scored_forecast, job.place, plan.final[job.place.code], job.options, seed) for job in jobs]
        problems = []
        for job, outcome in zip(jobs, _in_order(work, options.workers or usable_cpus()), strict=True):
            store.add(("backtest", job.keys(length(rows)) | rows) for rows in outcome.rows)
            if outcome.problem:
                problems.append(outcome.problem)
                told = {"status": repeated(outcome.status, 1), "problem": repeated(outcome.problem.message, 1)}
                store.add([("problems", job.keys(1) | told)])
            store.close_job(outcome.note, [])
            progress.advance(1)
        if all(note["status"] in (FAILED, NO_DATA) for note in store.notes):
            raise InputError(problems[-1] if problems else Problem(store.notes[-1]["problem"]))
        store.write(staging.new)
        rows = {
            name: plain(cells) for name, cells in joined(list(read_table(staging.new / "backtest.parquet"))).items()
        }
        if np.isnan(rows["observed"]).all():
            hint = "choose earlier dates for --as-of, or name a file with later reports by --truth"
            raise input_error("no forecast can be scored: none of their periods has been reported", hint=hint)
        write_table(staging.new / "scores.parquet", [mean_scores(rows, "horizon")])
        write_table(staging.new / "location_scores.parquet", [mean_scores(rows, "location")])
        write_table(staging.new / "reported.parquet", [plan.reported()])
        _warn_of_problems(plan, store.notes)
        staging.publish(_record(plan, store.notes, seed))
    progress.warn(scenario.diagnostics)
    return Folder(options.out)


def _in_order(work: Sequence[Callable[[], Outcome]], workers: int) -> Iterator[Outcome]:
    threads = ThreadPoolExecutor(workers, thread_name_prefix="episcen")
    begun: deque[Future[Outcome]] = deque()
    try:
        for one in work:
            begun.append(threads.submit(one))
            if len(begun) > _QUEUED * workers:
                yield wait_interruptibly(begun.popleft())
        while begun:
            yield wait_interruptibly(begun.popleft())
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _warn_of_problems(plan: BacktestPlan, notes: list[dict[str, Any]]) -> None:
    diagnostics, pairs = plan.scenario.diagnostics, list(zip(plan.jobs, notes, strict=True))
    told = {warning.message for warning in diagnostics.warnings}
    firsts = {message: (job, hint) for job, note in reversed(pairs) for message, hint in note["warnings"]}
    for message in [message for message in reversed(firsts) if message not in told][:_MOST_WARNINGS]:
        job, hint = firsts[message]
        diagnostics.warn(f"{job}: {message}", hint=hint)
    fates = {FAILED: "failed, and the baseline is scored instead", NO_DATA: "had no data, and could not be scored"}
    for status, fate in fates.items():
        if failed := [(job, note) for job, note in pairs if note["status"] == status]:
            job, note = failed[0]
            message = f"{len(failed):,} of {len(pairs):,} forecasts {fate}; the first is {job}: {note['problem']}"
            diagnostics.warn(message, hint=note["hint"])


def _record(plan: BacktestPlan, notes: list[dict[str, Any]], seed: int) -> dict[str, Any]:
    asked, places = plan.asked, plan.places
    record = run_record("backtest", plan.scenario, plan.models, seed)
    backtest = {
        "as_of": plan.dates,
        "by": places.by,
        "locations": {place.code: place.name for place in places.each},
        "own_values": list(places.own_values),
        "left_out": list(places.left_out),
        "has_vintages": plan.has_vintages,
        "truth": asked.truth and str(asked.truth),
        "particles": plan.particles,
        "statuses": dict(Counter(note["status"] for note in notes)),
    }
    for row in record.get("parameters", ()):
        if row["name"] in places.own_values:
            row |= {"value": f"by {places.by}", "status": "", "source": Path(asked.locations or "").name}
    options = record["options"] + asked.as_typed
    changes = {"options": options, "is_random": True, "quantiles": list(HUB_LEVELS), "outputs": {}, "days": 0}
    return record | changes | {"arms": plan.scenario.arms[:1], "backtest": backtest}
