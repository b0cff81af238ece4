"""Telling when the particles have lost the data: which report they could not explain, and what to try."""

from dataclasses import dataclass

import numpy as np

from episcen.errors import Problem
from episcen.inference.filtering.learning import Pass
from episcen.inference.filtering.particle_filter import Stage, Weighing
from episcen.inference.filtering.resampling import effective_size
from episcen.number_format import counted, figure
from episcen.workflows.fit.model_particles import ModelParticles
from episcen.workflows.forecast.setup import ForecastSetup

# Standard deviations from the nearest particle. A sound model is so far off once in 150,000 and in 500 million reports.
_UNLIKELY, _IMPOSSIBLE = 4.5, 6.0
_THIN = 10  # effective particles
_RECENT = 3  # reports
_MOST_THIN = 0.1  # of all the reports
_LEAST_VALUES = 40  # of an unknown, for its interval to mean something


@dataclass(frozen=True)
class _Miss:
    series: int
    report: int
    surprise: float
    low: float
    high: float


class CollapseWatch:
    """Follows a pass of the filter."""

    def __init__(self, setup: ForecastSetup, one: Pass[ModelParticles]) -> None:
        self.setup, self.one = setup, one
        self._misses: list[_Miss] = []
        self._thin: list[_Miss | None] = []  # for each day with reports

    def __call__(self, stage: Stage) -> None:
        self._misses += [_miss(weighing) for weighing in stage.weighings if weighing.surprise > _UNLIKELY]
        if stage.weighings:
            is_thin = effective_size(self.one.filter.weights.ravel()) < min(_THIN, self.one.filter.size / 50)
            self._thin.append(_miss(max(stage.weighings, key=lambda one: one.surprise)) if is_thin else None)

    @property
    def collapse(self) -> Problem | None:
        """The first report that no particle could have given."""
        miss = next((miss for miss in self._misses if miss.surprise > _IMPOSSIBLE), None)
        return self._problem("the filter collapsed: the model cannot explain", miss) if miss else None

    def warnings(self, is_settled: bool) -> list[Problem]:
        thin, location = [miss for miss in self._thin if miss], self.setup.spec.location
        if self._misses:
            more = f", like {counted(len(self._misses) - 1, 'later report')}" if self._misses[1:] else ""
            return [self._problem("the filter nearly collapsed: the model can hardly explain", self._misses[0], more)]
        if any(self._thin[-_RECENT:]) or len(thin) > _MOST_THIN * len(self._thin):
            opening = f"the intervals are too narrow: fewer than {_THIN} particles explain"
            return [self._problem(opening, thin[-1], also="more --particles, ")]
        copies = [np.unique(scores, return_counts=True)[1] for scores in self.one.filter.particles.scores.T]
        values = min((float(effective_size(each.astype(float))) for each in copies), default=np.inf)
        if values < min(_LEAST_VALUES, self.one.filter.size / 25) or not is_settled:
            message = "the data leave too few different values of the uncertain parameters, so intervals are too narrow"
            hint = "use more --particles; or run `episcen fit --method mcmc`, and forecast from its fitted.yaml"
            return [Problem(message, location, hint)]
        return []

    def _problem(self, opening: str, miss: _Miss, more: str = "", also: str = "") -> Problem:
        setup, known = self.setup, self.setup.targets[miss.series].known
        column, observe = list(setup.spec.observe.items())[miss.series]
        first, last = int(known.spans.first[miss.report]), int(known.spans.end[miss.report]) - 1
        day = "" if setup.scenario.settings.start else "day "
        when = f"on {day}{setup.as_written(last)}"
        if last > first:
            when = f"from {day}{setup.as_written(first)} to {setup.as_written(last)}"
        expected = " to ".join(dict.fromkeys(figure(end, 3) for end in (miss.low, miss.high)))
        value = figure(known.spans.values[miss.report], 6)
        message = f"{opening} {known.name} = {value} {when}, where it expects {expected}{more}"
        remedies = ["`noise: negative_binomial`"] if observe.noise == "poisson" else []
        remedies += [f"a {'larger `sd`' if observe.sd else 'smaller `dispersion`'}"] if observe.spread else []
        remedies += ["wider ranges under `estimate`", "a `random_walk` in the transmission rate"]
        if miss.high < 1e-6:
            remedies.insert(0, "a `flow` of imported cases, more initial cases, an earlier `start`")
        hint = f"check line {known.spans.rows[miss.report].line} of '{setup.scenarios.files[column]}', "
        hint += f"and empty the cell if it is wrong;\n  or else try {also}{', '.join(remedies[:-1])}, or {remedies[-1]}"
        if miss.report == len(known.spans.end) - 1 and known.spans.values[-1] < miss.low:
            hint += ";\n  if the latest report is still coming in, add `incomplete: 1`"
        return Problem(message, column.location, hint)


def _miss(weighing: Weighing) -> _Miss:
    return _Miss(weighing.series, weighing.report, weighing.surprise, weighing.means.min(), weighing.means.max())
