"""A mixture of Student's t distributions that is fitted to a sample, so that proposals can follow a bent ridge."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from episcen.expressions.graph import Floats, Indices

_COMPONENTS = (1, 2, 4, 8, 16)
_ROUNDS = 15  # of expectation and maximisation
_MOST_POINTS = 3000
_LEAST_GAIN = 0.03  # in the mean log density of unseen points, for more components to be worth it
_WIDE_SHARE, _WIDENING = 0.05, 1.5  # of one more component, for places that the sample missed


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    means: Floats  # (components, unknowns)
    roots: Floats  # each times its transpose is a component's scale matrix

    @property
    def _freedom(self) -> float:
        # In many dimensions, heavy tails would put most proposals too far out or too far in.
        return 2 + len(self.means[0]) / 2

    @cached_property
    def _inverses(self) -> Floats:
        return np.asarray(np.linalg.inv(self.roots).transpose(0, 2, 1))

    @cached_property
    def _log_heights(self) -> Floats:
        return np.asarray(np.log(self.weights) - np.linalg.slogdet(self.roots)[1])

    def _squares(self, points: Floats) -> Floats:
        """The squared Mahalanobis distances: (components, points)."""
        standard = (points - self.means[:, None]) @ self._inverses
        return np.asarray(np.einsum("kpu,kpu->kp", standard, standard))

    def _log_parts(self, squares: Floats) -> Floats:
        power = (self._freedom + self.means.shape[1]) / 2
        return np.asarray(self._log_heights[:, None] - power * np.log1p(squares / self._freedom))

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant that all mixtures share."""
        parts = self._log_parts(self._squares(points))
        tops = parts.max(axis=0)
        return np.asarray(tops + np.log(np.exp(parts - tops).sum(axis=0)))

    def shares(self, points: Floats) -> Floats:
        """The chance that each point is of each component: (components, points)."""
        parts = self._log_parts(self._squares(points))
        parts = np.exp(parts - parts.max(axis=0))
        return np.asarray(parts / parts.sum(axis=0))

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        chosen = random.choice(len(self.weights), count, p=self.weights)
        scales = np.sqrt(self._freedom / random.chisquare(self._freedom, count))
        return np.asarray(self.means[chosen] + self._noise(chosen, scales, random))

    def near(self, points: Floats, sizes: Floats, random: np.random.Generator) -> Floats:
        """A step from each point that is reversible for the mixture. One of size 1 forgets all but its component.

        A t is a normal with a random scale. The component and the scale are drawn given the point, and the step is
        then Crank and Nicolson's for that normal (Cotter, Roberts, Stuart and White 2013).
        """
        squares = self._squares(points)
        chosen = (self._log_parts(squares) + random.gumbel(size=squares.shape)).argmax(axis=0)
        own = squares[chosen, np.arange(len(points))]
        scales = np.sqrt((self._freedom + own) / random.chisquare(self._freedom + points.shape[1], len(points)))
        kept = np.sqrt(1 - sizes**2)[:, None] * (points - self.means[chosen])
        return np.asarray(self.means[chosen] + kept + self._noise(chosen, sizes * scales, random))

    def _noise(self, components: Indices, scales: Floats, random: np.random.Generator) -> Floats:
        normal = random.standard_normal((len(scales), self.means.shape[1])) * scales[:, None]
        return np.asarray((normal @ self.roots.transpose(0, 2, 1))[components, np.arange(len(scales))])

    @cached_property
    def sds(self) -> Floats:
        """Roughly, of each unknown."""
        squares = (self.roots**2).sum(axis=2) + (self.means - self.weights @ self.means) ** 2
        return np.asarray(np.sqrt(self.weights @ squares))


def fit_mixture(points: Floats, random: np.random.Generator) -> Mixture:
    """The mixture with as many components as help one half of the points to predict the other.

    Points that depend on each other, as those of one chain do, should be side by side.
    """
    points = points[:: -(-len(points) // _MOST_POINTS)]
    seen, unseen = np.array_split(points, 2)
    best = _fitted(seen, np.ones((1, len(seen))), 0)
    score = _widened(best, seen).log_density(unseen).mean()
    for count in _COMPONENTS[1:]:
        if len(seen) < 4 * count * (points.shape[1] + 2):
            break
        tried = _fitted(seen, _clusters(seen, count, random), _ROUNDS)
        if (own := _widened(tried, seen).log_density(unseen).mean()) > score + _LEAST_GAIN:
            best, score = tried, own
        elif count > 2 * len(best.weights):
            break
    return _widened(_fitted(points, best.shares(points), _ROUNDS // 3 * (len(best.weights) > 1)), points)


def _clusters(points: Floats, count: int, random: np.random.Generator) -> Floats:
    """Each point's share in some clusters, whose centres are chosen far apart (as in k-means++)."""
    standard = points / (points.std(axis=0) + 1e-12)
    squares = [((standard - random.choice(standard)) ** 2).sum(axis=1)]
    for _ in range(count - 1):
        gaps = np.min(squares, axis=0) + 1e-12
        squares.append(((standard - random.choice(standard, p=gaps / gaps.sum())) ** 2).sum(axis=1))
    return np.asarray(np.argmin(squares, axis=0) == np.arange(count)[:, None], dtype=float)


def _fitted(points: Floats, shares: Floats, rounds: int) -> Mixture:
    """Expectation and maximisation, from each point's shares in the components."""
    unknowns = points.shape[1]
    floor = np.diag(1e-8 * points.var(axis=0) + 1e-14)
    for turn in range(rounds + 1):
        shares = shares[shares.sum(axis=1) >= 1]
        counts = shares.sum(axis=1)
        means = shares @ points / counts[:, None]
        offsets = points - means[:, None]
        scatters = (offsets * shares[:, :, None]).transpose(0, 2, 1) @ offsets
        # A component of few points borrows its shape from the others.
        pooled = scatters.sum(axis=0) / counts.sum()
        covariances = (scatters + (unknowns + 1) * pooled) / (counts + unknowns + 1)[:, None, None]
        mixture = Mixture(counts / counts.sum(), means, np.linalg.cholesky(covariances + floor))
        if turn < rounds:
            shares = mixture.shares(points)
    return mixture


def _widened(mixture: Mixture, points: Floats) -> Mixture:
    whole = _fitted(points, np.ones((1, len(points))), 0)
    return Mixture(
        np.append(mixture.weights * (1 - _WIDE_SHARE), _WIDE_SHARE),
        np.vstack([mixture.means, whole.means]),
        np.vstack([mixture.roots, whole.roots * _WIDENING]),
    )
