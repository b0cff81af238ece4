"""Joins the search to a scenario: builds the model at each point, simulates it, and scores its means."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from episcen.analysis.search.problem import Point, SearchProblem
from episcen.errors import InputError, input_error
from episcen.execution.pool import ModelRef
from episcen.expressions.graph import Floats, Mask
from episcen.workflows.optimise.candidates import candidate, naming_values
from episcen.workflows.optimise.choices import Choice
from episcen.workflows.optimise.question import Question
from episcen.workflows.optimise.simulator import Simulator
from episcen.workflows.run.choose_step import share_step

_KEPT_MODELS = 48
_PROBE_REPLICATES = 64
_SOLVER_ERROR = 1e-9


class Trials:
    """Runs the points of one question, and keeps each one's totals of every metric."""

    def __init__(self, question: Question, simulator: Simulator, seed: int) -> None:
        self.question, self.simulator, self.seed = question, simulator, seed
        self.candidate: Callable[[Point], ModelRef] = lru_cache(_KEPT_MODELS)(self._build)
        self.spent = 0  # replicates
        self.sums: dict[Point, dict[range, Floats]] = {}
        self.latest: Floats = np.empty((0, 0))  # all the metrics of the last point that was run
        self._parameters: dict[Point, list[float]] = {}
        self._steps = 0
        choices = question.choices
        probes = [point for one in choices.each for point in choices.probes(one, choices.middle)]
        models = [self.candidate(point).model for point in dict.fromkeys(probes)]
        # Points share their random numbers only if they share a time step.
        self._steps = max(model.steps or 0 for model in models)
        self.candidate = lru_cache(_KEPT_MODELS)(self._build)
        self.is_random = any(map(simulator.is_random, models))
        self.metrics = list(models[0].metrics)
        self._names = [metric.name for metric in self.metrics]
        self.used = [self._names.index(name) for name in question.goal.metrics]

    @property
    def problem(self) -> SearchProblem:
        choices, goal = self.question.choices, self.question.goal
        is_yes_no = np.array([self.metrics[n].is_yes_no for n in self.used], dtype=bool)
        return SearchProblem(
            choices.axes,
            self._simulate,
            lambda point, means: goal.scores(self.sides(point, means)),
            lru_cache(None)(choices.numbers),
            is_yes_no,
        )

    def sides(self, point: Point, means: Floats) -> Floats:
        """As `Goal.sides`, at a point that has been run."""
        return self.question.goal.sides(self.question.choices.numbers(point), self._parameters[point], means)

    def changed_by(self, choice: Choice, around: Point) -> Mask:
        """Which metrics differ in some replicate, when this choice alone is moved from a point."""
        replicates = range(_PROBE_REPLICATES if self.is_random else 1)
        first, *others = self._run(self.question.choices.probes(choice, around), replicates)
        return np.asarray(~np.isclose(others, first, rtol=_SOLVER_ERROR, atol=0, equal_nan=True).all(axis=(0, 1)))

    def _build(self, point: Point) -> ModelRef:
        question = self.question
        built = candidate(question.scenario, question.arm, question.choices.assignments(point))
        share_step([built.model], self.simulator.progress.announce)
        built.model.steps = built.model.steps and max(built.model.steps, self._steps)
        self._parameters[point] = question.goal.parameter_values(built.model)
        return built

    def _run(self, points: Sequence[Point], replicates: range) -> list[Floats]:
        results = []
        for first in range(0, len(points), _KEPT_MODELS):
            some = points[first : first + _KEPT_MODELS]
            candidates = [self.candidate(point) for point in some]
            if any([metric.name for metric in one.model.metrics] != self._names for one in candidates):
                location = self.question.choices.each[0].name.location
                raise input_error("the choices change which metrics there are", location)
            try:
                results += self.simulator.metrics(candidates, self.seed, replicates)
            except InputError:
                for point, one in zip(some, candidates, strict=True):  # to say at which
                    with naming_values(self.question.choices.assignments(point)):
                        self.simulator.metrics([one], self.seed, replicates)
                raise
        self.spent += len(points) * len(replicates)
        return results

    def _simulate(self, points: Sequence[Point], replicates: range) -> list[Floats]:
        results = self._run(points, replicates)
        for point, self.latest in zip(points, results, strict=True):
            self._require_complete(point, self.latest)
            self.sums.setdefault(point, {})[replicates] = self.latest.sum(axis=0)
        return [rows[:, self.used] for rows in results]

    def means(self, point: Point, replicates: int) -> Floats:
        """Of every metric, over the point's first so many replicates. One that is missing in any has none."""
        total, done = np.zeros(len(self.metrics)), 0
        while done < replicates:
            span = next(span for span in reversed(self.sums[point]) if span.start == done and span.stop <= replicates)
            total, done = total + self.sums[point][span], span.stop
        return total / replicates

    def _require_complete(self, point: Point, rows: Floats) -> None:
        """Refuse a mean of only some replicates: those that lack a value may be the worst, or the best."""
        for n in self.used:
            if missing := int(np.isnan(rows[:, n]).sum()):
                name = self._names[n]
                how_often = f" in {missing:,} of {len(rows):,} replicates" if self.is_random else ""
                hint = (
                    "use a metric that always has a value: a day that may never come can be capped,\n"
                    "  as in `min(first_day(I < 1), 365)`, or compared, as in `first_day(I < 1) <= 100`"
                )
                with naming_values(self.question.choices.assignments(point)):
                    location = self.question.goal.used_at[name].location
                    raise input_error(
                        f"the metric '{name}' has no mean, since it is missing{how_often}", location, hint
                    )
