"""The value of a compartmental model's parameter that gives an R0."""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from episcen.errors import InputError, refuse
from episcen.expressions.graph import Floats
from episcen.expressions.quantity import Quantity
from episcen.models.compartmental.dynamics import Dynamics, PeopleScope
from episcen.models.compartmental.next_generation import NextGeneration
from episcen.models.roots import positive_root
from episcen.models.scope import Surroundings
from episcen.models.solving import Equation, Parameters, Solver
from episcen.models.tails import BOUND_IT
from episcen.scenario.model_spec import CompartmentalSpec
from episcen.scenario.parameter_spec import ParameterSpec


class R0Solver(Solver):
    scope: PeopleScope
    before_arm: CompartmentalSpec

    def equation(self, name: str, spec: ParameterSpec, surroundings: Surroundings, parameters: Parameters) -> Equation:
        def refuse_another(other: str, other_spec: ParameterSpec) -> NoReturn:
            hint = f"give '{other}' a value under the `at` of '{name}'"
            raise refuse(f"'{other}' and '{name}' cannot both be solved from one R0", other_spec.location, hint)

        scope = PeopleScope(surroundings, self.scope.layout, parameters, {})
        scope.elsewhere, scope.solve = self.scope.elsewhere, refuse_another
        # The unknown is the first of the draws, so that trying a value builds nothing again.
        scope.given[name] = Quantity(scope.draws.add([name], [], lambda levels, _: np.ones((1, 1))).reshape())
        dynamics = Dynamics(self.before_arm, scope)
        if scope.report.faults_met:
            raise InputError
        matrix = NextGeneration(dynamics)
        if not matrix.infections:
            hint = "one needs a rate that depends on a compartment, such as beta * I / N"
            raise refuse(f"'{name}' cannot be solved from R0: no transition is an infection", spec.location, hint)

        def solve(draws: Floats, target: float) -> float:
            if not 0 <= target < math.inf:
                hint = BOUND_IT if self.scope.draws.keys else ""
                raise refuse(f"the R0 of '{name}' is {target:g}, and must be a number, 0 or more", spec.location, hint)
            disease_free = matrix.at_home(dynamics.initial.state(draws[None], whole=False)[0])

            def r0(value: float) -> float:
                return matrix.radius(disease_free, np.concatenate([[value], draws[1:]]), np.zeros(0))

            root = positive_root(r0, target)
            if root is None:
                hint = _why_not(name, r0) + (f"; {BOUND_IT}" if scope.draws.keys else "")
                raise refuse(f"no value of '{name}' gives R0 = {target:g}", spec.location, hint)
            return root

        return Equation(scope, solve)


def _why_not(name: str, r0: Callable[[float], float]) -> str:
    low, high = r0(0.01), r0(1.0)
    if math.isinf(high):
        return "R0 is infinite, since no rate or duration takes some infectious people out"
    if low == high:
        remedy = "see that it is in a rate of infection, and the model's `infections`"
        return f"R0 is {low:.4g} whatever '{name}' is; {remedy}"
    return f"R0 is {low:.4g} at {name} = 0.01, and {high:.4g} at 1"
