"""The search from start to end: explore on few replicates, refine on more, and confirm on fresh ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Protocol

import numpy as np

from episcen.analysis.search.estimates import Estimate, estimate
from episcen.analysis.search.line import LineSearch
from episcen.analysis.search.problem import Point, SearchProblem
from episcen.analysis.search.race import Race
from episcen.expressions.graph import Floats

_TRY_ALL = 200  # points
_TRY_ALL_ON_A_LINE = 40  # where each takes replicates, and bisection can save most of them
_Z_REFUTED = 2.58  # fresh replicates overturn a sound answer once in 200 times
_ATTEMPTS = 3


@dataclass(frozen=True)
class Optimum:
    point: Point  # the best; or the closest, if none meets the requirements
    is_met: bool
    doubt: list[Point]  # these span a 95% confidence set for the best point
    fresh: range  # replicates that had no part in choosing it
    confirmation: Estimate  # from those
    is_confirmed: bool  # they agree with the search on whether it meets the requirements
    race: Race


class _Search(Protocol):
    """A way of proposing points to a race."""

    def explore(self, is_thorough: bool) -> None:
        """Look over the whole range, on the fewest replicates."""

    def refine(self, replicates: int) -> None:
        """Look more closely where the best may be, until the points that matter have so many replicates."""

    def doubt(self) -> list[Point]:
        """Points that span all places where the best may be."""


class _Enumeration:
    """Tries every point."""

    def __init__(self, race: Race) -> None:
        self.race = race

    def explore(self, is_thorough: bool) -> None:
        levels = self.race.levels
        # Nothing brings back a point of a list once it is ruled out, so a short one begins with more replicates.
        first = levels[min(self.race.problem.size <= 32, len(levels) - 1)]
        self.race.run(product(*(range(axis.size) for axis in self.race.problem.axes)), first)

    def refine(self, replicates: int) -> None:
        self.race.settle(replicates)

    def doubt(self) -> list[Point]:
        return self.race.contenders()


def is_box(problem: SearchProblem) -> bool:
    """Whether the search is over several axes at once, and so tries many more points."""
    return problem.size > _TRY_ALL and sum(axis.is_ordered for axis in problem.axes) != 1


def find_optimum(problem: SearchProblem, most: int, seed: int, advance: Callable[[float], None]) -> Optimum:
    """Search with up to `most` replicates a point, or 1 if nothing is random. `advance` hears of each share done.

    If fresh replicates overturn the answer, they join the others, and the search goes on with twice as many.
    """
    race = Race(problem, most)
    for attempt in range(_ATTEMPTS):
        doubt = _search(race, seed, advance if not attempt else lambda _: None)
        point = race.best(race.most)
        if not race.estimates[point].meets() and len(race.scales) > 1:
            point = _closest(race, seed)
            race = Race(problem, race.most, race.results)
            if race.estimates[point].meets():
                doubt = _search(race, seed, lambda _: None)
                point = race.best(race.most)
        found = race.estimates[point]
        fresh = range(race.most, 2 * race.most) if race.is_random else range(1)
        confirmation = estimate(problem, point, problem.simulate([point], fresh)[0])
        # An answer at a limit is off by the search's own error, as well as by that of the fresh replicates.
        both = replace(confirmation, errors=np.hypot(confirmation.errors, found.errors))
        is_confirmed = both.meets(-_Z_REFUTED) if found.meets() else not confirmation.meets(_Z_REFUTED)
        optimum = Optimum(point, found.meets(), [point, *doubt], fresh, confirmation, is_confirmed, race)
        if is_confirmed:
            break
        race = Race(problem, 2 * race.most, dict(race.results))
    return optimum


def _search(race: Race, seed: int, advance: Callable[[float], None], is_thorough: bool = False) -> list[Point]:
    problem = race.problem
    search: _Search
    ordered = [n for n, axis in enumerate(problem.axes) if axis.is_ordered]
    if is_box(problem):
        from episcen.analysis.search.box import BoxSearch  # scipy.stats takes a second to load

        search = BoxSearch(race, seed)
    elif len(ordered) == 1 and problem.axes[ordered[0]].size > (_TRY_ALL_ON_A_LINE if race.is_random else _TRY_ALL):
        search = LineSearch(race, ordered[0])
    else:
        search = _Enumeration(race)
    search.explore(is_thorough)
    share = 1 / (len(race.levels) + 1)
    advance(share)
    for replicates in race.levels:
        search.refine(replicates)
        advance(share)
    return search.doubt()


def _closest(race: Race, seed: int) -> Point:
    """Search more finely for the point whose worst requirement fails by least. It may yet meet them all."""
    scales = race.scales[1:]

    def shortfall(point: Point, means: Floats) -> Floats:
        scores = race.problem.score(point, means)
        worst = (-scores[:, 1:] / scales).max(axis=1, keepdims=True)
        return np.where(np.isfinite(scores[:, :1]), worst, np.nan)

    relaxed = Race(replace(race.problem, score=shortfall), race.most, race.results)
    _search(relaxed, seed, lambda _: None, is_thorough=True)
    return relaxed.best(race.most)
