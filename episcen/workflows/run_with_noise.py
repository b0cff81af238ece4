"""What `episcen run --noise` adds to a run: what each replicate would report, by the `fit` block's noise."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episcen.analysis.summaries import summarise
from episcen.errors import Diagnostics, input_error
from episcen.expressions.graph import Floats
from episcen.inputs.series.spans import joined_spans
from episcen.models.build import build_models
from episcen.models.core.interface import Model
from episcen.models.core.observations import Observation
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.spec.analysis_keys import FitSpec
from episcen.scenario.yaml.document import Text
from episcen.storage.folder import Folder
from episcen.storage.parquet import Labels
from episcen.workflows.fit.noise_laws import NoiseLaw, noise_laws
from episcen.workflows.fit.read_reports import observations_of, reports_within
from episcen.workflows.fit.with_estimates import FitScenarios
from episcen.workflows.forecast.periods import periods_after
from episcen.workflows.run.replicate_store import ReplicateStore
from episcen.workflows.run.run_scenario import RunOptions, run_scenario
from episcen.workflows.run.summary_tables import NamedRows, SweepPoint, span_keys


def run_with_noise(scenario: LoadedScenario, options: RunOptions) -> Folder:
    """A run that also has the tables of a forecast, and noise in the intervals of `observed`."""
    reports = _Reports(scenario)
    return run_scenario(reports.scenario, options, reports)


@dataclass(frozen=True)
class _Column:
    """One column of the data."""

    data: Observation  # as far as the run goes
    periods: Observation  # the data's, and then more like them to the run's end
    reported: int  # how many periods the file has
    observed_as: str  # its name in the table `observed`


class _Reports:
    tables = ("forecast", "forecast_samples", "observed")

    def __init__(self, scenario: LoadedScenario) -> None:
        # As in any run, the parameters keep their values: nothing is estimated.
        self.spec = _require_noise(scenario).model_copy(update={"estimate": {}})
        self.scenarios = scenarios = FitScenarios(scenario, self.spec, scenario.settings.engine)
        scenarios.window = (scenarios.window[0], np.inf)
        observations = observations_of(scenarios)
        self.scenario = scenarios.for_forecasting(scenario.settings.days, {})
        model = build_models(replace(self.scenario, diagnostics=Diagnostics()), arms=scenario.arms[:1])[0]
        laws = noise_laws(self.spec, observations, model)
        self._day_after_data = 0
        self.columns = [
            self._column(title, data, min(model.series[n].length for n in law.columns))
            for title, data, law in zip(self.spec.observe, observations, laws, strict=True)
        ]

    def _column(self, title: Text, data: Observation, until: int) -> _Column:
        settings = self.scenario.settings
        incomplete = reports_within(self.scenarios, title, (data.spans.end[-1], np.inf))
        reported = joined_spans(data.spans, incomplete.spans) if incomplete else data.spans
        self._day_after_data = max(self._day_after_data, int(reported.end[-1]))
        spans = joined_spans(reported, periods_after(reported, title in self.scenarios.flows, settings.start, until))
        if spans.end[0] > until:
            hint = f"raise `days` to {spans.end[0]:g} or more"
            raise input_error(f"the run ends before the first report of '{title}'", title.location, hint)
        scales = np.broadcast_to(data.scale, data.spans.end.shape)
        # Later surveys test as many as the last did. Counts are predicted in full, even where the file's are not yet.
        is_survey = bool(self.spec.observe[title].out_of)
        whole = np.pad(scales, (0, len(spans.end) - len(scales)), "edge") if is_survey else np.ones(len(spans.end))
        names = [
            str(name)
            for name, entry in settings.observed.items()
            if entry and entry.output == data.output and (entry.column or name) == title
        ]
        return _Column(
            _until(replace(data, scale=scales), until),
            _until(replace(data, spans=spans, scale=whole), until),
            len(reported.end),
            names[0] if names else data.name,
        )

    def revised(self, rows: Iterable[NamedRows], point: SweepPoint, seed: int) -> Iterator[NamedRows]:
        """A run's rows, with ours in the place of those that have the same data without noise."""
        replaced = {column.observed_as for column in self.columns}
        for name, table in rows:
            series = table["series"] if name == "observed" else None
            if not (isinstance(series, Labels) and replaced.issuperset(series.names)):
                yield name, table
        for arm, store in point.stores.items():
            laws = noise_laws(self.spec, [column.data for column in self.columns], store.model)
            for n, (column, law) in enumerate(zip(self.columns, laws, strict=True)):
                for name, table in _tables(column, law, store, np.random.default_rng((seed, n))):
                    yield name, point.keyed(arm, table)

    def record(self) -> dict[str, Any]:
        series = {
            column.data.name: {"noise": observe.noise, "output": column.data.output, "observed_as": column.observed_as}
            for observe, column in zip(self.spec.observe.values(), self.columns, strict=True)
        }
        return {"noise": {"day_after_data": self._day_after_data, "series": series}}


