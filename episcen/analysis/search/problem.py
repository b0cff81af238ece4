"""What the search is given: a lattice of points, a way to simulate them, and a way to score them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from episcen.expressions.graph import Floats, Mask

Point = tuple[int, ...]  # a place on each axis
FINE = 1_000_001  # places on an axis that stands for a continuous range


@dataclass(frozen=True)
class SearchAxis:
    """The places 0 … size - 1."""

    size: int
    is_continuous: bool = False  # the best may lie between two places
    is_ordered: bool = True  # places that are near give results that are near

    def nearest(self, place: float) -> int:
        return min(max(round(place), 0), self.size - 1)


@dataclass(frozen=True)
class SearchProblem:
    """Find the point with the least objective, among those where no margin is below 0."""

    axes: Sequence[SearchAxis]
    # For each point, its results in these replicates, of shape (replicates, results). Points share random numbers.
    simulate: Callable[[Sequence[Point], range], list[Floats]]
    # From a point and rows of the results' means: rows that hold the objective, and then each requirement's margin.
    score: Callable[[Point, Floats], Floats]
    values: Callable[[Point], Sequence[float]]  # the numbers that a point stands for, each of which gets an interval
    is_yes_no: Mask  # of each result

    @property
    def size(self) -> int:
        return math.prod(axis.size for axis in self.axes)


def moved(point: Point, axis: int, place: int) -> Point:
    return (*point[:axis], place, *point[axis + 1 :])
