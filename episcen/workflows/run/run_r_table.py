"""What `episcen r-table` does: a run of a model of R, with one parameter solved for if that is asked."""

import math

from episcen.errors import Location, input_error
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.yaml.document import Text
from episcen.storage.folder import Folder
from episcen.workflows.run.run_scenario import RunOptions, run_scenario


def run_r_table(scenario: LoadedScenario, solve: str | None, target: float | None, options: RunOptions) -> Folder:
    if (solve is None) != (target is None):
        raise input_error("--solve and --target go together", hint="for example: --solve N2 --target 2.21")
    if target is not None and not 0 <= target < math.inf:
        raise input_error("R must be a number, 0 or more", Location(f"--target {target}"))
    if scenario.kind != "reproduction":
        hint = "use `episcen run`; `episcen check` prints its R0"
        raise input_error(f"r-table needs a model of `kind: reproduction`, and this one is {scenario.kind}", hint=hint)
    if solve is not None and target is not None:
        scenario.solving = Text.at(solve, Location(f"--solve {solve}")), target
    return run_scenario(scenario, options)
