"""When each intervention is in force."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from episcen.engines.system import Switch
from episcen.engines.triggers import is_in_force
from episcen.errors import input_error
from episcen.expressions.graph import Evaluator, Floats, Input, Mask, Op, View, constant, elementwise, read
from episcen.expressions.linear import is_all
from episcen.expressions.syntax import parse
from episcen.models.checks.whole_days import fractional_bounds, half_a_day_before, require_whole
from episcen.models.outputs.daily_expressions import DailyExpressions
from episcen.scenario.spec.model_keys import InterventionSpec
from episcen.scenario.yaml.document import Text

_NEVER = Switch(constant(0), constant(0), constant(math.inf), repeats=False)
_ONCE_A_DAY = (
    "an intervention turns at the start of a day: give whole days;\n"
    "  for a change within a day, give the parameter `over_time`"
)


def switches_of(daily: DailyExpressions) -> tuple[Switch, ...]:
    """Compile the start, end and length of each intervention. One with a fault is never in force."""
    switches = []
    for name, spec in daily.scope.interventions.items():
        switches.append(_NEVER)
        if spec:
            with daily.scope.diagnostics.gathering(spec.location):
                switches[-1] = _switch(name, spec, daily)
    return tuple(switches)


def _switch(name: str, spec: InterventionSpec, daily: DailyExpressions) -> Switch:
    today = read(Input.TIME, 0)
    start, starts_on_a_day = _moment(spec.start, 0, f"the start of '{name}'", daily)
    end, ends_on_a_day = _moment(spec.end, math.inf, f"the end of '{name}'", daily)
    lasts = _length(spec.lasts, f"the length of '{name}'", daily) if spec.lasts else constant(math.inf)
    if lasts.is_constant and not lasts.values >= 0:
        raise input_error(f"'{name}' cannot last {lasts.values:g} days", spec.location)
    if starts_on_a_day and spec.lasts:
        end, lasts = elementwise(Op.ADD, start, lasts), constant(math.inf)
    if starts_on_a_day and start.is_constant:
        if ends_on_a_day and end.is_constant and end.values < start.values:
            message = f"'{name}' ends on day {end.values:g}, before it starts on day {start.values:g}"
            raise input_error(message, spec.location)
        if ends_on_a_day and end.is_constant and start.values < 0 and end.values <= 0:
            daily.scope.diagnostics.warn(f"the intervention '{name}' is over before the run starts", spec.location)
    # An engine knows only conditions, so days become conditions on the time.
    lasts = half_a_day_before(lasts)
    if starts_on_a_day:
        start = elementwise(Op.LESS_EQUAL, half_a_day_before(start), today)
    if ends_on_a_day:
        end = half_a_day_before(end)
        start = elementwise(Op.MULTIPLY, start, elementwise(Op.LESS, today, end))
        end = elementwise(Op.LESS_EQUAL, end, today)
    start = elementwise(Op.MULTIPLY, start, elementwise(Op.LESS, constant(0), lasts))
    return Switch(start, end, lasts, repeats=not starts_on_a_day and not ends_on_a_day, name=str(name))


def _moment(text: Text | None, default: float, what: str, daily: DailyExpressions) -> tuple[View, bool]:
    """Compile a start or an end, which is a day or a condition. Also returns whether it is a day."""
    if text is None:
        return constant(default), True
    with daily.scope.using(text, what):
        tree = parse(text)
        value = daily.series(tree)
        if daily.is_condition(tree):
            for day in fractional_bounds(value.view):
                daily.warn(f"day {day:g} is first seen on day {math.ceil(day)}", _ONCE_A_DAY)
            return value.view, False
        if value.reads & ~Input.DRAWS:
            raise input_error("a day, a date or a condition is needed", hint="compare it with something: H >= 5")
        if value.view.is_constant and math.isnan(value.view.values):
            raise input_error("the day is not a number")
        for axis in daily.series(tree, daily.strata.names).axes:
            if daily.strata.shape([axis]) != (1,):
                hint = f"give each group its own intervention, which scales or sets by {axis}"
                raise input_error(f"one day is needed, and this varies by {axis}", hint=hint)
        require_whole(value.view, daily.scope, _ONCE_A_DAY)
    return value.view, True


def _length(text: Text, what: str, daily: DailyExpressions) -> View:
    lasts = daily.scope.single(text, what).view
    with daily.scope.using(text, what):
        require_whole(lasts, daily.scope, _ONCE_A_DAY)
    return lasts


def on_by_calendar(switches: Sequence[Switch], days: Floats, draws: Floats) -> tuple[Floats, Mask]:
    """The switches on each of a column of days, and which of them go by dates alone. The others stay at 0."""
    is_known = np.array([_goes_by_calendar(switch) for switch in switches], dtype=bool)
    schedule = Schedule([switch if is_known[n] else _NEVER for n, switch in enumerate(switches)], len(days) - 1)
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
