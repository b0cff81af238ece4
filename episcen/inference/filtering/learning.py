"""Learning fixed unknowns while filtering.

Each particle has its own values, so drawing particles anew leaves ever fewer different ones. Two things keep them many.

- Where the data have narrowed them, the filter starts again with values from about where they now lie. Weights of prior
  over proposal undo that at the end, so that the data count once. This is adaptive importance sampling, and is exact.
- Where the epidemic's own chance is what thins them, each is moved a little, by Liu and West's (2001) kernel. It
  shrinks towards the value's regression on the state, so that their correlation is kept. This is approximate.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from episcen.expressions.graph import Floats, Indices, Mask
from episcen.inference.filtering.particle_filter import P, ParticleFilter, ReportedSeries, Stage
from episcen.inference.filtering.resampling import effective_size, from_logs

_MOST_STARTS = 30
_FEW, _ENOUGH = 1 / 20, 1 / 5  # founders, as shares of the particles: on the way, and at the end
_LEAST_GAIN = 0.5  # in the mean log density of the proposal, for a new start to be worth it
_JITTER = 0.3  # of the sd that the state does not explain
_MOST_FEATURES = 48
Watch = Callable[[Stage], None]


@dataclass(frozen=True)
class Proposal:
    """A normal distribution of the unknowns' scores. Their prior is the standard one."""

    mean: Floats
    root: Floats  # times its transpose, the covariance

    @classmethod
    def prior(cls, unknowns: int) -> "Proposal":
        return cls(np.zeros(unknowns), np.eye(unknowns))

    @classmethod
    def about(cls, scores: Floats, weights: Floats) -> "Proposal":
        """Wider than a weighted sample, so that its tails are covered, but no wider than the prior need be."""
        mean = weights @ scores
        variances, axes = np.linalg.eigh((scores - mean).T * weights @ (scores - mean))
        widening = 1.25 + 2.5 / np.sqrt(max((variances < 0.5).sum(), 1))
        return cls(mean, axes * np.sqrt(np.clip(variances * widening, 1e-14, np.maximum(variances, 1))))

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        return np.asarray(self.mean + random.standard_normal((count, len(self.mean))) @ self.root.T)

    def log_density(self, scores: Floats) -> Floats:
        """Up to a constant that all proposals share."""
        standard = (scores - self.mean) @ np.linalg.inv(self.root).T
        return np.asarray(-(standard**2).sum(axis=1) / 2 - np.linalg.slogdet(self.root)[1])


@dataclass(frozen=True)
class FilterProblem(Generic[P]):
    """What a filter is run on."""

    start: Callable[[Floats, int], P]  # particles on day 0, from their scores and a seed
    data: Sequence[ReportedSeries]
    is_smooth: Mask  # for each unknown: whether near scores give near values, unlike the rows of a file of draws
    has_chance: bool  # whether particles with the same values go different ways
    fitted_until: int = 0  # the rows of draws have already been fitted to the reports that end by this day


