"""fitted.yaml: the scenario with a fit's joint draws in the place of its estimates, and the data beside it."""

import datetime
import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from episcen.errors import Diagnostics, InputError, Problem, listed
from episcen.models.build import build_models
from episcen.scenario.merge import merge_keyed
from episcen.scenario.resolved import model_of
from episcen.scenario.spec.analysis_keys import EstimateSpec, SeriesReadingSpec
from episcen.scenario.spec.fields import as_mapping
from episcen.scenario.spec.parameter_keys import DISTRIBUTIONS, ParameterSpec
from episcen.scenario.yaml.document import Keyed, Listed, Value, from_python, one_line, to_python
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.findings import Findings
from episcen.workflows.fit.with_estimates import FitScenarios

FITTED_FILE, DRAWS_FILE = "fitted.yaml", "draws.csv"
_HEADING = f"""\
# Written by `episcen fit`. Each replicate takes one row of {DRAWS_FILE}, the estimates' joint uncertainty.
# A run starts again from day 0. On a stochastic engine its chance is new, and is not held to the data.
# `episcen forecast` of this file goes on from the end of the data instead.
"""


class FittedScenario:
    """The scenario of fitted.yaml. The fit's `warnings` go in its description, which heads every run of the file."""

    def __init__(self, setup: FitSetup, found: Findings) -> None:
        self.setup, self.found = setup, found
        scenarios, spec = setup.scenarios, setup.spec
        self._source = f"fitted to {Path(spec.data or next(iter(scenarios.files.values()))).name}"
        self._unplaced = list(found.others)
        _find_paths_in_arms(scenarios)
        document = scenarios.document_with(self._estimate, max(scenarios.scenario.settings.days, scenarios.last_day))
        model = model_of(document)
        added = {"model": self._others(model), "observed": _observed(scenarios)}
        block, spreads = self._fit_block(model)
        for changes in (added, {"fit": block, **({"model": {"parameters": spreads}} if spreads else {})}):
            document = merge_keyed(document, as_mapping(from_python(changes, spec.location)))
        self._document = document
        self.warnings = list(found.warnings)
        if self._unplaced:
            message = f"{FITTED_FILE} still draws {listed(self._unplaced)} from the prior, although the data bear on it"
            hint = "give each distribution a parameter of its own, outside any arm, and use that parameter's name"
            self.warnings.append(Problem(message, spec.location, hint))

    def text(self, folder: Path) -> str:
        scenario = self.setup.scenarios.scenario
        remarks = "; ".join([self._source, *(warning.message for warning in self.warnings)])
        content = {"description": f"{scenario.settings.description or scenario.name} ({remarks})"}
        content |= _relative(self._document.without("description"), folder)
        return _HEADING + yaml.safe_dump(
            content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120
        )

    def _calibrated(self, column: str) -> dict[str, str]:
        is_limited = any(key.partition("[")[0] == column for key in self.found.unidentified)
        source = f"{self._source} but not identified" if is_limited else self._source
        return _drawn(column) | {"status": "calibrated", "source": source}

    def _estimate(self, estimate: EstimateSpec, column: str) -> dict[str, str]:
        return _drawn(column) if self.setup.scenarios.knots(estimate) else self._calibrated(column)

    def _fit_block(self, model: Keyed) -> tuple[Keyed, dict[str, Any]]:
        """The block that a forecast needs, and the parameters that it names for the noises' estimated spreads."""
        spec, scenarios = self.setup.spec, self.setup.scenarios
        observe, spreads = {}, {}
        settings = scenarios.scenario.settings
        written = one_line(
            Keyed(model.location, {**model, **{name: arm.written for name, arm in settings.arms.items()}})
        )
        for (column, entry), law in zip(spec.observe.items(), self.setup.laws, strict=True):
            observe[column] = dict(entry.written.items())
            if law.key:
                key = law.key.rpartition(".")[2]
                name = f"{key}_of_{scenarios.words[column]}"
                while re.search(rf"\b{name}\b", written):
                    name += "_"
                observe[column][column.like(key)] = column.like(name)
                spreads[name] = self._calibrated(law.key)
        last = scenarios.last_day - 1
        own = {"observe": observe, "fitted_to": settings.start + datetime.timedelta(last) if settings.start else last}
        block = spec.written.without("estimate", "to", "ahead", *own) | as_mapping(from_python(own, spec.location))
        return Keyed(spec.location, block), spreads

    def _others(self, model: Keyed) -> dict[str, Any]:
        """The model's entries that hold other values that were sampled, with draws in the place of their priors."""
        changes: dict[str, Any] = {}
        for section, prefix in (("parameters", ""), ("initial", "initial.")):
            for key, written in model.section(section).items():
                name = prefix + key
                own = [other for other in self.found.others if other.partition("[")[0] == name]
                if own and isinstance(written, Keyed) and key not in self.setup.model.case.changes.section(section):
                    changes.setdefault(section, {})[key] = self._entry(name, written, own)
        return changes

    def _entry(self, name: str, written: Keyed, columns: list[str]) -> dict[str, Any]:
        strata = self.setup.model.scope.strata
        if not written.keys().isdisjoint((*DISTRIBUTIONS, "draws")):
            self._unplaced = [other for other in self._unplaced if other not in columns]
            by = [axis for axis in strata.names if re.search(rf"[\[;]{axis}=", columns[0])]
            notes = {str(key): note for key, note in written.items() if key in ("unit", "description")}
            return self._calibrated(name) | notes | ({"by": by} if by else {})
        entry: dict[str, Any] = {str(key): value for key, value in written.items()}
        by = [str(axis) for axis in ParameterSpec.read(written, Diagnostics()).by]
        for form in ("over_time", "on_days") if not by else ("values",) if len(by) == 1 else ():
            points = entry.get(form)
            if isinstance(points, Listed):
                points = dict(zip(strata.labels[by[0]], points, strict=True))
            if isinstance(points, dict):
                prefix = f"{by[0]}=" if by else ""
                entry[form] = {key: self._point(f"{name}[{prefix}{key}]", value) for key, value in points.items()}
        return entry

    def _point(self, column: str, written: Value) -> Any:
        if column not in self._unplaced:
            return written
        self._unplaced.remove(column)
        return _drawn(column)


