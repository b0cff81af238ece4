"""Finding the posterior: a population of points goes from a first guess to it by degrees.

Each degree weighs the points, draws them anew and moves them (Del Moral, Doucet and Jasra 2006). So the chains start
in every mode that the population found, and with a proposal that fits.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inference.filtering.learning import Proposal
from episcen.inference.filtering.resampling import effective_size, from_logs, systematic
from episcen.inference.mcmc.mixture import fit_mixture
from episcen.inference.mcmc.moves import Moves, Tally, log_posterior
from episcen.inference.mcmc.particle_count import FEWEST, enough_particles
from episcen.inference.mcmc.target import Target

_POINTS, _POINTS_WITH_CHANCE, _POINTS_AN_UNKNOWN = 600, 200, 25
_SURVIVING = 0.4  # the share of the points that each degree's weights are worth
_MOST_DEGREES, _MOST_DEGREES_WITH_CHANCE = 150, 20
_FAR_ENOUGH = 1.0  # in squared sds; independent points are 2 apart


@dataclass
class Population:
    """Points from the first guess to the power 1 - `power`, times the posterior to the power `power`."""

    guess: Proposal
    places: Floats
    particles: int
    power: float = 0.0
    degrees: int = 0
    chances: Floats = field(default_factory=lambda: Tally().chances())

    @classmethod
    def first(cls, target: Target, particles: int | None, random: np.random.Generator) -> "Population":
        guess = target.first_guess()
        count = max(_POINTS_WITH_CHANCE if target.has_chance else _POINTS, _POINTS_AN_UNKNOWN * len(guess.mean))
        particles = particles or enough_particles(target, guess.mean[None], 2 * FEWEST, random)
        scores = guess.sample(count, random)
        return cls(guess, np.column_stack([scores, target.at(scores, particles, random)]), particles)

    def advance(self, target: Target, random: np.random.Generator) -> None:
        """Go one degree nearer the posterior."""
        self.degrees += 1
        gaps = self._log_gaps(self.places)
        is_last = self.degrees == (_MOST_DEGREES_WITH_CHANCE if target.has_chance else _MOST_DEGREES)
        rise = _rise(gaps, 1 - self.power)
        self.places = self.places[systematic(from_logs(rise * gaps)[None], len(gaps), random)]
        self.power = 1.0 if is_last or rise == 1 - self.power else self.power + rise
        mixture = fit_mixture(self.places[:, :-1], random)
        at = partial(target.at, particles=self.particles, random=random)
        moves, before = Moves(mixture, self.chances, at, random, Tally(), self._log_density), self.places
        for _ in range(2 if target.has_chance else 4 + len(self.guess.mean) // 2):
            self.places = moves.steps(self.places, 2, 1)[:, -1]
            moves.chances = self.chances = moves.tally.chances()
            if (((self.places - before)[:, :-1] / before[:, :-1].std(axis=0).clip(1e-12)) ** 2).mean() > _FAR_ENOUGH:
                break

    def _log_gaps(self, places: Floats) -> Floats:
        return log_posterior(places) - self.guess.log_density(places[:, :-1])

    def _log_density(self, places: Floats) -> Floats:
        return self.guess.log_density(places[:, :-1]) + self.power * self._log_gaps(places)


def _rise(gaps: Floats, most: float) -> float:
    """The greatest rise in the power that leaves enough of the points, to within a tenth."""
    wanted, rise = _SURVIVING * np.isfinite(gaps).sum(), most
    while effective_size(from_logs(rise * gaps)) < wanted:
        rise *= 0.9
    return rise
