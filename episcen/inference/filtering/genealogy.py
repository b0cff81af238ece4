"""The past of the particles that are alive. Most lines die out, so it takes far less than particles × days."""

import numpy as np

from episcen.expressions.graph import Floats, Indices


class Genealogy:
    """Some outputs of each stage, for the particles that have descendants (Jacob, Murray and Rubenthaler 2015)."""

    def __init__(self, particles: int) -> None:
        self._outputs: list[Floats] = []  # (ancestors, days, outputs) for each stage
        self._parents: list[Indices] = []  # each ancestor's row in the stage before
        self._rows = np.arange(particles)  # each living particle's row in the last stage
        self._stored, self._after_pruning = 0, 4 * particles

    def add(self, outputs: Floats) -> None:
        """Add a stage: (outputs, days, particles)."""
        self._outputs.append(outputs.T.copy())
        self._parents.append(self._rows)
        self._rows = np.arange(len(self._rows))
        self._stored += len(self._rows)
        if self._stored > 2 * self._after_pruning:
            self._prune()

    def resampled(self, chosen: Indices) -> None:
        self._rows = self._rows[chosen]

    def _prune(self) -> None:
        alive, self._rows = np.unique(self._rows, return_inverse=True)
        for stage in reversed(range(len(self._outputs))):
            self._outputs[stage] = self._outputs[stage][alive]
            alive, self._parents[stage] = np.unique(self._parents[stage][alive], return_inverse=True)
        self._stored = self._after_pruning = sum(map(len, self._outputs))

    def paths(self, particles: Indices) -> Floats:
        """The whole past of some living particles: (particles, days, outputs)."""
        rows, parts = self._rows[particles], []
        for outputs, parents in zip(reversed(self._outputs), reversed(self._parents), strict=True):
            parts.append(outputs[rows])
            rows = parents[rows]
        return np.concatenate(parts[::-1], axis=1)

    def days_with_fewer_than(self, ancestors: int) -> int:
        """For how many of the first days the living particles have fewer different pasts than this."""
        self._prune()
        return sum(outputs.shape[1] for outputs in self._outputs if len(outputs) < ancestors)
