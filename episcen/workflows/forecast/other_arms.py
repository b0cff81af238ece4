"""The arms beside the reference, taken through the past on its random numbers, to see that they leave it as it was."""

from collections.abc import Callable

import numpy as np

from episcen.errors import InputError, Problem
from episcen.expressions.graph import Floats, Indices
from episcen.inference.filtering.particle_filter import ParticleFilter, Stage
from episcen.workflows.fit.model_particles import ModelParticles, ParticleModel
from episcen.workflows.forecast.setup import ForecastSetup

_NEVER = np.iinfo(np.intp).max
Refusal = Callable[[str], InputError]  # from the words that say what differs, and when


class OtherArm:
    """An arm's particles, which share the fate of the filter's. They keep its own triggers and running totals."""

    def __init__(
        self,
        setup: ForecastSetup,
        arm: ParticleModel,
        reference: ParticleFilter[ModelParticles],
        refusal: Refusal | None = None,
    ) -> None:
        self.setup, self.arm, self.reference, self._refusal = setup, arm, reference, refusal or self._arm_refusal
        self.particles = arm.start(reference.particles.scores, reference.particles.seed)
        self._changed_on = np.full(reference.size, _NEVER)
        self._output = np.zeros(reference.size, dtype=np.intp)  # the first that changed
        reference.after_resampling.append(self._follow)

    def __call__(self, stage: Stage) -> None:
        self.particles, outputs = self.particles.advanced(self.reference.day)
        differs = _differs(outputs, stage.outputs, self.arm.model.case.settings.engine == "ode")
        for n in np.flatnonzero(differs.any(axis=(0, 1)) & (self._changed_on == _NEVER)):
            day, self._output[n] = np.argwhere(differs[:, :, n].T)[0]
            self._changed_on[n] = stage.first_day + day
        if (self._changed_on < _NEVER).all():
            self.require_same_past()

    def _follow(self, chosen: Indices) -> None:
        self._changed_on, self._output = self._changed_on[chosen], self._output[chosen]
        self.particles = self.particles.take(chosen)
        if not np.array_equal(scores := self.reference.particles.scores, self.particles.scores):
            self.particles = self.particles.with_scores(scores)

    def require_same_past(self) -> None:
        if not (is_changed := self._changed_on < _NEVER).any():
            return
        setup, model, first = self.setup, self.arm.model, self._changed_on.argmin()
        series = model.series[self._output[first]].output if self._output[first] < len(model.series) else ""
        differing = f"'{series}'" if series else "a metric"
        change = f"{differing} differs from the reference arm's on {setup.when(self._changed_on[first])}"
        change += "" if is_changed.all() else f", or later, in {is_changed.sum():,} of {len(is_changed):,} particles"
        raise self._refusal(change)

    def _arm_refusal(self, change: str) -> InputError:
        setup, model = self.setup, self.arm.model
        message = f"the arm '{model.case.arm}' would change the past: {change}"
        today = setup.as_written(setup.today)
        hint = (
            f"make it an intervention with `start: {today}` or later, or give its trigger `and t >= {today}`;\n"
            "  what has already been done belongs in the model; for what might have been, use `episcen run`"
        )
        arms = setup.scenario.settings.arms
        return InputError(Problem(message, next((arm.location for arm in arms if arm == model.case.arm), None), hint))


def _differs(own: Floats, reference: Floats, is_ode: bool) -> np.ndarray:
    # The ODE solver takes other steps in a model with other cells or breaks.
    tolerance = 1e-5 if is_ode else 1e-10
    return ~np.isclose(own, reference, rtol=tolerance, atol=tolerance, equal_nan=True)