def _until(observation: Observation, day: int) -> Observation:
    is_kept = observation.spans.end <= day
    return replace(observation, spans=observation.spans[is_kept], scale=np.asarray(observation.scale)[is_kept])


def _tables(column: _Column, law: NoiseLaw, store: ReplicateStore, random: np.random.Generator) -> Iterator[NamedRows]:
    model, data = store.model, column.data
    levels = model.case.settings.quantiles
    daily = np.array([store.series(n * store.days, (n + 1) * store.days) for n in law.columns], dtype=float)

    def sampled(periods: Observation, report: int) -> Floats:
        first, end = int(periods.spans.first[report]), int(periods.spans.end[report])
        noise, means = law.at(first, end, np.asarray(periods.scale)[report], daily[:, first:end].sum(1), store.draws)
        reports = noise.sample(np.broadcast_to(means, _replicates(model, store)), random)
        return reports.clip(0) if (data.spans.values >= 0).all() else reports  # normal noise knows no floor

    values = np.array([sampled(column.periods, n) for n in range(len(column.periods.spans.end))])
    keys = span_keys(column.periods, model) | {"horizon": np.arange(len(values)) + 1 - column.reported}
    yield "forecast", keys | summarise(values, levels).columns()
    period, replicate = np.divmod(np.arange(values.size), values.shape[1])
    each = {name: cells[period] for name, cells in keys.items()}
    yield "forecast_samples", each | {"replicate": replicate, "value": values.ravel()}

    observed = data.spans.values
    so_far = values[: len(observed)].copy()
    for n in np.flatnonzero(data.scale != np.asarray(column.periods.scale)[: len(observed)]):
        so_far[n] = sampled(data, int(n))
    summary = summarise(so_far, levels)
    inside = (summary.quantiles[0] <= observed) & (observed <= summary.quantiles[-1])
    keys = span_keys(replace(data, name=column.observed_as), model, output=data.output)
    yield "observed", keys | {"observed": observed, **summary.columns(), "inside": inside}


def _replicates(model: Model, store: ReplicateStore) -> int:
    """A model with nothing random runs once, and its noise is still drawn for every replicate."""
    return max(store.replicates, model.case.settings.replicates)


def _require_noise(scenario: LoadedScenario) -> FitSpec:
    if scenario.diagnostics.errors:
        build_models(scenario)
    if (spec := scenario.settings.fit) is None:
        hint = "add one with the data and `observe`, or run the fitted.yaml that `episcen fit` writes"
        raise input_error("--noise needs a `fit` block, and the scenario has none", scenario.document.location, hint)
    for title, observe in spec.observe.items():
        if observe.noise in ("normal", "negative_binomial") and not observe.spread:
            key = "sd" if observe.noise == "normal" else "dispersion"
            hint = f"give it a `{key}`; or estimate that with `episcen fit`, and run its fitted.yaml"
            scenario.diagnostics.error(f"the noise of '{title}' has no {key}", title.location, hint)
    scenario.diagnostics.raise_errors()
    return spec
