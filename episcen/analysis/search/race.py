"""The points that have been tried, and which of them may still be the best.

A point is ruled out if it surely fails a requirement, or is surely worse than one that surely meets them all. The rest
are contenders, and together a confidence set for the best point. That assumes no shape of the objective. Verdicts are
never stored, so a point comes back when its rival turns out worse than it seemed.
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import ndtri

from episcen.analysis.search.estimates import Estimate, estimate
from episcen.analysis.search.problem import Point, SearchProblem
from episcen.analysis.summaries import Z_95
from episcen.expressions.graph import Floats

_FEWEST = 48  # replicates at a point, unless the most is fewer
_GROWTH = 4
_Z_EARLY = 3.3  # to rule a point out before it has all its replicates
_TIE = 1e-7  # objectives this close, as a share, differ only by an ODE solver's error
_FAILS = 1000.0  # above the arcsinh of any float
_SMALL_FIELD = 32  # contenders; of more, only the leaders and the outermost go on


class Race:
    """Gives points replicates, up to `most` each, and judges them. Every point has the first so many replicates."""

    def __init__(self, problem: SearchProblem, most: int, results: dict[Point, Floats] | None = None) -> None:
        self.problem, self.most = problem, most
        self.levels = [most]  # the numbers of replicates that a point goes through
        while self.levels[0] // _GROWTH >= _FEWEST:
            self.levels.insert(0, self.levels[0] // _GROWTH)
        self.results = {} if results is None else results
        self.estimates = {point: estimate(problem, point, rows) for point, rows in self.results.items()}
        self._scales: Floats | None = None

    @property
    def is_random(self) -> bool:
        return self.most > 1

    def run(self, points: Iterable[Point], replicates: int | None = None) -> bool:
        """Bring points up to so many replicates, by default the fewest. Returns whether any lacked some."""
        replicates = replicates or self.levels[0]
        by_count: dict[int, list[Point]] = {}
        for point in dict.fromkeys(points):
            if (count := len(self.results.get(point, ()))) < replicates:
                by_count.setdefault(count, []).append(point)
        for count, group in by_count.items():
            for point, rows in zip(group, self.problem.simulate(group, range(count, replicates)), strict=True):
                self.results[point] = np.concatenate([self.results[point], rows]) if count else rows
                self.estimates[point] = estimate(self.problem, point, self.results[point])
        return bool(by_count)

    @property
    def scales(self) -> Floats:
        """How much each score varies over the first points tried, so that unlike units can be added."""
        if self._scales is None:
            scores = np.ma.masked_invalid([one.scores for one in self.estimates.values()])
            spread = np.ma.filled(scores.max(axis=0) - scores.min(axis=0), 0)
            self._scales = np.where(spread > 0, spread, 1.0)
        return self._scales

    def merit(self, point: Point) -> float:
        """Lower is better: by the objective where the requirements seem met, and after those by the shortfall."""
        one = self.estimates[point]
        if not one.is_defined:
            return 2 * _FAILS
        if one.meets():
            return float(np.arcsinh(one.objective))
        return _FAILS + min(float(np.log1p(np.maximum(-one.scores / self.scales, 0)[1:].sum())), _FAILS)

    def ranked(self, points: Iterable[Point] | None = None) -> list[Point]:
        """The points, by default all, with the best first."""
        return sorted(self.estimates if points is None else points, key=lambda point: (self.merit(point), point))

    def best(self, replicates: int = 0) -> Point:
        """The best of the points that have at least so many replicates."""
        return self.ranked(point for point, one in self.estimates.items() if one.replicates >= replicates)[0]

    def z(self, replicates: int, at_the_end: float = Z_95) -> float:
        """The standard errors that make a verdict sure, with Student's allowance for few replicates."""
        z = at_the_end if replicates >= self.most else max(_Z_EARLY, at_the_end)
        return z * (1 + (z * z + 1) / (4 * max(replicates - 1, 1)))

    def surest(self) -> Point | None:
        """The best point that surely meets the requirements."""
        sure = [point for point, one in self.estimates.items() if one.meets(self.z(one.replicates))]
        return min(sure, key=lambda point: (self.estimates[point].objective, point), default=None)

    def contenders(self) -> list[Point]:
        """The points that are not ruled out, the best first."""
        possible = [point for point, one in self.estimates.items() if one.meets(-self.z(one.replicates))]
        if (surest := self.surest()) is None:
            return self.ranked(possible)
        # The rival is the luckiest of the finalists, so Bonferroni's bound allows for their number.
        finalists = sum(self.estimates[point].replicates >= self.most for point in possible)
        z = max(float(-ndtri(0.05 / max(finalists - 1, 1))), Z_95)
        rival = self.estimates[surest]
        return self.ranked(point for point in possible if not self._is_beaten(self.estimates[point], rival, z))

    def _is_beaten(self, one: Estimate, rival: Estimate, z: float) -> bool:
        tie = _TIE * abs(rival.objective)
        # A few replicates may lack a rare disaster that the rival's many have shown.
        if one.objective <= rival.objective + tie:
            return False
        if not self.is_random:
            return True
        paired = min(one.replicates, rival.replicates)
        differences = one.terms[:paired] - rival.terms[:paired]
        return bool(differences.mean() > self.z(paired, z) * differences.std(ddof=1) / paired**0.5)

    def outermost(self, points: list[Point]) -> list[Point]:
        """Those with the least and the greatest of each value, and the first at each place of an unordered axis."""
        if not points:
            return []
        values = np.array([self.problem.values(point) for point in points])
        chosen = [points[n] for n in (*values.argmin(axis=0), *values.argmax(axis=0))]
        for n, axis in enumerate(self.problem.axes):
            if not axis.is_ordered:
                chosen += {point[n]: point for point in reversed(points)}.values()
        return list(dict.fromkeys(chosen))

    def settle(self, replicates: int, field: int = _SMALL_FIELD) -> None:
        """Give more replicates, a level at a time, to the points that decide the answer, until all have so many.

        Those are the contenders; or, of more than `field`, the leaders and the outermost.
        """
        while True:
            wanted = self.contenders()
            if len(wanted) > field:
                wanted = [*wanted[: max(field // 4, 2)], *self.outermost(wanted)]
            wanted += filter(None, [self.best(), self.surest()])
            fewest = min(self.estimates[point].replicates for point in wanted)
            if fewest >= replicates:
                return
            self.run(wanted, next(level for level in self.levels if level > fewest))
