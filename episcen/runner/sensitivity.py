"""A sensitivity analysis, from a scenario to a results folder."""

from dataclasses import dataclass

import numpy as np

from episcen import limits
from episcen.analysis.sensitivity import Estimates, global_sensitivity
from episcen.errors import Location, refuse, suggest
from episcen.expressions.graph import Floats
from episcen.models.base import Model
from episcen.models.build import build_models
from episcen.models.draws import Levels
from episcen.results.columns import Labels, Table, repeated, write_table
from episcen.results.folder import Folder
from episcen.results.workroom import Workroom
from episcen.runner.batches import evaluate
from episcen.runner.pool import Subject, open_pool
from episcen.runner.record import record_of, seed_of
from episcen.runner.run import Options
from episcen.runner.tabulate import Columns
from episcen.scenario.resolved import Scenario

_MOST_REPLICATES = 200  # at each end of a range


@dataclass(frozen=True)
class Question:
    metric: str | None = None  # by default the first
    arm: str | None = None
    against: str | None = None  # the outcome is then the arm's metric less this arm's
    samples: int = 1024


def run_sensitivity(scenario: Scenario, question: Question, options: Options) -> Folder:
    models, metric = _subjects(scenario, question)
    keys = list(dict.fromkeys(key for model in models for key in model.scope.draws.keys))
    if not keys:
        hint = "give some a distribution, or a range on the command line: --range NAME=LOW:HIGH"
        raise refuse("no parameter is uncertain, so there is nothing to be sensitive to", hint=hint)
    samples, seed, has_chance = 1 << (question.samples - 1).bit_length(), seed_of(scenario), models[0].has_chance
    limits.require_within(samples * (len(keys) + 3), limits.REPLICATES, "samples for so many inputs")
    repeats = min(scenario.settings.replicates, _MOST_REPLICATES) if has_chance else 1
    column, progress = [one.name for one in models[0].metrics].index(metric), options.progress
    progress.warn(scenario.report)
    with (
        Workroom(options.out, ["sensitivity.parquet"], scenario.report) as room,
        open_pool(options.workers, options.scheduler) as pool,
    ):
        subjects = [Subject(model, scenario, (0,)) for model in models]
        for subject in subjects:
            pool.prepare(subject, progress.announce)
        progress.begin(
            "Sampling", len(models) * (samples * (len(keys) + 2 + has_chance) + repeats * (2 * len(keys) + 1))
        )

        def outcome(chosen: Floats, first: int) -> Floats:
            levels = Levels(seed, range(first, first + len(chosen)), dict(zip(keys, chosen.T, strict=True)))
            values = [
                evaluate(pool, subject, levels, progress, lambda batch: batch.metrics[:, column])
                for subject in subjects
            ]
            if np.isnan(values).any():
                hint = "ask about one that always occurs, such as whether it came before some day"
                raise refuse(f"the metric '{metric}' is missing in some replicates", hint=hint)
            return np.asarray(values[0] - sum(values[1:]))

        def mean_at(n: int, level: float) -> float:
            return float(outcome(np.tile(np.where(np.arange(len(keys)) == n, level, 0.5), (repeats, 1)), 0).mean())

        ends = [_ends(key, models) for key in keys]
        swings = np.array([[mean_at(n, level) for level in levels] for n, (levels, _) in enumerate(ends)])
        central, found = mean_at(0, 0.5), global_sensitivity(outcome, len(keys), samples, seed, has_chance)
        values, rows = np.array([values for _, values in ends]), len(keys)
        table: Table = {
            "arm": repeated(models[0].case.arm, rows),
            "metric": repeated(metric, rows),
            "parameter": Labels.of(keys),
        }
        table |= {
            "low_value": values[:, 0],
            "high_value": values[:, 1],
            "at_low": swings[:, 0],
            "at_high": swings[:, 1],
        }
        for name, estimates in (
            ("prcc", found.correlations),
            ("first_order", found.first_order),
            ("total_order", found.total_order),
        ):
            table |= _columns(name, estimates, rows)
        write_table(room.new / "sensitivity.parquet", [table])
        chance = [
            float(np.nan_to_num(part[-1]))
            for part in (found.total_order.value, found.total_order.low, found.total_order.high)
        ]
        asked = {"metric": metric, "arm": models[0].case.arm, "against": question.against, "samples": samples}
        record = record_of(
            "sensitivity", scenario, models, Columns(scenario, [one.name for one in models[0].metrics]), seed
        )
        record["options"] = [word for key, value in asked.items() if value for word in (f"--{key}", str(value))]
        room.publish(
            record | {"sensitivity": asked | {"central": central, "sd": found.variance**0.5, "chance": chance}}
        )
    return Folder(options.out)


def _columns(name: str, estimates: Estimates, rows: int) -> Table:
    return {name: estimates.value[:rows], f"{name}_low": estimates.low[:rows], f"{name}_high": estimates.high[:rows]}


def _subjects(scenario: Scenario, question: Question) -> tuple[list[Model], str]:
    by_arm = {model.case.arm: model for model in build_models(scenario)}
    arm = question.arm or next((name for name in by_arm if name != question.against), "")
    for option, name in (("--arm", arm), ("--against", question.against)):
        if name is not None and name not in by_arm:
            raise refuse(f"there is no arm '{name}'", Location(f"{option} {name}"), suggest(name, by_arm))
    if arm == question.against:
        raise refuse("--arm and --against name the same arm")
    metrics = [metric.name for metric in by_arm[arm].metrics]
    if not metrics:
        raise refuse("the scenario has no metric to explain", hint="add one under `metrics`")
    if question.metric and question.metric not in metrics:
        raise refuse(
            f"there is no metric '{question.metric}'",
            Location(f"--metric {question.metric}"),
            suggest(question.metric, metrics),
        )
    return [by_arm[name] for name in (arm, question.against) if name], question.metric or metrics[0]


def _ends(key: str, models: list[Model]) -> tuple[Floats, Floats]:
    """The levels of an input's range, and its values there: a uniform's own ends, or else its 95% interval."""
    draws = next(model.scope.draws for model in models if key in model.scope.draws.keys)
    levels = np.array([1e-12, 0.025, 0.975, 1 - 1e-12])
    values = draws.values(Levels(None, range(4), {key: levels}))[:, draws.keys[key][0]]
    if key.startswith("row of "):
        return levels[[0, 3]], np.full(2, np.nan)
    ends = (
        [0, 3]
        if np.allclose(values, values[0] + levels * (values[3] - values[0]), rtol=1e-6, atol=1e-9 * np.ptp(values))
        else [1, 2]
    )
    return levels[ends], np.array(
        [float(f"{value:.9g}") if abs(value) > 1e-10 * np.ptp(values) else 0.0 for value in values[ends]]
    )
