"""Expressions as a graph of operations on flat vectors, with no names or labels left.

What is constant is folded as the graph is built. numpy evaluates the rest here, for many replicates at once;
the engines lower the same graph to tables.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, Flag, auto
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from episcen import limits
from episcen.expressions.spectral_radius import radius, room_for

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def joined(indices: Iterable[Indices]) -> Indices:
    """Arrays of indices, flattened and put end to end. There may be none."""
    return np.concatenate([np.empty(0, dtype=np.intp), *(part.ravel() for part in indices)])


class Input(Flag):
    """The vectors that a graph reads."""

    NOTHING = 0
    DRAWS = auto()  # values that are fixed within a replicate
    SWITCHES = auto()  # 1 for each intervention in force, else 0
    TIME = auto()  # one element, in days
    STATE = auto()  # the people in each slot
    MOVED = auto()  # the people that each counter has counted in one day
    CUMULATIVE = auto()  # sums over the days before
    REDUCED = auto()  # numbers taken from whole series, such as a peak
    OWN = auto()  # the metrics that a kind of model works out itself


class Op(Enum):
    """What a node does with its arguments."""

    CONSTANT = auto()
    INPUT = auto()
    STACK = auto()  # the arguments end to end
    DOT = auto()  # two arguments with indices of shape (size, terms): the sum of their products in each row
    HOLD = auto()  # a table's last row at or before the time (else its first)
    INTERPOLATE = auto()  # a table's rows joined by straight lines, and held beyond its ends
    AT = auto()  # a place, and terms of shape (size, terms): the term there, or on the line between the two about it
    RADIUS = auto()  # the spectral radius of the linear system in `values`, whose links' weights are the argument
    CALL = auto()  # a Python function of its arguments, which no kernel can run
    # The rest work element by element.
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    RATIO = auto()  # a / b, but 0 / 0 is 0
    PER = auto()  # a / b, but 0 wherever b is 0
    POWER = auto()
    MIN = auto()
    MAX = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    SELECT = auto()  # b where a is not 0, else c
    EXP = auto()
    LOG = auto()
    SQRT = auto()
    SIN = auto()
    COS = auto()
    FLOOR = auto()
    # Only an engine knows these three, whose first argument is the time. numpy gives what they are on average.
    STEP = auto()  # its length in days
    GAMMA_NOISE = auto()  # with an identity, and an sd for a day
    WALK = auto()  # with an identity, a step's sd, and the share of the way from 0 that is kept each day


ELEMENTWISE: dict[Op, Callable[..., Any]] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.RATIO: lambda a, b: np.where((a == 0) & (b == 0), 0.0, a / b),
    Op.PER: lambda a, b: np.where(b == 0, 0.0, a / b),
    Op.POWER: np.power,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.LESS: np.less,
    Op.LESS_EQUAL: np.less_equal,
    Op.EQUAL: np.equal,
    Op.SELECT: lambda a, b, c: np.where(a != 0, b, c),
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.SQRT: np.sqrt,
    Op.SIN: np.sin,
    Op.COS: np.cos,
    Op.FLOOR: lambda a: np.floor(a.real),
    Op.STEP: np.zeros_like,
    Op.GAMMA_NOISE: lambda *arguments: np.ones(np.broadcast(*arguments).shape),
    Op.WALK: lambda *arguments: np.zeros(np.broadcast(*arguments).shape),
}


@dataclass(frozen=True, eq=False)
class Node:
    """One operation, whose result is a flat vector of `size` elements."""

    op: Op
    size: int
    reads: Input  # all that it depends on; an INPUT node is the whole of that one input
    arguments: tuple["View", ...] = field(default=(), repr=False)
    values: Floats = field(default_factory=lambda: np.empty(0))  # a constant, or a table (times, size)
    times: Floats = field(default_factory=lambda: np.empty(0))  # a table's increasing days
    delays: "Node | None" = field(default=None, repr=False)  # a node under it, whose events it moves to later days
    function: Callable[..., Floats] | None = None  # of a CALL


@dataclass(frozen=True, eq=False)
class View:
    """Some elements of a node, in any order and shape. Broadcasting and selecting change only the index."""

    node: Node
    index: Indices

    def __getitem__(self, key: Any) -> "View":
        return View(self.node, np.asarray(self.index[key]))

    @property
    def reads(self) -> Input:
        return self.node.reads

    @property
    def is_constant(self) -> bool:
        return self.node.op is Op.CONSTANT

    @property
    def values(self) -> Floats:
        """The numbers of a constant."""
        return np.asarray(self.node.values[self.index])

    def reshape(self, *shape: int) -> "View":
        return View(self.node, self.index.reshape(shape))

    def broadcast(self, shape: tuple[int, ...]) -> "View":
        return View(self.node, np.broadcast_to(self.index, shape))


def whole(node: Node, shape: tuple[int, ...] | None = None) -> View:
    """A view of all of a node, flat unless `shape` is given."""
    return View(node, np.arange(node.size).reshape((node.size,) if shape is None else shape))


def constant(values: ArrayLike) -> View:
    array = np.asarray(values, dtype=float)
    return whole(Node(Op.CONSTANT, array.size, Input.NOTHING, values=array.ravel()), array.shape)


def read(source: Input, index: ArrayLike) -> View:
    """Elements of an input. Its node has no size of its own: the vector is whatever is passed for it."""
    return View(_INPUTS[source], np.asarray(index, dtype=np.intp))


_INPUTS = {source: Node(Op.INPUT, 0, source) for source in Input}


def build(op: Op, shape: tuple[int, ...], arguments: Sequence[View], **table: Any) -> View:
    """A new node, or its value where that is known already."""
    reads = Input.NOTHING
    for argument in arguments:
        reads |= argument.reads
    view = whole(Node(op, math.prod(shape), reads, tuple(arguments), **table), shape)
    return view if reads else constant(Evaluator({})(view)[0])


def elementwise(op: Op, *arguments: View) -> View:
    """Apply an operation element by element, to views that broadcast as numpy's arrays do."""
    shape = np.broadcast_shapes(*(argument.index.shape for argument in arguments))
    limits.require_within(math.prod(shape), limits.ELEMENTS, "values in an expression")
    return build(op, shape, [argument.broadcast(shape).reshape(-1) for argument in arguments])


