"""A fit's predictions beside the data: those that it was fitted to, and those that were held out."""

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inference.problem import QUANTILES_95, FitProblem, FitResult
from episcen.models.core.observations import Observation
from episcen.storage.parquet import Table, joined
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.run.summary_tables import span_keys

_PREDICTED = 400  # draws behind the band around the fitted series
_NOISES_A_DRAW = 10  # noise costs less than a run, and steadies the band's edges


class PredictionBands:
    """The fitted values and 95% prediction intervals of some observations. `problem` is the one that predicts them."""

    def __init__(self, setup: FitSetup, observations: list[Observation], problem: FitProblem, fit: FitResult) -> None:
        self.observations, self.problem = observations, problem
        self.model = setup.model
        means = problem.predict(fit.draws[:_PREDICTED])
        self.centre: Floats = np.median(means, axis=0) if setup.is_stochastic else problem.means_at(fit.best)
        random, spreads = np.random.default_rng(setup.seed), fit.spread_draws[:_PREDICTED]
        self.simulated = np.vstack([problem.noisy(means, random, spreads) for _ in range(_NOISES_A_DRAW)])

    def table(self) -> Table:
        """Each observation, the fitted value, and the 95% band of new observations."""
        low, high = np.quantile(self.simulated, QUANTILES_95, axis=0)
        tables = [span_keys(observation, self.model) for observation in self.observations]
        return joined(tables) | {"observed": self.problem.observed, "fitted": self.centre, "low": low, "high": high}

    def total_intervals(self) -> dict[str, list[float]]:
        """The 95% interval of each series' total. It is added within each draw, since a draw errs alike on all days."""
        return {
            observation.name: np.quantile(self.simulated[:, part].sum(axis=1), QUANTILES_95).tolist()
            for observation, part in zip(self.observations, self.problem.series, strict=True)
        }
