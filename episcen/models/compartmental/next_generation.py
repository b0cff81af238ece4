"""R, as the spectral radius of the next-generation matrix.

Rates of infection read the state through a few weighted sums W of it. If G is how the inflow of newly infected
people responds to those sums, and V how infected people then move on, F V⁻¹ = G W V⁻¹ has the same radius as the
much smaller W V⁻¹ G. G comes from complex-step derivatives, which are exact to rounding.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from episcen.engines.system import OUTSIDE, Hazard
from episcen.errors import suggest
from episcen.expressions.graph import (
    Evaluator,
    Floats,
    Indices,
    Input,
    Mask,
    Node,
    Op,
    View,
    joined,
    nodes_under,
    stack,
    whole,
)
from episcen.models.compartmental.dynamics import Dynamics
from episcen.models.compartmental.transitions import Leg

_STEP = 1e-30
_FEW = 2.0**-26  # people; a power of 2, so that doubling it rounds nothing
_MOST_DENSE = 150  # beyond this many unknowns, scipy's sparse methods are worth their import


class NextGeneration:
    """An edge is one branch of one row of a hazard. Arrays named `new_…` hold only the edges of infections."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.layout, self.held = dynamics, dynamics.layout, dynamics.scope.head_counts
        self.infections = self._infections()
        hazards = [hazard for _, hazard in self.infections]
        self.new_rates, self.new_shares, self.new_sources, self.new_targets = edges_of(hazards)
        self.rates, self.shares, self.sources, self.targets = edges_of([hazard for _, hazard in dynamics.hazards])
        legs, named = [leg for leg, _ in dynamics.hazards], {leg.name for leg, _ in self.infections}
        self.leg_of = np.repeat(np.arange(len(legs)), [leg.law.route.targets.size for leg in legs])  # for each edge
        is_infection = np.array([leg.name in named for leg in legs], dtype=bool)[self.leg_of]
        self.is_outflow = np.array([_is_outflow(leg) for leg in legs], dtype=bool)[self.leg_of]
        self.homes = self._homes()
        is_home = np.zeros(self.layout.size + 1, dtype=bool)
        for home in self.homes.values():
            is_home[self.layout.slots[home]] = True
        # What runs beside an infection without depending on anyone is an import.
        codes = self.sources * (self.layout.size + 1) + self.targets
        self.carries = ~np.isin(codes, codes[is_infection]) & ~is_home[self.targets] & (self.targets != OUTSIDE)
        self.carries &= self.sources != OUTSIDE
        self.can_carry = ~is_home[:-1]
        self.is_outflow &= ~is_home[self.sources]
        self.has_outflows = bool(self.is_outflow.any())
        if not np.append(self.can_carry, False)[self.new_targets].any():
            self.infections = []  # such as births, which only add to the susceptible
        self._find_sums()
        self._paths: tuple[bytes, Mask] = (b"", is_home)  # the last answer of `_on_the_way`, and what it was asked

    def _infections(self) -> list[tuple[Leg, Hazard]]:
        spec = self.dynamics.spec
        legs = [(leg, hazard) for leg, hazard in self.dynamics.hazards if not leg.is_between_stages]
        if spec.infections is None:
            return [(leg, hazard) for leg, hazard in legs if self._depends_on_people(leg)]
        for name in spec.infections:
            if name not in spec.transitions:
                self.dynamics.scope.report.error(
                    f"unknown transition '{name}'", name.location, suggest(name, spec.transitions)
                )
        return [(leg, hazard) for leg, hazard in legs if leg.name in spec.infections]

    def _depends_on_people(self, leg: Leg) -> bool:
        """A flow of gamma * I out of I is a rate of gamma, which depends on nobody."""
        own = self.layout.slots_of(leg.spec.origin if _is_outflow(leg) else ())
        return not np.isin(self.dynamics.scope.slots_read_by(leg.value.view), own).all()

    def _homes(self) -> dict[str, str]:
        """Each compartment's disease-free one. Hosts and vectors, which no transition joins, each have their own."""
        layout, rest = self.layout, self.dynamics.initial.rest
        order = sorted(layout.compartments, key=lambda name: name != rest)
        homes = {name: name for name in order}
        for name, transition in self.dynamics.spec.transitions.items():
            if transition and transition.origin:
                branches = [key for key in self.dynamics.transitions.recorded if key.startswith(f"{name}.")]
                linked = {homes[end] for end in (*transition.origin, *(key.partition(".")[2] for key in branches))}
                first = min(linked, key=order.index)
                homes = {compartment: first if home in linked else home for compartment, home in homes.items()}
        # A group in which nobody is ever infected, such as a store of virus, has no disease-free compartment.
        hosts = {homes[origin] for leg, _ in self.infections for origin in leg.spec.origin} | {order[0]}
        return {name: home if home in hosts else order[0] for name, home in homes.items()}

    def _find_sums(self) -> None:
        """The weighted sums that the rates of infection read, in blocks. A slot that is read alone is one too."""
        stops = nodes_under([self.new_rates], lambda node: node in self.held or _is_sum(node))
        views = [self.new_rates, *(argument for node in stops for argument in node.arguments)]
        self.sums = list(
            dict.fromkeys(view.node for view in views if _is_sum(view.node) and view.node not in self.held)
        )
        self.alone = np.unique(joined(view.index for view in views if _is_state(view.node)))
        blocks = [np.full(node.size, n) for n, node in enumerate(self.sums)]
        firsts = [slots[0, 0] for slots in self.layout.slots.values()]
        blocks.append(len(self.sums) + np.searchsorted(firsts, self.alone, side="right"))
        self.blocks = np.unique(np.concatenate(blocks), return_inverse=True)[1]
        terms = [node.arguments[1].index for node in self.sums] + [self.alone[:, None]]
        # For each term of each sum: the slot that it reads, and the number of the sum.
        self.read_slots = joined(terms)
        terms_in_each = joined(np.full(len(index), index.shape[1]) for index in terms)
        self.read_by = np.repeat(np.arange(len(self.blocks)), terms_in_each)

    def at_home(self, state: Floats, leaving: Mask | None = None) -> Floats:
        """The state with everyone, or those in some slots, back in their disease-free compartment."""
        moving = state if leaving is None else state * leaving
        settled = state - moving
        for name, slots in self.layout.slots.items():
            settled[self.layout.slots[self.homes[name]][:, 0]] += moving[slots].sum(axis=1)
        return settled

    @property
    def infected(self) -> Mask:
        """The slots on the way from an infection to infecting others, as last worked out."""
        return self._paths[1][: self.layout.size]

    def radius(self, state: Floats, draws: Floats, switches: Floats, dt: float = 0.0) -> float:
        """R in this state; with `dt`, as a binomial chain with that step has it."""
        inputs = {Input.STATE: state[None], Input.DRAWS: draws[None], Input.SWITCHES: switches[None]}
        evaluate = Evaluator(inputs | {Input.TIME: np.zeros((1, 1))})
        with np.errstate(all="ignore"):
            flows = np.nan_to_num(self._hazards(evaluate) * evaluate(self.shares)[0], posinf=1e30, neginf=0)
            respond = self._responder(evaluate, state)
            weights = np.concatenate(
                [evaluate(node.arguments[0])[0].ravel() for node in self.sums] + [np.ones(len(self.alone))]
            )
            blocks = np.arange(self.blocks.max(initial=-1) + 1)
            responses = respond((self.blocks == blocks[:, None]) * 1.0)
            # A sum that only lowers infection, such as a denominator, is not one of infectious people.
            signs = np.sign(np.bincount(self.blocks[self.read_by], weights, len(blocks)))
            weights = weights * np.asarray((responses * signs[:, None] > 0).any(axis=1))[self.blocks[self.read_by]]
            infected = self._on_the_way((responses != 0).any(axis=0), self.read_slots[weights != 0], flows > 0)
            if not infected.any():
                return 0.0
            try:
                return self._radius(respond, weights, self._stay_solver(infected, flows, dt), infected)
            except (np.linalg.LinAlgError, RuntimeError):
                return math.inf

    def _hazards(self, evaluate: Evaluator) -> Floats:
        """Of each edge. Out of an empty slot, a flow's is its slope: what it takes of the first few people."""
        hazards = evaluate(self.rates)[0]
        if not self.has_outflows:
            return np.asarray(hazards)
        is_from_nobody = self.is_outflow & (evaluate.input(Input.STATE)[0][self.sources] == 0)
        of_few, of_twice_as_many = self._hazards_of_few(evaluate)
        # A flow of a + b × people has the hazard a / people + b, so this leaves b.
        return np.asarray(np.where(is_from_nobody, np.maximum(2 * of_twice_as_many - of_few, 0), hazards))

    def _hazards_of_few(self, evaluate: Evaluator) -> Floats:
        inputs = {source: evaluate.input(source) for source in (Input.DRAWS, Input.SWITCHES, Input.TIME)}
        states = evaluate.input(Input.STATE) + np.array([[_FEW], [2 * _FEW]]) * self.can_carry
        return Evaluator(inputs | {Input.STATE: states})(self.rates)

    def fixed_flows(self, disease_free: Evaluator) -> list[Leg]:
        """Those that take people out of the `infected` slots however few are there. R leaves that out, like counts."""
        of_few, of_twice_as_many = self._hazards_of_few(disease_free)
        is_fixed = self.is_outflow & self.infected[self.sources] & (of_few > 1.5 * of_twice_as_many)
        return [self.dynamics.hazards[n][0] for n in np.unique(self.leg_of[is_fixed])]

    def _responder(self, evaluate: Evaluator, state: Floats) -> Callable[[Floats], Floats]:
        """From changes in the sums, (directions, sums), to the inflow of infected people, (directions, slots)."""
        exposed = np.append(state, 1.0)[self.new_sources] * evaluate(self.new_shares)[0]
        used = np.flatnonzero((exposed > 0) & np.append(self.can_carry, False)[self.new_targets])
        steady = {
            node: values
            for node, values in evaluate.results.items()
            if node in self.held or not node.reads & Input.STATE
        }
        sums = [evaluate(whole(node)) for node in self.sums]
        size = self.layout.size

        def respond(directions: Floats) -> Floats:
            nudged, first = np.tile(state.astype(complex), (len(directions), 1)), 0
            nudged[:, self.alone] += 1j * _STEP * directions[:, directions.shape[1] - len(self.alone) :]
            stepped = Evaluator({Input.STATE: nudged})
            stepped.results.update(steady)
            for node, values in zip(self.sums, sums, strict=True):
                stepped.pin(node, values + 1j * _STEP * directions[:, first : first + node.size])
                first += node.size
            slopes = np.nan_to_num(stepped(self.new_rates[used]).imag / _STEP) * exposed[used]
            return _added_by(self.new_targets[used], np.broadcast_to(slopes, (len(directions), len(used))), size)

        return respond

    def _on_the_way(self, newly_infected: Mask, infectious: Indices, flowing: Mask) -> Mask:
        """The slots that newly infected people reach, and from which they reach an infectious one."""
        key = newly_infected.tobytes() + infectious.tobytes() + flowing.tobytes()
        if key != self._paths[0]:
            sources, targets = (ends[flowing & self.carries] for ends in (self.sources, self.targets))
            leads_there = _reached(np.isin(np.arange(self.layout.size), infectious), targets, sources)
            self._paths = key, _reached(newly_infected, sources, targets) & leads_there
        return self._paths[1]

    def _stay_solver(self, infected: Mask, flows: Floats, dt: float) -> Callable[[Floats], Floats]:
        """From inflows to the infected slots, to the person-days that are then spent in each."""
        place, size = np.cumsum(infected) - 1, int(infected.sum())
        is_infected = np.append(infected, False)
        leaving = np.flatnonzero(is_infected[self.sources])
        flows, columns = flows[leaving], place[self.sources[leaving]]
        if dt:
            exposure = np.bincount(columns, flows, size)[columns] * dt
            flows = flows * np.where(exposure > 0, -np.expm1(-exposure) / exposure, 1)
        onward = self.carries[leaving] & is_infected[self.targets[leaving]]
        entries = np.concatenate([flows, -flows[onward]])
        rows = np.concatenate([columns, place[self.targets[leaving][onward]]])
        columns = np.concatenate([columns, columns[onward]])
        if size <= _MOST_DENSE:
            matrix = np.bincount(rows * size + columns, entries, size * size).reshape(size, size).astype(float)
            return np.linalg.inv(matrix).__matmul__
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        solve: Callable[[Floats], Floats] = splu(csc_array((entries, (rows, columns)), shape=(size, size))).solve
        return solve

    def _radius(
        self, respond: Callable[[Floats], Floats], weights: Floats, stay: Callable[[Floats], Floats], infected: Mask
    ) -> float:
        terms = np.flatnonzero(infected[self.read_slots] & (weights != 0))
        slots, count = (np.cumsum(infected) - 1)[self.read_slots[terms]], len(self.blocks)

        def generation(directions: Floats) -> Floats:
            days = stay(respond(directions)[:, infected].T)[slots].T * weights[terms]
            return _added_by(self.read_by[terms], days, count)

        if count <= _MOST_DENSE:
            values: Any = np.linalg.eigvals(generation(np.eye(count)))
        else:
            from scipy.sparse.linalg import LinearOperator, eigs

            operator = LinearOperator((count, count), lambda x: generation(x.reshape(1, -1))[0], dtype=float)
            values = eigs(operator, k=1, v0=np.ones(count), tol=1e-10, ncv=40, return_eigenvectors=False)
        radius = float(np.abs(values).max())
        return radius if radius < 1e12 else math.inf


