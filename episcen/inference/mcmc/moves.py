"""Metropolis–Hastings steps for several chains, with many proposals in each call of the model.

Every proposal is reversible for one mixture that is like the posterior. So a step is accepted by the ratio of the two
points' weights, which are the posterior's density over the mixture's. A *fresh* proposal is a draw from the mixture,
and a *local* one is near the chain's place.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from episcen.expressions.graph import Floats, Indices
from episcen.inference.mcmc.mixture import Mixture
from episcen.inference.mcmc.target import log_prior

_SIZES = np.array([1, 0.7, 0.5, 0.35, 0.25, 0.17, 0.1, 0.05, 0.02, 0.005])  # of local steps
_FRESH = len(_SIZES)  # the number of that kind of move
_FRESH_SHARES = (0.1, 0.8)  # the least and the most


@dataclass
class Tally:
    """For each kind of move: how often it was tried, and the sum of its expected squared jumps, in sds."""

    tries: Floats = field(default_factory=lambda: np.zeros(_FRESH + 1))
    jumps: Floats = field(default_factory=lambda: np.zeros(_FRESH + 1))

    def chances(self) -> Floats:
        """How often to make each kind of move: mostly those that went furthest, and all now and then."""
        reach = (self.jumps + 0.1 * np.append(_SIZES, 1) ** 2) / (self.tries + 1)
        local = reach[:_FRESH]
        # Short steps go less far, but they free a chain from a place that the mixture does not cover.
        parts = [(0.65, local**2), (0.3, local / _SIZES), (0.05, np.ones(_FRESH))]
        sizes = np.sum([share * part / part.sum() for share, part in parts], axis=0)
        # Fresh proposals cost less, since none is wasted.
        fresh = np.clip(1 / (1 + (sizes @ local / (2 * reach[_FRESH])) ** 2), *_FRESH_SHARES)
        return np.append(sizes * (1 - fresh), fresh)


@dataclass
class Moves:
    """A fixed way of moving chains. A chain's place is a row: its scores, and then their log likelihood."""

    mixture: Mixture
    chances: Floats  # of each kind of move
    log_likelihoods: Callable[[Floats], Floats]
    random: np.random.Generator
    tally: Tally
    log_density: Callable[[Floats], Floats] = field(default=lambda places: log_posterior(places))

    def steps(self, places: Floats, count: int, ahead: int) -> Floats:
        """Each chain's next places: (chains, count, place). Local steps are proposed up to `ahead` at a time."""
        fresh = int(count * self.chances[_FRESH] + self.random.random())
        local = self._local_steps(places, count - fresh, ahead)
        return np.hstack([local, self._fresh_steps(local[:, -1] if count > fresh else places, fresh)])

    def _local_steps(self, places: Floats, count: int, ahead: int) -> Floats:
        """Several steps are proposed as if all before them were refused. Those after an accepted one are dropped.

        So the chains are the same as if they went one step at a time, provided that each takes exactly `count`.
        """
        path = np.empty((len(places), count, places.shape[1]))
        places, done = places.copy(), np.zeros(len(places), dtype=np.intp)
        chances = self.chances[:_FRESH] / self.chances[:_FRESH].sum()
        while (each := np.minimum(count - done, ahead)).any():
            chains = np.repeat(np.arange(len(places)), each)
            turns = np.arange(len(chains)) - (each.cumsum() - each)[chains]
            origins, kinds = places[chains], self.random.choice(_FRESH, len(chains), p=chances)
            proposed = self._placed(self.mixture.near(origins[:, :-1], _SIZES[kinds], self.random))
            gains = self._log_weights(proposed) - self._log_weights(origins)
            self._note(kinds, origins, proposed, gains)
            is_accepted = gains > -self.random.standard_exponential(len(gains))
            path[chains, done[chains] + turns] = origins
            moved, firsts = np.unique(chains[is_accepted], return_index=True)
            taken = np.flatnonzero(is_accepted)[firsts]
            path[moved, done[moved] + turns[taken]] = places[moved] = proposed[taken]
            each[moved] = turns[taken] + 1
            done += each
        return path

    def _fresh_steps(self, places: Floats, count: int) -> Floats:
        """These proposals do not depend on the chains, so all are worked out at once."""
        chains = len(places)
        if not count:
            return np.empty((chains, 0, places.shape[1]))
        known = np.vstack([places, self._placed(self.mixture.sample(chains * count, self.random))])
        weights = self._log_weights(known)
        bars = weights + self.random.standard_exponential(len(known))
        rows = np.arange(len(known)).reshape(count + 1, chains)
        for step in range(1, count + 1):
            rows[step] = np.where(bars[rows[step]] > weights[rows[step - 1]], rows[step], rows[step - 1])
        origins = rows[:-1].ravel()
        self._note(np.full(len(origins), _FRESH), known[origins], known[chains:], weights[chains:] - weights[origins])
        return np.asarray(known[rows[1:].T])

    def _placed(self, scores: Floats) -> Floats:
        return np.column_stack([scores, self.log_likelihoods(scores)])

    def _log_weights(self, places: Floats) -> Floats:
        return self.log_density(places) - self.mixture.log_density(places[:, :-1])

    def _note(self, kinds: Indices, origins: Floats, proposed: Floats, gains: Floats) -> None:
        squares = (((proposed - origins)[:, :-1] / self.mixture.sds) ** 2).mean(axis=1)
        self.tally.tries += np.bincount(kinds, minlength=_FRESH + 1)
        self.tally.jumps += np.bincount(kinds, squares * np.exp(np.minimum(gains, 0)), _FRESH + 1)


def log_posterior(places: Floats) -> Floats:
    return np.asarray(log_prior(places[:, :-1]) + places[:, -1])
