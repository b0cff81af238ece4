"""How near two computed values must be to count as equal, so that a sum of 9.999999999999998 people has reached 10.

The margin is a share of the values' size, and always far below one person, so whole counts compare exactly.
"""

from collections.abc import Mapping

import numpy as np

from episcen.expressions.graph import Indices, Input, Node, Op, View, build, constant, elementwise, nodes_under, whole
from episcen.expressions.linear import is_all

IN_RECORDS = 1e-8  # a hundred times the ODE solver's relative error
IN_RATES = 1e-10  # smaller, so that a ward whose admissions stop at its limit is recorded as full
_WIDEST = 1e-4
_LEFT_BEHIND = 1e-8  # people, by a flow or a count that has emptied its source
_PASSES_ON_TERMS = (Op.ADD, Op.MULTIPLY, Op.DOT, Op.STACK)


def margin(value: View, limit: View, share: float, emptied: Mapping[Input, Indices]) -> View:
    """How far `value` may be from `limit` and still equal it: `share` of their size, up to a cap.

    `emptied` holds the elements of the inputs that come to 0 in a finite time, and not only towards it.
    """
    is_zero = is_all(limit, 0)
    size = _size_of_terms(value) if is_zero else _absolute(limit)
    width = elementwise(Op.MIN, elementwise(Op.MULTIPLY, constant(share), size), constant(_WIDEST))
    if is_zero and reads_only(value, emptied):
        return elementwise(Op.MAX, width, constant(_LEFT_BEHIND))
    return width


def _absolute(view: View) -> View:
    return elementwise(Op.MAX, view, elementwise(Op.SUBTRACT, constant(0), view))


def _size_of_terms(view: View) -> View:
    """The size of the terms of a difference such as beds - H, which sets its rounding error; 0 for anything else."""
    sizes: dict[Node, View] = {}

    def size(part: View) -> View:
        return sizes[part.node][part.index] if part.node in sizes else _absolute(part)

    for node in nodes_under([view]):
        inherits = any(part.node in sizes for part in node.arguments)
        has_minus = any(part.is_constant and (part.values < 0).any() for part in node.arguments)
        if node.op is Op.SUBTRACT or (inherits and node.op in (Op.MIN, Op.MAX)):
            sizes[node] = elementwise(Op.ADD, *map(size, node.arguments))
        elif node.op in _PASSES_ON_TERMS and (inherits or has_minus):
            sizes[node] = build(node.op, whole(node).index.shape, [size(part) for part in node.arguments])
    return size(view) if view.node in sizes else constant(0)


def reads_only(view: View, elements: Mapping[Input, Indices]) -> bool:
    """Whether the view reads these inputs, and each sum that it takes of them has some of these elements."""
    parts = [view, *(part for node in nodes_under([view]) for part in node.arguments)]
    read = [part for part in parts if part.node.op is Op.INPUT and part.reads in elements and part.index.size]
    return bool(read) and all(np.isin(part.index, elements[part.reads]).any() for part in read)
