"""A loaded scenario, and its cases: each arm at each sweep point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from episcen.errors import Diagnostics, input_error, suggest
from episcen.inputs.files import InputFiles
from episcen.scenario.merge import MODEL_SECTIONS, assign, merge_keyed
from episcen.scenario.spec.fields import as_mapping, as_text
from episcen.scenario.spec.kinds import KINDS
from episcen.scenario.spec.model_keys import ModelSpec
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.scenario.sweep_axes import Axis, Cell
from episcen.scenario.yaml.document import Keyed, Text, is_null, to_python


@dataclass(frozen=True)
class Case:
    """One arm at one sweep point, with its keys checked: all that is needed to build a model."""

    arm: str
    point: dict[str, Cell]
    settings: ScenarioSpec
    model: ModelSpec
    before_arm: ModelSpec  # the model without the arm's changes, in which parameters are solved from R0
    changes: Keyed  # what the arm changes in the model
    intervention_names: list[Text]  # of all arms, so that every case has the same outputs


@dataclass
class LoadedScenario:
    """A scenario with its files merged, its overrides made and its own keys checked. `load_scenario` makes one."""

    name: str
    document: Keyed
    settings: ScenarioSpec
    arms: list[str]
    axes: list[Axis]
    files: InputFiles
    diagnostics: Diagnostics
    # Parameters that overrides added, with the names that were there before.
    added_parameters: dict[Text, list[Text]] = field(default_factory=dict)
    changed_parameters: list[Text] = field(default_factory=list)  # by --set, the sweep or an arm
    solving: tuple[Text, float] | None = None  # a reproduction model's parameter to solve for, and the R to reach

    @property
    def kind(self) -> str:
        return kind_of(model_of(self.document))

    @property
    def points(self) -> int:
        """How many sweep points there are: 1 if nothing is swept."""
        return math.prod(len(axis.values) for axis in self.axes)

    def plain(self) -> dict[str, Any]:
        """The scenario as data that runs as it is."""
        document: dict[str, Any] = to_python(self.document)
        return document

    def positions(self, index: int) -> list[int]:
        """Where a sweep point lies on each axis. The last axis changes fastest."""
        positions = []
        for axis in reversed(self.axes):
            index, position = divmod(index, len(axis.values))
            positions.append(position)
        return positions[::-1]

    def point(self, index: int) -> dict[str, Cell]:
        """Each swept name's value at a sweep point."""
        return {str(axis.name): axis.cells[n] for axis, n in zip(self.axes, self.positions(index), strict=True)}

    def cases(self, index: int, arms: Sequence[str] | None = None) -> list[Case]:
        """The case of each arm, or of those named, at one sweep point. Faults go to `diagnostics`."""
        document = self.document
        for axis, position in zip(self.axes, self.positions(index), strict=True):
            document = assign(document, path_of(document, axis.name), axis.values[position])
        settings = ScenarioSpec.read(document, self.diagnostics) if self.axes else self.settings
        model = model_of(document)
        spec_type = KINDS[kind_of(model)]
        before_arm = spec_type.read(model, self.diagnostics)
        if spec_type.has_days and "days" not in document:
            self.diagnostics.error("'days' is missing", document.location, "say how long to run: `days: 200`")
        changes = {str(name): arm.changes for name, arm in settings.arms.items()}
        names = list(dict.fromkeys(name for one in (model, *changes.values()) for name in one.section("interventions")))
        cases = []
        for arm in self.arms if arms is None else arms:
            own = changes.get(arm, Keyed(model.location))
            self._check_deletions(own, model)
            spec = spec_type.read(merge_keyed(model, own), self.diagnostics) if own else before_arm
            cases.append(Case(arm, self.point(index), settings, spec, before_arm, own, names))
        return cases

    def _check_deletions(self, changes: Keyed, model: Keyed) -> None:
        for section in changes:
            known = model.get(section, Keyed(model.location))
            for name, value in changes.section(section).items():
                if is_null(value) and isinstance(known, Keyed) and name not in known:
                    self.diagnostics.error(f"there is no '{name}' to delete", name.location, suggest(name, known))


def model_of(document: Keyed) -> Keyed:
    """The document's `model` mapping."""
    return as_mapping(document[document.key("model")])


def kind_of(model: Keyed) -> str:
    written = model.at("kind")
    if written is None:
        return "compartmental"
    if as_text(written) not in KINDS:
        raise input_error(f"unknown kind of model '{written}'", written.location, suggest(str(written), KINDS))
    return str(written)


def path_of(document: Keyed, name: Text) -> list[Text]:
    """The keys, from the top of the document, that a bare or dotted name such as `beta` stands for."""
    known = model_of(document).section("parameters")
    parts = name.split(".")
    keys = ScenarioSpec.key_names()
    if parts[0] in known:
        parts = ["model", "parameters", *parts]
    elif parts[0] in MODEL_SECTIONS or (parts[0] in model_of(document) and parts[0] not in keys):
        parts = ["model", *parts]
    elif parts[0] not in keys:
        hint = suggest(parts[0], [*known, *keys, *MODEL_SECTIONS])
        raise input_error(f"there is no parameter or key '{parts[0]}'", name.location, hint)
    return [name.like(part) for part in parts]
