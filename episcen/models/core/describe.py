"""Describes a model in words, for `episcen check` and run.json: the parts that every kind of model shares."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from episcen.expressions.graph import Floats, Input
from episcen.expressions.quantity import Quantity
from episcen.inputs.strata import is_partner
from episcen.models.core.interface import Model, Section
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import MetricSpec
from episcen.scenario.spec.parameter_keys import NOTES, ParameterSpec
from episcen.scenario.yaml.document import Keyed, Text, one_line

_MOST_VALUES = 5_000_000  # a file with more than this, over all days, is not summarised


def sections_of(model: Model) -> list[Section]:
    """All that `episcen check` prints of a model: its own kind's sections, then the shared ones."""
    spec = model.case.model
    outputs = [(name, one_line(output.value)) for name, output in getattr(spec, "outputs", {}).items() if output]
    metrics = [(name, _metric(metric)) for name, metric in spec.metrics.items() if metric]
    parameters = [(row["name"], row["value"], row["status"]) for row in inputs_of(model.scope)]
    sections = [
        *model.describe(),
        Section("Parameters", parameters),
        Section("Tables read", _tables(model.scope, model.scope.tables)),
        Section("Outputs", outputs),
        Section("Metrics", metrics),
        Section("Interventions", _interventions(model)),
    ]
    return [section for section in sections if section.rows]


def _metric(spec: MetricSpec) -> str:
    return one_line(spec.value) + (f", by {' and '.join(spec.by)}" if spec.by else "")


def _tables(scope: Scope, names: Iterable[str]) -> list[tuple[str, str]]:
    return [("" if n else name, line) for name in names for n, line in enumerate(scope.tables.get(name, ()))]


def inputs_of(scope: Scope) -> list[dict[str, Any]]:
    """Each parameter's value in a few words, with its unit, description, source and status."""
    return [_input(name, spec, scope) for name, spec in scope.parameters.items() if spec]


def _input(name: str, spec: ParameterSpec, scope: Scope) -> dict[str, Any]:
    is_derived = any(name in users for users in scope.users.values())
    notes = {note: getattr(spec, note) for note in NOTES}
    row = {"name": name, "value": _value(name, spec, scope), "is_derived": is_derived, **notes}
    return row if spec.country is None else row | _of_country(name, spec, scope)


def _of_country(name: str, spec: ParameterSpec, scope: Scope) -> dict[str, str]:
    from episcen.models.parameters.from_country import credit

    taken, source = credit(name, spec, scope.strata, scope.context.files)
    value = scope.parameter(name)
    numbers = scope.at_start()(value.view)
    total = "" if value.is_matrix or not value.axes else f"{_number(numbers.sum())} in all, "
    return {
        "value": f"{total}{_range(numbers, value)}: {taken}",
        "status": spec.status or "published",
        "source": f"{spec.source} {source}".strip(),
    }


def capacities_of(model: Model) -> dict[str, tuple[str, float]]:
    """For each output that a metric compares with a parameter, as in peak(H) > beds: that parameter and its value."""
    found, scope = {}, model.scope
    for metric in filter(None, model.case.model.metrics.values()):
        for output, name in re.findall(r"([\w.]+)\)? *>=? *(\w+) *(?:[,)]|$)", metric.value):
            if (spec := scope.parameters.get(name)) and not spec.per_person:
                value = scope.parameter(name)
                if not value.axes and not value.reads & ~Input.DRAWS:
                    found[output] = name, float(scope.at_start()(value.view)[0])
    return found


def _value(name: str, spec: ParameterSpec, scope: Scope) -> str:
    if isinstance(file := spec.written.at(spec.form), Text) and file.is_path:
        column = f"'{spec.column}' in " if spec.column and spec.column != name else ""
        return f"{_as_read(spec.form, scope.parameter(name), scope)} from {column}{Path(file).name}"
    if spec.form in ("value", "values", "matrix", "r0") and not scope.parameter(name).reads & ~Input.SWITCHES:
        value = scope.parameter(name)
        return _range(scope.at_start()(value.view), value)
    written = one_line(spec.value or spec.written.without(*NOTES))
    return written if len(written) <= 70 else f"{written[:67]}..."


def _as_read(form: str, value: Quantity, scope: Scope) -> str:
    """What a file gave, so that a misreading shows."""
    if value.reads & Input.STATE:
        return "values"
    if form == "draws":
        return f"{_range(scope.at_start()(value.view), value, ' at the median')}, drawn"
    if form == "file":
        return f"{_range(scope.at_start()(value.view), value)},"
    days = np.arange(max(scope.context.settings.days, 1), dtype=float)
    if len(days) * np.size(value.view.index) > _MOST_VALUES:
        return "values over time"
    daily = scope.at_start(None, {Input.TIME: days[:, None]})(value.view)
    if form == "on_days":
        used = np.count_nonzero(daily.reshape(len(daily), -1).any(axis=1))
        return f"{_number(daily.sum())} in all, on {used:,} of the run's days,"
    return f"{_range(daily, value, ' during the run')},"


def _range(numbers: Floats, value: Quantity, when: str = "") -> str:
    low, high = _number(np.min(numbers)), _number(np.max(numbers))
    words = (low if low == high else f"{low} to {high}") + when
    if not value.axes:
        return words
    matrix = "a matrix " if value.is_matrix else ""
    return f"{words}, {matrix}by {', '.join(axis for axis in value.axes if not is_partner(axis))}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def _interventions(model: Model) -> list[tuple[str, str]]:
    rows = []
    for name, spec in model.scope.interventions.items():
        if spec:
            rows.append((str(name), one_line(spec.written.without("description"))[1:-1]))
            rows += [("", _what_it_affects(target, model)) for target in (*spec.set, *spec.scale)]
    return rows


def changes_of(model: Model, with_notes: bool = False) -> Section:
    """What an arm changes, and all that each change affects."""
    rows = []
    for section, entries in model.case.changes.items():
        for name, value in entries.items() if isinstance(entries, Keyed) else ():
            shown = one_line(value.without(*NOTES) if isinstance(value, Keyed) and not with_notes else value)
            rows.append((f"initial {name}" if section == "initial" else str(name), shown))
            if not with_notes:
                read = _tables(model.scope, [f"initial.{name}" if section == "initial" else name])
                rows += [("", line) for _, line in read]
            if section == "parameters":
                rows.append(("", _what_it_affects(name, model)))
            elif section == "interventions" and (intervention := model.scope.interventions.get(name)):
                rows += [("", _what_it_affects(target, model)) for target in (*intervention.set, *intervention.scale)]
    return Section(f"Arm {model.case.arm}", rows)


def _what_it_affects(name: str, model: Model) -> str:
    """The users of a parameter, in words. A part of a transition, such as its rate, is named as the transition."""
    transitions, users = getattr(model.case.model, "transitions", {}), []
    for user in model.scope.reached_by(name):
        part = re.fullmatch(r"the .+ of '(\w+)'", user)
        users.append(f"the transition '{part[1]}'" if part and part[1] in transitions else user)
    return f"{name} affects {', '.join(dict.fromkeys(users)) or 'nothing'}"
