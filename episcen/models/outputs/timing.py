"""An intervention's start, end, length, delay and repeats, as the conditions that an engine knows."""

import math
from functools import partial, reduce

import numpy as np

from episcen.engines.system import Switch
from episcen.errors import input_error
from episcen.expressions.graph import Evaluator, Input, Op, View, constant, elementwise, read
from episcen.expressions.linear import is_all
from episcen.expressions.quantity import Quantity, spread
from episcen.expressions.syntax import parse
from episcen.models.checks.placement import require_single
from episcen.models.checks.whole_days import fractional_bounds, half_a_day_before, require_whole
from episcen.models.outputs.daily_expressions import DailyExpressions
from episcen.scenario.spec.model_keys import InterventionSpec
from episcen.scenario.yaml.document import Text

NEVER = Switch(constant(0), constant(0), constant(math.inf), repeats=False)
_TODAY = read(Input.TIME, 0)
_NO_REPEAT = 1e12  # days, for an `every` that is infinite
_ONCE_A_DAY = (
    "an intervention turns at the start of a day: give whole days;\n"
    "  for a change within a day, give the parameter `over_time`"
)


class Timing:
    """Compiles and checks one intervention's keys. Each view has an axis for each of its `by`."""

    def __init__(self, name: str, spec: InterventionSpec, daily: DailyExpressions) -> None:
        self.name, self.spec, self.daily = name, spec, daily
        self.by = daily.strata.ordered(daily.strata.require(axis, axis.location) for axis in spec.by)
        self.varying: set[str] = set()  # the strata that any of its keys varies by
        self.start, self.starts_on_a_day = self._moment(spec.start, 0, "start")
        self.end, self.ends_on_a_day = self._moment(spec.end, math.inf, "end")
        self.lasts = self._days(spec.lasts, math.inf, "length")
        self.delay = self._days(spec.delay, 0, "delay")
        self.every = self._days(spec.every, math.inf, "`every`", is_whole=False)
        self._check()

    def switches(self) -> list[Switch]:
        """The switch that says whether it is in force, and any that time its delay."""
        start, end, lasts = self.start, self.end, self.lasts
        timers = [NEVER] * 2 if self.spec.delay else []
        if self.spec.every and not is_all(self.every, math.inf):
            return [self._repeating(), *timers]
        if self.starts_on_a_day:
            start = elementwise(Op.ADD, start, self.delay)
            if self.spec.lasts:
                end, lasts = elementwise(Op.MIN, end, elementwise(Op.ADD, start, lasts)), constant(math.inf)
            start = _has_come(start)
        lasts = half_a_day_before(lasts)
        is_open = elementwise(Op.LESS, constant(0), lasts)
        if self.ends_on_a_day:
            is_open = _both(is_open, elementwise(Op.LESS, _TODAY, half_a_day_before(end)))
            end = _has_come(end)
        repeats = not self.starts_on_a_day and not self.ends_on_a_day
        if self.spec.delay and not self.starts_on_a_day:
            start, timers = self._after_the_wait(start, repeats)
        return [Switch(_both(start, is_open), end, lasts, repeats), *timers]

    def _after_the_wait(self, trigger: View, repeats: bool) -> tuple[View, list[Switch]]:
        """The condition that the trigger held `delay` days ago, and the two switches that tell it.

        The first is on from the trigger until the start. The second goes off a day sooner, which the start then sees.
        """
        is_on, is_triggered, is_waiting = (place.view for place in self.daily.scope.switches.of[self.name])
        days = half_a_day_before(self.delay)
        has_delay, wait = elementwise(Op.LESS, constant(0), days), elementwise(Op.SUBTRACT, days, constant(1))
        is_new = _both(trigger, _not(is_on), _not(is_triggered), has_delay)
        is_due = _both(is_triggered, _not(is_waiting))
        triggered = Switch(is_new, is_due, constant(math.inf), repeats)
        waiting = Switch(_both(is_new, elementwise(Op.LESS, constant(0), wait)), constant(0), wait, repeats)
        return elementwise(Op.SELECT, has_delay, is_due, trigger), [triggered, waiting]

    def _repeating(self) -> Switch:
        """In force for the same days of each cycle, to the nearest day. Beside `lasts`, `end` stops the repeats."""
        first = elementwise(Op.ADD, self.start, self.delay)
        length = self.lasts if self.spec.lasts else elementwise(Op.SUBTRACT, self.end, first)
        every = elementwise(Op.MIN, self.every, constant(_NO_REPEAT))
        since = elementwise(Op.SUBTRACT, _TODAY, half_a_day_before(first))
        cycles = elementwise(Op.FLOOR, elementwise(Op.DIVIDE, since, every))
        phase = elementwise(Op.SUBTRACT, since, elementwise(Op.MULTIPLY, cycles, every))
        is_on = _both(_has_come(first), elementwise(Op.LESS, phase, length))
        if self.spec.lasts:
            is_on = _both(is_on, _not(_has_come(self.end)))
        return Switch(is_on, _not(is_on), constant(math.inf), repeats=True)

    def _check(self) -> None:
        name, spec, at_medians = self.name, self.spec, self.daily.scope.at_start()
        for days, verb in ((self.lasts, "last"), (self.delay, "be delayed by")):
            for wrong in days.values[~(days.values >= 0)] if days.is_constant else ():
                raise input_error(f"'{name}' cannot {verb} {wrong:g} days", spec.location)
        for axis in spec.by:
            if axis not in self.varying:
                hint = (
                    f"a condition is tested in each {axis} group unless sum() adds them up: write I / N > 0.01,\n"
                    "  or name the other strata, as in sum(I, risk) / sum(N, risk); or remove `by`"
                )
                raise input_error(f"the start and end of '{name}' do not vary by '{axis}'", axis.location, hint)
        if spec.every:
            self._check_repeats(spec.every, at_medians)
        if self.starts_on_a_day and self.ends_on_a_day:
            self._check_days()

    def _check_repeats(self, written: Text, at_medians: Evaluator) -> None:
        if not (self.starts_on_a_day and self.ends_on_a_day):
            hint = "to test a condition once a week, write `start: H > 5 and mod(t, 7) == 0`"
            raise input_error("with 'every', 'start' and 'end' are days or dates", written.location, hint)
        length = self.lasts if self.spec.lasts else elementwise(Op.SUBTRACT, self.end, self.start)
        for period, days in np.broadcast(at_medians(self.every), at_medians(length)):
            if not period >= 1:
                message = f"'{self.name}' cannot repeat every {period:g} days"
                raise input_error(message, written.location, "give the days from one start to the next, 1 or more")
            if days > period:
                message = f"'{self.name}' repeats every {period:g} days, but is in force for {days:g}"
                hint = "give `lasts` for the length of each round; beside it, `end` is the day on which the rounds stop"
                raise input_error(message, written.location, hint)

    def _check_days(self) -> None:
        name, spec = self.name, self.spec
        first = elementwise(Op.ADD, self.start, self.delay)
        last = elementwise(Op.MIN, self.end, elementwise(Op.ADD, first, self.lasts))
        for start, end in np.broadcast(first.values, last.values) if first.is_constant and last.is_constant else ():
            if end < start:
                raise input_error(f"'{name}' ends on day {end:g}, before it starts on day {start:g}", spec.location)
            if start < 0 and end <= 0 and not spec.every:
                message = f"the intervention '{name}' is over before the run starts"
                self.daily.scope.diagnostics.warn(message, spec.location)

    def _in_groups(self, value: Quantity) -> View:
        self.varying.update(value.axes)
        return spread(value, self.by, self.daily.strata) if value.axes else value.view

    def _moment(self, text: Text | None, default: float, key: str) -> tuple[View, bool]:
        """Compile a start or an end, which is a day or a condition. Also returns whether it is a day."""
        if text is None:
            return constant(default), True
        daily = self.daily
        with daily.scope.using(text, f"the {key} of '{self.name}'"):
            tree = parse(text)
            value = daily.series(tree, self.by)
            if daily.is_condition(tree):
                for day in fractional_bounds(value.view):
                    daily.warn(f"day {day:g} is first seen on day {math.ceil(day)}", _ONCE_A_DAY)
                return self._in_groups(value), False
            if value.reads & ~Input.DRAWS:
                raise input_error("a day, a date or a condition is needed", hint="compare it with something: H >= 5")
            if value.view.is_constant and np.isnan(value.view.values).any():
                raise input_error("the day is not a number")
            for axis in daily.series(tree, daily.strata.names).axes:
                if axis not in self.by and daily.strata.shape([axis]) != (1,):
                    hint = f"add `by: {axis}` to the intervention, for each group to have its own day"
                    raise input_error(f"one day is needed, and this varies by {axis}", hint=hint)
            self._require_whole(value.view)
        return self._in_groups(value), True

    def _days(self, text: Text | None, default: float, key: str, is_whole: bool = True) -> View:
        """Compile a number of days, which may be drawn, and may vary by the intervention's strata."""
        if text is None:
            return constant(default)
        scope, what = self.daily.scope, f"the {key} of '{self.name}'"
        value = scope.expression(text, what)
        in_one_group = reduce(lambda rest, axis: rest.in_group(axis, 0), self.by, value)
        require_single(in_one_group, Input.DRAWS, what, text.location)
        if is_whole:
            with scope.using(text, what):
                self._require_whole(value.view)
        return self._in_groups(value)

    def _require_whole(self, days: View) -> None:
        for n in range(days.index.size):
            require_whole(days.reshape(-1)[n], self.daily.scope, _ONCE_A_DAY)


def _has_come(day: View) -> View:
    return elementwise(Op.LESS_EQUAL, half_a_day_before(day), _TODAY)


def _both(*conditions: View) -> View:
    return reduce(partial(elementwise, Op.MULTIPLY), conditions)


def _not(condition: View) -> View:
    return elementwise(Op.EQUAL, condition, constant(0))
