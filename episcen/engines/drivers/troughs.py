"""Keeping the digits of the infected, however few they become. The next wave's timing hangs on them."""

import numpy as np

from episcen.engines.arrays import Floats
from episcen.expressions.graph import Indices

_FALL = 1e-40  # the furthest that they are followed in one run of the solver
_SMALLEST, _LIFT = 1e-230, 1e40
_SEEDED = 1e-30  # so many are no remainder of a lifted trough


class Troughs:
    """One replicate's tolerances and rescaling. `strains` holds each strain's cells."""

    def __init__(self, strains: list[Indices]) -> None:
        self.strains, self.lifts = strains, [0] * len(strains)

    def errors(self, y: Floats, error: float) -> Floats:
        """The absolute error that each unknown may have."""
        errors = np.full(len(y), error)
        for cells in self.strains:
            if (most := y[cells].max(initial=0)) > 0:
                errors[cells] = np.clip(np.where(y[cells] > 0, most * _FALL, most * error), 1e-290, error)
        return errors

    def rescale(self, people: Floats) -> None:
        """Lift a strain that floats would lose, and lower it as it recovers. Among so few, growth is linear."""
        for n, cells in enumerate(self.strains):
            most = people[cells].max(initial=0)
            if most > _SEEDED:
                self.lifts[n] = 0
            while 0 < most < _SMALLEST or (self.lifts[n] and most > _SMALLEST * _LIFT):
                power = 1 if most < _SMALLEST else -1
                people[cells] *= _LIFT**power
                most *= _LIFT**power
                self.lifts[n] += power
