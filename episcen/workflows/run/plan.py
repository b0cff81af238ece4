"""The order of a sweep's work: its points, checked beforehand and grouped into jobs."""

import math
from typing import Any

from episcen.errors import InputError, Problem
from episcen.execution.pool import ModelRef
from episcen.models.build import along_axis, build_models
from episcen.models.core.interface import Model
from episcen.scenario.resolved import LoadedScenario

_KEPT_CASES = 60  # models that are built to be checked are kept for the run, up to so many
_CHECKED_VALUES = 20  # of each axis, before anything runs


class SweepPlan:
    """The jobs of a run, each as the numbers of its sweep points.

    A job is one point, or all the points along an axis that the models can compute at once. With no sweep there is one
    job.
    """

    def __init__(self, scenario: LoadedScenario, first_models: list[Model]) -> None:
        self.scenario, self.first_models = scenario, first_models
        self._built = {0: first_models}
        sizes = [len(axis.values) for axis in scenario.axes]
        self._strides = [math.prod(sizes[n + 1 :]) for n in range(len(sizes))]
        self._check_values()
        varying = [n for n, size in enumerate(sizes) if size > 1]
        self.axis = next((n for n in reversed(varying) if self._along_axis(first_models, n)), None)
        self.jobs: list[tuple[int, ...]] = [(point,) for point in range(scenario.points)]
        if self.axis is not None:
            stride, size = self._strides[self.axis], sizes[self.axis]
            firsts = (point for point in range(scenario.points) if not scenario.positions(point)[self.axis])
            self.jobs = [tuple(range(point, point + size * stride, stride)) for point in firsts]

    def _check_values(self) -> None:
        """Build the models along each axis, so that a bad value is told now and not after a night's work."""
        for axis, stride in zip(self.scenario.axes, self._strides, strict=True):
            last = len(axis.values) - 1
            # A value that names a file is always built, so that the file is in the run's fingerprint.
            is_all = last < _CHECKED_VALUES or any(isinstance(cell, str) for cell in axis.cells)
            for position in range(1, last + 1) if is_all else (last,):
                models = self._models(position * stride)
                if len(self._built) * len(models) < _KEPT_CASES:
                    self._built[position * stride] = models

    def _models(self, point: int) -> list[Model]:
        try:
            return self._built.pop(point, None) or build_models(self.scenario, point)
        except InputError as error:
            at = ", ".join(f"{name} = {value}" for name, value in self.scenario.point(point).items())
            raise InputError(*(Problem(f"{p.message} (at {at})", p.location, p.hint) for p in error.problems)) from None

    def _along_axis(self, models: list[Model], number: int) -> list[Model]:
        offers = [along_axis(model, self.scenario, number) for model in models]
        return [offer for offer in offers if offer] if all(offers) else []

    def model_refs(self, job: int) -> list[ModelRef]:
        """A job's model for each arm."""
        points = self.jobs[job]
        models = self._models(points[0])
        if self.axis is not None:
            models = self._along_axis(models, self.axis)
            assert models, "a model's offer must not depend on the other axes"
        return [ModelRef(model, self.scenario, points, self.axis) for model in models]


def warn_of_cancelled_sweep(scenario: LoadedScenario, cases: list[dict[str, Any]], columns: dict[str, str]) -> None:
    """Warn where a swept value moves a solved parameter and not its target: the solving undoes its effect on R0."""
    for axis in scenario.axes:
        seen: dict[tuple[Any, ...], float] = {}
        for case in cases:
            others = tuple(value for column, value in case["point"].items() if column != columns[axis.name])
            for solved in case["solved"]:
                first = seen.setdefault((case["arm"], others, solved["parameter"], solved["target"]), solved["value"])
                if not math.isclose(first, solved["value"], rel_tol=1e-6):
                    name = solved["parameter"]
                    effect = f"the effect of '{axis.name}' on R0"
                    message = f"'{name}' is solved from R0 again at each point, which cancels {effect}"
                    hint = f"to let R0 change, hold '{axis.name}' under the `at` of '{name}', or give '{name}' a value"
                    scenario.diagnostics.warn(message, axis.name.location, hint)
