"""The one way by which the search reaches a model."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from episcen.execution.batches import BatchRequest, run_batches
from episcen.execution.pool import ModelRef, Pool
from episcen.execution.progress import Progress
from episcen.expressions.graph import Floats
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Batch, Model


class Simulator:
    """Runs candidates from day 0. To start from anywhere else, override its methods."""

    def __init__(self, pool: Pool, progress: Progress) -> None:
        self.pool, self.progress = pool, progress

    def is_random(self, model: Model) -> bool:
        """Whether its replicates differ."""
        return model.is_random

    def record(self) -> dict[str, Any]:
        """What run.json should say of where the candidates start."""
        return {}

    def stands_by(self, answer: ModelRef) -> bool:
        """Whether this candidate's metrics were right. If not, those that follow will be."""
        return True

    def metrics(self, candidates: Sequence[ModelRef], seed: int, replicates: range) -> list[Floats]:
        """Each candidate's metrics, of shape (replicates, metrics).

        A candidate has the scenario with its choices made, and the model built from it, with its time step set. A
        replicate's random numbers must follow from the seed and its number alone. Warnings go in the candidate's
        `scenario.diagnostics`, and only those of the answer are shown.
        """
        results = [np.empty((len(replicates), len(one.model.metrics))) for one in candidates]

        def deliver(n: int, done: range, batch: Batch) -> None:
            results[n][done.start - replicates.start : done.stop - replicates.start] = batch.metrics
            diagnostics = candidates[n].scenario.diagnostics
            for warning in batch.warnings:
                if all(warning.message != told.message for told in diagnostics.warnings):
                    diagnostics.warn(warning.message, warning.location, warning.hint)
            self.progress.advance(0)

        def request(n: int) -> BatchRequest:
            self.pool.prepare(candidates[n], self.progress.announce)
            is_last = n == len(candidates) - 1
            return BatchRequest(candidates[n], Uniforms(seed, replicates), partial(deliver, n), is_last=is_last)

        run_batches(self.pool, map(request, range(len(candidates))))
        return results