class Pass(Generic[P]):
    """One way through the data, with the smooth unknowns drawn from `proposal`. The same seed gives the same one."""

    def __init__(self, problem: FilterProblem[P], proposal: Proposal, particles: int, seed: Sequence[int]) -> None:
        self.problem, self.proposal, self.particles, self.seed = problem, proposal, particles, seed
        random, smooth = np.random.default_rng(seed), problem.is_smooth
        groups = _groups(problem, particles)
        different = groups if groups > 1 else particles
        scores = np.repeat(random.standard_normal((different, len(smooth))), particles // different, axis=0)
        scores[:, smooth] = proposal.sample(len(scores), random)
        self.filter = ParticleFilter(problem.start(scores, int(random.integers(2**62))), problem.data, random, groups)
        self.filter.after_resampling.append(self._after_resampling)
        self.founders = np.arange(len(scores))  # the particle that each descends from
        self.last_report = int(self.filter.report_days.max())

    def stages(self, until: int) -> Iterator[Stage]:
        """As the filter's. After the last report the particles have equal weights."""
        own = self.filter
        last_fitted = own.report_days[own.report_days <= self.problem.fitted_until].max(initial=own.report_days[0])
        for stage in own.stages(until):
            if len(own.weights) > 1 and own.day == last_fitted:
                own.pool_groups()
            if own.day == self.last_report:
                own.reweigh(self.log_correction())
            yield stage
            if own.day == self.last_report:
                own.resample()

    def again(self) -> "Pass[P]":
        return Pass(self.problem, self.proposal, self.particles, self.seed)

    @property
    def smooth_scores(self) -> Floats:
        return self.filter.particles.scores[:, self.problem.is_smooth]

    def log_correction(self) -> Floats:
        scores = self.smooth_scores
        return Proposal.prior(scores.shape[1]).log_density(scores) - self.proposal.log_density(scores)

    def effective_founders(self, weights: Floats) -> float:
        return float(effective_size(np.bincount(self.founders, weights).astype(float)))

    def _after_resampling(self, chosen: Indices) -> None:
        own, smooth = self.filter, self.problem.is_smooth
        self.founders = self.founders[chosen]
        if smooth.any() and self.problem.has_chance and len(own.weights) == 1:
            scores = own.particles.scores.copy()
            scores[:, smooth] = jittered(scores[:, smooth], own.particles.features(), own.random)
            own.particles = own.particles.with_scores(scores)


def _groups(problem: FilterProblem[P], particles: int) -> int:
    """Each row of fitted draws gets a filter of its own, or the data that it was fitted to would count twice."""
    is_seen = any(one.values is not None and one.end[0] <= problem.fitted_until for one in problem.data)
    if problem.is_smooth.all() or not is_seen:
        return 1
    return int(np.sqrt(2 * particles)) if problem.has_chance or problem.is_smooth.any() else particles


def jittered(scores: Floats, features: Floats, random: np.random.Generator) -> Floats:
    """The scores moved at random, with their mean, their covariance and that with the features kept."""
    sds = features.std(axis=0)
    telling = np.argsort(-sds)[: min(_MOST_FEATURES, int((sds > 1e-9).sum()))]
    design = (features[:, telling] - features[:, telling].mean(axis=0)) / sds[telling]
    residuals = scores - scores.mean(axis=0)
    residuals -= design @ np.linalg.solve(design.T @ design + 1e-6 * np.eye(len(telling)), design.T @ residuals)
    variances, axes = np.linalg.eigh(residuals.T @ residuals / len(scores))
    noise = random.standard_normal(scores.shape) @ (axes * np.sqrt(variances.clip(0))).T
    return np.asarray(scores + (np.sqrt(1 - _JITTER**2) - 1) * residuals + _JITTER * noise)


@dataclass(frozen=True)
class Learnt(Generic[P]):
    """The pass that went through all the data."""

    last: Pass[P]
    starts: int
    is_settled: bool  # whether another start would have gained little


def learn(
    problem: FilterProblem[P], particles: int, seed: int, watcher: Callable[[Pass[P]], Watch] | None = None
) -> Learnt[P]:
    """Filter up to the last report, starting again for as long as that keeps more of the unknowns' values alive.

    `watcher` is called at each start, and what it returns is shown each stage.
    """
    proposal, known_until = Proposal.prior(int(problem.is_smooth.sum())), 0
    for start in range(1, _MOST_STARTS + 1):
        one, is_settled = Pass(problem, proposal, particles, (seed, start)), True
        watch, own = watcher and watcher(one), one.filter
        for stage in one.stages(one.last_report):
            if watch:
                watch(stage)
            if not stage.weighings or len(own.weights) > 1 or not problem.is_smooth.any():
                continue
            if one.effective_founders(own.weights[0]) > particles * (_ENOUGH if own.day == one.last_report else _FEW):
                continue
            if own.day >= known_until and (better := _better_proposal(one)):
                is_settled = False
                if start < _MOST_STARTS:
                    proposal, known_until = better, own.day
                    break
            if problem.has_chance:
                one.founders = np.arange(own.size)  # chance has thinned them, and jitter makes up for that
        else:
            break
    return Learnt(one, start, is_settled)


def _better_proposal(one: Pass[P]) -> Proposal | None:
    """A proposal about the particles' present values, unless it is much like the one that they came from."""
    scores, own = one.smooth_scores, one.filter
    unknowns = scores.shape[1]
    logs = np.log(own.weights[0].clip(1e-300)) + (one.log_correction() if own.day < one.last_report else 0)
    # One report may leave a single particle, which says nothing of the spread; so it counts only in part.
    wanted = max(own.size * _FEW / 2, 5 * unknowns)
    for power in 0.7 ** np.arange(40):
        weights = from_logs(logs * power)
        if (alive := one.effective_founders(weights)) >= wanted:
            break
    better = Proposal.about(scores, weights)
    gain = weights @ (better.log_density(scores) - one.proposal.log_density(scores))
    by_chance = unknowns * (unknowns + 3) / (4 * alive)
    return better if gain > _LEAST_GAIN + by_chance else None
