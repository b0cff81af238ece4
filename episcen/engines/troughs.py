"""Keeping the digits of the infected, however few they become. The next wave's timing hangs on them.

It is in plain Python, so that both ODE solvers share it.
"""

from typing import NamedTuple

from episcen.engines.arrays import Floats, Int32s

_FALL = 1e-40  # the furthest that they are followed between two calls
_SMALLEST, _LIFT = 1e-230, 1e40
_SEEDED = 1e-30  # so many are no remainder of a lifted trough


class Strains(NamedTuple):
    """The infected cells of each strain, in one replicate."""

    strains: int
    first: Int32s  # strain n has the cells from first[n] up to first[n + 1]
    cell: Int32s


def tighten_errors(strains: Strains, people: Floats, errors: Floats, error: float) -> None:
    """Give the infected cells' `errors` an absolute error that is small beside their strain, and at most `error`."""
    for n in range(strains.strains):
        most = 0.0
        for i in range(strains.first[n], strains.first[n + 1]):
            most = max(most, people[strains.cell[i]])
        for i in range(strains.first[n], strains.first[n + 1]):
            own = most * (_FALL if people[strains.cell[i]] > 0 else error)
            errors[strains.cell[i]] = min(max(own, 1e-290), error) if most > 0 else error


def falls_too_far(strains: Strains, people: Floats) -> bool:
    """Whether a strain sinks so far below its first row of `people` that its errors were no longer tight enough."""
    for n in range(strains.strains):
        most = people[:, strains.cell[strains.first[n] : strains.first[n + 1]]].max(axis=1, initial=0)
        if most.min() < most[0] * _FALL * 1e12:
            return True
    return False


def rescale(strains: Strains, people: Floats, lifts: Floats) -> None:
    """Lift a strain that floats would lose, and lower it as it recovers. Among so few, growth is linear.

    `lifts` has how many times each has been lifted.
    """
    for n in range(strains.strains):
        most = 0.0
        for i in range(strains.first[n], strains.first[n + 1]):
            most = max(most, people[strains.cell[i]])
        if most > _SEEDED:
            lifts[n] = 0
        while 0 < most < _SMALLEST or (lifts[n] > 0 and most > _SMALLEST * _LIFT):
            factor = _LIFT if most < _SMALLEST else 1 / _LIFT
            lifts[n] += 1 if most < _SMALLEST else -1
            most *= factor
            for i in range(strains.first[n], strains.first[n + 1]):
                people[strains.cell[i]] *= factor