def _drawn(column: str) -> dict[str, str]:
    return {"draws": DRAWS_FILE, "column": column, "decimal": "point"}


def _observed(scenarios: FitScenarios) -> dict[str, Any]:
    spec, entries = scenarios.spec, {}
    for column, observe in spec.observe.items():
        shared = spec.written if column in scenarios.flows else spec.written.without("days")
        options = {str(key): value for key, value in (shared | observe.written).items()}
        entries[f"observed_{scenarios.words[column]}"] = {
            "output": scenarios.outputs[column],
            **({"file": file} if (file := observe.file or spec.data) else {}),
            "column": column,
            **{key: value for key, value in options.items() if key in SeriesReadingSpec.key_names()},
        }
    return entries


def _find_paths_in_arms(scenarios: FitScenarios) -> None:
    """Build every arm, so that the paths in them are marked.

    Text is known to be a path only once a model has read it.
    """
    arms = [str(name) for name in scenarios.scenario.settings.arms]
    if len(arms) > 1:
        with suppress(InputError):
            build_models(replace(scenarios.for_fitting(), arms=arms, diagnostics=Diagnostics()))


def _relative(value: Value, folder: Path) -> Any:
    """Plain data, with each path as seen from the folder."""
    if isinstance(value, Keyed):
        return {str(key): _relative(item, folder) for key, item in value.items()}
    if isinstance(value, Listed):
        return [_relative(item, folder) for item in value]
    if value.is_path:
        with suppress(ValueError):  # on another drive
            return Path(os.path.relpath(value.path, folder)).as_posix()
    return to_python(value)
