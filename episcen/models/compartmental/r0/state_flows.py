"""The flows between disease states, and which states speed up each. That is found by perturbing the rates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from episcen.engines.system import Hazard
from episcen.expressions import linear
from episcen.expressions.graph import Evaluator, Floats, Input, View, nodes_under
from episcen.models.compartmental.r0.disease_states import DiseaseStates
from episcen.models.compartmental.structure.dynamics import Dynamics, slots_under
from episcen.models.compartmental.structure.transitions import Arc

COMPLEX_STEP = 1e-30  # of a complex-step derivative, which is exact to rounding
_ROUNDING = 1e-13  # of a hazard: a smaller change is what is left where terms cancel
_VALUES_AT_ONCE = 1_000_000

EvaluatorIn = Callable[[Floats], Evaluator]  # from the people in each slot, a row for each state to try


@dataclass(frozen=True, eq=False)
class StateFlow:
    """Where one transition takes the people of one state. Either end may be OUTSIDE."""

    arc: Arc
    source: int
    target: int
    is_spontaneous: bool = False  # people take it even when its drivers are empty; never a count
    reads: frozenset[int] = frozenset()  # the other states that its hazard names
    drivers: frozenset[int] = frozenset()  # the states whose first few people raise its hazard, as I does for S → E
    diluters: frozenset[int] = frozenset()  # and those that lower it, as a denominator does
    force: float = 0.0  # the hazard that the drivers add, for each person of theirs


def hazards_of(hazard: Hazard) -> View:
    """The hazard of each branch of each row."""
    return linear.multiply(hazard.rate[:, None].broadcast(hazard.route.targets.shape), hazard.route.shares)


def state_flows(dynamics: Dynamics, states: DiseaseStates, start: Floats, at: EvaluatorIn) -> list[StateFlow]:
    """Every flow from one disease state to another, probed near the state `start`."""
    probe = _RateProbe(dynamics, states, start, at)
    return [flow for arc in dynamics.arcs if not arc.is_between_stages for flow in probe.flows(arc)]


class _RateProbe:
    def __init__(self, dynamics: Dynamics, states: DiseaseStates, start: Floats, at: EvaluatorIn) -> None:
        self.dynamics, self.states, self.at = dynamics, states, at
        self.few = float(np.clip(1e-6 * start.mean(), 1e-7, 1e-3))
        self.start = start + self.few
        self._unperturbed = at(np.stack([self.start, np.full_like(start, self.few)]))

    def flows(self, arc: Arc) -> Iterator[StateFlow]:
        route, of_slot = arc.law.route, self.states.of_slot
        count = len(self.states.slots) + 1  # with OUTSIDE
        codes = (of_slot[route.sources][:, None] + 1) * count + of_slot[route.targets] + 1
        for code in np.unique(codes).tolist():
            source, target = code // count - 1, code % count - 1
            if source != target and isinstance(arc.law, Hazard):
                yield self._flow(arc, source, target, hazards_of(arc.law)[codes == code])
            elif source != target:
                yield StateFlow(arc, source, target)

    def _flow(self, arc: Arc, source: int, target: int, hazards: View) -> StateFlow:
        states = self.states
        others = sorted(set(states.of_slot[slots_under(hazards)].tolist()) - {source})
        if not others:
            return StateFlow(arc, source, target, bool((self._unperturbed(hazards) > 0).any()))
        # A rate may level off, or be swamped by imports, in one of these states but hardly in both.
        alone = np.where(states.mask([source]), self.start.sum() / len(self.start) + 1, self.few)
        slopes = self._slopes(hazards, self.start, others)
        is_driver = (slopes > 0).any(axis=1) | (self._slopes(hazards, alone, others) > 0).any(axis=1)
        drivers = np.array(others)[is_driver].tolist()
        # What only strengthens another's effect does nothing once that other is gone.
        first_slopes = self._slopes(hazards, self.start * ~states.mask(drivers), drivers)
        drivers = np.array(drivers, dtype=int)[(first_slopes > 0).any(axis=1)].tolist() or drivers
        without = np.stack([self.start, alone]) * ~states.mask(drivers)
        return StateFlow(
            arc,
            source,
            target,
            is_spontaneous=bool((self.at(without)(hazards) > 0).any()),
            reads=frozenset(states.of_slot[self.dynamics.scope.slots_read_by(hazards)].tolist()) - {source},
            drivers=frozenset(drivers),
            diluters=frozenset(np.array(others)[(slopes < 0).any(axis=1) & ~is_driver].tolist()),
            force=float(first_slopes.clip(0, 1e290).sum() / max(len(states.slots[source].ravel()), 1)),
        )

    def _slopes(self, hazards: View, state: Floats, others: list[int]) -> Floats:
        """How each hazard responds to people in each of the other states, of shape (others, hazards)."""
        slopes = np.zeros((len(others), hazards.index.size))
        sizes = (argument.index.size for node in nodes_under([hazards]) for argument in node.arguments)
        rows = max(_VALUES_AT_ONCE // max([len(state), *sizes]), 1)
        for first in range(0, len(others), rows):
            perturbations = self.states.of_slot[:-1] == np.array(others[first : first + rows])[:, None]
            values = np.nan_to_num(self.at(state + 1j * COMPLEX_STEP * perturbations)(hazards))
            with np.errstate(all="ignore"):
                slope = np.nan_to_num(values.imag / COMPLEX_STEP, posinf=1e300, neginf=-1e300)
            slopes[first : first + rows] = np.where(abs(slope) * self.few > _ROUNDING * abs(values.real), slope, 0)
        return slopes


def in_other_states(evaluate: Evaluator) -> EvaluatorIn:
    """A function that makes evaluators like this one, but with other people in the slots."""
    inputs = {source: evaluate.input(source) for source in (Input.DRAWS, Input.SWITCHES, Input.TIME)}
    return lambda states: Evaluator(inputs | {Input.STATE: states})
