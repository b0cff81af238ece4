"""Which elements of the SWITCHES input are each intervention's."""

import math
from collections.abc import Mapping

import numpy as np

from episcen.expressions.graph import Input, read
from episcen.expressions.quantity import Quantity
from episcen.inputs.strata import Strata
from episcen.scenario.spec.model_keys import InterventionSpec
from episcen.scenario.yaml.document import Text


class SwitchPlaces:
    """An intervention has a switch for each group of its `by`; with a `delay`, two more that time the wait."""

    def __init__(self, interventions: Mapping[Text, InterventionSpec | None], strata: Strata) -> None:
        self.size = 0
        self.of: dict[str, list[Quantity]] = {}  # by name; the first says whether it is in force
        for name, spec in interventions.items():
            axes = strata.ordered(str(axis) for axis in (spec.by if spec else ()) if axis in strata.names)
            shape = (3 if spec and spec.delay else 1, *strata.shape(axes))
            places = read(Input.SWITCHES, self.size + np.arange(math.prod(shape)).reshape(shape))
            self.of[str(name)] = [Quantity(places[n], axes) for n in range(shape[0])]
            self.size += math.prod(shape)

    def in_force(self, name: str) -> Quantity:
        """1 while the intervention is in force, in each of its groups."""
        return self.of[name][0]
