"""A scenario's posterior, as a target for the sampler."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from episcen.errors import input_error
from episcen.execution.pool import ModelRef, Pool
from episcen.expressions.graph import Floats
from episcen.inference.filtering.learning import Proposal
from episcen.inference.mcmc.target import Target
from episcen.models.compartmental.model import CompartmentalModel
from episcen.models.context.draws import ROW_OF
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.mcmc import jobs
from episcen.workflows.fit.mcmc.first_guess import guess_by_filtering
from episcen.workflows.fit.model_particles import ParticleModel

# The exits × days of simulation that cost about as much as Python does in a whole run, and at each stop of a filter.
_WORK_OF_A_RUN, _WORK_OF_A_STOP = 18_000, 4_000
_CALLS_A_JOB = 4  # a job costs about so many times its overhead
_TRIALS = 64  # points of the prior, at which an uncertain value is changed to see whether the data bear on it


class Posterior:
    """The values that are sampled, and their likelihood. The model must have been prepared.

    The work is cut into jobs by its size alone, so the numbers do not depend on the pool.
    """

    def __init__(self, setup: FitSetup, pool: Pool, seed: int) -> None:
        assert isinstance(setup.model, CompartmentalModel)
        self.setup, self.pool, self.seed, self.model = setup, pool, seed, setup.model
        self._model_ref = ModelRef(setup.model, setup.derived, (0,))
        self.evidence = jobs.Evidence(setup.spec, setup.observations, ParticleModel.of(self.model, setup.laws).keys)
        stops = len(np.unique(np.concatenate([one.spans.end for one in setup.observations])))
        overhead = _WORK_OF_A_STOP * stops if self.model.has_chance else _WORK_OF_A_RUN
        self._cheap_batch = max(overhead // (self.evidence.end * max(self.model.system.exits, 4)), 1)
        others = self._borne_on([key for key in self.model.scope.draws.keys if key not in setup.keys])
        self._require_new_data(others)
        self.evidence = replace(self.evidence, keys=[*setup.keys, *others, *setup.spread_keys])
        self.owner = self.evidence.particle_model(self.model)
        draws = self.model.scope.draws
        self._columns = [column for key in (*setup.keys, *others) for column in draws.keys[key]]
        self.others = [draws.names[column] for column in self._columns[len(setup.keys) :]]
        self.names = [*setup.keys, *self.others, *setup.spread_keys]

    def target(self) -> Target:
        return Target(self._log_likelihoods, self.values, self._first_guess, self.model.has_chance, self._cheap_batch)

    def values(self, scores: Floats) -> Floats:
        """The values that `names` names, in their own units: (sets, names)."""
        uniforms = self.owner.uniforms(scores, self.seed)
        spreads = [law.unknown_at(uniforms.chosen[law.key]) for law in self.owner.laws if law.key]
        return np.column_stack([self.model.scope.draws.values(uniforms)[:, self._columns], *spreads])

    def predictions(self, scores: Floats, particles: int, seed: int) -> Floats:
        """As the job of that name."""
        return self._shared(jobs.predictions, scores, particles, seed, self.setup.held_out)

    def _log_likelihoods(self, scores: Floats, particles: int, seed: int) -> Floats:
        return self._shared(jobs.log_likelihoods, scores, particles, seed)

    def _shared(self, job: Callable[..., Floats], scores: Floats, particles: int, seed: int, *more: Any) -> Floats:
        size = max(_CALLS_A_JOB * self._cheap_batch // particles, 1)
        parts = np.array_split(scores, -(-len(scores) // size))
        seeds = np.random.default_rng(seed).integers(2**62, size=len(parts)).tolist()
        running = [
            self.pool.call(job, part, own, self.evidence, particles, *more, model_ref=self._model_ref)
            for part, own in zip(parts, seeds, strict=True)
        ]
        return np.concatenate([self.pool.result(future) for future in running])

    def _borne_on(self, keys: list[str]) -> list[str]:
        """Those of the keys whose values change the likelihood, on the same random numbers.

        One that is missed is still drawn anew for each run, which leaves the posterior of the rest exact.
        """
        if not keys:
            return []
        scores, others = np.random.default_rng(self.seed).standard_normal((2, _TRIALS, len(self.evidence.keys)))

        def with_changed(key: str) -> Floats:
            return self._log_likelihoods(np.where([own == key for own in self.evidence.keys], others, scores), 1, 0)

        plain = with_changed("")
        # A parameter's groups stay together, since fitted.yaml takes all of them from the draws.
        names = {key.partition("[")[0] for key in keys if (with_changed(key) != plain).any()}
        return [key for key in keys if key.partition("[")[0] in names]

    def _require_new_data(self, keys: list[str]) -> None:
        text = self.setup.spec.fitted_to
        first_end = min(one.spans.end[0] for one in self.setup.observations)
        if text and any(key.startswith(ROW_OF) for key in keys) and first_end <= self.setup.scenarios.day_of(text) + 1:
            message = f"the scenario's draws were already fitted to the data up to {text}, which would count twice"
            raise input_error(message, text.location, "fit the original scenario, or set `fit.from` to a later day")

    def _first_guess(self) -> Proposal:
        if self.model.has_chance:
            return guess_by_filtering(self.setup, self.owner, self.evidence.data(self.owner), self.seed)
        return Proposal.prior(len(self.evidence.keys))
