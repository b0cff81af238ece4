"""A sensitivity analysis, from a scenario to a results folder."""

import math
from dataclasses import dataclass

import numpy as np

from episcen import limits
from episcen.analysis.sensitivity_indices import IntervalEstimates, Outcome, SobolResult, global_sensitivity
from episcen.errors import Location, input_error, suggest
from episcen.execution.batches import evaluate
from episcen.execution.open_pool import open_pool
from episcen.execution.pool import ModelRef
from episcen.expressions.graph import Floats
from episcen.models.build import build_models
from episcen.models.context.draws import ROW_OF, Uniforms
from episcen.models.core.interface import Model
from episcen.scenario.resolved import LoadedScenario
from episcen.storage.folder import Folder
from episcen.storage.parquet import Labels, Table, repeated, write_table
from episcen.storage.staging import StagingFolder
from episcen.workflows.run.choose_step import share_step, warn_of_step
from episcen.workflows.run.run_record import run_record, seed_of
from episcen.workflows.run.run_scenario import RunOptions

_MOST_REPLICATES = 200  # at each end of a range
_ROUGH = 0.3  # a Sobol index whose interval is wider than this says little


@dataclass(frozen=True)
class SensitivityOptions:
    """Which outcome to explain, and from how many samples."""

    metric: str | None = None  # by default the first
    arm: str | None = None
    against: str | None = None  # the outcome is then the arm's metric less this arm's
    samples: int = 1024


def run_sensitivity(scenario: LoadedScenario, asked: SensitivityOptions, options: RunOptions) -> Folder:
    """Find which uncertain inputs drive a metric, one at a time and all at once, and return the results folder."""
    models, metric = _models_and_metric(scenario, asked)
    keys = list(dict.fromkeys(key for model in models for key in model.scope.draws.keys))
    if not keys:
        hint = "give some a distribution, or a range on the command line: --range NAME=LOW:HIGH"
        raise input_error("no parameter is uncertain, so there is nothing to be sensitive to", hint=hint)
    samples = 1 << (asked.samples - 1).bit_length()  # Sobol's points come in powers of 2
    limits.require_within(samples * (len(keys) + 3), limits.REPLICATES, "samples for so many inputs")
    seed, progress = seed_of(scenario), options.progress
    has_chance, arm = models[0].has_chance, models[0].case.arm
    repeats = min(scenario.settings.replicates, _MOST_REPLICATES) if has_chance else 1
    metrics = [one.name for one in models[0].metrics]
    progress.warn(scenario.diagnostics)
    with (
        StagingFolder(options.out, ["sensitivity.parquet"], scenario.diagnostics) as staging,
        open_pool(options.workers, options.scheduler) as pool,
    ):
        model_refs = [ModelRef(model, scenario, (0,)) for model in models]
        share_step(models, progress.announce)
        warn_of_step(models, progress.announce)
        for model_ref in model_refs:
            pool.prepare(model_ref, progress.announce)
        runs = samples * (len(keys) + 2 + has_chance) + repeats * (2 * len(keys) + 1)
        progress.begin("Sampling", len(models) * runs)

        def outcome(chosen: Floats, first: int) -> Floats:
            uniforms = Uniforms(seed, range(first, first + len(chosen)), dict(zip(keys, chosen.T, strict=True)))
            own, *against = (
                evaluate(pool, model_ref, uniforms, progress, lambda batch: batch.metrics[:, metrics.index(metric)])
                for model_ref in model_refs
            )
            if np.isnan(difference := own - sum(against)).any():
                hint = "ask about one that always occurs, such as whether it came before some day"
                raise input_error(f"the metric '{metric}' is missing in some replicates", hint=hint)
            return np.asarray(difference)

        central = float(outcome(np.full((repeats, len(keys)), 0.5), 0).mean())
        names: Table = {"arm": repeated(arm, len(keys)), "metric": repeated(metric, len(keys))}
        table = names | {"parameter": Labels.of(keys)} | _one_at_a_time(outcome, keys, models, repeats)
        indices = global_sensitivity(outcome, len(keys), samples, seed, has_chance)
        write_table(staging.new / "sensitivity.parquet", [table | _index_columns(indices, keys)])
        if indices.widest > _ROUGH:
            # An interval halves with four times the samples.
            enough = samples * 2 ** math.ceil(2 * math.log2(2 * indices.widest / _ROUGH))
            message = f"{samples:,} samples are too few to tell the shares of the variance"
            scenario.diagnostics.warn(message, hint=f"try --samples {enough}")
        total = indices.total_order
        chance = np.nan_to_num([total.value[-1], total.low[-1], total.high[-1]]).tolist()
        settings = {"metric": metric, "arm": arm, "against": asked.against, "samples": samples}
        record = run_record("sensitivity", scenario, models, seed)
        record["options"] = [word for key, value in settings.items() if value for word in (f"--{key}", str(value))]
        record["sensitivity"] = settings | {"central": central, "sd": indices.variance**0.5, "chance": chance}
        staging.publish(record)
    progress.warn(scenario.diagnostics)
    return Folder(options.out)


