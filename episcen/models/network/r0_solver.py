"""Solves for the transmission along an edge that gives an R0."""

import math

from episcen.errors import input_error
from episcen.expressions.graph import Floats
from episcen.models.context.build_context import BuildContext
from episcen.models.core.r0_equations import Equation, Parameters, Solver
from episcen.models.core.roots import bisect
from episcen.models.network.contact_graph import ContactGraph
from episcen.models.network.durations import DiseasePeriod
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.network_keys import NetworkSpec
from episcen.scenario.spec.parameter_keys import ParameterSpec

_LOG_RANGE = (-700.0, 690.0)  # nearly all that a float can hold


class TransmissionSolver(Solver):
    before_arm: NetworkSpec

    def equation(self, name: str, spec: ParameterSpec, context: BuildContext, parameters: Parameters) -> Equation:
        assert spec.r0 is not None
        if name != "transmission":
            raise input_error("on a network, only 'transmission' can be solved from R0", spec.location)
        scope, location = Scope(context, parameters), self.scope.origin_of(spec.r0)
        contacts, period = ContactGraph(self.before_arm.graph, scope), DiseasePeriod("contagious_days", scope)

        def solve(draws: Floats, target: float) -> float:
            periods = period.quadrature(scope.at_start(draws[None]))
            most = contacts.r0(1e300, *periods)
            if not 0 <= target < most:
                message = f"no transmission gives R0 = {target:g} on this graph"
                raise input_error(message, location, f"it is from 0 up to {most:.4g}, where every edge transmits")
            if target == 0:
                return 0.0
            return math.exp(bisect(lambda log: contacts.r0(math.exp(log), *periods) < target, *_LOG_RANGE))

        return Equation(scope, solve)
