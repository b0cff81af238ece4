"""Parameters that change over time: `over_time` and `on_days`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episcen.errors import Diagnostics, input_error
from episcen.expressions.graph import Floats, Input, Op, View, constant, dot, elementwise, lookup, read, stack, term_at
from episcen.expressions.quantity import Quantity
from episcen.scenario.spec.parameter_keys import ParameterSpec
from episcen.scenario.yaml.document import Text

_NAMED_DAYS = 5


def time_varying(
    spec: ParameterSpec, names: Sequence[Text], days: list[float], rows: Quantity, what: str, diagnostics: Diagnostics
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
        _check_days(names, times, what, diagnostics)
        times, table = _with_zeros_between(times, table)
    elif times[0] > 0:
        message = f"the run starts before the first point of {what}, {names[0]}"
        raise input_error(message, names[0].location, "add day 0's value")
    if spec.between != "log_linear":
        return replace(rows, view=_looked_up(Op.HOLD if spec.between == "held" else Op.INTERPOLATE, times, table))
    if table.is_constant and (table.values <= 0).any():
        raise input_error(f"{what} is log_linear, so its values must be above 0", spec.location)
    return replace(rows, view=elementwise(Op.EXP, _looked_up(Op.INTERPOLATE, times, elementwise(Op.LOG, table))))


def _looked_up(op: Op, times: Floats, table: View) -> View:
    now = read(Input.TIME, 0)
    if table.is_constant:
        return lookup(op, now, times, table.values)
    # Only constants can be looked up: so the place among the points, or where they read the state each one's weight.
    points = View(table.node, np.moveaxis(table.index, 0, -1))
    if table.reads & Input.STATE:
        return dot(points, lookup(op, now, times, np.eye(len(times))))
    return term_at(lookup(op, now, times, np.arange(len(times), dtype=float)), points)


def _check_days(names: Sequence[Text], times: Floats, what: str, diagnostics: Diagnostics) -> None:
    for name, day in zip(names, times, strict=True):
        if not day.is_integer():
            raise input_error(f"{what} needs whole days, and has {name}", name.location)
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
