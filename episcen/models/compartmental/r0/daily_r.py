"""Rt as an expression, so that the engines work it out each day in every replicate, and a trigger can read it.

It is the spectral radius of the next-generation matrix with the day's people and rates held as they are. The matrix is
never formed. Each step of the infections' expressions is a link in a linear system, from the infectious to the newly
infected, whose weight is the step's slope between nobody infectious and today's. So Rt is 1 where a wave peaks, also
when people are more careful the more are ill.
"""

from collections.abc import Callable

import numpy as np

from episcen.expressions import linear
from episcen.expressions.graph import (
    Indices,
    Input,
    Mask,
    Node,
    Op,
    View,
    build,
    constant,
    dot,
    elementwise,
    joined,
    nodes_under,
    radius_of,
    read,
    stack,
    whole,
)
from episcen.models.compartmental.r0.next_generation import NextGeneration

_QUOTIENTS = (Op.DIVIDE, Op.RATIO, Op.PER)
_FLAT = (Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.FLOOR)
_LEAST_CHANGE = 1e-7  # of a value, over which a slope is taken


def daily_r(matrix: NextGeneration, infectious: Mask) -> View:
    """`infectious` says which slots drive infection or shedding."""
    steady = _rewritten(lambda node: {Op.GAMMA_NOISE: 1.0, Op.STEP: 0.0}.get(node.op))
    rates, hazards = steady(matrix.new_rates), steady(linear.multiply(matrix.rates, matrix.shares))
    size, is_new = matrix.layout.size, ~matrix.is_shed
    cases, case_of = np.unique(matrix.new_targets[is_new], return_inverse=True)
    system = _LinearSystem(len(cases))
    # Those who enter a slot, and then the days that they spend there, side by side so that one sweep passes along.
    entering, days = system.values(2 * size).reshape(-1, 2).T
    system.link(np.arange(len(cases)), entering[cases], constant(1.0))
    infected = np.flatnonzero(matrix.is_infected)
    system.link(
        entering[infected],
        days[infected],
        elementwise(Op.DIVIDE, constant(1.0), _totals(hazards, matrix.sources, infected)),
    )
    system.link(days[matrix.sources[matrix.carries]], entering[matrix.targets[matrix.carries]], hazards[matrix.carries])
    of_rates = _Slopes(system, np.where(infectious, days, -1), matrix.held).values_of(rates)
    exposed = stack([read(Input.STATE, np.arange(size)), constant(1.0)])[matrix.new_sources]
    system.link(of_rates[~is_new], entering[matrix.new_targets[~is_new]], exposed[~is_new])
    system.link(of_rates[is_new], system.values(len(cases))[case_of], exposed[is_new])
    return system.radius()


def _totals(values: View, owners: Indices, wanted: Indices) -> View:
    """The sum of each wanted owner's values."""
    mine = np.flatnonzero(np.isin(owners, wanted))
    mine = mine[np.argsort(owners[mine], kind="stable")]
    rows = np.searchsorted(wanted, owners[mine])
    sizes = np.bincount(rows, minlength=len(wanted))
    index = np.full((len(wanted), max(sizes.max(initial=0), 1)), values.index.size)
    index[rows, joined(map(np.arange, sizes))] = mine
    return dot(constant(1.0), stack([values, constant(0.0)])[index])


def _rewritten(value_of: Callable[[Node], float | View | None]) -> Callable[[View], View]:
    """A function that gives a view again, with other values for some nodes."""
    changed: dict[Node, View] = {}

    def rewrite(view: View) -> View:
        for node in nodes_under([view], changed.__contains__):
            if (value := value_of(node)) is not None:
                changed[node] = value if isinstance(value, View) else constant(np.full(node.size, value))
            elif any(argument.node in changed for argument in node.arguments):
                arguments = [in_place_of(argument) for argument in node.arguments]
                changed[node] = build(node.op, (node.size,), arguments, values=node.values, times=node.times)
        return in_place_of(view)

    def in_place_of(view: View) -> View:
        return changed[view.node][view.index] if view.node in changed else view

    return rewrite


