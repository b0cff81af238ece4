"""How each column's reports scatter about the model, where that may differ from one replicate to the next."""

from collections.abc import Sequence

import numpy as np

from episcen.errors import input_error
from episcen.expressions.compiler import Compiler
from episcen.expressions.graph import Evaluator, Floats, Input, Op, View, nodes_under, read
from episcen.expressions.quantity import Quantity
from episcen.expressions.syntax import Date, parse
from episcen.inference.observation_noise import Noise, spread_bounds
from episcen.models.checks.placement import require_single
from episcen.models.core.interface import Model
from episcen.models.core.observations import Observation
from episcen.scenario.spec.analysis_keys import FitSpec, ObserveSpec

_LEAST_SD_OF_COUNTS = 1 / np.sqrt(2 * np.pi)  # with less, a whole number's density would pass 1


class NoiseLaw(Compiler):
    """The noise of one column. `columns` are the model's series whose sums over a report's span it needs.

    An `sd` or `dispersion` that is left out is unknown: `key` names it, and it is column `place` of the draws.
    """

    def __init__(self, spec: ObserveSpec, observation: Observation, model: Model, place: int) -> None:
        self.spec, self.name_in_file, self.model, self.place = spec, observation.name, model, place
        self.strata = model.scope.strata
        self._totals = {one.output: n for n, one in enumerate(model.series) if one.stratum == "all"}
        self.columns = [self._totals[observation.output]]
        values = observation.spans.values
        self._what = f"the {'sd' if spec.noise == 'normal' else 'dispersion'} of '{observation.name}'"
        self._view: View | None = None
        self._least = 0.0
        if spec.spread:
            with model.scope.using(spec.spread, self._what):
                value = self.compile(parse(spec.spread))
            self._view = require_single(value, ~Input.STATE, self._what, spec.spread.location).view
            if self._view.reads & Input.REDUCED:  # so that a mean of 0 is not infinitely sure
                is_counts = spec.noise == "normal" and not (values % 1).any()
                self._least = _LEAST_SD_OF_COUNTS if is_counts else 1e-9 * (np.abs(values).max() or 1)
        is_unknown = not spec.spread and spec.noise in ("normal", "negative_binomial")
        self.key = f"{observation.name}.{'sd' if spec.noise == 'normal' else 'dispersion'}" if is_unknown else None
        self._bounds = spread_bounds(spec.noise, values)

    def name(self, name: str) -> Quantity:
        scope = self.model.scope
        if name in self._totals:
            self.columns += [self._totals[name]] * (self._totals[name] not in self.columns)
            return Quantity(read(Input.REDUCED, 1 + self.columns.index(self._totals[name])))
        if name == "mean" and name not in scope.parameters:
            return Quantity(read(Input.REDUCED, 0))
        value = scope.name(name)
        if value.reads & ~(Input.DRAWS | Input.TIME) or any(node.op is Op.WALK for node in nodes_under([value.view])):
            raise input_error(f"'{name}' changes with the run", hint="make it an output, and name that here")
        return value

    def day_of(self, date: Date) -> float:
        return self.model.scope.day_of(date)

    def unknown_at(self, levels: Floats) -> Floats:
        """The unknown spread at some levels of its prior, which is uniform on a log scale."""
        low, high = self._bounds
        return np.asarray(low * (high / low) ** levels)

    def fixed(self, observation: Observation) -> Noise:
        """The noise, for a method that needs it to be the same in every replicate."""
        if self.spec.noise == "binomial":
            return Noise("binomial", observation.scale)
        if self._view is None:
            return Noise(self.spec.noise, is_estimated=bool(self.key))
        if not self._view.is_constant:
            assert self.spec.spread
            message = f"{self._what} varies, and this method needs one number"
            raise input_error(message, self.spec.spread.location, "use --method mcmc; or leave it out, to estimate it")
        return Noise(self.spec.noise, float(self._checked(self._view.values)))

    def at(self, first: int, end: int, scale: float, sums: Floats, draws: Floats) -> tuple[Noise, Floats]:
        """The noise and the means of one report, from each replicate's `sums`: (columns, replicates)."""
        means = sums[0] * scale
        if not np.isfinite(means).all():
            message = f"the output of '{self.name_in_file}' is not a number on day {first}"
            raise input_error(message, self.spec.output.location, "is something divided by 0?")
        if self.spec.noise == "binomial":
            if not -1e-9 <= sums[0].min() <= sums[0].max() <= 1 + 1e-9:
                message = f"with binomial noise the output is a share, and on day {first} it is {sums[0].max():.4g}"
                raise input_error(message, self.spec.output.location, "divide it by the people, as in `R / N`")
            return Noise("binomial", scale), means
        if self._view is None:
            return Noise(self.spec.noise, draws[:, self.place] if self.key else 1.0), means
        # A level's value for a span is its mean over the days.
        days = [[1 if self.model.series[column].is_flow else end - first] for column in self.columns]
        inputs = {
            Input.DRAWS: draws,
            Input.TIME: np.full((1, 1), end - 1.0),
            Input.REDUCED: np.vstack([means, sums / days]).T,
        }
        return Noise(self.spec.noise, self._checked(Evaluator(inputs)(self._view))), means

    def _checked(self, spreads: Floats) -> Floats:
        kept = np.maximum(spreads, self._least)
        if not (np.isfinite(spreads) & (spreads >= 0) & (kept > 0)).all():
            assert self.spec.spread
            raise input_error(f"{self._what} must be above 0, and is {spreads.min():.4g}", self.spec.spread.location)
        return np.asarray(kept)


def noise_laws(spec: FitSpec, observations: Sequence[Observation], model: Model) -> list[NoiseLaw]:
    """Each column's law. The unknown spreads follow the model's own draws, in this order."""
    laws: list[NoiseLaw] = []
    for observe, observation in zip(spec.observe.values(), observations, strict=True):
        place = len(model.scope.draws.names) + sum(law.key is not None for law in laws)
        laws.append(NoiseLaw(observe, observation, model, place))
    return laws
