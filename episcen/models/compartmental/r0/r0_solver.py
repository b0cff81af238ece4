"""Solves for the value of a compartmental model's parameter that gives an R0."""

import math
from collections.abc import Callable, Set
from functools import partial

import numpy as np

from episcen.errors import InputError, Location, input_error
from episcen.expressions.graph import Evaluator, Floats, Input
from episcen.expressions.quantity import Quantity
from episcen.models.checks.tails import BOUND_IT
from episcen.models.compartmental.r0.reproduction_number import NO_INFECTION, R0, STATE_THEM, r0_for_all_draws
from episcen.models.compartmental.structure.dynamics import CompartmentScope, Dynamics
from episcen.models.context.build_context import BuildContext
from episcen.models.core.r0_equations import Equation, Parameters, Solver
from episcen.models.core.roots import positive_root, proportional_roots, roots_near
from episcen.scenario.spec.model_keys import CompartmentalSpec
from episcen.scenario.spec.parameter_keys import ParameterSpec

_TRIAL = 0.37  # stands for an unknown while the model's structure is read; neither it nor 1 less it is 0
_OFF_SEASON = 0.05


class R0Solver(Solver):
    """Builds the model a second time with the parameter unknown, and finds where its R0 meets the target."""

    scope: CompartmentScope
    before_arm: CompartmentalSpec

    def equation(self, name: str, spec: ParameterSpec, context: BuildContext, parameters: Parameters) -> Equation:
        scope = CompartmentScope(context, self.before_arm, parameters, has_interventions=False)
        places: dict[str, Location] = {}

        def unknown(name: str, spec: ParameterSpec) -> Quantity:
            """Stand in for an unknown with a draw, so that trying a value builds nothing again."""
            places[name] = spec.location
            return Quantity(
                scope.draws.add(
                    [name], [], lambda uniforms, _: np.full((len(uniforms.replicates), 1), _TRIAL)
                ).reshape()
            )

        scope.elsewhere = self.scope.elsewhere
        scope.solve = unknown
        scope.given[name] = unknown(name, spec)
        dynamics = Dynamics(self.before_arm, scope)
        if scope.diagnostics.faults_met or None in self.before_arm.transitions.values():
            raise InputError
        r0 = r0_for_all_draws(dynamics)
        if not r0.disease.infections:
            hint = f"one needs a rate such as beta * I / N; if it has one, {STATE_THEM}"
            raise input_error(f"'{name}' cannot be solved from R0: {NO_INFECTION}", spec.location, hint)
        strain = _strain_of(name, r0)
        for other in places.keys() - {name}:
            if _affects_r0(other, r0, strain):
                hint = f"give '{other}' a value under the `at` of '{name}'"
                raise input_error(f"'{other}' and '{name}' cannot both be solved from one R0", places[other], hint)
        self._warn_of_season(name, spec, r0)

        def radii(draws: Floats) -> Callable[[Floats], Floats]:
            """R in each of some replicates, as a function of their values of the unknown."""
            state = r0.disease_free.state(dynamics.initial.state(draws))
            state = np.broadcast_to(state, (len(draws), state.shape[1]))

            def at(values: Floats) -> Floats:
                evaluate = scope.at_start(np.column_stack([values, draws[:, 1:]]), {Input.STATE: state})
                return r0.matrix.radii(evaluate, strain=strain)

            return at

        def in_parts(
            work: Callable[[Callable[[Floats], Floats], Floats], Floats], draws: Floats, given: Floats
        ) -> Floats:
            size = r0.matrix.most_at_once
            parts = (slice(first, first + size) for first in range(0, len(draws), size))
            return np.concatenate([np.zeros(0), *(work(radii(draws[part]), given[part]) for part in parts)])

        at_medians: list[float] = []  # they are the first to be solved

        def solve(draws: Floats, targets: Floats) -> Floats:
            roots = in_parts(proportional_roots, draws, targets)
            if at_medians and at_medians[0] > 0 and (left := np.isnan(roots)).any():
                roots[left] = in_parts(partial(roots_near, at_medians[0]), draws[left], targets[left])
            for n in np.flatnonzero(np.isnan(roots)):
                roots[n] = search(draws[n : n + 1], targets[n])
            at_medians[:] = at_medians or roots[:1]
            return roots

        def search(draws: Floats, target: float) -> float:
            if not 0 <= target < math.inf:
                message = f"the R0 of '{name}' is {target:g}, and must be a number, 0 or more"
                raise input_error(message, spec.location, BOUND_IT if self.scope.draws.keys else "")
            of_one = radii(draws)

            def at(value: float) -> float:
                return float(of_one(np.array([value]))[0])

            def at_each(values: Floats) -> Floats:
                return in_parts(lambda of_part, own: of_part(own), np.repeat(draws, len(values), axis=0), values)

            root = positive_root(at, target, at_each)
            if root is None:
                hint = _why_not(name, at) + (f"; {BOUND_IT}" if scope.draws.keys else "")
                raise input_error(f"no value of '{name}' gives R0 = {target:g}", spec.location, hint)
            return root

        return Equation(scope, solve)

    def _warn_of_season(self, name: str, spec: ParameterSpec, r0: R0) -> None:
        if not r0.is_periodic or not r0.value or math.isinf(r0.value):
            return
        over_run = r0.over_run() / r0.value
        if abs(r0.mean_of(over_run) - 1) > _OFF_SEASON:
            message = (
                f"'{name}' is solved for day 0's R0, which changes with the season: "
                f"over the run it is {over_run.min():.2g} to {over_run.max():.2g} times that"
            )
            hint = "to solve for the mean, name the season's amplitude and add `at: {amplitude: 0}`"
            self.scope.diagnostics.warn(message, spec.location, hint)


def _strain_of(name: str, r0: R0) -> Set[int] | None:
    """Where there are several strains, the states of those that the parameter acts on."""
    strains = r0.disease.strains()
    own = [strain for strain in strains if len(strains) > 1 and _affects_r0(name, r0, strain)]
    return set().union(*own) if own else None


def _affects_r0(name: str, r0: R0, strain: Set[int] | None) -> bool:
    scope = r0.dynamics.scope
    draws = r0.before_disease.input(Input.DRAWS) * np.where(np.array(scope.draws.names) == name, 2, 1)
    doubled: Evaluator = scope.at_start(draws, {Input.STATE: r0.before_disease.input(Input.STATE)})
    plain, changed = (r0.matrix.radius(one, strain=strain) for one in (r0.before_disease, doubled))
    return not math.isclose(plain, changed, rel_tol=1e-9)


def _why_not(name: str, r0: Callable[[float], float]) -> str:
    low, high = r0(0.01), r0(1.0)
    if math.isinf(high):
        return "R0 is infinite, since no rate or duration takes some infectious people out"
    if low == high:
        remedy = "see that it is in a rate of infection; `episcen check` shows those once it has a value"
        return f"R0 is {low:.4g} whatever '{name}' is; {remedy}"
    return f"R0 is {low:.4g} at {name} = 0.01, and {high:.4g} at 1"
