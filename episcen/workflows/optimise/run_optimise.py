"""A search for the best policy, from a scenario to a results folder."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from episcen.analysis.search.optimum import Optimum, find_optimum, is_box
from episcen.errors import input_error
from episcen.execution.open_pool import open_pool
from episcen.models.build import build_models
from episcen.scenario.resolved import LoadedScenario
from episcen.storage.folder import Folder
from episcen.storage.parquet import write_table
from episcen.storage.staging import StagingFolder
from episcen.workflows.forecast.setup import ForecastOptions, ForecastSetup
from episcen.workflows.optimise.candidates import naming_values
from episcen.workflows.optimise.choices import Choice
from episcen.workflows.optimise.from_today import data_so_far, from_today
from episcen.workflows.optimise.optimum_tables import OptimumTables
from episcen.workflows.optimise.question import Question, read_questions
from episcen.workflows.optimise.simulator import Simulator
from episcen.workflows.optimise.trials import Trials
from episcen.workflows.run.choose_step import warn_of_step
from episcen.workflows.run.run_record import run_record, seed_of
from episcen.workflows.run.run_scenario import RunOptions

# At a point where the decision is close. A search over several axes has many more such points.
_REPLICATES, _BOX_REPLICATES = 4096, 1024


def run_optimise(scenario: LoadedScenario, options: RunOptions, arm: str | None, asked: ForecastOptions) -> Folder:
    """Answer the scenario's `optimise` block in one arm, by default the first in which the choices act.

    With a `fit` block, the search starts from a forecast's present state, which `asked` describes.
    """
    setup, searched = _starting_point(scenario, options, asked)
    build_models(searched)
    questions = read_questions(searched, arm)
    seed, progress, diagnostics = seed_of(scenario), options.progress, scenario.diagnostics
    progress.warn(diagnostics)
    with (
        StagingFolder(options.out, ["optimum.parquet", "tried.parquet"], diagnostics) as staging,
        open_pool(options.workers, options.scheduler) as pool,
        from_today(setup, questions, seed, pool, progress)
        if setup
        else nullcontext(Simulator(pool, progress)) as simulator,
    ):
        trials, optimum = _search(questions, simulator, seed)
        tables = OptimumTables(trials, optimum, trials.latest)
        if not optimum.race.estimates[optimum.point].is_defined:
            hint = "look for a division by 0, or the log or root of a negative number"
            message = "the objective or a requirement is not a finite number at any point that was tried"
            raise input_error(message, trials.question.goal.objective.location, hint)
        answer = trials.candidate(optimum.point)
        warn_of_step([answer.model], progress.announce)
        for warning in answer.scenario.diagnostics.warnings:
            diagnostics.warn(warning.message, warning.location, warning.hint)
        idle = _idle_choices(trials, optimum)
        _warn_of_shared_names(trials)
        if not idle:
            _warn_of_a_constant_objective(trials, optimum)
        write_table(staging.new / "optimum.parquet", [tables.answer()])
        write_table(staging.new / "tried.parquet", [tables.tried()])
        record = run_record("optimise", replace(scenario, arms=[trials.question.arm]), [answer.model], seed)
        record |= {"is_random": trials.is_random, "replicates": optimum.race.most}
        record["optimise"] = tables.record(idle) | simulator.record()
        for flag, value in {"--as-of": asked.as_of, "--particles": asked.particles}.items():
            record["options"] += [] if value is None else [flag, str(value)]
        record["cases"][0]["replicates"] = optimum.race.most
        staging.publish(record)
    progress.warn(diagnostics)
    return Folder(options.out)


def _starting_point(
    scenario: LoadedScenario, options: RunOptions, asked: ForecastOptions
) -> tuple[ForecastSetup | None, LoadedScenario]:
    """The data that the search starts from, if any, and the scenario to search in."""
    if not scenario.settings.optimise or (not scenario.settings.fit and asked == ForecastOptions()):
        return None, scenario
    if options.scheduler:
        raise input_error("a search from the data runs on one machine", hint="leave out --scheduler")
    return data_so_far(scenario, asked)


def _search(questions: list[Question], simulator: Simulator, seed: int) -> tuple[Trials, Optimum]:
    while True:
        simulator.progress.begin("Searching", 1)
        trials = _where_choices_act(questions, simulator, seed)
        optimum = find_optimum(trials.problem, _most_replicates(trials), seed, simulator.progress.advance)
        with naming_values(trials.question.choices.assignments(optimum.point)):
            if simulator.stands_by(trials.candidate(optimum.point)):
                return trials, optimum


def _where_choices_act(questions: list[Question], simulator: Simulator, seed: int) -> Trials:
    """The trials of the first arm in which the choices change the most metrics, counting first those asked about.

    A baseline arm may multiply a choice by 0, and still count its cost.
    """

    def reach(trials: Trials) -> tuple[int, int]:
        choices = trials.question.choices
        changed = np.array([trials.changed_by(choice, choices.middle) for choice in choices.each])
        return int(changed[:, trials.used].sum()), int(changed.any(axis=1).sum())

    each = (Trials(question, simulator, seed) for question in questions)
    return max(each, key=reach) if len(questions) > 1 else next(each)


def _most_replicates(trials: Trials) -> int:
    settings = trials.question.scenario.settings
    assert settings.optimise
    usual = _BOX_REPLICATES if is_box(trials.problem) else _REPLICATES
    return (settings.optimise.replicates or max(usual, settings.replicates)) if trials.is_random else 1


def _idle_choices(trials: Trials, optimum: Optimum) -> list[Choice]:
    """Warn of the choices that were never seen to change a metric, and return them."""
    choices, results = trials.question.choices, optimum.race.results
    if len(choices.each) == 1 and len({rows[: optimum.race.levels[0]].tobytes() for rows in results.values()}) > 1:
        return []
    points = (optimum.point, choices.middle, min(results), max(results))
    idle = [one for one in choices.each if not any(trials.changed_by(one, point).any() for point in points)]
    for choice in idle:
        message = f"'{choice.name}' changed no metric at any value tried"
        hint = "see that it reaches the model, in this arm, and that its range is wide enough to matter"
        trials.question.scenario.diagnostics.warn(message, choice.name.location, hint)
    return idle


def _warn_of_a_constant_objective(trials: Trials, optimum: Optimum) -> None:
    estimates, objective = optimum.race.estimates, trials.question.goal.objective
    if len(estimates) > 1 and len({one.objective for one in estimates.values()}) == 1:
        message = f"'{objective}' was the same at every point tried, so the answer is only one of those that will do"
        trials.question.scenario.diagnostics.warn(
            message, objective.location, "name a choice, or a metric that it moves"
        )


def _warn_of_shared_names(trials: Trials) -> None:
    question = trials.question
    for name in (metric.name for metric in trials.metrics if metric.name in question.goal.chosen):
        message = f"'{name}' is both a choice and a metric, and here it is taken as the choice"
        location = question.goal.used_at[name].location
        question.scenario.diagnostics.warn(message, location, "give the metric another name")
