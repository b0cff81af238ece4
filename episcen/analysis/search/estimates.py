"""A point's objective and margins, with their Monte Carlo errors by the delta method."""

from dataclasses import dataclass

import numpy as np

from episcen.analysis.search.problem import Point, SearchProblem
from episcen.expressions.graph import Floats


@dataclass(frozen=True)
class Estimate:
    scores: Floats  # the objective, and then the margins
    errors: Floats  # their standard errors
    terms: Floats  # each replicate's part in the objective: their mean is the objective, and they pair between points

    @property
    def replicates(self) -> int:
        return len(self.terms)

    @property
    def objective(self) -> float:
        return float(self.scores[0])

    @property
    def is_defined(self) -> bool:
        return bool(np.isfinite(self.scores[0]) and not np.isnan(self.scores).any())

    def meets(self, z: float = 0.0) -> bool:
        """Whether every requirement holds with `z` standard errors to spare. A negative `z` gives that much grace."""
        return self.is_defined and bool((self.scores[1:] >= z * self.errors[1:]).all())


def estimate(problem: SearchProblem, point: Point, results: Floats) -> Estimate:
    """Score a point from its results, which are (replicates, results)."""
    count, means = len(results), results.mean(axis=0)
    if count == 1:
        scores = problem.score(point, means[None])[0]
        return Estimate(scores, np.zeros_like(scores), scores[:1])
    centred = np.where(np.ptp(results, axis=0) > 0, results - means, 0)
    # An event that was never seen is not impossible, so a probability has Agresti and Coull's variance.
    pulled = (means * count + 2) / (count + 4)
    unseen = np.where(problem.is_yes_no, np.maximum(pulled * (1 - pulled) - means * (1 - means), 0), 0)
    steps = np.sqrt(((centred**2).mean(axis=0) + unseen) / count)
    rows = problem.score(point, np.vstack([means, means + np.diag(steps), means - np.diag(steps)]))
    scores = rows[0]
    with np.errstate(all="ignore"):
        above, below = np.split(rows[1:], 2)
        slopes = np.stack([above - scores, scores - below]) / steps[:, None]
        is_known = np.isfinite(slopes)
        slope = np.where(is_known, slopes, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    influence = centred @ slope
    variance = (influence**2).sum(axis=0) / (count - 1) + unseen @ slope**2
    return Estimate(scores, np.sqrt(variance / count), scores[0] + influence[:, 0])
