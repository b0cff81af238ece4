"""One forecast of a backtest: a location and an as-of date in, scored rows out."""

import math
import threading
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from episcen.analysis.forecast_scores import HUB_LEVELS, flat_baseline, is_covered, weighted_interval_score
from episcen.analysis.summaries import quantile_name
from episcen.errors import Diagnostics, InputError, Problem
from episcen.expressions.graph import Floats, Indices
from episcen.inputs.series.spans import Spans, joined_spans
from episcen.models.core.observations import Observation
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.yaml.document import Text
from episcen.storage.parquet import Table, repeated
from episcen.workflows.backtest.final_values import values_over, with_data
from episcen.workflows.backtest.locations import Place
from episcen.workflows.fit.read_reports import all_reports
from episcen.workflows.fit.with_estimates import FitScenarios
from episcen.workflows.forecast.periods import periods_after
from episcen.workflows.forecast.present import forecast_reports
from episcen.workflows.forecast.setup import AHEAD, ForecastOptions, ForecastSetup, as_known_on, as_of_day

# One that the filter warned of, or that collapsed, is scored as it is. One that failed is scored as the baseline.
OK, WARNED, FAILED, NO_DATA = "ok", "warned", "failed", "no data"
_BUILDING = threading.Lock()  # the caches of files are filled once; only the filters gain from running side by side


@dataclass
class Outcome:
    """What came of one forecast."""

    status: str = OK
    rows: list[Table] = field(default_factory=list)  # for each series
    problem: Problem | None = None  # why the status is not OK
    warnings: list[Problem] = field(default_factory=list)  # of the scenario and its data

    @property
    def note(self) -> dict[str, Any]:
        """As JSON."""
        message, hint = (self.problem.message, self.problem.hint) if self.problem else ("", "")
        warnings = [[warning.message, warning.hint] for warning in self.warnings]
        return {"status": self.status, "problem": message, "hint": hint, "warnings": warnings}


@dataclass(frozen=True)
class _Forecast:
    """One series' forecast."""

    periods: Spans
    horizons: Indices
    quantiles: Floats  # (periods, levels)
    baseline: Floats
    tested: float  # in a survey; else 1


def scored_forecast(place: Place, final: dict[Text, Observation], asked: ForecastOptions, seed: int) -> Outcome:
    """Forecast as `episcen forecast` would from this seed, and score it against the `final` reports of each column."""
    assert asked.as_of is not None
    scenario, outcome = replace(place.scenario, diagnostics=Diagnostics()), Outcome()
    try:
        forecasts = _of_the_model(scenario, asked, seed, outcome)
    except InputError as error:
        with _BUILDING:
            forecasts = _of_the_baseline(scenario, asked)
        outcome.status = FAILED if forecasts else NO_DATA
        outcome.problem = (error.problems or scenario.diagnostics.errors)[0]
    outcome.warnings = scenario.diagnostics.warnings
    for column, forecast in forecasts.items():
        count = len(forecast.horizons)
        observed = np.full(count, np.nan)
        if column in final:
            observed = values_over(final[column], forecast.periods, forecast.tested)
        outcome.rows.append({"series": repeated(str(column), count)} | _rows(forecast, observed, scenario, outcome))
    return outcome


def _of_the_model(
    scenario: LoadedScenario, asked: ForecastOptions, seed: int, outcome: Outcome
) -> dict[Text, _Forecast]:
    with _BUILDING:
        setup = ForecastSetup(scenario, asked, reports_only=True)
        setup.models[0].prepare(lambda _: None)
        quiet = with_data(setup.scenario)
        pasts = [
            _past(quiet, column, target.known) for column, target in zip(setup.spec.observe, setup.targets, strict=True)
        ]
    reports = forecast_reports(setup, seed)
    if reports.problems:
        outcome.status, outcome.problem = WARNED, reports.problems[0]
    forecasts = {}
    for column, target, past, samples in zip(setup.spec.observe, setup.targets, pasts, reports.samples, strict=True):
        is_ahead = target.horizons > 0
        # Reports that were left out as incomplete lie between the baseline's last value and these.
        skipped = int((target.predicted.spans.end[~is_ahead] > past.spans.end[-1]).sum())
        tested = float(np.ravel(target.predicted.scale)[-1])
        baseline = _baseline(past, column in quiet.flows, skipped + int(is_ahead.sum()), tested)[skipped:]
        quantiles = np.quantile(samples[is_ahead], HUB_LEVELS, axis=1).T
        periods = target.predicted.spans[is_ahead]
        forecasts[column] = _Forecast(periods, target.horizons[is_ahead], quantiles, baseline, tested)
    return forecasts


