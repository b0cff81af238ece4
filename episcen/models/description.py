"""The parts of `episcen check` that every kind of model shares."""

import re
from typing import Any

import numpy as np

from episcen.expressions.graph import Input
from episcen.inputs.strata import is_partner
from episcen.models.base import Model, Section
from episcen.models.scope import Scope
from episcen.scenario.document import Keyed, one_line

_NOTES = ("unit", "description", "source", "status")


def sections_of(model: Model) -> list[Section]:
    spec = model.case.model
    outputs = [(name, one_line(output.value)) for name, output in getattr(spec, "outputs", {}).items() if output]
    metrics = [(name, one_line(metric.value)) for name, metric in spec.metrics.items() if metric]
    parameters = [(row["name"], row["value"], row["status"]) for row in inputs_of(model.scope)]
    shared = [Section("Parameters", parameters), Section("Outputs", outputs), Section("Metrics", metrics)]
    return [
        section
        for section in (*model.describe(), *shared, Section("Interventions", _interventions(model)))
        if section.rows
    ]


def inputs_of(scope: Scope) -> list[dict[str, Any]]:
    """Each parameter's value in a few words, with its unit, description, source and status."""
    return [
        {
            "name": name,
            "value": _value(name, scope),
            "is_derived": _is_derived(name, scope),
            **{note: getattr(spec, note) for note in _NOTES},
        }
        for name, spec in scope.parameters.items()
        if spec
    ]


def _is_derived(name: str, scope: Scope) -> bool:
    return any(name in users for users in scope.users.values())


def capacities_of(model: Model) -> dict[str, tuple[str, float]]:
    """For each output that a metric compares with a parameter, as in peak(H) > beds: that parameter and its value."""
    found, scope = {}, model.scope
    for metric in filter(None, model.case.model.metrics.values()):
        for output, name in re.findall(r"(\w+)\)? *>=? *(\w+) *(?:[,)]|$)", metric.value):
            spec = scope.parameters.get(name)
            if (
                spec
                and not spec.per_person
                and not scope.parameter(name).axes
                and not scope.parameter(name).reads & ~Input.DRAWS
            ):
                found[output] = name, float(scope.at_start()(scope.parameter(name).view)[0])
    return found


def _value(name: str, scope: Scope) -> str:
    spec = scope.parameters[name]
    assert spec
    written = one_line(spec.value if spec.value else spec.written.without(*_NOTES))
    written = written if len(written) <= 70 else f"{written[:67]}..."
    if spec.per_person or spec.form not in ("value", "values", "matrix", "file", "r0"):
        return written
    value = scope.parameter(name)
    if value.reads & ~Input.SWITCHES:
        return written
    numbers = scope.at_start()(value.view)[0]
    low, high = (f"{end:,.0f}" if abs(end) >= 1e4 else f"{end:.4g}" for end in (np.min(numbers), np.max(numbers)))
    if not value.axes:
        return low
    axes = ", ".join(axis for axis in value.axes if not is_partner(axis))
    return f"{low if low == high else f'{low} to {high}'}, {'a matrix ' * any(map(is_partner, value.axes))}by {axes}"


def _interventions(model: Model) -> list[tuple[str, str]]:
    rows = []
    for name, spec in model.scope.interventions.items():
        if spec:
            rows.append((str(name), one_line(spec.written.without("description"))[1:-1]))
            rows += [("", _reach(target, model.scope)) for target in (*spec.set, *spec.scale)]
    return rows


def changes_of(model: Model, with_notes: bool = False) -> Section:
    """What an arm changes, and all that each change reaches."""
    rows = []
    for section, entries in model.case.changes.items():
        for name, value in entries.items() if isinstance(entries, Keyed) else ():
            shown = one_line(value.without(*_NOTES) if isinstance(value, Keyed) and not with_notes else value)
            rows.append((f"initial {name}" if section == "initial" else str(name), shown))
            intervention = model.scope.interventions.get(name) if section == "interventions" else None
            targets = [*intervention.set, *intervention.scale] if intervention else [name] * (section == "parameters")
            rows += [("", _reach(target, model.scope)) for target in targets]
    return Section(f"Arm {model.case.arm}", rows)


def _reach(name: str, scope: Scope) -> str:
    return f"{name} reaches {', '.join(scope.reached_by(name)) or 'nothing'}"
