"""Parameters that change over time: `over_time` and `on_days`, which `every` may repeat."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episcen import limits
from episcen.errors import Diagnostics, input_error
from episcen.expressions.graph import Floats, Input, Op, View, constant, dot, elementwise, lookup, read, stack, term_at
from episcen.expressions.quantity import Quantity
from episcen.models.checks.placement import require_single
from episcen.models.context.base_scope import BaseScope
from episcen.scenario.spec.parameter_keys import ParameterSpec
from episcen.scenario.yaml.document import Text

_NAMED_DAYS = 5


def time_varying(
    spec: ParameterSpec, names: Sequence[Text], days: list[float], rows: Quantity, what: str, scope: BaseScope
) -> Quantity:
    """A value that follows some points in time, held or interpolated as `spec` says.

    The first axis of `rows` is the points. `days` holds each one's day, and `names` that day as it was written.
    """
    if not days:
        raise input_error(f"{what} has no days", spec.location)
    order = np.argsort(days, kind="stable")
    names = [names[n] for n in order]
    times, table = np.array(days)[order], rows.view[order]
    for n in np.flatnonzero(np.diff(times) == 0):
        raise input_error(f"{what} has two values for {names[n + 1]}", names[n + 1].location)
    if spec.on_days is not None:
        _require_whole_days(names, times, what)
    if spec.every and math.isfinite(period := _period(spec.every, what, scope)):
        times, table = _repeated(spec, times, table, period, what, scope)
    elif spec.on_days is not None:
        _warn_of_early_days(names, times, what, scope.diagnostics)
    if spec.on_days is not None:
        times, table = _with_zeros_between(times, table)
    elif times[0] > 0:
        message = f"the run starts before the first point of {what}, {names[0]}"
        raise input_error(message, names[0].location, "add day 0's value")
    if spec.between != "log_linear":
        return replace(rows, view=_looked_up(Op.HOLD if spec.between == "held" else Op.INTERPOLATE, times, table))
    if table.is_constant and (table.values <= 0).any():
        raise input_error(f"{what} is log_linear, so its values must be above 0", spec.location)
    return replace(rows, view=elementwise(Op.EXP, _looked_up(Op.INTERPOLATE, times, elementwise(Op.LOG, table))))


def _period(every: Text, what: str, scope: BaseScope) -> float:
    what = f"the `every` of {what}"
    period = float(require_single(scope.expression(every, what), Input.NOTHING, what, every.location).view.values)
    if not period > 0:
        raise input_error(f"{what} is {period:g}", every.location, "give the days from one repeat to the next")
    return period


def _repeated(
    spec: ParameterSpec, times: Floats, table: View, period: float, what: str, scope: BaseScope
) -> tuple[Floats, View]:
    """One cycle's points, written out over the run. `over_time` also has the cycle before, which leads up to day 0."""
    assert spec.every
    is_daily, span = spec.on_days is not None, times[-1] - times[0]
    if not is_daily and math.isclose(span, period) and _are_alike(table[0], table[-1], scope):
        times, table = times[:-1], table[:-1]  # the last point only closes the cycle
    elif span + 1 > period if is_daily else span >= period:
        message = f"{what} repeats every {period:g} days, but its points run from day {times[0]:g} to {times[-1]:g}"
        raise input_error(message, spec.every.location, "give one cycle's points, without the first of the next")
    if not is_daily and times[0] > period:
        return times, table  # more than a cycle is missing, which the caller reports
    first = math.floor(-times[-1] / period)
    first = max(first, 0) if is_daily else first
    last = max(math.ceil((scope.context.settings.days + 1 - times[0]) / period), first)
    limits.require_within((last - first) * len(times), limits.REPEATS, "repeats in the run", spec.every.location)
    shifts = period * np.arange(first, last + 1)
    repeated = np.ravel((np.ceil(shifts - 0.5) if is_daily else shifts)[:, None] + times)
    return repeated, table[np.tile(np.arange(len(times)), len(shifts))]


def _are_alike(a: View, b: View, scope: BaseScope) -> bool:
    return not a.reads & Input.STATE and bool(np.allclose(scope.at_start()(a), scope.at_start()(b), atol=0))


def _looked_up(op: Op, times: Floats, table: View) -> View:
    now = read(Input.TIME, 0)
    if table.is_constant:
        return lookup(op, now, times, table.values)
    # Only constants can be looked up: so the place among the points, or where they read the state each one's weight.
    points = View(table.node, np.moveaxis(table.index, 0, -1))
    if table.reads & Input.STATE:
        return dot(points, lookup(op, now, times, np.eye(len(times))))
    return term_at(lookup(op, now, times, np.arange(len(times), dtype=float)), points)


def _require_whole_days(names: Sequence[Text], times: Floats, what: str) -> None:
    for name, day in zip(names, times, strict=True):
        if not day.is_integer():
            raise input_error(f"{what} needs whole days, and has {name}", name.location)


def _warn_of_early_days(names: Sequence[Text], times: Floats, what: str, diagnostics: Diagnostics) -> None:
    if early := [name for name, day in zip(names, times, strict=True) if day < 0]:
        more = f" and {len(early) - _NAMED_DAYS} more" if len(early) > _NAMED_DAYS else ""
        listed = ", ".join(early[:_NAMED_DAYS]) + more
        message = f"{what} has values before the run starts, which are left out: {listed}"
        diagnostics.warn(message, early[0].location, "move `start` earlier, or put these people in `initial`")


def _with_zeros_between(times: Floats, table: View) -> tuple[Floats, View]:
    """A table that goes back to zero after each day."""
    changes = np.unique(np.concatenate([[0.0], times, times + 1]))
    shape = table.index.shape[1:]
    zeros_last = stack([table, constant(np.zeros(shape))]).reshape(-1, *shape)
    return changes, zeros_last[np.where(np.isin(changes, times), np.searchsorted(times, changes), len(times))]
