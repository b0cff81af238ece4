"""The values that a series had on earlier days, and their weighted sums.

They are kept among the running totals, as a shift register: each day, a place gains the value of the place before it
and loses its own.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from episcen import limits
from episcen.expressions.graph import Indices, Input, Op, View, constant, dot, elementwise, nodes_under, read, stack

_MAY_BE_MISSING = (Op.LOG, Op.SQRT, Op.POWER, Op.EXP)
_QUOTIENTS = (Op.DIVIDE, Op.RATIO)


class PastDays:
    """Lays out the CUMULATIVE input: `summands` holds what is added to it each day, by names that all arms share."""

    def __init__(self) -> None:
        self.summands: dict[Hashable, View] = {}
        self.lagged: dict[Hashable, tuple[View, int]] = {}  # those that hold a series as it was so many days ago
        self.size = 0
        self._places: dict[Hashable, Indices] = {}

    def running_total(self, name: Hashable, summand: View) -> View:
        """The sum of a series over the days before."""
        self._places[name] = self.size + np.arange(summand.index.size).reshape(summand.index.shape)
        self.summands[name] = summand
        self.size += summand.index.size
        return read(Input.CUMULATIVE, self._places[name])

    def weighted(self, name: Hashable, series: View, weights: View, from_yesterday: bool) -> View:
        """The sum of the series today, yesterday and so on, times the weights along their last axis.

        It is missing while a value with any weight is. Before day 0 the series is 0.
        """
        if not _may_be_missing(series):
            return self._sum((name, "value"), series, weights, from_yesterday)
        # A missing value would stay in a register for ever, so it is kept as 0 with a mark.
        is_known = elementwise(Op.EQUAL, elementwise(Op.SUBTRACT, series, series), constant(0))
        known = elementwise(Op.SELECT, is_known, series, constant(0))
        total = self._sum((name, "known"), known, weights, from_yesterday)
        gaps = self._sum((name, "missing"), elementwise(Op.SUBTRACT, constant(1), is_known), weights, from_yesterday)
        return elementwise(Op.SELECT, gaps, constant(np.nan), total)

    def _sum(self, name: Hashable, series: View, weights: View, from_yesterday: bool) -> View:
        shape, count = series.index.shape, weights.index.shape[-1]
        limits.require_within(count * series.index.size, limits.PAST_VALUES, "values of earlier days to keep")
        earlier = self._earlier(name, series, count - 1 + from_yesterday)
        days = earlier if from_yesterday else stack([series, earlier]).reshape(count, *shape)
        return dot(weights, View(days.node, np.moveaxis(days.index, 0, -1)))

    def _earlier(self, name: Hashable, series: View, days: int) -> View:
        """The series 1 to `days` days ago, along a new first axis."""
        shape = series.index.shape
        if new := [lag for lag in range(1, days + 1) if (name, lag) not in self._places]:
            places = read(Input.CUMULATIVE, self.size + np.arange(len(new) * series.index.size).reshape(-1, *shape))
            feed = series if new[0] == 1 else read(Input.CUMULATIVE, self._places[name, new[0] - 1])
            changes = elementwise(Op.SUBTRACT, stack([feed, places[:-1]]).reshape(-1, *shape), places)
            for n, lag in enumerate(new):
                self.running_total((name, lag), changes[n])
                self.lagged[name, lag] = series, lag
        index = [self._places[name, lag] for lag in range(1, days + 1)]
        return read(Input.CUMULATIVE, np.reshape(index, (days, *shape)))


def as_delay_of(series: View, delayed: View) -> View:
    """`delayed`, marked as the same events as `series` on later days."""
    return delayed if delayed.is_constant else View(replace(delayed.node, delays=series.node), delayed.index)


def _may_be_missing(series: View) -> bool:
    for node in nodes_under([series]):
        divisor = node.arguments[1] if node.op in _QUOTIENTS else None
        if divisor and not (divisor.is_constant and divisor.values.all()):
            return True
        if node.op in _MAY_BE_MISSING or not np.isfinite(node.values).all():
            return True
    return False
