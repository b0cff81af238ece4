"""Solves for the transmission along an edge that gives an R0."""

import math

import numpy as np

from episcen.errors import input_error
from episcen.expressions.graph import Floats
from episcen.models.context.build_context import BuildContext
from episcen.models.core.r0_equations import Equation, Parameters, Solver
from episcen.models.core.roots import bisect
from episcen.models.network.control import first_values, layer_weights
from episcen.models.network.durations import DiseasePeriod
from episcen.models.network.infectiousness import Infectiousness
from episcen.models.network.layered_r0 import layered_r0, radius_at, why_no_r0
from episcen.models.network.layers import Layer, LayeredGraph, contact_graph
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.network_keys import NetworkSpec
from episcen.scenario.spec.parameter_keys import ParameterSpec

_LOG_RANGE = (-700.0, 690.0)  # nearly all that a float can hold
_SURE = 1e100  # a hazard at which every edge transmits


class TransmissionSolver(Solver):
    before_arm: NetworkSpec

    def equation(self, name: str, spec: ParameterSpec, context: BuildContext, parameters: Parameters) -> Equation:
        assert spec.r0 is not None
        if name != "transmission":
            raise input_error("on a network, only 'transmission' can be solved from R0", spec.location)
        scope, location = Scope(context, parameters), self.scope.origin_of(spec.r0)
        contacts, period = contact_graph(self.before_arm.graph, scope), DiseasePeriod("contagious_days", scope)
        infectiousness = Infectiousness(self.before_arm.infectiousness, scope)
        weights = layer_weights(self.before_arm.graph, scope)
        layers = contacts.layers if isinstance(contacts, LayeredGraph) else []
        if reason := why_no_r0(layers):
            message = f"'transmission' cannot be solved from R0: {reason}"
            raise input_error(message, spec.location, "give it as a number: the hazard for each pair, per day")

        def solve(draws: Floats, target: float) -> float:
            evaluate = scope.at_start(draws[None])
            periods = infectiousness.times(*period.quadrature(evaluate), evaluate)
            by_layer = first_values(weights, evaluate)
            most = layered_r0(layers, _SURE * by_layer, *periods) if layers else contacts.r0(1e300, *periods)
            if not 0 <= target < most:
                message = f"no transmission gives R0 = {target:g} on this graph"
                raise input_error(message, location, f"it is from 0 up to {most:.4g}, where every edge transmits")
            if target == 0:
                return 0.0
            if layers:
                return _solve_layers(layers, by_layer, periods, target)
            return math.exp(bisect(lambda log: contacts.r0(math.exp(log), *periods) < target, *_LOG_RANGE))

        return Equation(scope, lambda draws, targets: np.array(list(map(solve, draws, targets))))


def _solve_layers(layers: list[Layer], weights: Floats, periods: tuple[Floats, Floats], target: float) -> float:
    from scipy.optimize import brentq

    def excess(log: float) -> float:
        return radius_at(layers, math.exp(log) * weights, *periods)(target) - 1

    low, high = -6.0, 0.0
    while excess(low) > 0:
        low, high = 2 * low, low
    while excess(high) < 0 and high < math.log(_SURE):
        low, high = high, high + 6
    return math.exp(brentq(excess, low, high, xtol=1e-12))
