"""A scenario's `fit` block, as a problem for the particle filter: the data up to today, and the periods to come."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from episcen import limits
from episcen.errors import Diagnostics, InputError, Location, input_error
from episcen.expressions.graph import Indices
from episcen.inference.filtering.learning import FilterProblem
from episcen.inference.filtering.particle_filter import ReportedSeries
from episcen.inputs.files import KnownOn
from episcen.inputs.series.spans import joined_spans
from episcen.models.build import build_models
from episcen.models.compartmental.model import CompartmentalModel
from episcen.models.compartmental.r0.rt_output import RT
from episcen.models.core.observations import NONE_IN_THE_RUN, Observation
from episcen.number_format import as_dates
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.spec.analysis_keys import FitSpec
from episcen.scenario.spec.fields import as_text, is_date, is_number
from episcen.scenario.yaml.document import Text, from_python
from episcen.workflows.fit.model_particles import ModelParticles, ParticleModel, reported_series
from episcen.workflows.fit.noise_laws import noise_laws
from episcen.workflows.fit.read_reports import known_within, observations_of
from episcen.workflows.fit.with_estimates import FitScenarios
from episcen.workflows.forecast.periods import periods_after

AHEAD, PARTICLES = 28, 5000
_PARTICLES_AFTER_A_FIT = 20_000  # they are shared among the filters of the fit's draws
_LEAST_PARTICLES = 100
_NONE_BY_THEN = ("the days from the start to the as-of date", "check `start`, --as-of and the file's dates")


@dataclass(frozen=True)
class ForecastOptions:
    as_of: datetime.date | str | int | None = None  # the last date or day whose data are known
    ahead: int | None = None  # days
    particles: int | None = None


@dataclass(frozen=True)
class Target:
    """One column of the data: the reports that the filter is held to, and those that it predicts."""

    known: Observation
    predicted: Observation
    horizons: Indices  # of the predicted: 1 for the first period after the data, and 0 or less for incomplete reports


class ForecastSetup:
    """The data and the arms of a forecast. `today` is the first day that lies ahead, and `days` the day after the last.

    With `reports_only` there is one arm, and no metric or Rt.
    """

    def __init__(self, scenario: LoadedScenario, options: ForecastOptions, reports_only: bool = False) -> None:
        self.spec = require_fit(scenario, options)
        scenarios = FitScenarios(scenario, self.spec, scenario.settings.engine)
        scenarios.warn_of_what_is_replaced()
        if options.as_of is not None:
            scenarios = as_known_on(scenarios, as_of_day(scenarios, options.as_of))
        self.scenario, self.scenarios = scenarios.scenario, scenarios
        observations = observations_of(scenarios, NONE_IN_THE_RUN if options.as_of is None else _NONE_BY_THEN)
        reported = [self._all_reports(column, one) for column, one in zip(self.spec.observe, observations, strict=True)]
        scenarios.last_day = int(max(one.spans.end[-1] for one in reported))
        last = max([scenarios.last_day, *(end for one in observations for end in one.later)])
        self.today = int(scenarios.window[1] if np.isfinite(scenarios.window[1]) else last)
        self.ahead = options.ahead or self.spec.ahead or AHEAD
        limits.require_within(self.today + self.ahead, limits.DAYS, "days", self.spec.location)
        self.targets = list(map(self._target, self.spec.observe, observations, reported))
        self.days = int(max(self.today + self.ahead, *(target.predicted.spans.end[-1] for target in self.targets)))
        self.derived = scenarios.for_fitting(self.days) if reports_only else self._with_rt()
        self.models = [model for model in build_models(self.derived) if isinstance(model, CompartmentalModel)]
        self.arms = [ParticleModel.of(one, noise_laws(self.spec, observations, one)) for one in self.models]
        # Arms share the reference's unknowns. One of an arm's own is drawn from its prior.
        self.arms = [replace(arm, keys=self.arms[0].keys) for arm in self.arms]
        self.fitted_until = self._fitted_until()
        is_after_a_fit = self.fitted_until and self.models[0].has_chance
        self.particles = options.particles or (_PARTICLES_AFTER_A_FIT if is_after_a_fit else PARTICLES)

    def when(self, day: float) -> str:
        start = self.scenario.settings.start
        return as_dates(start, day) if start else f"day {day:g}"

    def as_written(self, day: int) -> str:
        """A day as a user would type it."""
        start = self.scenario.settings.start
        return str(start + datetime.timedelta(day) if start else day)

    def data(self, arm: ParticleModel) -> list[ReportedSeries]:
        """For the filter: each target's known reports, and then each one's predicted."""
        pairs = list(zip(arm.laws, self.targets, strict=True))
        known = [reported_series(law, target.known) for law, target in pairs]
        return known + [reported_series(law, target.predicted, is_known=False) for law, target in pairs]

    def problem(self) -> FilterProblem[ModelParticles]:
        """The reference arm and the data. Its model must have been prepared."""
        arm = self.arms[0]
        return FilterProblem(arm.start, self.data(arm), arm.is_smooth, arm.model.has_chance, self.fitted_until)

    def _all_reports(self, column: Text, known: Observation) -> Observation:
        """The known reports, followed by those that were left out as incomplete."""
        left_out = known_within(self.scenarios, column, (known.spans.end[-1], self.scenarios.window[1]))
        return replace(left_out, spans=joined_spans(known.spans, left_out.spans)) if left_out else known

    def _target(self, column: Text, known: Observation, reported: Observation) -> Target:
        spans, is_survey = reported.spans, bool(self.spec.observe[column].out_of)
        is_incomplete = spans.end > known.spans.end[-1]
        if not is_survey:
            is_incomplete[: len(known.spans.end)] = np.asarray(known.scale) < 1
        is_incomplete = np.maximum.accumulate(is_incomplete)
        start, until = self.scenario.settings.start, self.today + self.ahead
        while (ahead := periods_after(spans, column in self.scenarios.flows, start, until)).end[-1] <= self.today:
            until += 1  # at least one period ends after today
        wanted = joined_spans(spans[is_incomplete], ahead)
        tested = float(np.ravel(known.scale)[-1]) if is_survey else 1.0
        suppressed = sum(end <= self.today for end in known.later)
        horizons = np.arange(len(wanted.end)) + 1 - is_incomplete.sum() - suppressed
        return Target(known, replace(known, spans=wanted, scale=tested), horizons)

    def _with_rt(self) -> LoadedScenario:
        """The scenario to run, with the output Rt if the model has one to give."""
        with suppress(InputError):
            plain = replace(self.scenarios.for_forecasting(self.days, {}), diagnostics=Diagnostics())
            model = build_models(plain, arms=plain.arms[:1])[0]
            if RT not in (*model.scope.parameters, *(one.output for one in model.series)):
                with_rt = self.scenarios.for_forecasting(self.days, {RT: RT})
                build_models(replace(with_rt, diagnostics=Diagnostics()))
                return with_rt
        return self.scenarios.for_forecasting(self.days, {})

    def _fitted_until(self) -> int:
        if not (text := self.spec.fitted_to):
            return 0
        until = int(self.scenarios.day_of(text)) + 1
        if until > self.today:
            message = f"the draws were fitted to data up to {self.when(until - 1)}, which is after the as-of date"
            hint = "so the forecast knows its future; fit again with `fit.to`, or forecast from the scenario itself"
            self.scenario.diagnostics.warn(message, text.location, hint)
        return until


def as_of_day(scenarios: FitScenarios, as_of: datetime.date | str | int) -> int:
    """The day of the run that an as-of date is."""
    text = as_text(from_python(as_of, Location(f"--as-of {as_of}")))
    text.is_quoted = False
    if not (is_date(text) or is_number(text)):
        raise input_error(f"'{text}' is not a date", text.location, "write it as 2026-03-14, or give a day's number")
    day, start = scenarios.day_of(text), scenarios.scenario.settings.start
    if day < 0 or day % 1:
        first = as_dates(start, 0) if start else "day 0"
        hint = (
            "for an earlier date, give the scenario an earlier `start`: --set start=DATE" if start and day < 0 else ""
        )
        raise input_error(f"the as-of date must be a whole day from {first} on", text.location, hint)
    return int(day)


def as_known_on(scenarios: FitScenarios, day: int) -> FitScenarios:
    """With the data up to a day, and every table that has vintages as it stood then."""
    scenario = scenarios.scenario
    known = scenarios.with_files(scenario.files.as_known_on(KnownOn(day, scenario.settings.start)))
    known.window = (known.window[0], day + 1)
    return known


def require_fit(scenario: LoadedScenario, options: ForecastOptions) -> FitSpec:
    if options.ahead is not None and not (options.ahead >= 1 and options.ahead % 1 == 0):
        raise input_error(f"`ahead` is a whole number of days, 1 or more, and not {options.ahead}")
    if options.particles is not None and not _LEAST_PARTICLES <= options.particles <= limits.REPLICATES:
        raise input_error(f"a forecast takes from {_LEAST_PARTICLES} to {limits.REPLICATES:,} particles")
    if scenario.diagnostics.errors:
        build_models(scenario)
    if scenario.settings.fit is None:
        hint = "add one that names the data and what they measure; `episcen init flu_forecast` copies an example"
        raise input_error("a forecast needs a `fit` block, and the scenario has none", scenario.document.location, hint)
    if scenario.kind != "compartmental":
        raise input_error(f"a {scenario.kind} model cannot be forecast", hint="only a compartmental one can")
    return scenario.settings.fit