def dot(a: View, b: View) -> View:
    """The sum of the products along the last axis."""
    shape = np.broadcast_shapes(a.index.shape, b.index.shape)
    limits.require_within(math.prod(shape), limits.ELEMENTS, "terms in a sum")
    rows = math.prod(shape[:-1])
    return build(Op.DOT, shape[:-1], [side.broadcast(shape).reshape(rows, shape[-1]) for side in (a, b)])


def stack(views: Sequence[View]) -> View:
    """The views flattened and put end to end."""
    if not views:
        return constant([])
    flat = [view.reshape(-1) for view in views]
    if all(view.node is flat[0].node for view in flat):
        return View(flat[0].node, np.concatenate([view.index for view in flat]))
    return build(Op.STACK, (sum(view.index.size for view in flat),), flat)


def lookup(op: Op, time: View, times: Floats, table: Floats) -> View:
    """A table with a row for each of `times`, read at `time`."""
    return build(op, table.shape[1:], [time.reshape(1)], times=times, values=table.reshape(len(times), -1))


def term_at(place: View, terms: View) -> View:
    """The terms along the last axis, read at one place among them, which may lie between two."""
    flat = terms.reshape(-1, terms.index.shape[-1])
    return build(Op.AT, terms.index.shape[:-1], [place.broadcast(flat.index.shape[:1]), flat])


