"""The bootstrap particle filter (Gordon, Salmond and Smith 1993).

Particles run from one report to the next, are weighted by how well they explain it, and are drawn anew when the weights
grow uneven. Only their present state is kept.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from scipy.special import logsumexp

from episcen.expressions.graph import Floats, Indices
from episcen.inference.filtering.resampling import effective_size, systematic
from episcen.inference.observation_noise import Noise

_UNEVEN = 0.5  # the share of the particles that their weights must be worth, or they are drawn anew
_LOST = (
    10.0  # a group has lost track if its log likelihood lies this far below the others', and far outside their spread
)


class Particles(Protocol):
    """Copies of a model on one day. Each method gives new ones."""

    @property
    def scores(self) -> Floats:
        """The unknown values, (particles, unknowns), each as the standard normal quantile of its level in its prior."""

    @property
    def draws(self) -> Floats:
        """Those values in their own units, with whatever follows from them: a row for each particle."""

    @property
    def longest_stage(self) -> int:
        """The days whose outputs fit in memory at once."""

    def advanced(self, until: int) -> tuple[Self, Floats]:
        """The particles on a later day, and the outputs of the days between: (outputs, days, particles)."""

    def take(self, chosen: Indices) -> Self: ...

    def with_scores(self, scores: Floats) -> Self: ...

    def features(self) -> Floats:
        """The numbers that say most of each one's state."""


P = TypeVar("P", bound=Particles)
# From a report's number, the particles' sums over its span (columns, particles) and their draws: its noise and mean.
Law = Callable[[int, Floats, Floats], tuple[Noise, Floats]]


@dataclass(frozen=True)
class ReportedSeries:
    """Some reports of one series. Each covers the days from `first` up to but not including `end`."""

    first: Indices
    end: Indices
    values: Floats | None  # None for reports that are to be predicted
    columns: Sequence[int]  # the outputs that the law needs
    law: Law


class Weighing(NamedTuple):
    """A report that the particles have been held to."""

    series: int
    report: int
    noise: Noise
    means: Floats
    surprise: float  # the deviance residual of the particle that comes nearest, in standard deviations


class Stage(NamedTuple):
    """The days that the particles have just been through."""

    first_day: int
    outputs: Floats  # (outputs, days, particles)
    weighings: list[Weighing]


class ParticleFilter(Generic[P]):
    """Particles on their way through the data.

    They may be in `groups` of equal size, each a filter by itself. Each function in `after_resampling` is told which
    particles were drawn.
    """

    def __init__(
        self, particles: P, data: Sequence[ReportedSeries], random: np.random.Generator, groups: int = 1
    ) -> None:
        self.particles, self.data, self.random = particles, data, random
        self.day, self.size = 0, len(particles.scores)
        self.weights = np.full((groups, self.size // groups), groups / self.size)  # each group's add up to 1
        self.log_likelihoods = np.zeros(groups)
        self.sums: dict[tuple[int, int], Floats] = {}  # by series and report
        self.after_resampling: list[Callable[[Indices], None]] = []
        self.report_days = np.unique(np.concatenate([one.end for one in data if one.values is not None]))

    @property
    def log_likelihood(self) -> float:
        return float(logsumexp(self.log_likelihoods) - np.log(len(self.log_likelihoods)))

    def stages(self, until: int) -> Iterator[Stage]:
        """Go on to a day. Each stage is given with its weights in place, before any particles are drawn anew."""
        while self.day < until:
            first, later = self.day, self.report_days[self.report_days.searchsorted(self.day, "right") :]
            self.day = min(until, first + self.particles.longest_stage, *later[:1].tolist())
            self.particles, outputs = self.particles.advanced(self.day)
            weighings = list(self._hold_to_data(first, outputs))
            yield Stage(first, outputs, weighings)
            if weighings and effective_size(self.weights).mean() < _UNEVEN * self.weights.shape[1]:
                self.resample()

    def _hold_to_data(self, first_day: int, outputs: Floats) -> Iterator[Weighing]:
        for n, series in enumerate(self.data):
            for report in range(series.end.searchsorted(first_day, "right"), series.first.searchsorted(self.day)):
                days = slice(max(series.first[report] - first_day, 0), series.end[report] - first_day)
                sums = np.array([outputs[column, days].sum(axis=0) for column in series.columns])
                sums += self.sums.pop((n, report), 0)
                if series.values is None or series.end[report] > self.day:
                    self.sums[n, report] = sums
                else:
                    value = series.values[report]
                    noise, means = series.law(report, sums, self.particles.draws)
                    squares = noise.residuals(value, means) ** 2
                    self.reweigh(noise.saturated(value) - squares / 2)
                    yield Weighing(n, report, noise, means, float(np.sqrt(squares.min())))

    def reweigh(self, log_factors: Floats) -> None:
        """Multiply each particle's weight by a factor, and each group's likelihood by their weighted mean."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights) + log_factors.reshape(self.weights.shape)
        tops = logs.max(axis=1, keepdims=True)
        weights = np.exp(logs - tops)
        totals = weights.sum(axis=1, keepdims=True)
        self.log_likelihoods = self.log_likelihoods + (tops + np.log(totals))[:, 0]
        self.weights = weights / totals

    def resample(self) -> None:
        """Draw particles of equal weight."""
        chosen = systematic(self.weights, self.weights.shape[1], self.random)
        self.particles = self.particles.take(chosen)
        self.sums = {report: sums[:, chosen] for report, sums in self.sums.items()}
        self.weights = np.full(self.weights.shape, 1 / self.weights.shape[1])
        for tell in self.after_resampling:
            tell(chosen)

    def pool_groups(self) -> None:
        """Make one filter of the groups, with equal weight for each that has kept track of the data."""
        below = np.median(self.log_likelihoods) - self.log_likelihoods
        is_on_track = below <= max(_LOST, 6 * np.median(np.abs(below)))
        self.log_likelihoods = np.array([self.log_likelihood])
        self.weights = (self.weights * is_on_track[:, None] / is_on_track.sum()).reshape(1, -1)

    def branch(self, particles: P, data: Sequence[ReportedSeries]) -> "ParticleFilter[P]":
        """A filter that goes on from here with these particles, which have the same past and the same reports."""
        other = copy.copy(self)
        other.particles, other.data = particles, data
        other.sums, other.after_resampling = dict(self.sums), []
        return other

    def predicted(self, series: int, random: np.random.Generator) -> Floats:
        """What each particle would report, noise included, in a series that has no values: (reports, particles)."""
        own, reports = self.data[series], []
        for report in range(len(own.end)):
            noise, means = own.law(report, self.sums[series, report], self.particles.draws)
            reports.append(noise.sample(means, random))
        return np.array(reports)
