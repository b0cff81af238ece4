"""What forecasts are scored against: each date's latest value, in the data or in a file of final values."""

import math
from dataclasses import replace

import numpy as np

from episcen.errors import Diagnostics
from episcen.expressions.graph import Floats
from episcen.inputs.series.spans import Spans
from episcen.models.core.observations import Observation
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.yaml.document import Text
from episcen.workflows.backtest.locations import with_document, with_observe_key
from episcen.workflows.fit.read_reports import all_reports, complete_until, find_flows
from episcen.workflows.fit.with_estimates import FitScenarios


def with_data(scenario: LoadedScenario) -> FitScenarios:
    """The scenario, ready to have its data read, and with diagnostics of its own."""
    assert scenario.settings.fit
    scenarios = FitScenarios(
        replace(scenario, diagnostics=Diagnostics()), scenario.settings.fit, scenario.settings.engine
    )
    find_flows(scenarios)
    return scenarios


def reading_truth(scenario: LoadedScenario, truth: Text | None) -> FitScenarios:
    """As `with_data`, but every column is read from the file `truth`, in the same way."""
    assert scenario.settings.fit
    if not truth:
        return with_data(scenario)
    document = scenario.document
    for column in scenario.settings.fit.observe:
        document = with_observe_key(document, column, "file", truth, truth.location)
    return with_data(with_document(scenario, document))


def unpooled(scenarios: FitScenarios, column: Text, is_final: bool = True) -> Observation:
    """A column's reports as the file has them, so that they can be added up over any forecast's periods.

    Unless the file `is_final`, those that the scenario calls incomplete are left out.
    """
    return all_reports(scenarios, column, math.inf if is_final else complete_until(scenarios, column), days=1)


def values_over(final: Observation, periods: Spans, tested: float) -> Floats:
    """The value of each period; NaN where the reports do not cover just its days. A survey's is out of `tested`."""
    spans, values = final.spans, np.full(len(periods.end), np.nan)
    for n, (first, end) in enumerate(zip(periods.first, periods.end, strict=True)):
        inside = (spans.first >= first) & (spans.end <= end)
        if spans.lengths[inside].sum() == end - first:
            values[n] = (spans.values * tested / final.scale)[inside].sum()
    return values
