"""What `episcen check` says of a scenario."""

from dataclasses import replace

from episcen.execution.open_pool import usable_cpus
from episcen.models.build import build_models
from episcen.models.core.describe import changes_of, inputs_of, sections_of
from episcen.models.core.interface import Model
from episcen.number_format import counted, duration
from episcen.reporting.tables.analyses.estimates import NO_DATA
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.heading import r0_lines
from episcen.scenario.load import axes_of
from episcen.scenario.resolved import LoadedScenario
from episcen.workflows.fit.read_reports import observations_of
from episcen.workflows.fit.with_estimates import FitScenarios
from episcen.workflows.optimise.question import read_questions
from episcen.workflows.run.plan import SweepPlan
from episcen.workflows.run.run_record import case_record, replicates_of


def check_scenario(scenario: LoadedScenario) -> list[Block]:
    """Build the scenario without running it, and describe its model, data, R0 and size. A mistake raises InputError."""
    with scenario.diagnostics.gathering():
        swept = replace(scenario, axes=axes_of(scenario.document, scenario.settings) if scenario.settings.sweep else [])
    models = build_models(scenario)
    if scenario.settings.optimise and len(scenario.arms) >= len(scenario.settings.arms):
        read_questions(scenario)
    plan = SweepPlan(swept, build_models(swept)) if swept.axes else None
    sections = [*sections_of(models[0]), *(changes_of(model) for model in models if model.case.changes)]
    blocks = [Block(section.title, rows=section.rows, is_text=True) for section in sections if section.rows]
    blocks += _data_blocks(scenario, models[0])
    r0s = r0_lines([case_record(model, {}) for model in models])
    return [
        Block(_title(scenario, models[0])),
        *blocks,
        Block(notes=[*r0s, *_size_of_the_run(models, plan), "No errors."]),
    ]


def parameters_of(scenario: LoadedScenario) -> list[Block]:
    """A scenario in brief: the first arm's parameters, and the arms' names."""
    model = build_models(scenario, arms=scenario.arms[:1])[0]
    rows = [[row[key] or "" for key in ("name", "value", "unit", "status")] for row in inputs_of(model.scope)]
    filled = [n for n in range(4) if any(row[n] for row in rows)]
    header = [("parameter", "value", "unit", "status")[n] for n in filled]
    notes = [f"Arms: {', '.join(scenario.arms)}."] if scenario.settings.arms else []
    return [
        Block(_title(scenario, model), header, [[row[n] for n in filled] for row in rows], notes=notes, is_text=True)
    ]


def _title(scenario: LoadedScenario, model: Model) -> str:
    return scenario.settings.description or model.case.model.description or scenario.name


def _data_blocks(scenario: LoadedScenario, model: Model) -> list[Block]:
    """What was read of each observed or fitted series, so that a misreading shows."""
    read = [("Observed", one) for one in model.observed]
    spec = scenario.settings.fit
    is_unnamed = scenario.settings.reads_data and not scenario.settings.data
    if spec and model.series and (spec.data or not is_unnamed):
        read += [("Fitted", one) for one in observations_of(FitScenarios(scenario, spec, "ode"))]
    blocks = [Block(f"{role} data: {one.name}", rows=one.account, is_text=True) for role, one in read]
    return [*blocks, Block(notes=[NO_DATA])] if is_unnamed else blocks


def _size_of_the_run(models: list[Model], plan: SweepPlan | None) -> list[str]:
    replicates = replicates_of(models)
    seconds = sum(model.seconds_a_replicate() for model in models) * replicates / min(usable_cpus(), replicates)
    values = sum((model.case.settings.days + 1) * len(model.series) + len(model.metrics) for model in models)
    megabytes = max(8 * replicates * values / 1e6, 1)
    size = f"{counted(len(models), 'arm')} × {counted(replicates, 'replicate')}"
    lines = [f"A run is {size}: very roughly {duration(seconds + 1)} here, and {megabytes:,.0f} MB of replicates."]
    if plan:
        points = counted(plan.scenario.points, "point")
        lines.append(f"The sweep has {points}: very roughly {duration(seconds * len(plan.jobs) + 1)}.")
    return lines