def radius_of(cases: int, values: int, links: Indices, weights: View) -> View:
    """The spectral radius of a linear system, as spectral_radius.py describes it."""
    system = np.concatenate([[cases, values, len(links)], links.ravel()])
    return build(Op.RADIUS, (), [weights.reshape(1, -1)], values=system.astype(float))


def called(function: Callable[..., Floats], shape: tuple[int, ...], arguments: Sequence[View]) -> View:
    """The result of a function, which takes and gives arrays with a leading axis of replicates."""
    return build(Op.CALL, shape, arguments, function=function)


def nodes_under(views: Sequence[View], known: Callable[[Node], bool] = lambda node: False) -> list[Node]:
    """Every node that the views need, each after its arguments; `known` ones are not entered."""
    ordered: dict[Node, None] = {}
    pending = [(view.node, False) for view in reversed(views)]
    while pending:
        node, entered = pending.pop()
        if entered:
            ordered[node] = None
        elif node not in ordered and not known(node):
            pending.append((node, True))
            pending.extend((argument.node, False) for argument in reversed(node.arguments))
    return list(ordered)


class Evaluator:
    """Works out views from inputs of shape (replicates or 1, size). A row never depends on the other rows."""

    def __init__(self, inputs: Mapping[Input, Floats]) -> None:
        self.results: dict[Node, Floats] = {_INPUTS[source]: values for source, values in inputs.items()}

    def __call__(self, view: View) -> Floats:
        """The view's values, with a leading axis of replicates (of length 1 where they all agree)."""
        with np.errstate(all="ignore"):
            for node in nodes_under([view], self.results.__contains__):
                self.results[node] = self._compute(node)
        return self._gather(view)

    def input(self, source: Input) -> Floats:
        """The values that were passed for one input."""
        return self.results[_INPUTS[source]]

    def pin(self, node: Node, values: Any) -> None:
        """Take these as a node's values, whatever its arguments are."""
        self.results[node] = values

    def _gather(self, view: View) -> Floats:
        return np.take(self.results[view.node], view.index, axis=1)

    def _compute(self, node: Node) -> Floats:
        if node.op is Op.CONSTANT:
            return node.values[None]
        if node.op is Op.INPUT:
            raise KeyError(node.reads)
        arguments = [self._gather(argument) for argument in node.arguments]
        if node.function:
            return node.function(*arguments).reshape(-1, node.size)
        if node.op is Op.DOT:
            return np.asarray((arguments[0] * arguments[1]).sum(axis=2))
        if node.op is Op.STACK:
            rows = max(len(part) for part in arguments)
            return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in arguments])
        if node.op is Op.RADIUS:
            system, links = node.values.astype(int).tolist(), range(arguments[0].shape[2])
            return np.array([[radius(system, links, row[0], [0.0] * room_for(system))] for row in arguments[0]])
        if node.op is Op.AT:
            return _term_at(*arguments)
        if node.op in (Op.HOLD, Op.INTERPOLATE):
            return _look_up(node, arguments[0][:, 0])
        result = np.asarray(ELEMENTWISE[node.op](*arguments))
        return result.astype(float) if result.dtype == bool else result


def _term_at(place: Floats, terms: Floats) -> Floats:
    whole_place = np.floor(place.real).astype(np.intp)[..., None]
    before, after = (
        np.take_along_axis(terms, n.clip(max=terms.shape[2] - 1), 2)[..., 0] for n in (whole_place, whole_place + 1)
    )
    way = place.real % 1
    return np.where(way > 0, before + way * (after - before), before)


def _look_up(node: Node, time: Floats) -> Floats:
    before = np.maximum(np.searchsorted(node.times, time, side="right") - 1, 0)
    if node.op is Op.HOLD:
        return node.values[before]
    after = np.minimum(before + 1, len(node.times) - 1)
    gap = node.times[after] - node.times[before]
    fraction = np.clip(np.where(gap > 0, (time - node.times[before]) / gap, 0.0), 0, 1)[:, None]
    return np.asarray(node.values[before] + fraction * (node.values[after] - node.values[before]))