class _LinearSystem:
    """Gathers the values and links of expressions/spectral_radius.py. A value of -1 stands for one that is always 0."""

    def __init__(self, cases: int) -> None:
        self.cases = self.size = cases
        self._ends: list[Indices] = []
        self._weights: list[View] = []

    def values(self, count: int) -> Indices:
        self.size += count
        return np.arange(self.size - count, self.size)

    def link(self, sources: Indices, targets: Indices, weights: View) -> None:
        sources, targets = np.broadcast_arrays(sources, targets)
        weights = weights.broadcast(sources.shape)
        is_live = (sources >= 0) & (weights.values != 0 if weights.is_constant else True)
        self._ends.append(np.stack([sources[is_live], targets[is_live]], axis=1))
        self._weights.append(weights[is_live])

    def radius(self) -> View:
        ends, weights = np.concatenate(self._ends), stack(self._weights)
        order = np.argsort(ends[:, 1], kind="stable")
        return radius_of(self.cases, self.size, ends[order], weights[order])


class _Slopes:
    """Adds an expression to a system, as a linear function of the infectious. Denominators and N are held."""

    def __init__(self, system: _LinearSystem, of_slots: Indices, held: set[Node]) -> None:
        self.system, self.held = system, held
        people = read(Input.STATE, np.arange(len(of_slots)))
        self._values: dict[Node, Indices] = {people.node: of_slots}
        others = elementwise(Op.MULTIPLY, people, constant(of_slots < 0))
        self._at_base = _rewritten(
            lambda node: others if node is people.node else whole(node) if node in held else None
        )

    def values_of(self, view: View) -> Indices:
        for node in nodes_under([view], self._values.__contains__):
            self._values[node] = np.full(node.size, -1)
            if node.reads & Input.STATE and node not in self.held and node.op not in _FLAT:
                self._add(node)
        return self._of(view)

    def _of(self, view: View) -> Indices:
        return self._values[view.node][view.index] if view.reads & Input.STATE else np.full(view.index.shape, -1)

    def _add(self, node: Node) -> None:
        sources = [self._of(argument) for argument in node.arguments]
        if node.op is Op.STACK:
            self._values[node] = joined(sources)
            return
        moving = [n for n, own in enumerate(sources) if (own >= 0).any()]
        moving = [n for n in moving if (node.op, n) != (Op.SELECT, 0) and not (node.op in _QUOTIENTS and n == 1)]
        is_live = sum((sources[n] >= 0).reshape(node.size, -1).any(axis=1) for n in moving) > np.zeros(node.size)
        self._values[node][is_live] = self.system.values(int(is_live.sum()))
        for n in moving:
            targets = self._values[node].reshape(-1, *[1] * (sources[n].ndim - 1))
            self.system.link(sources[n], targets, self._slope(node, n, len(moving) > 1))

    def _slope(self, node: Node, n: int, are_several: bool) -> View:
        """Of a node's result, against its nth argument."""
        argument, op = node.arguments[n], node.op
        if op in (Op.ADD, Op.SUBTRACT):
            return constant(-1.0 if op is Op.SUBTRACT and n else 1.0)
        if op in _QUOTIENTS:
            return elementwise(Op.PER, constant(1.0), node.arguments[1])
        if op in (Op.MULTIPLY, Op.DOT):
            other = node.arguments[1 - n]
            if not are_several:
                return other
            # What the two changes make together goes to the factor that is nothing without the infectious.
            is_first_zero = elementwise(Op.EQUAL, self._at_base(node.arguments[0]), constant(0.0))
            choices = (other, self._at_base(other))
            return elementwise(Op.SELECT, is_first_zero, *(choices[::-1] if n else choices))
        base = self._at_base(argument)
        change = elementwise(Op.SUBTRACT, argument, base)
        least = elementwise(Op.MULTIPLY, constant(_LEAST_CHANGE), elementwise(Op.MAX, _absolute(base), constant(1.0)))
        change = elementwise(Op.SELECT, elementwise(Op.LESS, _absolute(change), least), least, change)
        # One argument after another moves from its base, so that their changes add up to the whole.
        before, after = list(node.arguments[:n]), [self._at_base(later) for later in node.arguments[n + 1 :]]
        ends = (elementwise(op, *before, value, *after) for value in (elementwise(Op.ADD, base, change), base))
        return elementwise(Op.DIVIDE, elementwise(Op.SUBTRACT, *ends), change)


def _absolute(view: View) -> View:
    return elementwise(Op.MAX, view, elementwise(Op.MULTIPLY, view, constant(-1.0)))
