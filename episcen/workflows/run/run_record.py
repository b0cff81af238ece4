"""What run.json says of a run, and what identifies a run: its seed and its fingerprint."""

import hashlib
import json
import math
import re
import secrets
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from episcen.models.core.describe import capacities_of, changes_of, inputs_of
from episcen.models.core.interface import Metric, Model
from episcen.models.outputs.running_totals import running_totals
from episcen.scenario.merge import WORDS
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.spec.model_keys import MetricSpec, ModelSpec, OutputSpec
from episcen.scenario.yaml.document import Text
from episcen.versions import source_digest, versions
from episcen.workflows.run.column_names import ColumnNames
from episcen.workflows.run.decision_tables import has_own_reference


def fingerprint(scenario: LoadedScenario, *options: Any) -> str:
    """A hash that is equal only for runs that give the same results from the same seed."""
    whole = [scenario.plain(), scenario.arms, len(scenario.axes), scenario.solving, scenario.files.hashes(), options]
    return hashlib.sha256(json.dumps([whole, versions(), source_digest()]).encode()).hexdigest()


def seed_of(scenario: LoadedScenario) -> int:
    """The scenario's seed, or else a new one."""
    return secrets.randbelow(10**9) if scenario.settings.seed is None else scenario.settings.seed


def replicates_of(models: Sequence[Model]) -> int:
    """How many replicates the arms of a sweep point run: one, if nothing in them is random."""
    return models[0].case.settings.replicates if any(model.is_random for model in models) else 1


def case_record(model: Model, swept: dict[str, Any]) -> dict[str, Any]:
    """What run.json says of one arm at one sweep point."""
    summary = model.summary
    return {
        "arm": model.case.arm,
        "point": swept,
        "chosen_dt": model.steps and 1 / model.steps,
        "people": summary.people,
        "r0": _finite(summary.r0),
        "r_at_start": _finite(summary.r_at_start),
        "r0_range": summary.r0_range and [_finite(r0) for r0 in summary.r0_range],
        "r0_by_strain": {name: _finite(r0) for name, r0 in summary.r0_by_strain.items()},
        "r0_basis": summary.r0_basis,
        "solved": [asdict(solved) for solved in summary.solved],
        "figures": {name: _finite(value) for name, value in summary.figures.items()},
    }


def _finite(value: float | None) -> float | str | None:
    """The value as JSON can hold it: NaN becomes None, and infinity text."""
    return None if value is None or math.isnan(value) else value if math.isfinite(value) else str(value)


def _published(model: Model, arms: Sequence[str]) -> list[dict[str, Any]]:
    settings = model.case.settings
    ratios = settings.ratios if has_own_reference(settings, arms) else {}
    return [
        {"of": kind, "name": name, "arm": arm, **cited.model_dump()}
        for kind, entries in (("metric", model.case.model.metric_entries), ("ratio", ratios))
        for name, entry in entries.items()
        for arm, cited in (entry.published.items() if entry else ())
        if arm in arms
    ]


def _words(entry: MetricSpec | OutputSpec | None) -> dict[str, str]:
    """The label, unit and description that a scenario gives, where it does."""
    return {"label": ""} | {key: str(getattr(entry, key)) for key in WORDS if entry and getattr(entry, key)}


def _metric_record(metric: Metric, spec: ModelSpec) -> dict[str, Any]:
    words = _words(spec.metric_entries.get(Text(metric.of or metric.name)))
    if metric.group and words["label"]:
        words["label"] += f" ({metric.group})"
    return asdict(metric) | words


def run_record(command: str, scenario: LoadedScenario, models: Sequence[Model], seed: int) -> dict[str, Any]:
    """The contents of run.json, less the list of files. `models` are the arms of the first sweep point."""
    first = models[0]
    settings = first.case.settings
    columns = ColumnNames(scenario, first)
    spec = first.case.model
    metrics = {
        metric.name: _metric_record(metric, spec) | {"column": columns.metrics[metric.name]} for metric in first.metrics
    }
    output_entries = getattr(spec, "output_entries", {})
    asked = " ".join(metric.value for metric in first.case.model.metrics.values() if metric)
    capacities = capacities_of(first)
    outputs = {
        one.output: {key: getattr(one, key) for key in ("role", "unit", "description", "is_flow")}
        | {"is_in_a_metric": one.output in re.findall(r"[\w.]+", asked), "capacity": capacities.get(one.output)}
        | _words(output_entries.get(one.output))
        for one in first.series
    }
    arms = {str(name): arm for name, arm in scenario.settings.arms.items()}
    options = [word for arm in scenario.arms for word in ("--arm", arm)] if len(scenario.arms) < len(arms) else []
    options += ["--solve", scenario.solving[0], "--target", str(scenario.solving[1])] if scenario.solving else []
    solving = {"parameter": scenario.solving[0], "target": scenario.solving[1]} if scenario.solving else None
    return {
        "command": command,
        "name": scenario.name,
        "description": settings.description or first.case.model.description,
        "caveats": settings.caveats,
        "published": _published(first, scenario.arms),
        "kind": scenario.kind,
        "engine": settings.engine if scenario.kind == "compartmental" and "engine" not in columns.swept else None,
        "days": settings.days if first.series else 0,
        "start": settings.start.isoformat() if settings.start else None,
        "seed": seed,
        "is_random": any(model.is_random for model in models),
        "replicates": replicates_of(models),
        "quantiles": list(settings.quantiles),
        "arms": scenario.arms,
        "arm_labels": {name: arms[name].label for name in scenario.arms if arms and arms[name].label},
        "arm_descriptions": {model.case.arm: arms[model.case.arm].description if arms else "" for model in models},
        "arm_changes": {
            model.case.arm: [f"{name}: {value}" for name, value in changes_of(model, True).rows if name]
            for model in models
        },
        "options": options,
        "swept": columns.swept,
        "solving": solving,
        "metrics": metrics,
        "outputs": outputs,
        "running_totals": running_totals(first),
        "lacks_data": not settings.data and any(entry and not entry.file for entry in settings.observed.values()),
        "plot_from": settings.plot_from,
        "parameters": inputs_of(first.scope),
        "cases": [case_record(model, {}) for model in models],
        "warnings": [warning.message for warning in scenario.diagnostics.warnings],
        "scenario": scenario.plain() | {"seed": seed},
        "inputs": scenario.files.hashes(),
        "versions": versions(),
    }