def _one_at_a_time(outcome: Outcome, keys: list[str], models: list[Model], repeats: int) -> Table:
    """The outcome at each end of each input's range, with the others at their medians.

    The rows of a file of joint draws have no order, so it has no ends.
    """
    values, outcomes = np.full((2, 2, len(keys)), np.nan)  # each has a row for the low end, and one for the high
    for n, key in enumerate(keys):
        if not key.startswith(ROW_OF):
            levels, values[:, n] = _ends(key, models)
            for end, level in enumerate(levels):
                chosen = np.full((repeats, len(keys)), 0.5)
                chosen[:, n] = level
                outcomes[end, n] = outcome(chosen, 0).mean()
    return {"low_value": values[0], "high_value": values[1], "at_low": outcomes[0], "at_high": outcomes[1]}


def _index_columns(indices: SobolResult, keys: list[str]) -> Table:
    is_ordered = np.array([not key.startswith(ROW_OF) for key in keys])
    ranks = _columns("prcc", indices.prcc, len(keys))
    return {
        **{name: np.where(is_ordered, column, np.nan) for name, column in ranks.items()},
        **_columns("first_order", indices.first_order, len(keys)),
        **_columns("total_order", indices.total_order, len(keys)),
    }


def _columns(name: str, estimates: IntervalEstimates, rows: int) -> dict[str, Floats]:
    return {name: estimates.value[:rows], f"{name}_low": estimates.low[:rows], f"{name}_high": estimates.high[:rows]}


def _models_and_metric(scenario: LoadedScenario, asked: SensitivityOptions) -> tuple[list[Model], str]:
    by_arm = {model.case.arm: model for model in build_models(scenario)}
    arm = asked.arm or next((name for name in by_arm if name != asked.against), "")
    for option, name in (("--arm", arm), ("--against", asked.against)):
        if name is not None and name not in by_arm:
            raise input_error(f"there is no arm '{name}'", Location(f"{option} {name}"), suggest(name, by_arm))
    if arm == asked.against:
        raise input_error("--arm and --against name the same arm")
    metrics = [metric.name for metric in by_arm[arm].metrics]
    if not metrics:
        raise input_error("the scenario has no metric to explain", hint="add one under `metrics`")
    if asked.metric and asked.metric not in metrics:
        location = Location(f"--metric {asked.metric}")
        raise input_error(f"there is no metric '{asked.metric}'", location, suggest(asked.metric, metrics))
    return [by_arm[name] for name in (arm, asked.against) if name], asked.metric or metrics[0]


def _ends(key: str, models: list[Model]) -> tuple[Floats, Floats]:
    """The levels of an input's range, and its values there: a uniform's own ends, or else its 95% interval."""
    draws = next(model.scope.draws for model in models if key in model.scope.draws.keys)
    levels = np.array([1e-12, 0.025, 0.975, 1 - 1e-12])
    values = draws.values(Uniforms(None, range(4), {key: levels}))[:, draws.keys[key][0]]
    width = np.ptp(values)
    is_uniform = np.allclose(values, values[0] + levels * width, rtol=1e-6, atol=1e-9 * width)
    ends = [0, 3] if is_uniform else [1, 2]
    # The outer levels are not quite 0 and 1; rounding gives the ends as they were written.
    rounded = [float(f"{value:.9g}") if abs(value) > 1e-10 * width else 0.0 for value in values[ends]]
    return levels[ends], np.array(rounded)
