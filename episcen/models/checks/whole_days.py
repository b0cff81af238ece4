"""Days that must be whole, since interventions turn and results are recorded once a day."""

import numpy as np

from episcen.errors import input_error
from episcen.expressions.graph import Floats, Input, Mask, Op, View, constant, elementwise, nodes_under
from episcen.expressions.quantity import Quantity
from episcen.models.context.base_scope import BaseScope
from episcen.models.context.draws import Uniforms

_ROUNDING = 1e-9
_SAMPLE = Uniforms(0, range(64))
_NARROW_DAYS = 2  # over a wider spread, rounding up and rounding down nearly cancel


def is_fractional(days: Floats) -> Mask:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(days - np.round(days)) > _ROUNDING)


def require_whole(days: View, scope: BaseScope, hint: str) -> None:
    """Raise an error for a written fraction of a day. A drawn one is rounded, with a warning where that would show."""
    if days.reads & ~Input.DRAWS:
        return
    values = _sampled(days, scope)
    fractions = values[is_fractional(values)]
    if fractions.size and np.ptp(values) == 0:
        raise input_error(f"{fractions[0]:.10g} is not a whole number of days", hint=hint)
    if fractions.size and np.ptp(values) < _NARROW_DAYS:
        scope.warn("a drawn value is rounded to whole days", hint)


def half_a_day_before(days: View) -> View:
    """`days` less a half, so that the first whole day from then on is the nearest one."""
    return elementwise(Op.SUBTRACT, days, constant(0.5))


def require_reachable(operator: str, a: Quantity, b: Quantity, scope: BaseScope) -> None:
    """Raise an error for a comparison such as `t == 0.5`, whose sides are equal on no whole day."""
    for time, day in ((a, b), (b, a)):
        if operator in ("==", "!=") and _is_time(time.view) and not day.reads & ~Input.DRAWS:
            values = _sampled(day.view, scope)
            for value in values[is_fractional(values)]:
                hint = "give a whole day; or, for the first day from d on, write d <= t < d + 1"
                raise input_error(f"t == {value:.6g} holds on no whole day", hint=hint)


def fractional_bounds(condition: View) -> list[float]:
    """The written fractions of a day that a condition compares the time with, as in `t >= 0.5`."""
    bounds = []
    for node in nodes_under([condition]):
        if node.op in (Op.LESS, Op.LESS_EQUAL) and any(map(_is_time, node.arguments)):
            bounds += [day for part in node.arguments if part.is_constant for day in part.values if is_fractional(day)]
    return bounds


def _is_time(view: View) -> bool:
    return view.node.op is Op.INPUT and view.reads == Input.TIME


def _sampled(view: View, scope: BaseScope) -> Floats:
    return scope.at_start(scope.draws.values(_SAMPLE))(view) if view.reads else view.values.reshape(-1)
