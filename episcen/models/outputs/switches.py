"""When each intervention is in force."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from episcen.engines.system import Switch
from episcen.engines.triggers import is_in_force
from episcen.expressions.graph import Evaluator, Floats, Input, Mask, View
from episcen.expressions.linear import is_all
from episcen.models.outputs.daily_expressions import DailyExpressions
from episcen.models.outputs.timing import NEVER, Timing


def switches_of(daily: DailyExpressions) -> tuple[Switch, ...]:
    """Compile each intervention's switches, in the order of `SwitchPlaces`. One with a fault is never in force."""
    scope, switches = daily.scope, []
    for name, spec in scope.interventions.items():
        places = scope.switches.of[name]
        made = [NEVER] * len(places)
        if spec:
            with scope.diagnostics.gathering(spec.location), daily.for_trigger():
                made = Timing(str(name), spec, daily).switches()
        axes = places[0].axes
        for switch, role in zip(made, ("", " triggered", " waiting"), strict=False):
            views = [view.broadcast(scope.strata.shape(axes)).reshape(-1) for view in _conditions(switch)]
            for n, group in enumerate(scope.strata.cell_names(axes)):
                title = f"{name}[{group}]" if axes else name
                switches.append(Switch(views[0][n], views[1][n], views[2][n], switch.repeats, f"{title}{role}"))
    return tuple(switches)


def _conditions(switch: Switch) -> tuple[View, View, View]:
    return switch.start, switch.end, switch.lasts


def on_by_calendar(switches: Sequence[Switch], days: Floats, draws: Floats) -> tuple[Floats, Mask]:
    """The switches on each of a column of days, and which of them go by dates alone. The others stay at 0."""
    is_known = np.array([_goes_by_calendar(switch) for switch in switches], dtype=bool)
    schedule = Schedule([switch if is_known[n] else NEVER for n, switch in enumerate(switches)], len(days) - 1)
    while schedule.turn_next({Input.TIME: days, Input.DRAWS: draws}):
        pass
    return schedule.on, is_known


def _goes_by_calendar(switch: Switch) -> bool:
    waits = (switch.start.reads | switch.end.reads) & ~(Input.TIME | Input.DRAWS)
    return not waits and not switch.repeats and is_all(switch.lasts, math.inf)


class Schedule:
    """The switches on each day, for a model that simulates a whole run at once and finds their turns one by one."""

    def __init__(self, switches: Sequence[Switch], days: int) -> None:
        self.switches = switches
        self.on = np.zeros((days + 1, len(switches)))  # right up to the last turn, and held from there
        self._settled = 0  # days before this one are final
        self._since = np.full(len(switches), -1)  # the day on which each last turned on

    def turn_next(self, inputs: Mapping[Input, Floats]) -> bool:
        """Given a run's inputs by day under `on`, make the next turn. False if there is none."""
        if not self.switches or self._settled == len(self.on):
            return False
        lagging = inputs.keys() & {Input.MOVED, Input.SWITCHES}
        yesterday = {source: np.pad(inputs[source][:-1], [(1, 0), (0, 0)]) for source in lagging}
        evaluate = Evaluator({**inputs, **yesterday})
        days = np.arange(len(self.on))
        turns = np.zeros(self.on.shape, dtype=bool)
        for n, switch in enumerate(self.switches):
            was_on, since = self.on[-1, n], self._since[n]
            start, end, lasts = map(evaluate, (switch.start, switch.end, switch.lasts))
            turns[:, n] = is_in_force(was_on, since >= 0, days - since, start, end, lasts, switch.repeats) != was_on
        turns[: self._settled] = False
        if not turns.any():
            return False
        day = int(turns.any(axis=1).argmax())
        self.on[day:, turns[day]] = 1 - self.on[-1, turns[day]]
        self._since[turns[day] & (self.on[-1] != 0)] = day
        self._settled = day + 1
        return True
