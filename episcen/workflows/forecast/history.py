"""What is kept of the days that the particles go through: summaries of the series, and what the metrics need."""

from collections.abc import Sequence

import numpy as np

from episcen.analysis.summaries import summarise
from episcen.expressions.graph import Floats, Indices
from episcen.inference.filtering.genealogy import Genealogy
from episcen.inference.filtering.particle_filter import ParticleFilter, Stage
from episcen.inference.filtering.resampling import systematic
from episcen.inference.problem import QUANTILES_95
from episcen.models.compartmental.model import CompartmentalModel
from episcen.models.context.draws import Uniforms
from episcen.workflows.fit.model_particles import ModelParticles

_SUMMARISED = 1000  # particles, on the days that are past
_VALUES_AT_ONCE = 4_000_000
_FEW_PASTS = 20
Summaries = dict[str, Floats]  # by column: (series, days)


def summaries_of(outputs: Floats, levels: Sequence[float]) -> Summaries:
    """From (series, days, particles)."""
    columns = summarise(outputs.reshape(-1, outputs.shape[2]), levels).columns()
    return {name: values.reshape(outputs.shape[:2]) for name, values in columns.items()}


class History:
    """Follows a filter up to today. Each day is summarised as it looked from the end of its report."""

    def __init__(self, model: CompartmentalModel, followed: ParticleFilter[ModelParticles], seed: int) -> None:
        self.model, self.followed = model, followed
        self.summaries: list[Summaries] = []
        self.bands: dict[tuple[int, int], Floats] = {}  # by series and report: the median, and the 95% of reports
        self.metric_columns = sorted({one.column for one in model.recorded_series.metrics.reductions})
        self._genealogy = Genealogy(followed.size)
        self._random = np.random.default_rng(seed)
        followed.after_resampling.append(self._genealogy.resampled)

    def __call__(self, stage: Stage) -> None:
        chosen = systematic(self.followed.weights.reshape(1, -1), min(self.followed.size, _SUMMARISED), self._random)
        series = stage.outputs[: len(self.model.series), :, chosen]
        self.summaries.append(summaries_of(series, self.model.case.settings.quantiles))
        if self.metric_columns:
            self._genealogy.add(stage.outputs[self.metric_columns])
        for one in stage.weighings:
            spreads = np.broadcast_to(one.noise.spread, one.means.shape)[chosen]
            reports = one.noise.sample(one.means[chosen], self._random, spreads)
            self.bands[one.series, one.report] = np.array(
                [np.median(one.means[chosen]), *np.quantile(reports, QUANTILES_95)]
            )

    def metrics(self, model: CompartmentalModel, ahead: Floats, uniforms: Uniforms, which: Indices) -> Floats:
        """The metrics of some particles, from their pasts and from `ahead`: (metric columns, days, particles)."""
        parts = []
        days, width = model.case.settings.days + 1, model.recorded_series.width
        size = max(_VALUES_AT_ONCE // (days * width), 1)
        for first in range(0, len(which), size):
            part = slice(first, first + size)
            recorded = np.zeros((len(which[part]), days, width))
            if self.metric_columns:
                past = self._genealogy.paths(which[part])
                recorded[:, :, self.metric_columns] = np.concatenate([past, ahead[:, :, part].T], axis=1)
            parts.append(model.metrics_of(recorded, uniforms.part(uniforms.replicates[part])))
        return np.concatenate(parts)

    def thin_until(self) -> int:
        """The day before which a metric reads few different pasts, or 0."""
        until = self._genealogy.days_with_fewer_than(_FEW_PASTS) if self.metric_columns else 0
        windows = [one.first for one in self.model.recorded_series.metrics.reductions if one.function != "final"]
        return until * any(not first.is_constant or first.values < until for first in windows)
