"""The number of Erlang stages of each stay. It decides the slots, so it is worked out before all else."""

from dataclasses import replace

from episcen import limits
from episcen.errors import Diagnostics, input_error
from episcen.expressions.graph import Input
from episcen.models.context.build_context import BuildContext
from episcen.models.core.r0_equations import Parameters
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.fields import as_whole, is_number
from episcen.scenario.spec.model_keys import CompartmentalSpec
from episcen.scenario.yaml.document import Text


def stages_of(spec: CompartmentalSpec, parameters: Parameters, context: BuildContext) -> dict[str, int]:
    """Each transition's number of stages. An invalid one counts as 1 here, and is reported with its transition."""
    scope = Scope(replace(context, diagnostics=Diagnostics()), parameters)
    stages = dict.fromkeys(map(str, spec.transitions), 1)
    for name, transition in spec.transitions.items():
        if transition and transition.stages is not None:
            with scope.diagnostics.gathering():
                stages[name] = stage_count(name, transition.stages, scope)
    return stages


def stage_count(name: str, text: Text, scope: Scope) -> int:
    """The value of one transition's `stages`, which must be a fixed whole number."""
    if is_number(text):
        return int(as_whole(1, limits.STAGES, "stages")(text))
    what = f"the stages of '{name}'"
    value = scope.single(text, what, ~Input.NOTHING).view
    if not value.is_constant:
        hint = "the number cannot be uncertain, solved, or changed during a run; vary it in arms or a sweep"
        raise input_error(f"{what} must be one fixed number", text.location, hint)
    if not (1 <= value.values <= limits.STAGES and abs(value.values - value.values.round()) < 1e-9):
        message = f"{what} must be a whole number from 1 to {limits.STAGES}, and '{text}' is {value.values:g}"
        raise input_error(message, text.location)
    return int(value.values.round())
