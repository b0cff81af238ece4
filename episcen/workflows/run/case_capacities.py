"""Each output's capacity in one arm at one sweep point, since an arm or a sweep may change it."""

import math
from collections.abc import Mapping

import numpy as np

from episcen.models.core.describe import capacities_of
from episcen.models.core.interface import Model

Capacities = Mapping[str, tuple[str, float]]  # by output: a parameter's name and its value


def case_capacities(model: Model, first: Capacities) -> Capacities:
    """A model's capacities. `first` has those of the same arm at the first sweep point."""
    scope = model.scope
    values = {name: scope.parameter(name) for name, _ in first.values()}
    if any(value.axes or value.reads for value in values.values()):
        found = capacities_of(model)
    else:
        # Plain numbers need no medians of the uncertain values, which would slow a sweep of many small runs.
        evaluate = scope.at_start(draws=np.empty((1, 0)))
        found = {output: (name, float(evaluate(values[name].view)[0])) for output, (name, _) in first.items()}
    return {output: (name, level) for output, (name, level) in found.items() if math.isfinite(level)}
