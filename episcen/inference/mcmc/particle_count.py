"""How many particles each filter needs.

The chains go furthest for their cost when the estimate of the log likelihood has an sd of about 1 (Doucet, Pitt,
Deligiannidis and Kohn 2015). Its variance falls about as one over the particles.
"""

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inference.mcmc.target import Target

FEWEST, MOST = 16, 5000
_VARIANCE = 1.0
_PAIRS = 40
_MOST_GROWTH = 4  # at a time: with far too few particles, the variance says little of how many are needed


def enough_particles(target: Target, scores: Floats, particles: int, random: np.random.Generator) -> int:
    """The particles that are needed at some of these scores, starting from a guess."""
    while True:
        wanted = particles * _variance(target, scores, particles, random) / _VARIANCE
        is_near = wanted <= 1.5 * particles
        particles = int(
            min(FEWEST * np.ceil(np.clip(wanted, max(particles / 2, 1), _MOST_GROWTH * particles) / FEWEST), MOST)
        )
        if is_near or particles == MOST:
            return particles


def _variance(target: Target, scores: Floats, particles: int, random: np.random.Generator) -> float:
    twice = np.repeat(random.choice(scores, _PAIRS), 2, axis=0)
    first, second = target.at(twice, particles, random).reshape(-1, 2).T
    # From the mean distance, since a filter that lost the epidemic gives an estimate so low that it is just refused.
    return float(np.minimum(np.abs(first - second), 10).mean() ** 2 * np.pi / 4)
