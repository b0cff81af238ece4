"""A fit's predictions beside the data: those that it was fitted to, and those that were held out."""

from collections.abc import Sequence

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inference.problem import ENDS, Fit, FitProblem
from episcen.models.core.observations import Observation
from episcen.storage.parquet import Table, joined, repeated
from episcen.workflows.fit.build_problem import Fitting

_PREDICTED = 400  # draws behind the band around the fitted series
_NOISES_A_DRAW = 10  # noise costs less than a run, and steadies the band's edges


class Bands:
    def __init__(self, fitting: Fitting, observations: Sequence[Observation], problem: FitProblem, fit: Fit) -> None:
        """`problem` predicts these observations."""
        self.observations, self.problem = observations, problem
        self.start = np.datetime64(fitting.derived.settings.start or "NaT", "D")
        means = problem.predict(fit.draws[:_PREDICTED])
        self.centre: Floats = np.median(means, axis=0) if fitting.is_stochastic else problem.means_at(fit.best)
        random, spreads = np.random.default_rng(fitting.seed), fit.spread_draws[:_PREDICTED]
        self.new = np.vstack([problem.noisy(means, random, spreads) for _ in range(_NOISES_A_DRAW)])

    def table(self) -> Table:
        """Each observation, the fitted value, and the 95% band of new observations."""
        low, high = np.quantile(self.new, ENDS, axis=0)
        tables = list[Table]()
        for observation in self.observations:
            days, ends = observation.spans.first.astype(int), observation.spans.end.astype(int)
            series = repeated(observation.name, len(days))
            tables.append({"series": series, "day": days, "date": self.start + days, "days": ends - days})
        return joined(tables) | {"observed": self.problem.observed, "fitted": self.centre, "low": low, "high": high}

    def total_intervals(self) -> dict[str, list[float]]:
        """The 95% interval of each series' total. It is added within each draw, since a draw errs alike on all days."""
        return {
            observation.name: np.quantile(self.new[:, part].sum(axis=1), ENDS).tolist()
            for observation, part in zip(self.observations, self.problem.series, strict=True)
        }
