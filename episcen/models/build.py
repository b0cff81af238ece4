"""Builds and checks the models of a scenario, reporting all their problems at once."""

import re
from collections.abc import Sequence
from importlib import import_module

from episcen.errors import suggest
from episcen.models.checks.averted import warn_of_a_loss_as_effect, warn_of_negative_averted
from episcen.models.checks.stated_units import warn_of_unconverted_units, warn_of_unscaled_percentages
from episcen.models.context.build_context import BuildContext
from episcen.models.core.interface import Model
from episcen.models.core.r0_equations import user_under_at
from episcen.models.reproduction.model import ReproductionModel
from episcen.scenario.builtin import is_shipped
from episcen.scenario.orphans import BASELINE
from episcen.scenario.resolved import Case, LoadedScenario, path_of
from episcen.scenario.spec.fields import as_mapping, is_number
from episcen.scenario.spec.parameter_keys import NOTES
from episcen.scenario.yaml.document import Keyed, Listed, Value

# Each is in models/KIND/model.py, which is imported only when used, so that a command starts quickly.
_CLASSES = {
    "compartmental": "CompartmentalModel",
    "reproduction": "ReproductionModel",
    "network": "NetworkModel",
    "cost_utility": "CostUtilityModel",
}


def build_models(scenario: LoadedScenario, point: int = 0, arms: Sequence[str] | None = None) -> list[Model]:
    """Return the checked model of each arm, or of each of `arms`, at one sweep point.

    Raises an InputError with every error found. Warnings are left in `scenario.diagnostics`.
    """
    diagnostics = scenario.diagnostics
    models, cases = [], []
    with diagnostics.gathering():
        cases = scenario.cases(point, arms)
    for case in cases:
        with diagnostics.gathering(case.model.location):
            models.append(_build_model(case, scenario))
    if cases and len(models) == len(cases) and point == 0 and arms is None:
        _check_overrides(scenario, models)
        _warn_of_repeated_reference(scenario, cases)
    for model in models:
        warn_of_negative_averted(model.scope)
        warn_of_unconverted_units(model.case.model, diagnostics)
        warn_of_unscaled_percentages(model.case.model, diagnostics)
    if models:
        _check_analyses(scenario, models[0])
        _check_labelled(models[0])
    diagnostics.raise_errors()
    if len(models) < max(len(cases), 1):
        raise AssertionError("a model was refused with no reason")
    return models


def _build_model(case: Case, scenario: LoadedScenario) -> Model:
    """One case's model: built, then checked, then searched for likely mistakes."""
    kind = getattr(import_module(f"episcen.models.{scenario.kind}.model"), _CLASSES[scenario.kind])
    model: Model = kind(case, BuildContext(case.settings, scenario.files, scenario.diagnostics))
    model.check()
    model.warn()
    if scenario.solving and isinstance(model, ReproductionModel):
        model.add_solution(*scenario.solving)
    return model


def _check_overrides(scenario: LoadedScenario, models: list[Model]) -> None:
    """Report overridden parameters that nothing reads, which would otherwise change nothing in silence."""
    diagnostics = scenario.diagnostics
    defined = {name for model in models for name in model.scope.parameters}
    used = {name for model in models for name in model.scope.users}
    for observe in scenario.settings.fit.observe.values() if scenario.settings.fit else ():
        used.update(re.findall(r"\w+", observe.expressions))
    if scenario.settings.optimise:
        used.update(re.findall(r"\w+", " ".join(scenario.settings.optimise.expressions)))
    has_all_arms = len(models) == max(len(scenario.settings.arms), 1)
    for name, known in scenario.added_parameters.items():
        if name in defined - used:
            hint = suggest(name, known)
            # An arm that was left out may use it; then only a likely misspelling is refused.
            if has_all_arms or hint.startswith("did"):
                diagnostics.error(f"the model has no parameter '{name}', and nothing uses it", name.location, hint)
    for name in scenario.changed_parameters:
        if name in defined - used - scenario.added_parameters.keys():
            diagnostics.warn(f"nothing uses the parameter '{name}', so changing it changes nothing", name.location)
    for model in models:
        _warn_of_late_changes(model)


def _warn_of_late_changes(model: Model) -> None:
    """Warn of a change that comes too late: initial values precede interventions, and solving from R0 precedes arms."""
    scope = model.scope
    for intervention in filter(None, scope.interventions.values()):
        for name in (*intervention.set, *intervention.scale):
            users = scope.last_users(name)
            if users <= scope.before_run:
                named = " and ".join(f"'{user}'" if user in scope.parameters else user for user in sorted(users))
                why = f"it reaches only {named}, worked out before any intervention" if users else "nothing uses it"
                hint = "change it under an arm's `parameters`" if users else ""
                scope.diagnostics.warn(f"changing '{name}' during the run changes nothing: {why}", name.location, hint)
    under_at = {user_under_at(name) for name in scope.before_run}
    for name in as_mapping(model.case.changes.at("parameters") or Keyed(model.case.model.location)):
        users = scope.last_users(name)
        if users and users <= under_at and name in model.case.before_arm.parameters:
            message = f"changing '{name}' in an arm changes nothing: parameters are solved from R0 before arms"
            scope.diagnostics.warn(message, name.location, "sweep it instead")


