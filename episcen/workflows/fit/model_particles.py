"""A compartmental model's replicates, as the particles of a filter."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from episcen.engines.arrays import LANES
from episcen.engines.lowering.state import State
from episcen.expressions.graph import Floats, Indices, Mask
from episcen.inference.filtering.particle_filter import ReportedSeries
from episcen.inference.problem import inside_box
from episcen.models.compartmental.model import CompartmentalModel
from episcen.models.context.draws import ROW_OF, Uniforms
from episcen.models.core.observations import Observation
from episcen.workflows.fit.noise_laws import NoiseLaw

_STAGE_VALUES, _STAGE_DAYS = 4_000_000, 32  # at most
_LEAST_SHARED = 25_000  # particles × days × exits that are worth a thread
NEVER_STOP = np.zeros(1, dtype=np.uint8)  # a stage is short, and Ctrl-C is heard between two
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


@dataclass(frozen=True)
class ParticleModel:
    """A model with its unknowns: all its uncertain values, and the spreads of the noises that are not given."""

    model: CompartmentalModel
    laws: Sequence[NoiseLaw]
    keys: Sequence[str]
    workers: int = 1
    map: Mapper = map  # onto so many threads

    @classmethod
    def of(cls, model: CompartmentalModel, laws: Sequence[NoiseLaw]) -> "ParticleModel":
        return cls(model, laws, [*model.scope.draws.keys, *(law.key for law in laws if law.key)])

    @property
    def is_smooth(self) -> Mask:
        return np.array([not key.startswith(ROW_OF) for key in self.keys], dtype=bool)

    @property
    def names(self) -> list[str]:
        """Of the columns of the particles' draws; empty for one that is of no interest."""
        return [*self.model.scope.draws.names, *(law.key for law in self.laws if law.key)]

    def uniforms(self, scores: Floats, seed: int) -> Uniforms:
        return Uniforms(seed, range(len(scores)), dict(zip(self.keys, inside_box(ndtr(scores.T)), strict=True)))

    def start(self, scores: Floats, seed: int) -> "ModelParticles":
        return ModelParticles(self, self.model.start(self.uniforms(scores, seed)), scores, seed)


@dataclass(frozen=True)
class ModelParticles:
    """The `Particles` of one arm."""

    owner: ParticleModel
    state: State
    scores: Floats
    seed: int

    @cached_property
    def draws(self) -> Floats:
        owner = self.owner
        spreads = [law.unknown_at(ndtr(self.scores[:, owner.keys.index(law.key)])) for law in owner.laws if law.key]
        return np.column_stack([self.state.draws, *spreads])

    @property
    def longest_stage(self) -> int:
        # Not by the number of outputs, which must not change the random numbers.
        return int(np.clip(_STAGE_VALUES // (len(self.state) * self.owner.model.system.slots), 1, _STAGE_DAYS))

    def advanced(self, until: int) -> tuple["ModelParticles", Floats]:
        owner, size = self.owner, len(self.state)
        work = size * (until - self.state.day) * max(owner.model.system.exits, 4)
        part = -(-size // LANES // int(np.clip(work // _LEAST_SHARED, 1, owner.workers))) * LANES
        if part >= size:
            state, outputs = self._advanced(until, size, 0)
        else:
            states, parts = zip(*owner.map(partial(self._advanced, until, part), range(0, size, part)), strict=True)
            state, outputs = states[0].followed_by(states[1:]), np.concatenate(parts, axis=2)
        owner.model.require_sound(state, Uniforms(self.seed, range(size)))
        return replace(self, state=state), outputs

    def _advanced(self, until: int, count: int, first: int) -> tuple[State, Floats]:
        state = self.state.take(slice(first, first + count))
        first += self.state.day * len(self.state)  # each stage has new random numbers
        uniforms = Uniforms(self.seed, range(first, first + len(state)))
        state, outputs = self.owner.model.advance(state, uniforms, until, NEVER_STOP)
        return state, outputs.T

    def take(self, chosen: Indices) -> "ModelParticles":
        return replace(self, state=self.state.take(chosen), scores=self.scores[chosen])

    def with_scores(self, scores: Floats) -> "ModelParticles":
        state = self.owner.model.adopt(self.state, self.owner.uniforms(scores, self.seed))
        return replace(self, state=state, scores=scores)

    def features(self) -> Floats:
        return np.hstack([np.arcsinh(self.state.people), self.state.walks])


def reported_series(law: NoiseLaw, observation: Observation, is_known: bool = True) -> ReportedSeries:
    """A column's reports for the filter: to hold the particles to, or else to predict."""
    spans = observation.spans
    first, end = spans.first.astype(np.intp), spans.end.astype(np.intp)
    scales = np.broadcast_to(observation.scale, first.shape)
    return ReportedSeries(
        first,
        end,
        spans.values if is_known else None,
        law.columns,
        lambda report, sums, draws: law.at(first[report], end[report], scales[report], sums, draws),
    )
