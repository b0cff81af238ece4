"""The `optimise` block as understood, for each arm in which the choices can act."""

from dataclasses import dataclass

from episcen.errors import InputError, Location, input_error, suggest
from episcen.models.core.interface import Model
from episcen.scenario.resolved import LoadedScenario, path_of
from episcen.scenario.yaml.document import Text, to_python
from episcen.workflows.optimise.candidates import assigned, candidate, naming_values
from episcen.workflows.optimise.choices import Choice, Choices
from episcen.workflows.optimise.goal import Goal
from episcen.workflows.optimise.read_choices import read_choices


@dataclass(frozen=True)
class Question:
    scenario: LoadedScenario
    arm: str
    choices: Choices
    goal: Goal


def read_questions(scenario: LoadedScenario, arm: str | None = None) -> list[Question]:
    """The question in each arm that the choices reach, or in `arm` alone. Nothing is run."""
    spec = scenario.settings.optimise
    if spec is None:
        hint = "add, say: optimise: {choose: {doses: {from: 0, to: 1000}}, minimise: doses, require: [overflow <= 0.1]}"
        raise input_error("the scenario has no `optimise` block", Location(scenario.document.location.source), hint)
    if arm is not None and arm not in scenario.arms:
        raise input_error(f"there is no arm '{arm}'", Location(f"--arm {arm}"), suggest(arm, scenario.arms))
    questions, refusals = [], []
    for name in [arm] if arm else scenario.arms:
        choices = read_choices(scenario, spec, candidate(scenario, name, []).model)
        model = candidate(scenario, name, choices.assignments(choices.middle)).model
        if refusal := next(filter(None, (_refusal(one, choices, scenario, model) for one in choices.each)), None):
            refusals.append(refusal)
            continue
        goal = Goal(spec, choices, model)
        goal.parameter_values(model)
        for choice in choices.each:
            for point in choices.probes(choice, choices.middle):
                candidate(scenario, name, choices.assignments(point))
        questions.append(Question(scenario, name, choices, goal))
    if not questions:
        raise refusals[-1]  # the first arm is most often the one with no policy
    return questions


def _refusal(choice: Choice, choices: Choices, scenario: LoadedScenario, model: Model) -> InputError | None:
    """The error for a choice that cannot act in this model's arm, if it cannot."""
    arm, name = model.case.arm, choice.name
    path = path_of(scenario.document, name)
    if path[0] not in ("model", "arms"):
        return None
    versions = []
    for point in choices.probes(choice, choices.middle):
        with naming_values(assignments := choices.assignments(point)):
            versions.append(to_python(assigned(scenario, assignments).cases(0, [arm])[0].model.written))
    keys = path[1:] if path[0] == "model" else path[2:]
    if all(version == versions[0] for version in versions):
        if path[0] == "arms" and path[1] != arm:
            message = f"'{name}' does not reach the arm '{arm}'"
            return input_error(message, name.location, f"search in its own arm: --arm {path[1]}")
        message = f"the arm '{arm}' sets its own '{'.'.join(keys[1:])}', which hides the choice"
        return input_error(message, name.location, f"choose `arms.{arm}.{'.'.join(keys)}` instead")
    if keys[0] == "parameters" and len(keys) > 1 and not _is_used(keys[1], model):
        where = f" in the arm '{arm}'" if scenario.settings.arms else ""
        hint = "use it in a rate, an initial value or an intervention" + "; or give another --arm" * bool(where)
        return input_error(f"nothing uses '{keys[1]}'{where}, so choosing it changes nothing", name.location, hint)
    return None


def _is_used(parameter: Text, model: Model) -> bool:
    return bool(model.scope.users.get(parameter))
