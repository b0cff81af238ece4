"""What every method of fitting is given, and what it gives back.

Each unknown is a level: its quantile in its own prior, from 0 to 1. So the bounds are a unit box, and every prior is
uniform in it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episcen.expressions.graph import Floats, Indices
from episcen.inference.observation_noise import Noise

EDGE = 1e-9  # levels stay this far inside the box
DRAWS = 1000  # from the joint uncertainty of the estimates
QUANTILES_95 = np.array([0.025, 0.975])  # the quantiles that bound every interval
NEARLY_THE_PRIOR = 0.22  # the sd of a level that the data say little of; the prior's is 0.29
_DIFFERENCE_STEP = 1e-6  # of a finite difference, relative to the level


def inside_box(levels: Floats) -> Floats:
    return levels.clip(EDGE, 1 - EDGE)


@dataclass(frozen=True)
class FitProblem:
    """The data to fit, their observation noise, and the model as a function of the unknowns."""

    predict: Callable[[Floats], Floats]  # from levels (sets, unknowns) to every observation's mean (sets, points)
    values: Callable[[Floats], Floats]  # from levels to the parameters' own values
    observed: Floats
    series: Sequence[slice]  # of the points
    noises: Sequence[Noise]  # one for each series
    parameter_numbers: Indices  # unknowns with the same number are the knots of one parameter

    @property
    def unknowns(self) -> int:
        return len(self.parameter_numbers)

    @property
    def estimated(self) -> list[int]:
        """The series whose noise has an unknown spread."""
        return [n for n, noise in enumerate(self.noises) if noise.is_estimated]

    def with_spreads(self, spreads: Floats) -> "FitProblem":
        """The same problem, with these values for the unknown spreads."""
        noises = list(self.noises)
        for n, spread in zip(self.estimated, spreads, strict=True):
            noises[n] = replace(noises[n], spread=float(spread))
        return replace(self, noises=noises)

    def each_series(self) -> Iterator[tuple[Noise, slice]]:
        return zip(self.noises, self.series, strict=True)

    def means_at(self, levels: Floats) -> Floats:
        return np.asarray(self.predict(levels[None])[0])

    def jacobian(self, levels: Floats, function: Callable[[Floats], Floats] = np.asarray) -> Floats:
        """The derivatives of the means, or of a function of them, by finite differences: (points, unknowns)."""
        steps = _DIFFERENCE_STEP * np.maximum(levels, 1e-2) * np.where(levels > 0.5, -1, 1)
        values = function(self.predict(np.vstack([levels, levels + np.diag(steps)])))
        return np.asarray((values[1:] - values[0]).T / steps)

    def variances(self, means: Floats) -> Floats:
        return np.hstack([noise.variance(means[..., part]) for noise, part in self.each_series()])

    def stabilised(self, values: Floats) -> Floats:
        return np.hstack([noise.stabilised(values[..., part]) for noise, part in self.each_series()])

    def residuals(self, means: Floats) -> Floats:
        return np.hstack([noise.residuals(self.observed[part], means[..., part]) for noise, part in self.each_series()])

    def log_likelihood(self, means: Floats) -> Floats:
        each = [noise.log_likelihood(self.observed[part], means[..., part]) for noise, part in self.each_series()]
        return np.asarray(sum(each))

    def noisy(self, means: Floats, random: np.random.Generator, spreads: Floats | None = None) -> Floats:
        """Data that could be observed. `spreads` gives each set of means its own values for the unknown spreads."""
        own = {} if spreads is None else dict(zip(self.estimated, spreads.T[:, :, None], strict=True))
        return np.hstack(
            [noise.sample(means[..., part], random, own.get(n)) for n, (noise, part) in enumerate(self.each_series())]
        )


@dataclass(frozen=True)
class FitResult:
    """The estimates and their uncertainty. The unknowns are in levels, and the noises' spreads in their own units."""

    best: Floats
    interval: Floats  # the two ends of each unknown's 95% interval
    draws: Floats
    noises: Sequence[Noise]
    spread_interval: Floats  # the two ends, for each spread that was estimated
    spread_draws: Floats  # a row for each of `draws`
    on_bound: Indices
    unidentified: Indices
    has_converged: bool
    notes: dict[str, float]  # for run.json
    slices: tuple[Floats, Floats] | None = None  # each unknown's levels, and the log likelihoods there
