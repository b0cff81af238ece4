"""A cohort's cells, which are single years of age by the other strata."""

import math
from collections.abc import Mapping

import numpy as np

from episcen import limits
from episcen.errors import Diagnostics, input_error
from episcen.expressions.graph import Floats, Indices, Input, View, read
from episcen.expressions.quantity import Quantity
from episcen.inputs.age_bands import band_of, bands_of
from episcen.inputs.strata import Strata
from episcen.models.checks.placement import require_plain, require_reading
from episcen.models.parameters.scope import Scope
from episcen.scenario.yaml.document import Text


class CohortCells:
    """The cells of a cohort. A stratum named age_… is bands of the single years, and has no axis of its own."""

    def __init__(self, declared: Mapping[Text, list[Text] | None], ages: Text, diagnostics: Diagnostics) -> None:
        band = band_of(ages)
        if not band or band[1] > 130:
            raise input_error(f"'{ages}' is not a range of ages", ages.location, "write it as 0-99")
        if "age" in declared:
            hint = "name a stratum of bands age_band, or the like"
            raise input_error("'age' is the cohort's single years", ages.location, hint)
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
                raise input_error(f"the bands of '{name}' must hold each age of {ages} once", name.location)
            self._groups[name] = inside.argmax(axis=0)[self._groups["age"]]

    def view(self, value: Quantity) -> View:
        """A quantity over the cells, with axes of length 1 where it does not vary."""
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

    def totals(self, values: Floats, axes: tuple[str, ...]) -> Floats:
        """Add up values of shape (replicates, *cells) to (replicates, combinations of these strata)."""
        groups, size = self.groups(axes), math.prod(self.strata.shape(axes))
        return np.array([np.bincount(groups, row, size) for row in values.reshape(len(values), -1)])
