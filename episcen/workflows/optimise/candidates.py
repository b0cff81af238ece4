"""The scenario with its choices made, and its model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from episcen.errors import Diagnostics, InputError
from episcen.execution.pool import ModelRef
from episcen.models.build import build_models
from episcen.scenario.load import Assignment
from episcen.scenario.merge import assign
from episcen.scenario.resolved import LoadedScenario, model_of, path_of
from episcen.scenario.spec.parameter_keys import NOTES
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.scenario.yaml.document import Keyed, Text, Value, is_null, one_line


def assigned(scenario: LoadedScenario, assignments: Sequence[Assignment]) -> LoadedScenario:
    """A copy with these values, and with diagnostics of its own: most points tried are not worth a warning."""
    document, diagnostics = scenario.document, Diagnostics()
    for name, value in assignments:
        path = path_of(document, name)
        if path[:-1] == ["model", "parameters"]:
            value = _with_notes(value, model_of(document).section("parameters").section(path[-1]))
        document = assign(document, path, value)
    settings = ScenarioSpec.read(document, diagnostics)
    return replace(scenario, document=document, settings=settings, diagnostics=diagnostics)


def _with_notes(value: Value, old: Keyed) -> Value:
    """The value with the old one's unit and description. A unit can change how a parameter is added up."""
    notes = {key: note for key, note in old.items() if key in NOTES[:2]}
    if not notes or is_null(value) or not isinstance(value, Text | Keyed):
        return value
    return Keyed(value.location, notes | (value if isinstance(value, Keyed) else {value.like("value"): value}))


def candidate(scenario: LoadedScenario, arm: str, assignments: Sequence[Assignment]) -> ModelRef:
    """Build one arm with these values."""
    with naming_values(assignments):
        changed = assigned(scenario, assignments)
        return ModelRef(build_models(changed, arms=[arm])[0], changed, (0,))


@contextmanager
def naming_values(assignments: Sequence[Assignment]) -> Iterator[None]:
    """Add to the block's errors the values at which they came."""
    try:
        yield
    except InputError as error:
        at = ", ".join(f"{name} = {one_line(value)}" for name, value in assignments)
        hint = "every value under `choose` must be one that can run: narrow the range, or give shares an `up_to`"
        problems = (replace(one, message=f"{one.message} (at {at})", hint=one.hint or hint) for one in error.problems)
        raise InputError(*problems) from None
