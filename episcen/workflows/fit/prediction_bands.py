"""A fit's predictions beside the data: those that it was fitted to, and those that were held out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inference.problem import QUANTILES_95, FitProblem, FitResult
from episcen.models.core.interface import Model
from episcen.models.core.observations import Observation
from episcen.storage.parquet import Table, joined
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.run.summary_tables import span_keys

PREDICTED = 400  # draws behind the band around the fitted series
NOISES_A_DRAW = 10  # noise costs less than a run, and steadies the band's edges


@dataclass(frozen=True)
class PredictionBands:
    """The fitted values and 95% prediction intervals of some observations, whose points lie side by side."""

    model: Model
    observations: Sequence[Observation]
    centre: Floats
    simulated: Floats  # what could be observed: (sets, points)

    @classmethod
    def of(
        cls, setup: FitSetup, observations: Sequence[Observation], problem: FitProblem, fit: FitResult
    ) -> "PredictionBands":
        """From whole runs. `problem` is the one that predicts these observations."""
        means = problem.predict(fit.draws[:PREDICTED])
        centre = np.median(means, axis=0) if setup.method == "abc" else problem.means_at(fit.best)
        random, spreads = np.random.default_rng(setup.seed), fit.spread_draws[:PREDICTED]
        simulated = np.vstack([problem.noisy(means, random, spreads) for _ in range(NOISES_A_DRAW)])
        return cls(setup.model, observations, centre, simulated)

    def table(self) -> Table:
        """Each observation, the fitted value, and the 95% band of new observations."""
        low, high = np.quantile(self.simulated, QUANTILES_95, axis=0)
        tables = [span_keys(observation, self.model) for observation in self.observations]
        observed = np.concatenate([one.spans.values for one in self.observations])
        return joined(tables) | {"observed": observed, "fitted": self.centre, "low": low, "high": high}

    def total_intervals(self) -> dict[str, list[float]]:
        """The 95% interval of each series' total. It is added within each draw, since a draw errs alike on all days."""
        ends = np.cumsum([len(one.spans.values) for one in self.observations])
        return {
            observation.name: np.quantile(part.sum(axis=1), QUANTILES_95).tolist()
            for observation, part in zip(self.observations, np.hsplit(self.simulated, ends[:-1]), strict=True)
        }
