"""Conditions such as `t == 30` in a rate. Time is continuous there, so they hold for no time at all."""

from collections.abc import Mapping

import numpy as np

from episcen.errors import Location
from episcen.expressions.graph import Floats, Input, Node, Op, View, nodes_under, whole
from episcen.models.context.base_scope import BaseScope

_NEVER_FLAT = (
    *(Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE, Op.RATIO, Op.POWER, Op.STACK),
    *(Op.EXP, Op.LOG, Op.SQRT, Op.SIN, Op.COS),
)
_FOR_A_DAY = "for one whole day write 30 <= t < 31, or a parameter {on_days: {30: 1}}"
_EACH_CYCLE = "for one whole day in each 7 write mod(t, 7) < 1, or a parameter {on_days: {0: 1}, every: 7}"
_MOMENT = 1e-7


def check_instants(
    rate: View, scope: BaseScope, what: str, location: Location | None, inputs: Mapping[Input, Floats], remedy: str = ""
) -> None:
    """Report a term of the rate that holds for only an instant: an error for `==`, and otherwise a warning.

    `inputs` holds a state to try the rate in, if it reads one. `remedy` comes first in the hint.
    """
    nodes = [node for node in nodes_under([rate]) if node.reads & Input.TIME]
    if _has_equality(nodes):
        repeats = any(node.op is Op.FLOOR for node in nodes)
        message = f"in {what}, t equals a day for only an instant"
        scope.diagnostics.error(message, location, remedy + (_EACH_CYCLE if repeats else _FOR_A_DAY))
    elif (day := _closed_window(nodes, scope, inputs)) is not None:
        # No error, since `start <= t <= start + length` comes to this in an arm whose length is 0.
        message = f"{what} has a term that acts only at the instant t = {day:g}"
        scope.diagnostics.warn(message, location, remedy + _FOR_A_DAY)


def _has_equality(nodes: list[Node]) -> bool:
    """Whether `==` is applied to something that never stays still. A table or a truth value does stay."""
    moving: set[Node] = set()
    stepped: set[Node] = set()  # floor(t / 7) and its like, which leave mod(t, 7) moving
    for node in nodes:
        parts = [part.node for part in node.arguments if part.reads & Input.TIME]
        if node.op is Op.FLOOR or (parts and stepped.issuperset(parts)):
            stepped.add(node)
            continue
        timed = [part in moving for part in parts if part not in stepped or node.op not in (Op.ADD, Op.SUBTRACT)]
        if node.op is Op.EQUAL and any(timed):
            return True
        if node.op is Op.INPUT or (node.op in _NEVER_FLAT and all(timed)):
            moving.add(node)
    return False


def _closed_window(nodes: list[Node], scope: BaseScope, inputs: Mapping[Input, Floats]) -> float | None:
    """A time at which a product is not 0, though it is just before and just after, as `t >= 30 and t <= 30` is."""
    bounds = [
        part for node in nodes if node.op is Op.LESS_EQUAL for part in node.arguments if not part.reads & ~Input.DRAWS
    ]
    if len(bounds) < 2:
        return None
    at_start = scope.at_start()
    days = np.unique(np.concatenate([at_start(bound).ravel() for bound in bounds]))
    for day in days[np.isfinite(days)]:
        times = day + np.array([[-_MOMENT], [0], [_MOMENT]])
        evaluate = scope.at_start(at_start.input(Input.DRAWS), {**inputs, Input.TIME: times})
        for node in nodes:
            if node.op is Op.MULTIPLY:
                before, during, after = evaluate(whole(node)) != 0
                if (during & ~before & ~after).any():
                    return float(day)
    return None
