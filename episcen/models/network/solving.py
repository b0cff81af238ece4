"""Transmission along an edge, solved from R0 in the scenario as it is before arms and interventions."""

from dataclasses import replace

import numpy as np

from episcen.errors import InputError, Report, refuse
from episcen.expressions.graph import Evaluator, Floats, Input
from episcen.expressions.quantity import Quantity, number
from episcen.models.base import Solved
from episcen.models.draws import Levels
from episcen.models.network.periods import Period
from episcen.models.network.structure import Structure
from episcen.models.scope import Scope
from episcen.scenario.network_spec import NetworkSpec
from episcen.scenario.parameter_spec import ParameterSpec


class Solver:
    def __init__(self, scope: Scope, before_arm: NetworkSpec) -> None:
        self.scope, self.before_arm = scope, before_arm
        self.solved: list[Solved] = []

    def __call__(self, name: str, spec: ParameterSpec) -> Quantity:
        assert spec.r0 is not None
        if name != "transmission":
            raise refuse("on a network, only 'transmission' can be solved from R0", spec.location)
        scope, report, where = self.scope, Report(), self.scope.origin_of(spec.r0)
        target = scope.single(spec.r0, f"the R0 of '{name}'", Input.DRAWS | Input.SWITCHES | Input.TIME).view
        plain = Scope(replace(scope.surroundings, report=report), self.before_arm.parameters | spec.at)
        with report.gathering():
            structure, period = Structure(self.before_arm.graph, plain), Period("contagious_days", plain)
        if report.faults_met:
            raise InputError(*report.errors)

        def solve(r0: float, draws: Floats) -> float:
            periods = period.quadrature(plain.at_start(draws[None]))
            if not 0 <= r0 < (most := structure.r0(1e300, *periods)):
                message = f"no transmission gives R0 = {r0:g} on this graph"
                raise refuse(message, where, f"it is from 0 up to {most:.4g}, where every edge transmits")
            low, high = -700.0, 690.0  # logarithms
            for _ in range(56):
                middle = (low + high) / 2
                low, high = (middle, high) if structure.r0(np.exp(middle), *periods) < r0 else (low, middle)
            return float(np.exp(high)) if r0 else 0.0

        def sample(levels: Levels, earlier: Evaluator) -> Floats:
            targets = np.broadcast_to(scope.at_start(earlier.input(Input.DRAWS))(target), len(levels.replicates))
            return np.array(list(map(solve, targets, plain.draws.values(levels))))[:, None]

        value, is_drawn = (
            float(sample(Levels(), scope.at_start())[0, 0]),
            bool(plain.draws.keys or target.reads & Input.DRAWS),
        )
        self.solved.append(Solved(name, value, float(scope.at_start()(target)[0]), "", is_drawn))
        return Quantity(scope.draws.add([name], [], sample).reshape()) if is_drawn else number(value)