def _past(scenarios: FitScenarios, column: Text, known: Observation) -> Observation:
    """The reports that the filter is held to, and before them any others that the file has."""
    try:
        earlier = all_reports(scenarios, column, known.spans.first[0])
    except InputError:
        return known
    scales = [np.broadcast_to(one.scale, one.spans.end.shape) for one in (earlier, known)]
    return replace(known, spans=joined_spans(earlier.spans, known.spans), scale=np.concatenate(scales))


def _of_the_baseline(scenario: LoadedScenario, asked: ForecastOptions) -> dict[Text, _Forecast]:
    """The baseline in the model's place, for each column that has any report by then."""
    assert asked.as_of is not None
    forecasts = {}
    with Diagnostics().gathering():
        scenarios = with_data(scenario)
        today = as_of_day(scenarios, asked.as_of) + 1
        scenarios = as_known_on(scenarios, today - 1)
        until = today + (asked.ahead or scenarios.spec.ahead or AHEAD)
        for column, observe in scenarios.spec.observe.items():
            with Diagnostics().gathering():
                past, is_flow = all_reports(scenarios, column, today), column in scenarios.flows
                periods = periods_after(past.spans, is_flow, scenario.settings.start, until)
                tested = float(np.ravel(past.scale)[-1]) if observe.out_of else 1.0
                baseline = _baseline(past, is_flow, len(periods.end), tested)
                forecasts[column] = _Forecast(periods, np.arange(len(baseline)) + 1, baseline, baseline, tested)
    return forecasts


def _baseline(past: Observation, is_flow: bool, steps: int, tested: float) -> Floats:
    spans = past.spans
    values = spans.values * tested / past.scale
    if is_flow:
        # A report that pools more or fewer days than usual counts at its own rate. Months differ too little for that.
        usual = np.median(spans.lengths[-12:])
        values = np.where(abs(spans.lengths / usual - 1) > 0.12, values * usual / spans.lengths, values)
        are_neighbours = spans.first[1:] == spans.end[:-1]
    else:
        gaps = np.diff(spans.first)
        are_neighbours = gaps < 1.5 * np.median(gaps) if len(gaps) else gaps > 0
    return flat_baseline(values[-1], np.diff(values)[are_neighbours], steps, 0 if values.min() >= 0 else -math.inf)


def _rows(forecast: _Forecast, observed: Floats, scenario: LoadedScenario, outcome: Outcome) -> Table:
    first = forecast.periods.first.astype(int)
    rows: Table = {
        "day": first,
        "date": np.datetime64(scenario.settings.start or "NaT", "D") + first,
        "days": forecast.periods.lengths.astype(int),
        "horizon": forecast.horizons,
        "status": repeated(outcome.status, len(first)),
        "observed": observed,
    }
    for prefix, quantiles in (("", forecast.quantiles), ("baseline_", forecast.baseline)):
        rows[f"{prefix}wis"] = weighted_interval_score(quantiles, observed)
        for percent in (50, 95):
            rows[f"{prefix}in{percent}"] = np.where(
                np.isnan(observed), np.nan, is_covered(quantiles, observed, percent)
            )
    return rows | dict(zip(map(quantile_name, HUB_LEVELS), forecast.quantiles.T, strict=True))
