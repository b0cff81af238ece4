"""R, as the spectral radius of the next-generation matrix.

Rates of infection read the state through a few weighted sums W of it. If G is how the inflow of newly infected
people responds to those sums, and V how infected people then move on, F V⁻¹ = G W V⁻¹ has the same radius as the
much smaller A = W V⁻¹ G. Shedding into a reservoir gives a like matrix B. It makes no new case, so a generation of
cases is (1 − B)⁻¹ A.
"""

import math
from collections.abc import Callable, Set
from typing import Any

import numpy as np

from episcen.engines.system import OUTSIDE, Hazard
from episcen.expressions.graph import Evaluator, Floats, Indices, Input, Mask, View, joined, nodes_under, stack, whole
from episcen.models.compartmental.r0.graph_search import reached_slots
from episcen.models.compartmental.r0.infected_states import InfectedStates
from episcen.models.compartmental.r0.state_flows import COMPLEX_STEP, StateFlow, hazards_of, in_other_states
from episcen.models.compartmental.structure.dynamics import is_state, is_weighted_sum
from episcen.models.compartmental.structure.transitions import Arc

_FEW = 2.0**-26  # people; a power of 2, so that doubling it rounds nothing
_MOST_DENSE = 150  # beyond this many unknowns, scipy's sparse methods are worth their import
_VALUES_AT_ONCE = 500_000
_MOST_SHEDDINGS = 10_000  # rounds of a reservoir feeding itself, before it is taken never to die out

Response = Callable[[Floats], Floats]


