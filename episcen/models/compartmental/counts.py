"""Whom a count serves first (`priority`), and where it stops (`up_to`)."""

from functools import reduce

import numpy as np

from episcen.errors import Report, refuse
from episcen.expressions.graph import Indices, Mask, Op
from episcen.expressions.quantity import Quantity, added, number
from episcen.models.compartmental.destinations import Branch, Move
from episcen.models.compartmental.initial import Initial
from episcen.models.compartmental.layout import Layout
from episcen.models.placing import require_plain
from episcen.scenario.document import Text
from episcen.scenario.model_spec import TransitionSpec


def tiers_of(name: str, spec: TransitionSpec, inside: Mask, layout: Layout, report: Report) -> Indices:
    """Each cell's place in the queue. A later stratum orders the cells that tie on the earlier ones."""
    tiers = np.zeros(layout.cells, dtype=np.intp)
    for axis, order in spec.priority.items():
        labels = layout.strata.labels[layout.strata.require(axis, axis.location)]
        places = np.full(len(labels), -1)
        for place, label in reversed(list(enumerate(order))):
            if label != "rest":
                places[layout.strata.select(axis, label, label.location)] = place
        groups = layout.groups([axis])
        if "rest" not in order and (left := np.unique(groups[inside & (places[groups] < 0)])).size:
            message = f"the priority of '{name}' leaves out {', '.join(labels[n] for n in left)}, who are served last"
            report.warn(message, axis.location, "end the list with `rest`, or leave them out with `where`")
        places[places < 0] = order.index(Text("rest")) if "rest" in order else len(order)
        tiers = tiers * (len(order) + 1) + places[groups]
    return tiers


def room_of(
    name: str, spec: TransitionSpec, amount: Quantity, branches: list[Branch], move: Move, inside: Mask, start: Initial
) -> Quantity:
    """How many of each group it may move: its share of the group, less those who start where it leads."""
    assert spec.up_to is not None
    scope, layout, what = start.scope, start.layout, f"the `up_to` of '{name}'"
    share = require_plain(scope.expression(spec.up_to, what), what, spec.up_to.location)
    if share.view.is_constant and not ((share.view.values >= 0) & (share.view.values <= 1)).all():
        raise refuse(f"{what} is a share, from 0 to 1", spec.up_to.location)
    changed = {str(axis) for axis in spec.move}
    if changed & {*amount.axes, *share.axes, *spec.priority} or move.travels:
        raise refuse(f"{what} cannot go with a count or a priority by the stratum that it changes", spec.up_to.location)
    if spec.move:
        there = start.population
    else:
        targets = [branch.compartment for branch in branches if branch.compartment not in spec.origin]
        people = [start.people[target] for target in targets if target in start.people]
        there = reduce(lambda a, b: scope.apply(Op.ADD, a, b), people, number(0))
    already = layout.masked(there, np.isin(np.arange(layout.cells), move.cells[inside]))
    goal = scope.apply(Op.MULTIPLY, share, added(start.population, changed, layout.strata))
    return scope.apply(Op.SUBTRACT, goal, added(already, changed, layout.strata))
