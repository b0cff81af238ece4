"""A forecast, from a scenario to a results folder."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from episcen.analysis.summaries import summarise
from episcen.execution.pool import ModelRef
from episcen.expressions.graph import Floats
from episcen.inference.problem import QUANTILES_95
from episcen.scenario.resolved import LoadedScenario
from episcen.storage.folder import Folder
from episcen.storage.parquet import Labels, Table, joined, repeated
from episcen.storage.staging import StagingFolder
from episcen.workflows.fit.read_reports import reports_within
from episcen.workflows.forecast.history import Summaries, summaries_of
from episcen.workflows.forecast.present import Present, on_threads, predicted_reports
from episcen.workflows.forecast.setup import ForecastOptions, ForecastSetup
from episcen.workflows.run.column_names import ColumnNames
from episcen.workflows.run.decision_tables import decision_table_names, decision_tables
from episcen.workflows.run.replicate_store import ReplicateStore
from episcen.workflows.run.row_store import RowStore
from episcen.workflows.run.run_record import run_record, seed_of
from episcen.workflows.run.run_scenario import RunOptions
from episcen.workflows.run.summary_tables import NamedRows, SweepPoint, metric_tables, series_table, span_keys

_TABLES = ("forecast", "forecast_samples", "fitted", "estimates", "series", "metrics", "replicates", "comparisons")


def run_forecast(scenario: LoadedScenario, asked: ForecastOptions, options: RunOptions) -> Folder:
    """Filter up to the as-of date, go on under each arm, and return the results folder."""
    setup, seed, progress = ForecastSetup(scenario, asked), seed_of(scenario), options.progress
    progress.warn(scenario.diagnostics)
    files = [f"{table}.parquet" for table in (*_TABLES, *decision_table_names(scenario.settings))]
    with (
        StagingFolder(options.out, files, scenario.diagnostics) as staging,
        on_threads(setup, options.workers, progress),
    ):
        present = Present(setup, seed, progress)
        rows = RowStore(staging.saved)
        rows.add(_arm_tables(present, seed, staging.saved))
        rows.add(_fitted(present))
        rows.add(_estimates(present))
        rows.write(staging.new)
        staging.publish(_record(present, asked, seed))
    progress.warn(scenario.diagnostics)
    return Folder(options.out)


def _arm_tables(present: Present, seed: int, nowhere: Path) -> Iterator[NamedRows]:
    setup, size = present.setup, present.filter.size
    stores = {
        model.case.arm: ReplicateStore(ModelRef(model, setup.derived, (0,)), size, nowhere) for model in setup.models
    }
    metrics = {arm: store.metrics for arm, store in stores.items()}
    columns, levels = ColumnNames(setup.derived, setup.models[0]), setup.scenario.settings.quantiles
    point = SweepPoint({}, stores, metrics, columns, levels)
    for n, (arm, store) in enumerate(stores.items()):
        model, ahead = setup.models[n], present.branch(n)
        summaries, for_metrics = list(present.history.summaries), []
        for stage in ahead.stages(setup.days + 1):
            summaries.append(summaries_of(stage.outputs[: len(model.series)], levels))
            for_metrics.append(stage.outputs[present.history.metric_columns])
        particles = ahead.particles
        uniforms = particles.owner.uniforms(particles.scores, particles.seed)
        store.metrics[:] = present.history.metrics(model, np.hstack(for_metrics), uniforms, np.arange(size))
        store.draws[:] = particles.state.draws
        yield "series", point.keyed(arm, series_table(model, _side_by_side(summaries)))
        for name, table in _reports(setup, predicted_reports(setup, ahead, seed)):
            yield name, point.keyed(arm, table)
    yield from metric_tables(point)
    yield from decision_tables(point, setup.derived.settings)


def _side_by_side(summaries: list[Summaries]) -> Table:
    return {column: np.hstack([part[column] for part in summaries]).ravel() for column in summaries[0]}


def _reports(setup: ForecastSetup, samples: list[Floats]) -> Iterator[NamedRows]:
    for target, values in zip(setup.targets, samples, strict=True):
        keys = span_keys(target.predicted, setup.models[0]) | {"horizon": target.horizons}
        yield "forecast", keys | summarise(values, setup.scenario.settings.quantiles).columns()
        period, replicate = np.divmod(np.arange(values.size), values.shape[1])
        each = {name: column[period] for name, column in keys.items()}
        yield "forecast_samples", each | {"replicate": replicate, "value": values.ravel()}


def _fitted(present: Present) -> Iterator[NamedRows]:
    """Each report in the file, with the filter's values for those that it was held to."""
    setup, model = present.setup, present.setup.models[0]
    for n, (column, target) in enumerate(zip(setup.spec.observe, setup.targets, strict=True)):
        count = len(target.known.spans.values)
        fitted, low, high = np.transpose([present.history.bands[n, report] for report in range(count)])
        own: Table = {"observed": target.known.spans.values, "fitted": fitted, "low": low, "high": high}
        tables = [span_keys(target.known, model) | own | {"status": repeated("used", count)}]
        if others := reports_within(setup.scenarios, column, (target.known.spans.end[-1], setup.days)):
            status = Labels.of("incomplete" if end <= setup.today else "later" for end in others.spans.end)
            tables.append(span_keys(others, model) | {"observed": others.spans.values, "status": status})
        yield "fitted", joined(tables)


def _estimates(present: Present) -> Iterator[NamedRows]:
    """The uncertain values as they are known today."""
    particles = present.filter.particles
    if named := {name: n for n, name in enumerate(particles.owner.names) if name}:
        low, estimate, high = np.quantile(
            particles.draws[:, list(named.values())], np.insert(QUANTILES_95, 1, 0.5), axis=0
        )
        yield "estimates", {"parameter": Labels.of(named), "estimate": estimate, "low": low, "high": high}


def _record(present: Present, asked: ForecastOptions, seed: int) -> dict[str, Any]:
    setup = present.setup
    record = run_record("forecast", setup.scenario, setup.models, seed)
    given = {"--as-of": asked.as_of is not None and setup.as_written(setup.today - 1), "--ahead": asked.ahead}
    for flag, value in (given | {"--particles": asked.particles}).items():
        record["options"] += [flag, str(value)] if value else []
    series = {
        target.known.name: {"noise": observe.noise, "output": target.known.output}
        | {"is_flow": column in setup.scenarios.flows, "file": Path(setup.scenarios.files[column]).name}
        | ({"out_of": target.predicted.scale} if observe.out_of else {})
        for (column, observe), target in zip(setup.spec.observe.items(), setup.targets, strict=True)
    }
    forecast = {
        "as_of": setup.as_written(setup.today - 1),
        "today": setup.today,
        "starts": present.starts,
        "few_pasts_before": present.history.thin_until(),
        "series": series,
    }
    size = present.filter.size
    cases = [case | {"replicates": size} for case in record["cases"]]
    likelihood = {"log_likelihood": present.filter.log_likelihood, "forecast": forecast}
    return record | {"is_random": True, "replicates": size, "cases": cases, **likelihood}
