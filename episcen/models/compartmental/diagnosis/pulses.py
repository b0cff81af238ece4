"""Transitions that start or stop abruptly: at a time that no engine stands on, or when their people run out."""

import numpy as np

from episcen.engines.system import Hazard
from episcen.expressions.graph import Indices, Input, Op, joined, nodes_under
from episcen.models.checks.instants import check_instants
from episcen.models.checks.whole_days import is_fractional
from episcen.models.compartmental.structure.dynamics import Dynamics


def check_pulses(dynamics: Dynamics) -> None:
    """Report a rate that acts for only an instant, and a count that changes part-way through a day."""
    scope = dynamics.scope
    for arc in dynamics.arcs:
        what = f"the {arc.spec.law} of '{arc.name}'"
        if isinstance(arc.law, Hazard):
            state = {Input.STATE: np.ones((1, dynamics.layout.size))}
            remedy = f"to move so many people on a day, write `count` in place of `{arc.spec.law}`;\n  "
            check_instants(arc.law.rate, scope, what, arc.location, state, remedy)
            check_instants(arc.law.route.shares, scope, f"the split of '{arc.name}'", arc.spec.location, state)
            continue
        tables = [node.times for node in nodes_under([arc.law.amounts]) if node.op is Op.HOLD]
        for day in [day for times in tables for day in times[is_fractional(times)] if day > 0][:1]:
            hint = "a count is taken once a day: give whole days, or use a `flow`"
            scope.diagnostics.error(f"{what} changes on day {day:g}, which is not whole", arc.location, hint)


def emptied_by(dynamics: Dynamics) -> dict[Input, Indices]:
    """The sources and counters of the flows and counts, which reach 0 where a rate would only come near it."""
    routes = [arc.law.route for arc in dynamics.arcs if arc.spec.flow or arc.spec.count]
    routes = [route for route in routes if (route.sources >= 0).all()]
    return {
        Input.STATE: joined(route.sources for route in routes),
        Input.MOVED: joined(route.counters for route in routes),
    }
