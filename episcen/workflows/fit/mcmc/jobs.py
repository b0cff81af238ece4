"""What a worker does with some sets of values: work out their likelihoods, or what they predict."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import InputError
from episcen.expressions.graph import Floats, Indices
from episcen.inference.filtering.particle_filter import ParticleFilter, ReportedSeries, Stage
from episcen.inference.filtering.resampling import systematic
from episcen.inference.observation_noise import Noise
from episcen.models.compartmental.model import CompartmentalModel
from episcen.models.core.observations import Observation
from episcen.scenario.spec.analysis_keys import FitSpec
from episcen.scenario.spec.fields import is_number
from episcen.workflows.fit.model_particles import ModelParticles, ParticleModel, reported_series
from episcen.workflows.fit.noise_laws import NoiseLaw, noise_laws
from episcen.workflows.fit.prediction_bands import NOISES_A_DRAW

_FAR = 3.7  # a prior's score lies beyond this, on one side, once in 10,000 draws
_COMPILING = threading.Lock()  # a noise's expression is compiled in the model's scope


@dataclass(frozen=True)
class Evidence:
    """The data, and the keys of the values that are sampled. Each particle draws any others from their priors."""

    spec: FitSpec
    observations: Sequence[Observation]
    keys: Sequence[str]

    def particle_model(self, model: CompartmentalModel) -> ParticleModel:
        with _COMPILING:
            return replace(ParticleModel.of(model, noise_laws(self.spec, self.observations, model)), keys=self.keys)

    def data(self, owner: ParticleModel) -> list[ReportedSeries]:
        return list(map(reported_series, owner.laws, self.observations))

    @property
    def end(self) -> int:
        return int(max(one.spans.end[-1] for one in self.observations))


def log_likelihoods(model: CompartmentalModel, scores: Floats, seed: int, evidence: Evidence, particles: int) -> Floats:
    """The log likelihood of each row of scores, from a filter of its own if the model has chance.

    Proposals reach further into a prior's tails than any run does. There, values that cannot be run are just refused.
    """
    try:
        return _log_likelihoods(evidence.particle_model(model), scores, seed, evidence, particles)
    except InputError:
        is_far = np.abs(scores).max(axis=1) > _FAR
        if not is_far.any():
            raise
    if len(scores) == 1:
        return np.array([-np.inf])
    found = np.empty(len(scores))
    for n, rows in enumerate([np.flatnonzero(~is_far), *np.flatnonzero(is_far)[:, None]], 1):
        if len(rows):
            found[rows] = log_likelihoods(model, scores[rows], seed + n, evidence, particles)
    return found


def _log_likelihoods(owner: ParticleModel, scores: Floats, seed: int, evidence: Evidence, particles: int) -> Floats:
    if owner.model.has_chance:
        filters = _filters(owner, scores, seed, evidence.data(owner), particles)
        for _ in _stages(filters, evidence.end):
            pass
        found = filters.log_likelihoods
    else:
        found = _of_whole_runs(owner.start(scores, seed), evidence)
    return np.where(np.isnan(found), -np.inf, found)


def _filters(
    owner: ParticleModel, scores: Floats, seed: int, data: Sequence[ReportedSeries], particles: int
) -> ParticleFilter[ModelParticles]:
    start = owner.start(np.repeat(scores, particles, axis=0), seed)
    return ParticleFilter(start, data, np.random.default_rng(seed), len(scores))


def _stages(filters: ParticleFilter[ModelParticles], until: int) -> Iterator[Stage]:
    """Resample at every report. If that were decided for all at once, one filter's law would depend on the others."""
    for stage in filters.stages(until):
        yield stage
        if stage.weighings and filters.weights.shape[1] > 1:
            filters.resample()


def _of_whole_runs(particles: ModelParticles, evidence: Evidence) -> Floats:
    """With no chance, nothing need stop at a report; and that is ten times as quick for a small model."""
    outputs, total = particles.advanced(evidence.end)[1], np.zeros(len(particles.scores))
    for law, observation in zip(particles.owner.laws, evidence.observations, strict=True):
        sums = replace(observation, scale=1.0).of(outputs[law.columns].transpose(0, 2, 1))
        noise, means = _noise_of_all(law, observation, sums, particles.draws)
        total += noise.log_likelihood(observation.spans.values, means)
    return total


def _noise_of_all(law: NoiseLaw, observation: Observation, sums: Floats, draws: Floats) -> tuple[Noise, Floats]:
    """As `law.at`, for all the reports at once. `sums` is (columns, replicates, reports)."""
    first, end = observation.spans.first.astype(int), observation.spans.end.astype(int)
    scales = np.broadcast_to(observation.scale, first.shape)
    means = sums[0] * scales
    is_alike = not law.spec.out_of and (not law.spec.spread or is_number(law.spec.spread))
    reports = range(1 if is_alike and np.isfinite(means).all() else len(first))
    noises = [law.at(first[n], end[n], scales[n], sums[:, :, n], draws)[0] for n in reports]
    spreads = np.column_stack([np.broadcast_to(noise.spread, len(draws)) for noise in noises])
    return Noise(law.spec.noise, spreads), means


def predictions(
    model: CompartmentalModel,
    scores: Floats,
    seed: int,
    evidence: Evidence,
    particles: int,
    held_out: Sequence[Observation],
) -> Floats:
    """Each report's mean, a report that could be made, and the noise's spread: (sets, 3, fitted and held-out points).

    Each row of scores gives several sets. A fitted report has the states as the filter knew them once it had seen that
    report, and the held-out ones go on from the last of those.
    """
    owner = evidence.particle_model(model)
    known = evidence.data(owner)
    ahead = [reported_series(law, one, is_known=False) for law, one in zip(owner.laws, held_out, strict=False)]
    filters, random = _filters(owner, scores, seed, [*known, *ahead], particles), np.random.default_rng((seed, 1))
    points = {}

    def sampled(noise: Noise, means: Floats, chosen: Indices) -> Floats:
        spreads = np.broadcast_to(noise.spread, means.shape)[chosen]
        return np.column_stack([means[chosen], noise.sample(means[chosen], random, spreads), spreads])

    for stage in _stages(filters, max([evidence.end, *(int(one.end[-1]) for one in ahead)])):
        for one in stage.weighings:
            chosen = systematic(filters.weights, NOISES_A_DRAW, random)
            points[one.series, one.report] = sampled(one.noise, one.means, chosen)
    chosen = systematic(filters.weights, NOISES_A_DRAW, random)
    for n, series in enumerate(ahead, len(known)):
        for report in range(len(series.end)):
            points[n, report] = sampled(*series.law(report, filters.sums[n, report], filters.particles.draws), chosen)
    return np.stack([points[point] for point in sorted(points)], axis=2)
