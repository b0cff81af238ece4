"""Spreads people over a cohort's cells, by iterative proportional fitting."""

import math
from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import input_error
from episcen.expressions.graph import Floats, Indices, Input
from episcen.models.checks.placement import require_people
from episcen.models.cost_utility.cohort import CohortCells
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.cost_utility_keys import SpreadSpec
from episcen.scenario.yaml.document import Text

_MOST_ROUNDS = 2000
_CLOSE = 1e-10  # a margin is met once it is missed by no more than this share of the total
_SAME_TOTAL = 1e-3
# Weights are warned of if they change a group by this factor, and by this share of everyone.
_DISTORTING_FACTOR, _DISTORTING_SHARE = 1.25, 0.005


@dataclass(frozen=True)
class _Margin:
    text: Text
    axes: tuple[str, ...]
    groups: Indices  # of each cell
    totals: Floats

    def of(self, table: Floats) -> Floats:
        return np.asarray(np.bincount(self.groups, table, len(self.totals)), dtype=float)

    def met_by(self, table: Floats) -> Floats:
        """The table, scaled within each group to these totals."""
        now = self.of(table)
        return np.asarray(table * (self.totals / np.where(now > 0, now, 1))[self.groups])


class FittedCounts:
    """The table nearest to `first`, weighted and started as `spec` says, that meets every margin."""

    def __init__(self, spec: SpreadSpec, first: Floats, cells: CohortCells, scope: Scope, what: str) -> None:
        self._cells, self._scope, self._what = cells, scope, what
        weights = self._weights(spec.weights)
        self._starts = [self._margin(text) for text in spec.start]
        margins = self._agreeing([self._margin(text) for text in spec.margins])
        self.margin_axes = [axis for margin in margins for axis in margin.axes]
        held = []
        unweighted = None
        if spec.weights and spec.start:
            # A weight of 0 is meant to empty its cells, so that is no distortion.
            unweighted = self._fitted(first * (weights > 0), margins)
            if spec.hold_start in ("true", "yes"):
                held = [self._as_in(unweighted, start) for start in self._starts]
        self._table = self._fitted(first * weights, [*held, *margins])
        self.table = self._table.reshape(cells.shape)
        if unweighted is not None and spec.hold_start is None:
            for start in self._starts:
                self._warn_if_distorted(start, unweighted)

    def distances(self) -> list[tuple[str, str]]:
        """Each start, with the group in which the result is furthest from it, among those that have anyone."""
        rows = []
        for place, start in enumerate(self._starts):
            is_overruled = any({*self._axes(start)} <= {*self._axes(later)} for later in self._starts[place + 1 :])
            if is_overruled or not start.axes or not self._table.any():
                continue
            given, fitted = self._shares(start)
            n = int(np.abs(fitted - given).argmax())
            group = self._cells.strata.cell_names(start.axes)[n]
            rows.append((str(start.text), f"{group}: {given[n]:.1%} became {fitted[n]:.1%}"))
        return rows

    def _shares(self, start: _Margin) -> tuple[Floats, Floats]:
        """Each group's share of the start, and of the result. A group that was emptied counts in neither."""
        fitted = start.of(self._table)
        given = start.totals * (fitted > 0)
        return given / given.sum(), fitted / fitted.sum()

    def _axes(self, start: _Margin) -> tuple[str, ...]:
        """The axes of the cells that a start varies along."""
        return self._cells.strata.ordered("age" if axis.startswith("age_") else axis for axis in start.axes)

    def _weights(self, text: Text | None) -> Floats:
        if not text:
            return np.ones(1)
        what = f"the weights of {self._what}"
        weights = self._cells.view(self._cells.value(self._scope, text, what, Input.NOTHING)).values
        if not ((weights >= 0) & np.isfinite(weights)).all():
            raise input_error(f"{what} must be numbers, 0 or more", text.location)
        return weights

    def _margin(self, text: Text) -> _Margin:
        what = f"a margin of {self._what}"
        value = require_people(self._cells.value(self._scope, text, what, Input.NOTHING), what, text.location)
        if not ((value.view.values >= 0) & np.isfinite(value.view.values)).all():
            raise input_error(f"{what} must be numbers, 0 or more", self._scope.origin_of(text))
        return _Margin(text, value.axes, self._cells.groups(value.axes), value.view.values.ravel())

    def _agreeing(self, margins: list[_Margin]) -> list[_Margin]:
        """The margins scaled to the first one's total, from which they may differ only by rounding."""
        total = margins[0].totals.sum() if margins else 0
        for margin in margins:
            if not math.isclose(margin.totals.sum(), total, rel_tol=_SAME_TOTAL):
                message = (
                    f"the margins of {self._what} disagree: '{margin.text}' adds up to {margin.totals.sum():,.8g}, "
                    f"and the first to {total:,.8g}"
                )
                raise input_error(message, margin.text.location, "scale it to the same total")
        return [replace(margin, totals=margin.totals * total / (margin.totals.sum() or 1)) for margin in margins]

    def _as_in(self, table: Floats, start: _Margin) -> _Margin:
        """A table's totals by a start's strata. Ages are single years, since weights act within a band too."""
        axes = self._axes(start)
        return _Margin(start.text, axes, self._cells.groups(axes), self._cells.totals(table[None], axes)[0])

    def _fitted(self, first: Floats, margins: list[_Margin]) -> Floats:
        table = first.ravel().astype(float)
        for start in self._starts:
            table = start.met_by(table)
        for _ in range(_MOST_ROUNDS):
            for margin in margins:
                table = margin.met_by(table)
            misses = [np.abs(margin.of(table) - margin.totals).max() for margin in margins]
            if max(misses, default=0) <= _CLOSE * table.sum():
                return table
        worst = margins[int(np.argmax(misses))].text
        message = f"no table for {self._what} meets all its margins: '{worst}' is missed by {max(misses):,.4g}"
        hint = "see that the margins agree where they share strata, and that the start is not 0 where they are not"
        raise input_error(message, worst.location, hint)

    def _warn_if_distorted(self, start: _Margin, unweighted: Floats) -> None:
        """Warn if the weights take the result far from a start. Margins are meant to, so their part is not counted."""
        if not (unweighted.any() and self._table.any()):
            return
        plain = start.of(unweighted) / unweighted.sum()
        given, weighted = self._shares(start)
        change = np.abs(weighted - plain)
        is_far = np.maximum(weighted, plain) > _DISTORTING_FACTOR * np.minimum(weighted, plain)
        is_far &= (change > _DISTORTING_SHARE) & (np.abs(weighted - given) > np.abs(plain - given))
        if is_far.any():
            n = int((change * is_far).argmax())
            message = (
                f"the weights of {self._what} bend its start, '{start.text}': "
                f"{self._cells.strata.cell_names(start.axes)[n]} is {weighted[n]:.1%} of the result, "
                f"and would be {plain[n]:.1%} without them"
            )
            hint = "add `hold_start: true` to keep the start's shape, or `hold_start: false` if the change is meant"
            self._scope.diagnostics.warn(message, start.text.location, hint)
