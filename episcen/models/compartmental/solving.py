"""Parameters that are solved from R0, in the scenario as it is before arms and interventions."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from episcen.errors import InputError, Report, refuse, suggest
from episcen.expressions.graph import Evaluator, Floats, Input
from episcen.expressions.quantity import Quantity, number
from episcen.models.base import Solved
from episcen.models.compartmental.dynamics import Dynamics, PeopleScope
from episcen.models.compartmental.next_generation import NextGeneration
from episcen.models.draws import Levels
from episcen.models.roots import positive_root
from episcen.scenario.document import one_line
from episcen.scenario.model_spec import CompartmentalSpec
from episcen.scenario.parameter_spec import ParameterSpec


class Solver:
    """What a scope calls for a parameter of the form {r0: ...}."""

    def __init__(self, scope: PeopleScope, before_arm: CompartmentalSpec, unknowns: tuple[str, ...] = ()) -> None:
        self.scope, self.before_arm, self.unknowns = scope, before_arm, unknowns
        self.solved: list[Solved] = []

    def __call__(self, name: str, spec: ParameterSpec) -> Quantity:
        assert spec.r0 is not None
        scope = self.scope
        if self.unknowns:
            hint = f"give '{name}' a value under the `at` of '{self.unknowns[-1]}'"
            raise refuse(f"'{name}' and '{self.unknowns[-1]}' cannot both be solved from one R0", spec.location, hint)
        target = scope.single(spec.r0, f"the R0 of '{name}'", Input.DRAWS | Input.SWITCHES | Input.TIME)
        solve = self._prepared(name, spec)

        def sample(levels: Levels, earlier: Evaluator) -> Floats:
            targets = scope.at_start(earlier.input(Input.DRAWS))(target.view)
            return solve(levels, np.broadcast_to(targets, len(levels.replicates)))[:, None]

        # Many uncertain values have no bearing on R0; then one solution serves every replicate.
        central, others = Levels(), Levels(seed=0, replicates=range(2))
        value = float(sample(central, scope.at_start())[0, 0])
        is_drawn = self._has_draws or bool(target.reads & Input.DRAWS)
        is_drawn = is_drawn and not np.allclose(
            sample(others, scope.at_start(scope.draws.values(others))), value, 1e-10, 0
        )
        at = ", ".join(f"{key} = {one_line(given.value or given.written)}" for key, given in spec.at.items())
        self.solved.append(Solved(name, value, float(scope.at_start()(target.view)[0]), at, is_drawn))
        return Quantity(scope.draws.add([name], [], sample).reshape()) if is_drawn else number(value)

    def _prepared(self, name: str, spec: ParameterSpec) -> Callable[[Levels, Floats], Floats]:
        outer, report = self.scope, Report()
        for key in spec.at:
            if key not in outer.parameters:
                raise refuse(f"unknown parameter '{key}'", key.location, suggest(key, outer.parameters))
        added_by_arm = {key: value for key, value in outer.written.items() if key not in self.before_arm.parameters}
        parameters = added_by_arm | self.before_arm.parameters | spec.at
        scope = PeopleScope(replace(outer.surroundings, report=report), outer.layout, parameters, {})
        scope.elsewhere, scope.solve = outer.elsewhere, Solver(scope, self.before_arm, (*self.unknowns, name))
        scope.given[name] = Quantity(scope.draws.add([name], [], lambda levels, _: np.ones((1, 1))).reshape())
        dynamics = Dynamics(self.before_arm, scope)
        if report.faults_met:
            raise InputError(*report.errors)
        matrix = NextGeneration(dynamics)
        if not matrix.infections:
            hint = "one needs a rate that depends on a compartment, such as beta * I / N"
            raise refuse(f"'{name}' cannot be solved from R0: no transition is an infection", spec.location, hint)
        self._has_draws = bool(scope.draws.keys)

        def solve_one(draws: Floats, target: float) -> float:
            free = matrix.at_home(dynamics.initial.state(draws[None], whole=False)[0])

            def r0(value: float) -> float:
                return matrix.radius(free, np.concatenate([[value], draws[1:]]), np.zeros(0))

            if not 0 <= target < math.inf:
                hint = "give its distribution `bounds: [0, inf]`" if outer.draws.keys else ""
                raise refuse(f"the R0 of '{name}' is {target:g}, and must be a number, 0 or more", spec.location, hint)
            root = positive_root(r0, target)
            if root is None:
                raise refuse(f"no value of '{name}' gives R0 = {target:g}", spec.location, _why_not(name, r0))
            return root

        return lambda levels, targets: np.array(list(map(solve_one, scope.draws.values(levels), targets)))


def _why_not(name: str, r0: Callable[[float], float]) -> str:
    low, high = r0(0.01), r0(1.0)
    if math.isinf(high):
        return "R0 is infinite, since some infectious people never stop being so"
    if low == high:
        return (
            f"R0 is {low:.4g} whatever '{name}' is; see that it is in a rate of infection, and the model's `infections`"
        )
    return f"R0 is {low:.4g} at {name} = 0.01, and {high:.4g} at 1"