def edges_of(hazards: list[Hazard]) -> tuple[View, View, Indices, Indices]:
    """The rate, share, source and target of every branch of every row."""
    shapes = [hazard.route.targets.shape for hazard in hazards]
    rates = stack([hazard.rate[:, None].broadcast(shape) for hazard, shape in zip(hazards, shapes, strict=True)])
    shares = stack([hazard.route.shares for hazard in hazards])
    sources = joined(np.repeat(hazard.route.sources, hazard.route.targets.shape[1]) for hazard in hazards)
    return rates, shares, sources, joined(hazard.route.targets for hazard in hazards)


def _is_outflow(leg: Leg) -> bool:
    return bool(leg.spec.flow and leg.spec.origin)


def _is_state(node: Node) -> bool:
    return node.op is Op.INPUT and node.reads == Input.STATE


def _is_sum(node: Node) -> bool:
    return node.op is Op.DOT and _is_state(node.arguments[1].node) and not node.arguments[0].reads & Input.STATE


def _added_by(groups: Indices, values: Floats, size: int) -> Floats:
    """Each row's values added up by their columns' groups, of which there are `size`."""
    places = groups + size * np.arange(len(values))[:, None]
    return np.bincount(places.ravel(), values.ravel(), len(values) * size).reshape(-1, size).astype(float)


def _reached(start: Mask, sources: Indices, targets: Indices) -> Mask:
    reached = start.copy()
    while (new := targets[reached[sources] & ~reached[targets]]).size:
        reached[new] = True
    return reached
