"""What the sampler is given.

Each unknown is a score: the standard normal quantile of its level in its own prior. So the prior is standard normal,
and there are no bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inference.filtering.learning import Proposal


@dataclass(frozen=True)
class Target:
    """A posterior to sample."""

    # From scores (sets, unknowns), the particles of each set's filter, and a seed. With chance, the likelihoods are
    # unbiased estimates, which is all that the chains need to be exact (Andrieu, Doucet and Holenstein 2010).
    log_likelihoods: Callable[[Floats, int, int], Floats]
    values: Callable[[Floats], Floats]  # from scores to the values that must converge
    first_guess: Callable[[], Proposal]  # wider than the posterior: the prior will do
    has_chance: bool
    cheap_batch: int  # so many runs of the model cost about as much as calling it at all

    def at(self, scores: Floats, particles: int, random: np.random.Generator) -> Floats:
        return self.log_likelihoods(scores, particles, int(random.integers(2**62)))


def log_prior(scores: Floats) -> Floats:
    return np.asarray(-(scores**2).sum(axis=-1) / 2)
