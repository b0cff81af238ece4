"""Parameters that are solved from R0, in the scenario as it is before arms and interventions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import Diagnostics, InputError
from episcen.expressions.graph import Evaluator, Floats, Input
from episcen.expressions.quantity import Quantity, number
from episcen.models.context.build_context import BuildContext
from episcen.models.context.draws import Sampler, Uniforms
from episcen.models.core.interface import Solved
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import ModelSpec
from episcen.scenario.spec.parameter_keys import ParameterSpec
from episcen.scenario.yaml.document import Text, one_line

Parameters = dict[Text, ParameterSpec | None]


@dataclass(frozen=True)
class Equation:
    """How to solve for one parameter."""

    scope: Scope  # in which R0 is worked out
    solve: Callable[[Floats, Floats], Floats]  # from each replicate's draws in that scope, and its target


class Solver(ABC):
    """What a scope calls for a parameter of the form {r0: ...}. Each kind of model gives the equation."""

    def __init__(self, scope: Scope, before_arm: ModelSpec) -> None:
        self.scope, self.before_arm = scope, before_arm
        self.solved: list[Solved] = []

    @abstractmethod
    def equation(self, name: str, spec: ParameterSpec, context: BuildContext, parameters: Parameters) -> Equation:
        """Set up the equation for the parameter `name`, in a new scope of these `parameters`.

        `context` has diagnostics of its own, so that warnings are not given a second time.
        """

    def __call__(self, name: str, spec: ParameterSpec) -> Quantity:
        scope = self.scope
        target = self._target(name, spec)
        equation = self._equation_at(name, spec)

        def sample(uniforms: Uniforms, earlier: Evaluator) -> Floats:
            targets = np.broadcast_to(scope.at_start(earlier.input(Input.DRAWS))(target.view), len(uniforms.replicates))
            return equation.solve(equation.scope.draws.values(uniforms), targets)[:, None]

        value = float(sample(Uniforms(), scope.at_start())[0, 0])
        has_draws = bool(equation.scope.draws.keys or target.reads & Input.DRAWS)
        is_drawn = has_draws and self._varies(sample, value)
        at = ", ".join(f"{key} = {one_line(given.value or given.written)}" for key, given in spec.at.items())
        self.solved.append(Solved(name, value, float(scope.at_start()(target.view)[0]), at, is_drawn))
        scope.before_run.add(name)
        return Quantity(scope.draws.add([name], [], sample).reshape()) if is_drawn else number(value)

    def _target(self, name: str, spec: ParameterSpec) -> Quantity:
        assert spec.r0 is not None
        target = self.scope.single(spec.r0, f"the R0 of '{name}'", Input.DRAWS | Input.SWITCHES | Input.TIME)
        if target.reads & Input.TIME:
            message = f"'{name}' is solved once, from day 0's R0, so the target's later values change nothing"
            hint = f"solve for a fixed R0, and multiply '{name}' in the rate by a factor that changes over time"
            self.scope.diagnostics.warn(message, spec.location, hint)
        return target

    def _equation_at(self, name: str, spec: ParameterSpec) -> Equation:
        scope, diagnostics = self.scope, Diagnostics()
        for key in spec.at:
            scope.require_parameter(key)
        # What an arm adds is there too, since its own way of solving may name it.
        parameters = {**scope.written, **self.before_arm.parameters, **spec.at}
        with diagnostics.gathering():
            equation = self.equation(name, spec, replace(scope.context, diagnostics=diagnostics), parameters)
        if diagnostics.faults_met:
            raise InputError(*diagnostics.errors)
        user = user_under_at(name)
        scope.before_run.add(user)
        for used, users in equation.scope.users.items():
            if not users.isdisjoint(spec.at):
                scope.note_use(used, user)
        return equation

    def _varies(self, sample: Sampler, value: float) -> bool:
        """Whether the solution differs between replicates. Many uncertain values have no bearing on R0."""
        others = Uniforms(seed=0, replicates=range(2))
        try:
            values = sample(others, self.scope.at_start(self.scope.draws.values(others)))
        except InputError:
            return True  # these draws are not the run's, so their faults are not reported
        return not np.allclose(values, value, rtol=1e-10, atol=0)


def user_under_at(name: str) -> str:
    """How `Scope.users` names the `at` of a solved parameter."""
    return f"the `at` of '{name}'"
