"""Arithmetic on views that keeps a weighted sum of the state as one sum, which an engine runs in one pass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from episcen.expressions.graph import Input, Node, Op, View, constant, dot, elementwise, nodes_under, stack

_SLOW = Input.DRAWS | Input.SWITCHES  # what a weight may read: it changes at most once a day


class Terms(NamedTuple):
    """The factors of a weighted sum, both of shape (..., terms)."""

    weights: View
    people: View


def terms_of(view: View) -> Terms | None:
    """The view as a weighted sum of one input, unless that would work out any element twice."""
    node = view.node
    if node.op is Op.INPUT and node.reads in (Input.STATE, Input.MOVED):
        return Terms(constant(1.0).broadcast((*view.index.shape, 1)), view[..., None])
    if node.op is not Op.DOT or node.arguments[0].reads & ~_SLOW or node.arguments[1].node.op is not Op.INPUT:
        return None
    if node.arguments[1].reads not in (Input.STATE, Input.MOVED) or np.unique(view.index).size < view.index.size:
        return None
    return Terms(node.arguments[0][view.index], node.arguments[1][view.index])


def add(a: View, b: View) -> View:
    if is_all(a, 0):
        return b
    if is_all(b, 0):
        return a
    left, right = terms_of(a), terms_of(b)
    if left and right and left.people.node is right.people.node:
        return dot(_joined(left.weights, right.weights), _joined(left.people, right.people))
    return elementwise(Op.ADD, a, b)


def multiply(a: View, b: View) -> View:
    for factor, other in ((a, b), (b, a)):
        if is_all(factor, 1):
            return other
        if not factor.reads & ~_SLOW and (terms := terms_of(other)):
            return dot(elementwise(Op.MULTIPLY, factor[..., None], terms.weights), terms.people)
    return elementwise(Op.MULTIPLY, a, b)


def total(view: View) -> View:
    """The sum along the last axis."""
    if view.index.shape[-1] == 1:
        return view[..., 0]
    if terms := terms_of(view):
        shape = (*view.index.shape[:-1], view.index.shape[-1] * terms.people.index.shape[-1])
        return dot(terms.weights.reshape(*shape), terms.people.reshape(*shape))
    return dot(constant(1.0), view)


def linear_nodes(views: Sequence[View]) -> set[Node]:
    """The nodes under these views that are sums of the state with constant weights."""
    found: set[Node] = set()
    for node in nodes_under(views):
        varying = [argument.node for argument in node.arguments if not argument.is_constant]
        is_sum = node.op in (Op.STACK, Op.ADD, Op.SUBTRACT) or (node.op in (Op.DOT, Op.MULTIPLY) and len(varying) == 1)
        if node.reads == Input.STATE and (node.op is Op.INPUT or (is_sum and found.issuperset(varying))):
            found.add(node)
    return found


def sums_under(view: View) -> list[View]:
    """The largest sums of the state with constant weights, through which alone the view reads the state."""
    linear = linear_nodes([view])
    views = [view, *(argument for node in nodes_under([view], linear.__contains__) for argument in node.arguments)]
    return [part for part in views if part.node in linear]


def counts_events(view: View) -> bool:
    """Whether a view is in proportion to a day's transitions, unlike a ratio of two or a running total."""
    powers: dict[Node, int | None] = {}
    totals: set[Node] = set()  # those that read earlier days, other than through a delay
    for node in nodes_under([view]):
        parts = [node.delays] if node.delays else [argument.node for argument in node.arguments]
        given = [powers[part] for part in parts]
        if node.reads & Input.CUMULATIVE and (node.op is Op.INPUT or not totals.isdisjoint(parts)):
            totals.add(node)
        if node.delays:
            powers[node] = given[0]
        elif node.op is Op.INPUT or not node.reads & Input.MOVED:
            powers[node] = int(node.reads == Input.MOVED)
        elif None in given or not node.arguments[0].index.size:
            powers[node] = None
        elif node.op in (Op.MULTIPLY, Op.DOT, Op.DIVIDE, Op.RATIO):
            powers[node] = (given[0] or 0) + (given[1] or 0) * (1 if node.op in (Op.MULTIPLY, Op.DOT) else -1)
        else:
            is_sum = node.op in (Op.ADD, Op.SUBTRACT, Op.STACK, Op.MIN, Op.MAX) and node not in totals
            powers[node] = max(power or 0 for power in given) if is_sum else None
    return powers[view.node] == 1


def is_all(view: View, value: float) -> bool:
    """Whether the view is a constant whose every element is `value`."""
    return view.is_constant and bool((view.values == value).all())


def _joined(a: View, b: View) -> View:
    """Two views side by side along the last axis."""
    first, second = np.arange(a.index.size), a.index.size + np.arange(b.index.size)
    return stack([a, b])[np.concatenate([first.reshape(a.index.shape), second.reshape(b.index.shape)], axis=-1)]
