"""The search along one ordered axis: a scan, and then bisection wherever the best may lie.

Any other axes are unordered, and each combination of their places has a line of its own in the same race.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise, product

import numpy as np

from episcen.analysis.search.problem import Point, moved
from episcen.analysis.search.race import Race

_GAPS = 16  # in the scan
_DIPS = 4  # on each line, that are looked into
_PRECISION = 1e-4  # of a continuous choice, as a share of its distance from the start of its range
_MOST_ROUNDS = 40


class LineSearch:
    def __init__(self, race: Race, along: int) -> None:
        self.race, self.along = race, along
        self.axis = race.problem.axes[along]

    def explore(self, is_thorough: bool) -> None:
        """Scan the whole range, and look into each dip, since the scan may have caught only its side."""
        race = self.race
        gaps = _GAPS * (1 if race.is_random else 2) * (4 if is_thorough else 1)
        places = [range(axis.size) if n != self.along else self._even(gaps) for n, axis in enumerate(race.problem.axes)]
        race.run(product(*places))
        for _ in range(3 if race.is_random else 8):
            race.run([point for line in self._lines() for point in self._beside_dips(line)])

    def _even(self, gaps: int) -> list[int]:
        return sorted({self.axis.nearest(place) for place in np.linspace(0, self.axis.size - 1, gaps + 1)})

    def _lines(self) -> list[list[Point]]:
        lines: dict[Point, list[Point]] = {}
        for point in sorted(self.race.estimates):
            lines.setdefault(moved(point, self.along, 0), []).append(point)
        return list(lines.values())

    def _beside_dips(self, line: list[Point]) -> Iterator[Point]:
        merits = np.array([np.inf, *map(self.race.merit, line), np.inf])
        is_dip = (merits[1:-1] < merits[:-2]) & (merits[1:-1] <= merits[2:])
        leader = self.race.estimates[self.race.best()]
        for n in sorted(np.flatnonzero(is_dip).tolist(), key=lambda n: merits[n + 1])[:_DIPS]:
            one = self.race.estimates[line[n]]
            if one.meets() or not leader.meets() or one.objective < leader.objective:
                for a, b in pairwise(line[max(n - 1, 0) : n + 2]):
                    yield from self._between(a, b)

    def _between(self, a: Point, b: Point, widest: float = 0) -> Iterator[Point]:
        """The middle of a gap, unless the gap is narrow enough."""
        first, last = a[self.along], b[self.along]
        if last - first > max(widest, 1, _PRECISION * first * self.axis.is_continuous):
            yield moved(a, self.along, (first + last) // 2)

    def _stretches(self) -> Iterator[tuple[Point | None, list[Point], Point | None]]:
        """Each run of neighbouring contenders, between the points that are ruled out on either side of it."""
        contenders = set(self.race.contenders())
        for line in self._lines():
            for is_in, members in groupby(enumerate(line), lambda member: member[1] in contenders):
                if is_in:
                    first, *_, last = [n for n, _ in members] * 2
                    after = line[last + 1] if last + 1 < len(line) else None
                    yield line[first - 1] if first else None, line[first : last + 1], after

    def refine(self, replicates: int) -> None:
        """Bisect in and around the contenders, until the gaps are small beside what the replicates leave in doubt."""
        race = self.race
        # The widest gaps, as shares of a stretch. Fine ones are wasted while more replicates are to come.
        at_edge, within = (1 / 18 * race.is_random, 1 / 3) if replicates >= race.most else (1 / 3, 1 / 2)
        for _ in range(_MOST_ROUNDS):
            race.settle(replicates)
            new: list[Point] = []
            fences: list[Point] = []
            for before, inside, after in self._stretches():
                whole = list(filter(None, [before, *inside, after]))
                width = whole[-1][self.along] - whole[0][self.along]
                for a, b in pairwise(whole):
                    is_edge = a == before or b == after
                    new += self._between(a, b, width * (at_edge if is_edge else within))
                fences += filter(None, [before, after])
            # The points that end an interval are held to the same test as those inside it.
            if not race.run(new) and not (replicates >= race.most and race.run(fences, replicates)):
                break
        race.settle(replicates)

    def doubt(self) -> list[Point]:
        """Points that span all places where the best may be."""
        inward = 0 if self.axis.is_continuous else 1
        points = []
        for before, inside, after in self._stretches():
            points += inside
            points += [moved(before, self.along, before[self.along] + inward)] if before else []
            points += [moved(after, self.along, after[self.along] - inward)] if after else []
        return points
