"""The search over several axes: a Sobol scan, differential evolution from its dips, and then a closer look.

The optimisers only propose points. The race judges them, so one that misjudges the surface costs time and no more.
They work in the unit cube, where each axis runs from 0 to 1.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution, minimize
from scipy.stats import qmc

from episcen.analysis.search.problem import Point, moved
from episcen.analysis.search.race import Race
from episcen.expressions.graph import Floats

_DIPS = 3
_GENERATIONS = 60
_OVERHANG = 0.1  # evolution may go so far outside the cube, which counts as its face: else it never lands on a bound
_SAME_DIP = 0.15
_TOLERANCE = 0.005  # of a continuous choice, as a share of its range
_ROUGH_TOLERANCE = 0.02  # the same, where a yes or no with nothing random gives no slope to follow
_MOST_ROUNDS = 30


class BoxSearch:
    def __init__(self, race: Race, seed: int) -> None:
        self.race, self.axes = race, race.problem.axes
        self.rng = np.random.default_rng(seed)
        self.sizes = np.array([axis.size for axis in self.axes])
        self.population = 5 * len(self.axes) + 2

    def _point(self, unit: Floats) -> Point:
        return tuple(axis.nearest(u * axis.size - 0.5) for axis, u in zip(self.axes, unit, strict=True))

    def _unit(self, points: Point | list[Point]) -> Floats:
        return np.asarray((np.array(points) + 0.5) / self.sizes)

    def explore(self, is_thorough: bool) -> None:
        """Scan the whole box, and evolve a population from each of the best few dips."""
        race, dimensions = self.race, len(self.axes)
        power = math.ceil(math.log2(24 * dimensions)) + 2 * is_thorough
        units = qmc.Sobol(dimensions, rng=self.rng).random_base2(power) * (1 + 2 * _OVERHANG) - _OVERHANG
        corners = list(product(*((0, axis.size - 1) for axis in self.axes))) if dimensions <= 4 else []
        race.run([*map(self._point, units), *corners])
        scan = race.ranked()
        units = self._unit(scan)
        found: list[Floats] = []
        for rank, unit in enumerate(units):
            nearest = np.argsort(np.linalg.norm(units - unit, axis=1), kind="stable")
            if len(found) < _DIPS and nearest[: 3 * dimensions + 1].min() == rank:
                # The first population spans the best of the whole scan, and later ones stay near their dips.
                members = nearest[: self.population] if found else np.arange(min(self.population, len(scan)))
                found.append(self._evolve(units[members], found))

    def _evolve(self, members: Floats, found: list[Floats]) -> Floats:
        race = self.race

        def merits(units: Floats) -> Floats:
            points = [self._point(unit) for unit in units.T]
            race.run(points)
            return np.array([race.merit(point) for point in points])

        def is_done(intermediate_result: OptimizeResult) -> bool:
            points = [self._point(unit) for unit in intermediate_result.population]
            contenders = set(race.contenders())
            is_behind = intermediate_result.nit >= 8 and self._point(intermediate_result.x) not in contenders
            if found and (is_behind or min(abs(intermediate_result.x - unit).max() for unit in found) < _SAME_DIP):
                return True
            if race.is_random and race.surest() and sum(point in contenders for point in points) >= 0.8 * len(points):
                return True  # chance now hides any further gain
            values = np.array([race.problem.values(point) for point in points])
            return bool((np.ptp(values, axis=0) <= _TOLERANCE * spans).all())

        spans = np.ptp([race.problem.values(point) for point in race.estimates], axis=0)
        result = differential_evolution(
            merits,
            [(-_OVERHANG, 1 + _OVERHANG)] * len(self.axes),
            init=members,
            maxiter=_GENERATIONS,
            tol=0,
            recombination=0.9,
            rng=self.rng,
            callback=is_done,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        return np.asarray(result.x)

    def refine(self, replicates: int) -> None:
        """Improve on the best point, and push outwards until the contenders are fenced in."""
        race = self.race
        race.settle(replicates, self.population)
        if not race.is_random:
            self._polish(race.best())
        for _ in range(2 * race.is_random):
            race.run(self._among_contenders(), replicates)
        for _ in range(_MOST_ROUNDS):
            race.settle(replicates, self.population)
            if not race.run([*self._next_places(replicates), *self._further_out(replicates)]):
                break
        race.settle(replicates, self.population)

    def _polish(self, start: Point) -> None:
        """Move the continuous choices by COBYQA, which follows a requirement's edge as evolution cannot."""
        race, unit = self.race, self._unit(start)
        free = [n for n, axis in enumerate(self.axes) if axis.is_continuous]

        def scores(moving: Floats) -> Floats:
            unit[free] = moving
            race.run([point := self._point(unit)])
            return np.asarray(race.estimates[point].scores / race.scales)

        if free and race.estimates[start].is_defined:
            # It may end just outside a requirement, so it is given a little less room than there is.
            inside = {"type": "ineq", "fun": lambda moving: scores(moving)[1:] - 2e-6}
            with np.errstate(all="ignore"):
                minimize(
                    lambda moving: scores(moving)[0],
                    unit[free],
                    method="COBYQA",
                    bounds=[(0, 1)] * len(free),
                    constraints=[inside] if len(race.scales) > 1 else [],
                    options={"initial_tr_radius": 0.02, "final_tr_radius": 1e-4, "maxfev": 30 * len(free)},
                )

    def _among_contenders(self) -> list[Point]:
        """New points from a cloud in the shape of the contenders, with their centre."""
        units = self._unit(self.race.contenders() or [self.race.best()])
        if len(units) <= 2 * len(self.axes):
            every = self._unit(list(self.race.estimates))
            units = every[np.argsort(np.linalg.norm(every - units[0], axis=1), kind="stable")[: self.population]]
        centre = units.mean(axis=0)
        weights = self.rng.standard_normal((self.population, len(units))) / len(units) ** 0.5
        return [self._point(unit) for unit in (centre, *(centre + weights @ (units - centre)))]

    def _next_places(self, replicates: int) -> Iterator[Point]:
        """The neighbours on discrete axes of the best point, and of the better ones that most nearly qualify."""
        race = self.race
        best = race.best(replicates)
        limit = race.estimates[best].objective
        better = [point for point, one in race.estimates.items() if one.objective < limit and not one.meets()]
        discrete = [n for n, axis in enumerate(self.axes) if not axis.is_continuous]
        for point in (best, *race.ranked(better)[:2]):
            singles = [(n, place) for n in discrete for place in self._beside(n, point[n])]
            for n, place in singles:
                yield moved(point, n, place)
            for (n, place), (other, its_place) in combinations(singles, 2):
                yield moved(moved(point, n, place), other, its_place)

    def _beside(self, n: int, place: int) -> list[int]:
        axis = self.axes[n]
        near = (place - 1, place + 1) if axis.is_ordered else range(axis.size)
        return [other for other in near if 0 <= other < axis.size and other != place]

    def _further_out(self, replicates: int) -> Iterator[Point]:
        """Beyond each outermost contender: on the line from the best, which follows a ridge, and along each axis."""
        race = self.race
        best = race.best(replicates)
        for point in race.outermost(race.contenders()):
            stride = 0.4 * (np.array(point) - best) * [axis.is_ordered for axis in self.axes]
            yield tuple(axis.nearest(place) for axis, place in zip(self.axes, point + stride, strict=True))
            for n in np.flatnonzero(stride).tolist():
                step = math.copysign(max(abs(stride[n]), 1), stride[n])
                yield moved(point, n, self.axes[n].nearest(point[n] + step))
        for n, axis in enumerate(self.axes):
            yield from (moved(best, n, end) for end in (0, axis.size - 1))

    def doubt(self) -> list[Point]:
        """Points that span all places where the best may be: the contenders, and a little beyond."""
        contenders = self.race.contenders()
        points = list(contenders)
        is_rough = self.race.problem.is_yes_no.any() and not self.race.is_random
        tolerance = _ROUGH_TOLERANCE if is_rough else _TOLERANCE
        for n, axis in enumerate(self.axes):
            if axis.is_ordered and contenders:
                width = np.ptp([point[n] for point in contenders]) * self.race.is_random
                reach = int(max(0.1 * width, tolerance * axis.size * axis.is_continuous))
                for point, sign in product(self.race.outermost(contenders), (-1, 1)):
                    points.append(moved(point, n, axis.nearest(point[n] + sign * reach)))
        return points
