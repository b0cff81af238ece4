"""Where a comparison of `mod(t, 365)` turns within a day, so that the ODE engine stops there and misses no window."""

import numpy as np

from episcen import limits
from episcen.expressions.graph import Evaluator, Floats, Input, Node, Op, View, elementwise, lookup, nodes_under, read


def with_stops(truth: View, days: int) -> View:
    """The same comparison, times a table of ones that has a point wherever it turns between two whole days."""
    if truth.reads != Input.TIME:
        return truth
    found = [np.empty(0)]
    for node in nodes_under([truth]):
        if node.op in (Op.LESS, Op.LESS_EQUAL):
            for side, limit in (node.arguments, node.arguments[::-1]):
                found += _turns(side, limit.values, days) if limit.is_constant else []
    times = np.unique(np.concatenate(found).round(9))
    times = times[(times % 1 != 0) & (times > 0) & (times < days)]
    if not times.size:
        return truth
    return elementwise(Op.MULTIPLY, truth, lookup(Op.INTERPOLATE, read(Input.TIME, 0), times, np.ones(len(times))))


def _turns(side: View, bounds: Floats, days: int) -> list[Floats]:
    """The times at which a sawtooth drops or meets its bounds; none if `side` is no sawtooth."""
    nodes = nodes_under([side])
    floors = [node for node in nodes if node.op is Op.FLOOR]
    if len(floors) != 1 or not all(map(_keeps_lines_straight, nodes)):
        return []

    def value(view: View, time: float, cycle: float) -> Floats:
        evaluate = Evaluator({Input.TIME: np.full((1, 1), time)})
        evaluate.pin(floors[0], np.full((1, floors[0].size), cycle))
        return np.ravel(evaluate(view))

    (cycles,) = floors[0].arguments
    first, last = value(cycles, 0, 0), value(cycles, days, 0)
    if not np.isfinite([first, last]).all():
        return []
    lowest, highest = np.floor(np.min([first, last])), np.ceil(np.max([first, last]))
    limits.require_within((highest - lowest) * side.index.size, limits.REPEATS, "repeats in the run")
    numbers, origin = np.arange(lowest, highest + 1)[:, None], value(side, 0, 0)
    with np.errstate(all="ignore"):
        drops = (numbers - first) / (last - first) * days
        meets = (bounds - origin - numbers * (value(side, 0, 1) - origin)) / (value(side, 1, 0) - origin)
    return [times[np.isfinite(times)] for times in (drops, meets)]


def _keeps_lines_straight(node: Node) -> bool:
    if node.op in (Op.MULTIPLY, Op.DIVIDE):
        return node.arguments[1].is_constant or (node.op is Op.MULTIPLY and node.arguments[0].is_constant)
    return node.op in (Op.CONSTANT, Op.INPUT, Op.STACK, Op.ADD, Op.SUBTRACT, Op.FLOOR)