class NextGeneration:
    """The next-generation matrix of a model, whose radius can be taken in any disease-free state.

    An edge is one branch of one row of a hazard. Arrays named `new_…` hold the edges of infections, then of shedding.
    """

    def __init__(self, disease: InfectedStates) -> None:
        self.dynamics, self.states = disease.dynamics, disease.states
        self.layout = self.dynamics.layout
        self.held = set() if disease.is_read_through_n() else self.dynamics.scope.head_counts
        self.is_infected = np.append(self.states.mask(disease.infected), False)
        self.arcs = [arc for arc, hazard in self.dynamics.hazards if self.is_infected[hazard.route.sources].any()]
        hazards = [arc.law for arc in self.arcs if isinstance(arc.law, Hazard)]
        self.rates, self.shares, self.sources, self.targets = edges_of(hazards)
        self.arc_of = np.repeat(np.arange(len(hazards)), [hazard.route.targets.size for hazard in hazards])
        self.tick = np.array([arc.tick for arc in self.arcs])[self.arc_of]
        compartments = np.append(self.layout.compartment_numbers(), OUTSIDE)
        self.cuts_short = (compartments[self.sources] != compartments[self.targets]) & (self.tick == 0)
        self.carries = self.is_infected[self.sources] & self.is_infected[self.targets]
        new = [self._edges(flow) for flow in (*disease.infections, *disease.shedding)]
        self.new_rates = stack([rates for rates, _, _ in new])
        self.new_sources = joined(sources for _, sources, _ in new)
        self.new_targets = joined(targets for _, _, targets in new)
        self.is_shed = np.repeat(np.arange(len(new)), [len(ends) for _, ends, _ in new]) >= len(disease.infections)
        self._find_sums()
        self._last_search: tuple[bytes, Mask] = (b"", self.carries)  # `_infected_slots`' last question and answer

    def _edges(self, flow: StateFlow) -> tuple[View, Indices, Indices]:
        assert isinstance(flow.arc.law, Hazard)
        route, of_slot = flow.arc.law.route, self.states.of_slot
        is_from_source = of_slot[route.sources] == flow.source
        rows, branches = np.nonzero(is_from_source[:, None] & (of_slot[route.targets] == flow.target))
        return hazards_of(flow.arc.law)[rows, branches], route.sources[rows], route.targets[rows, branches]

    @property
    def views(self) -> list[View]:
        """All that R depends on."""
        return [self.new_rates, self.rates, self.shares]

    def _find_sums(self) -> None:
        """Find the weighted sums that the rates of infection read, in blocks. A slot that is read alone is one too."""
        stops = nodes_under([self.new_rates], lambda node: node in self.held or is_weighted_sum(node))
        views = [self.new_rates, *(argument for node in stops for argument in node.arguments)]
        nodes = dict.fromkeys(view.node for view in views)
        self.sums = [node for node in nodes if is_weighted_sum(node) and node not in self.held]
        self.alone = np.unique(joined(view.index for view in views if is_state(view.node)))
        blocks = [np.full(node.size, n) for n, node in enumerate(self.sums)]
        firsts = [slots[0, 0] for slots in self.layout.slots.values()]
        blocks.append(len(self.sums) + np.searchsorted(firsts, self.alone, side="right"))
        self.blocks = np.unique(np.concatenate(blocks), return_inverse=True)[1]
        terms = [node.arguments[1].index for node in self.sums] + [self.alone[:, None]]
        # For each term of each sum: the slot that it reads, and the number of the sum.
        self.read_slots = joined(terms)
        terms_in_each = joined(np.full(len(index), index.shape[1]) for index in terms)
        self.read_by = np.repeat(np.arange(len(self.blocks)), terms_in_each)

    def radius(self, evaluate: Evaluator, dt: float = 0.0, strain: Set[int] | None = None) -> float:
        """R in a state with nobody infected; with `dt`, as a binomial chain with that step has it."""
        return float(self.radii(evaluate, dt, strain)[0])

    @property
    def most_at_once(self) -> int:
        """How many replicates `radii` should be given."""
        size = self.layout.size
        values = max(len(self.blocks) * max(size, len(self.new_sources), len(self.read_slots)), len(self.sources))
        is_dense = max(len(self.blocks), self.is_infected.sum()) <= _MOST_DENSE
        return max(_VALUES_AT_ONCE // max(values, int(self.is_infected.sum()) ** 2, 1), 1) if is_dense else 1

    def radii(self, evaluate: Evaluator, dt: float = 0.0, strain: Set[int] | None = None) -> Floats:
        """As `radius`, for each row of the state. The arrays below have such rows first."""
        rows = len(evaluate.input(Input.STATE))
        with np.errstate(all="ignore"):
            hazards = np.broadcast_to(
                np.nan_to_num(self._hazards(evaluate), posinf=1e30, neginf=0), (rows, len(self.sources))
            )
            infect, shed = self._responder(evaluate, ~self.is_shed), self._responder(evaluate, self.is_shed)
            in_sums = [evaluate(node.arguments[0]) for node in self.sums]
            parts = [*(one.reshape(len(one), -1) for one in in_sums), np.ones((1, len(self.alone)))]
            weights = np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])
            blocks = np.arange(self.blocks.max(initial=-1) + 1)
            directions = (self.blocks == blocks[:, None])[None] * 1.0
            responses = infect(directions) + shed(directions)
            # A sum that only lowers infection, such as a denominator, is not one of infectious people.
            weights = weights * self.is_infected[self.read_slots]
            signs = np.sign(_added_by(self.blocks[self.read_by], weights, len(blocks)))
            is_infectious = np.asarray((responses * signs[..., None] > 0).any(axis=2)) | (not self.held)
            weights = weights * is_infectious[:, self.blocks[self.read_by]]
            newly_infected = (responses != 0).any(axis=1)
            # Rows go together only if the same slots and edges take part in them.
            shapes = np.hstack([newly_infected, weights != 0, hazards > 0])
            if (is_other := (shapes != shapes[0]).any(axis=1)).any():
                return self._in_two_parts(evaluate, is_other, dt, strain)
            infected = self._infected_slots(newly_infected[0], self.read_slots[weights[0] != 0], hazards[0] > 0)
            infected = infected if strain is None else infected & self.states.mask(strain)
            if not infected.any():
                return np.zeros(rows)
            try:
                return self._radii(infect, shed, weights, self._stay_solver(infected, hazards, dt), infected)
            except (np.linalg.LinAlgError, RuntimeError):
                if rows == 1:
                    return np.full(1, math.inf)
                return self._in_two_parts(evaluate, np.arange(rows) < rows // 2, dt, strain)

    def _in_two_parts(self, evaluate: Evaluator, is_first: Mask, dt: float, strain: Set[int] | None) -> Floats:
        radii = np.empty(len(is_first))
        for chosen in (is_first, ~is_first):
            part = Evaluator({})
            part.results = {node: own[chosen] if len(own) > 1 else own for node, own in evaluate.results.items()}
            radii[chosen] = self.radii(part, dt, strain)
        return radii

    def _hazards(self, evaluate: Evaluator) -> Floats:
        """The hazard of each edge, for the first few cases."""
        if not (self.rates.reads | self.shares.reads) & Input.STATE:
            return np.asarray(evaluate(self.rates) * evaluate(self.shares))
        of_few, of_twice_as_many = self._hazards_of_few(evaluate)
        # A flow of a + b × people has the hazard a / people + b, so this leaves b.
        return np.asarray(np.maximum(2 * of_twice_as_many - of_few, 0))

    def _hazards_of_few(self, evaluate: Evaluator) -> list[Floats]:
        state, in_state = evaluate.input(Input.STATE), in_other_states(evaluate)
        seeded = (in_state(state + people * self.is_infected[:-1]) for people in (_FEW, 2 * _FEW))
        return [few(self.rates) * few(self.shares) for few in seeded]

    def fixed_flows(self, disease_free: Evaluator) -> list[Arc]:
        """The arcs that take a fixed number of the infected, however few they are. R leaves that out, like counts."""
        of_few, of_twice_as_many = self._hazards_of_few(disease_free)
        is_fixed = self.is_infected[self.sources] & (of_few[0] > 1.5 * of_twice_as_many[0])
        return [self.arcs[n] for n in np.unique(self.arc_of[is_fixed])]

    def _responder(self, evaluate: Evaluator, among: Mask) -> Response:
        """A function from changes in the sums, (rows or 1, directions, sums), to each slot's inflow along `among`."""
        state, size = evaluate.input(Input.STATE), self.layout.size
        rows, exposed = len(state), np.pad(state, [(0, 0), (0, 1)], constant_values=1.0)[:, self.new_sources]
        used = np.flatnonzero((exposed > 0).any(axis=0) & among)
        if not used.size:
            return lambda directions: np.zeros((rows, directions.shape[1], size))
        evaluate(self.new_rates)
        known = evaluate.results
        steady = {node: known[node] for node in known if node in self.held or not node.reads & Input.STATE}
        sums = [evaluate(whole(node)) for node in self.sums]

        def respond(directions: Floats) -> Floats:
            count = directions.shape[1]
            steps = (
                1j
                * COMPLEX_STEP
                * np.broadcast_to(directions, (rows, *directions.shape[1:])).reshape(rows * count, len(self.blocks))
            )

            def for_each_direction(values: Floats) -> Floats:
                return np.repeat(values, count, axis=0) if len(values) > 1 else values

            perturbed = np.repeat(state.astype(complex), count, axis=0)
            perturbed[:, self.alone] += steps[:, steps.shape[1] - len(self.alone) :]
            stepped = Evaluator({Input.STATE: perturbed})
            stepped.results.update({node: for_each_direction(values) for node, values in steady.items()})
            first = 0
            for node, values in zip(self.sums, sums, strict=True):
                stepped.pin(node, for_each_direction(values) + steps[:, first : first + node.size])
                first += node.size
            slopes = np.nan_to_num(stepped(self.new_rates[used]).imag / COMPLEX_STEP)
            slopes = (
                np.broadcast_to(slopes, (rows * count, len(used))).reshape(rows, count, len(used))
                * exposed[:, None, used]
            )
            return _added_by(self.new_targets[used], slopes, size)

        return respond

    def _infected_slots(self, newly_infected: Mask, infectious: Indices, flowing: Mask) -> Mask:
        """The slots that newly infected people reach, and from which they reach an infectious one."""
        key = newly_infected.tobytes() + infectious.tobytes() + flowing.tobytes()
        if key != self._last_search[0]:
            inside = flowing & self.carries & (self.sources != OUTSIDE) & (self.targets != OUTSIDE)
            sources, targets = self.sources[inside], self.targets[inside]
            is_infectious = np.isin(np.arange(self.layout.size), infectious)
            onward = reached_slots(newly_infected[: self.layout.size], sources, targets)
            self._last_search = key, onward & reached_slots(is_infectious, targets, sources)
        return self._last_search[1]

    def _stay_solver(self, infected: Mask, hazards: Floats, dt: float) -> Response:
        """A function from inflows to the infected slots, to the person-days that are then spent in each."""
        place, size = np.cumsum(infected) - 1, int(infected.sum())
        is_infected = np.append(infected, False)
        leaving = np.flatnonzero(is_infected[self.sources])
        hazards, columns = hazards[:, leaving], place[self.sources[leaving]]
        tick = self.tick[leaving]
        # A tick has one length, where a hazard's wait is exponential. That tells once others cut the stay short.
        cutting = _added_by(columns, hazards * self.cuts_short[leaving], size)[:, columns] * tick
        factors = np.where(cutting > 0, cutting / np.expm1(cutting), 1)
        if dt:
            exposure = _added_by(columns, hazards * (tick == 0), size)[:, columns] * dt
            factors *= np.where((exposure > 0) & ((tick == 0) | (cutting > 0)), -np.expm1(-exposure) / exposure, 1)
        hazards = hazards * factors
        onward = self.carries[leaving] & is_infected[self.targets[leaving]]
        entries = np.hstack([hazards, -hazards[:, onward]])
        rows = np.concatenate([columns, place[self.targets[leaving][onward]]])
        columns = np.concatenate([columns, columns[onward]])
        if size <= _MOST_DENSE:
            return np.linalg.inv(
                _added_by(rows * size + columns, entries, size * size).reshape(-1, size, size)
            ).__matmul__
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        solve = splu(csc_array((entries[0], (rows, columns)), shape=(size, size))).solve
        return lambda inflows: np.asarray(solve(inflows[0]))[None]

    def _radii(self, infect: Response, shed: Response, weights: Floats, stay: Response, infected: Mask) -> Floats:
        terms = np.flatnonzero(infected[self.read_slots] & (weights[0] != 0))
        slots, count = (np.cumsum(infected) - 1)[self.read_slots[terms]], len(self.blocks)

        def through(respond: Response, directions: Floats) -> Floats:
            days = stay(respond(directions)[..., infected].swapaxes(1, 2))[:, slots].swapaxes(1, 2)
            return _added_by(self.read_by[terms], days * weights[:, None, terms], count)

        def generation(directions: Floats) -> Floats:
            total = latest = through(infect, directions)
            for _ in range(_MOST_SHEDDINGS):
                if not self.is_shed.any() or np.abs(latest).max() <= 1e-14 * np.abs(total).max() < math.inf:
                    return total
                latest = through(shed, latest)
                total = total + latest
            raise RuntimeError

        if count <= _MOST_DENSE:
            matrix: Any = through(infect, np.eye(count)[None])
            if self.is_shed.any():
                sheds = through(shed, np.eye(count)[None])
                if np.abs(np.linalg.eigvals(sheds)).max() >= 1:
                    raise RuntimeError  # a reservoir feeds itself
                matrix = np.linalg.solve(np.eye(count) - sheds, matrix)
            values: Any = np.linalg.eigvals(matrix)
        else:
            from scipy.sparse.linalg import LinearOperator, eigs

            operator = LinearOperator((count, count), lambda x: generation(x.reshape(1, 1, -1))[0, 0], dtype=float)
            values = eigs(operator, k=1, v0=np.ones(count), tol=1e-10, ncv=40, return_eigenvectors=False)
        radii = np.abs(values).reshape(len(weights), -1).max(axis=1)
        return np.where(radii < 1e12, radii, math.inf)


def edges_of(hazards: list[Hazard]) -> tuple[View, View, Indices, Indices]:
    """The rate, share, source and target of every branch of every row."""
    shapes = [hazard.route.targets.shape for hazard in hazards]
    rates = stack([hazard.rate[:, None].broadcast(shape) for hazard, shape in zip(hazards, shapes, strict=True)])
    shares = stack([hazard.route.shares for hazard in hazards])
    sources = joined(np.repeat(hazard.route.sources, hazard.route.targets.shape[1]) for hazard in hazards)
    return rates, shares, sources, joined(hazard.route.targets for hazard in hazards)


def _added_by(groups: Indices, values: Floats, size: int) -> Floats:
    """The values added up along their last axis by its groups, of which there are `size`."""
    count = math.prod(values.shape[:-1])
    places = groups + size * np.arange(count)[:, None]
    return np.bincount(places.ravel(), values.ravel(), count * size).reshape(*values.shape[:-1], size).astype(float)
