"""What a model is built in: the scenario's settings, its files, and the place where problems are gathered."""

from dataclasses import dataclass, field, replace

from episcen.errors import Diagnostics
from episcen.inputs.files import InputFiles
from episcen.inputs.strata import Strata
from episcen.scenario.spec.scenario_keys import ScenarioSpec


@dataclass(frozen=True)
class BuildContext:
    """What all the scopes of one arm at one sweep point share."""

    settings: ScenarioSpec
    files: InputFiles
    diagnostics: Diagnostics
    strata: Strata = field(default_factory=lambda: Strata({}))

    def with_strata(self, strata: Strata) -> "BuildContext":
        return replace(self, strata=strata)