def _warn_of_repeated_reference(scenario: LoadedScenario, cases: list[Case]) -> None:
    """Warn of an arm that equals the reference arm. In a sweep that may well be so at some points, and is allowed."""
    reference, names = cases[0], {str(name): name for name in scenario.settings.arms}
    for case in cases[1:] if not scenario.axes else ():
        if _substance(case.model.written) == _substance(reference.model.written):
            message = f"the arm '{case.arm}' is the same as the reference arm, '{reference.arm}'"
            hint = "give it `parameters`, `initial` or `interventions` that differ"
            scenario.diagnostics.warn(message, names[case.arm].location, hint)


def _substance(value: Value, depth: int = 0) -> object:
    """What a model's text says, less its entries' notes, its empty sections and the spelling of its numbers."""
    if isinstance(value, Keyed):
        value = value.without(*NOTES) if depth == 2 else value
        if list(value) == ["value"]:
            return _substance(value[value.key("value")])
        return {key: _substance(item, depth + 1) for key, item in value.items() if item}
    if isinstance(value, Listed):
        return [_substance(item) for item in value]
    return value.path if value.is_path else float(value) if is_number(value) else value


def _check_analyses(scenario: LoadedScenario, model: Model) -> None:
    """Check that ratios, economics, published figures and observed data name what the model has."""
    settings, diagnostics = model.case.settings, scenario.diagnostics
    metrics = [metric.name for metric in model.metrics]
    ratios = [ratio for ratio in settings.ratios.values() if ratio]
    named = [name for ratio in ratios for name in (ratio.averted, ratio.added, ratio.per) if name]
    if settings.economics:
        named += [settings.economics.cost, settings.economics.effect]
        if effect := model.case.model.metrics.get(settings.economics.effect):
            warn_of_a_loss_as_effect(settings.economics.effect, effect, diagnostics)
    cited = {name: entry for name, entry in model.case.model.metric_entries.items() if entry and entry.published}
    for name in (*named, *cited):
        if name not in metrics and any(metric.of == name for metric in model.metrics):
            hint = f'name a metric with no `by`; it may choose a group, as in `{name}[age="65+"]`'
            diagnostics.error(f"the metric '{name}' has a value for each group, and none for all", name.location, hint)
        elif name not in metrics:
            diagnostics.error(f"unknown metric '{name}'", name.location, suggest(name, metrics))
    arms = [str(arm) for arm in settings.arms] or [BASELINE]
    for published in (*(ratio.published for ratio in ratios), *(entry.published for entry in cited.values())):
        for arm in (arm for arm in published if arm not in arms):
            is_a_figure = arm in ("value", "low", "high", "source")
            hint = f"give it by arm: {{{arms[0]}: {{{arm}: …}}}}" if is_a_figure else suggest(arm, arms)
            diagnostics.error(f"there is no arm '{arm}'", arm.location, hint)
    if (engine := settings.written.at("engine")) is not None and scenario.kind != "compartmental":
        message = f"a {scenario.kind} model has no choice of engine, so `engine` changes nothing"
        diagnostics.warn(message, engine.location)
    if settings.observed and not model.series:
        location = settings.written.key("observed").location
        diagnostics.error("observed data need daily series, and this model has none", location)


def _check_labelled(model: Model) -> None:
    """Refuse words for something that there is not; unless a built-in file gave them, and the scenario deleted it."""
    spec = model.case.model
    series = list(dict.fromkeys(one.output for one in model.series))
    outputs = getattr(spec, "output_entries", {}) if series else {}
    metrics = [metric.name for metric in model.metrics]
    for noun, entries, known in (("output", outputs, series), ("metric", spec.metric_entries, metrics)):
        for name, entry in entries.items():
            if entry and not (entry.value or "published" in entry.written or name in known or is_shipped(name)):
                message = f"'value' is missing here, and the model has no {noun} '{name}' to describe"
                model.scope.diagnostics.error(message, name.location, suggest(name, known))


def along_axis(model: Model, scenario: LoadedScenario, number: int) -> Model | None:
    """Return a model that computes the whole of the sweep's axis `number` at once, or None if there is none."""
    axis = scenario.axes[number]
    path, changed = path_of(scenario.document, axis.name), model.case.changes.at("parameters")
    values = [float(cell) for cell in axis.cells if not isinstance(cell, str)]
    if path[1:-1] != ["parameters"] or not values or (isinstance(changed, Keyed) and path[-1] in changed):
        return None
    # Any other axis must be a number too, so that it cannot change the kind of question.
    if any(isinstance(other.cells[0], str) or other.name == "days" for other in scenario.axes):
        return None
    return model.along(path[-1], values)
