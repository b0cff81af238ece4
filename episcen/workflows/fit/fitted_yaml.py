"""fitted.yaml: the scenario with a fit's joint draws in the place of its estimates, and the data beside it."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from episcen.errors import Diagnostics, InputError
from episcen.models.build import build_models
from episcen.scenario.merge import merge_keyed
from episcen.scenario.spec.analysis_keys import EstimateSpec, SeriesReadingSpec
from episcen.scenario.spec.fields import as_mapping
from episcen.scenario.yaml.document import Keyed, Listed, Value, from_python, to_python
from episcen.workflows.fit.with_estimates import FitScenarios

FITTED_FILE, DRAWS_FILE = "fitted.yaml", "draws.csv"
_HEADING = f"""\
# Written by `episcen fit`. Each replicate takes one row of {DRAWS_FILE}, the estimates' joint uncertainty.
# It starts again from day 0. On a stochastic engine its chance is new, and is not held to the data.
"""


def fitted_yaml(scenarios: FitScenarios, warnings: Sequence[str], unidentified: Sequence[str], folder: Path) -> str:
    """The text of fitted.yaml. The fit's warnings go in its description, which heads every run of the file."""
    scenario, spec = scenarios.scenario, scenarios.spec
    source = f"fitted to {Path(spec.data or next(iter(scenarios.files.values()))).name}"
    limited = {key.partition("[")[0] for key in unidentified}

    def drawn(estimate: EstimateSpec, column: str) -> dict[str, str]:
        form = {"draws": DRAWS_FILE, "column": column, "decimal": "point"}
        notes = {"status": "calibrated", "source": f"{source} but not identified" if column in limited else source}
        return form if scenarios.knots(estimate) else form | notes

    _find_paths_in_arms(scenarios)
    document = scenarios.document_with(drawn, max(scenario.settings.days, scenarios.last_day))
    document = merge_keyed(document, as_mapping(from_python({"observed": _observed(scenarios)}, spec.location)))
    description = f"{scenario.settings.description or scenario.name} ({'; '.join([source, *warnings])})"
    content = {"description": description} | _relative(document.without("description"), folder)
    return _HEADING + yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)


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
