"""A cohort's cells, which are single years of age by the other strata; and fitting tables over them to margins."""

import math
from collections.abc import Mapping

import numpy as np

from episcen import limits
from episcen.errors import Report, refuse
from episcen.expressions.graph import Floats, Indices, Input, View, read
from episcen.expressions.quantity import Quantity
from episcen.inputs.age_bands import band_of, bands_of
from episcen.inputs.strata import Strata
from episcen.models.placing import require_people, require_plain, require_reading
from episcen.models.scope import Scope
from episcen.scenario.cost_utility_spec import SpreadSpec
from episcen.scenario.document import Text

_ROUNDS, _CLOSE, _SAME_TOTAL = 2000, 1e-10, 1e-3


class Cells:
    def __init__(self, declared: Mapping[Text, list[Text] | None], ages: Text, report: Report) -> None:
        band = band_of(ages)
        if not band or band[1] > 130:
            raise refuse(f"'{ages}' is not a range of ages", ages.location, "write it as 0-99")
        if "age" in declared:
            raise refuse(
                "'age' is the cohort's single years", ages.location, "name a stratum of bands age_band, or the like"
            )
        self.years = np.arange(int(band[0]), int(band[1]))
        labels = {str(name): given for name, given in declared.items() if given}
        self.strata = Strata({**labels, "age": [str(year) for year in self.years]}, declared.keys() - labels.keys())
        self.axes = tuple(name for name in self.strata.names if not name.startswith("age_"))
        self.shape = self.strata.shape(self.axes)
        limits.require_within(math.prod(self.shape), limits.CELLS // 5, "cells", ages.location)
        self._groups = dict(zip(self.axes, np.indices(self.shape, sparse=True), strict=True))
        for name in (name for name in declared if name in labels and name.startswith("age_")):
            bands = bands_of(labels[name]) or []
            inside = np.array([(low <= self.years) & (self.years < high) for low, high in bands])
            if not bands or (inside.sum(axis=0) != 1).any():
                raise refuse(f"the bands of '{name}' must hold each age of {ages} once", name.location)
            self._groups[name] = inside.argmax(axis=0)[self._groups["age"]]

    def view(self, value: Quantity) -> View:
        """With an axis for each of the cells', of length 1 where it does not vary."""
        picked = value.view[tuple(self._groups[axis] for axis in value.axes)]
        return picked if value.axes else picked.reshape(*[1] * len(self.shape))

    def groups(self, axes: tuple[str, ...]) -> Indices:
        """Each cell's number among the combinations of these strata."""
        shape = self.strata.shape(axes)
        numbered = Quantity(read(Input.STATE, np.arange(math.prod(shape)).reshape(shape)), axes)
        return np.broadcast_to(self.view(numbered).index, self.shape).ravel()

    def value(self, scope: Scope, text: Text, what: str, reads: Input = Input.DRAWS) -> Quantity:
        value = require_plain(scope.expression(text, what), what, text.location)
        require_reading(value, reads, what, text.location)
        return value

    def fitted(self, spec: SpreadSpec, first: Floats, scope: Scope, what: str) -> Floats:
        """The table nearest to the starting one that meets every margin."""
        if spec.weights:
            weights = self.view(self.value(scope, spec.weights, f"the weights of {what}", Input.NOTHING)).values
            if not ((weights >= 0) & np.isfinite(weights)).all():
                raise refuse(f"the weights of {what} must be numbers, 0 or more", spec.weights.location)
            first = first * weights
        table = first.ravel().astype(float)
        for text in spec.start:
            table = _scaled(table, *self._margin(text, scope, what))
        margins = [self._margin(text, scope, what) for text in spec.margins]
        for text, (_, totals) in zip(spec.margins, margins, strict=True):
            if not math.isclose(totals.sum(), margins[0][1].sum(), rel_tol=_SAME_TOTAL):
                message = (
                    f"the margins of {what} disagree: '{text}' adds up to {totals.sum():,.8g}, "
                    f"and the first to {margins[0][1].sum():,.8g}"
                )
                raise refuse(message, text.location, "scale it to the same total")
        margins = [(groups, totals * margins[0][1].sum() / (totals.sum() or 1)) for groups, totals in margins]
        for _ in range(_ROUNDS):
            for margin in margins:
                table = _scaled(table, *margin)
            misses = [np.abs(np.bincount(groups, table, len(totals)) - totals).max() for groups, totals in margins]
            if max(misses, default=0) <= _CLOSE * table.sum():
                return table.reshape(self.shape)
        worst = spec.margins[int(np.argmax(misses))]
        hint = "see that the margins agree where they share strata, and that the start is not 0 where they are not"
        raise refuse(
            f"no table for {what} meets all its margins: '{worst}' is missed by {max(misses):,.4g}",
            worst.location,
            hint,
        )

    def _margin(self, text: Text, scope: Scope, what: str) -> tuple[Indices, Floats]:
        what = f"a margin of {what}"
        value = require_people(self.value(scope, text, what, Input.NOTHING), what, text.location)
        if not ((value.view.values >= 0) & np.isfinite(value.view.values)).all():
            raise refuse(f"{what} must be numbers, 0 or more", scope.origin_of(text))
        return self.groups(value.axes), value.view.values.ravel()


def _scaled(table: Floats, groups: Indices, totals: Floats) -> Floats:
    now = np.bincount(groups, table, len(totals))
    return np.asarray(table * (totals / np.where(now > 0, now, 1))[groups])
