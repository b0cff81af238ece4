"""The values that a model's expressions will take, as far as the calendar and its interventions tell."""

from collections.abc import Iterator, Sequence

import numpy as np

from episcen.engines.system import Switch
from episcen.expressions.graph import Evaluator, Floats, Input, View, nodes_under
from episcen.models.compartmental.r0.state_flows import in_other_states
from episcen.models.compartmental.structure.dynamics import Dynamics
from episcen.models.outputs.switches import on_by_calendar

CHANGING = Input.TIME | Input.SWITCHES
_VALUES_AT_ONCE = 1_000_000


def values_ahead(
    view: View, dynamics: Dynamics, switches: Sequence[Switch], evaluate: Evaluator
) -> Iterator[tuple[int, Floats]]:
    """Yield a view's values by day, some days at a time, with the number of the schedule of interventions they assume.

    What never changes has one row. The state stays that of day 0.
    Interventions that wait for a condition are all off, on one by one, or all on.
    """
    days = np.arange(float(dynamics.settings.days))[:, None]
    if not view.reads & CHANGING or not len(days):  # an invalid `days` leaves none, and is reported later
        yield 0, evaluate(view)
        return
    draws, state = evaluate.input(Input.DRAWS), evaluate.input(Input.STATE)
    on, is_known = on_by_calendar(switches, days, draws)
    waiting = np.eye(len(switches))[~is_known] if view.reads & Input.SWITCHES else np.zeros((0, len(switches)))
    schedules = np.unique(np.vstack([np.zeros(len(switches)), waiting, waiting.sum(axis=0)]), axis=0)
    step = max(_VALUES_AT_ONCE // max(node.size + 1 for node in nodes_under([view])), 1)
    for schedule, also_on in enumerate(schedules):
        for first in range(0, len(days), step):
            rows = slice(first, first + step)
            inputs = {Input.TIME: days[rows], Input.SWITCHES: on[rows] + also_on, Input.STATE: state}
            yield schedule, dynamics.scope.at_start(draws, inputs)(view)


def greatest_hazards(dynamics: Dynamics, switches: Sequence[Switch], evaluate: Evaluator) -> Floats:
    """The greatest hazard of leaving each slot. A `flow` is not counted as faster for having few people to take."""
    state = evaluate.input(Input.STATE)
    full, totals = in_other_states(evaluate)(state + state.sum() + 1), np.zeros(dynamics.layout.size)
    for arc, hazard in dynamics.engine_hazards:
        if arc.spec.origin:
            rates = [values.max(axis=0) for _, values in values_ahead(hazard.rate, dynamics, switches, evaluate)]
            when_full = full(hazard.rate)[0] if arc.spec.flow else np.inf
            totals[hazard.route.sources] += np.nan_to_num(np.minimum(np.max(rates, axis=0), when_full), posinf=0)
    return totals
