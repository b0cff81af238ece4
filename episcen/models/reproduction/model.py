"""R as a sum over the settings where people meet: days × chance × contacts × (1 − immune) in each."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from episcen.engines.arrays import Stop
from episcen.errors import InputError, input_error
from episcen.expressions.graph import Floats, Input, Op, stack
from episcen.expressions.quantity import Quantity, number
from episcen.models.checks.tails import BOUND_IT, warn_of_tails
from episcen.models.context.build_context import BuildContext
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Batch, Metric, Model, ModelSummary, Section
from episcen.models.core.roots import positive_root
from episcen.models.outputs.metrics import Metrics
from episcen.models.parameters.scope import Scope
from episcen.scenario.resolved import Case
from episcen.scenario.spec.model_keys import ReproductionSpec
from episcen.scenario.yaml.document import Text

_HIGHEST = {"days": math.inf, "chance": 1.0, "contacts": math.inf, "immune": 1.0}


@dataclass(frozen=True)
class _Factor:
    text: Text
    what: str
    value: Quantity
    highest: float


class ReproductionModel(Model):
    """Works out R, each setting's part of it, and the immunity that brings it down to 1. It has no series."""

    def __init__(self, case: Case, context: BuildContext, unknown: str | None = None) -> None:
        """`unknown` names a parameter that `_solved_for` will choose."""
        spec, diagnostics = case.model, context.diagnostics
        assert isinstance(spec, ReproductionSpec)
        self.case, self.spec = case, spec
        before = diagnostics.faults_met
        self.scope = scope = Scope(context, spec.parameters)
        if unknown:
            first_draw = scope.draws.add([unknown], [], lambda uniforms, _: np.zeros((1, 1)))
            scope.given[unknown] = Quantity(first_draw.reshape())
        self._factors: dict[tuple[str, str], _Factor] = {}  # by setting and key
        for name, setting in spec.settings.items():
            for key, highest in _HIGHEST.items() if setting else ():
                with diagnostics.gathering():
                    text, what = getattr(setting, key), f"the {key} of '{name}'"
                    self._factors[name, key] = _Factor(text, what, scope.single(text, what), highest)
        if not spec.settings:
            diagnostics.error("the model has no settings", spec.location)
        scope.check_all()
        if diagnostics.faults_met > before or None in spec.settings.values():
            raise InputError
        self._own = self._own_metrics()
        self._user_metrics = Metrics(scope, spec.metrics, own=self._own)
        self.metrics = [*map(Metric, self._own), *self._user_metrics.described]
        self._solution: list[float] = []

    def check(self) -> None:
        for name in (name for name in self.spec.metrics if name in self._own):
            message = f"the model works out the metric '{name}' itself"
            self.scope.diagnostics.error(message, name.location, "rename yours")
        self._require_possible(self.scope.draws.values(Uniforms()))

    def warn(self) -> None:
        warn_of_tails(self.scope, self._require_possible)

    def add_solution(self, name: Text, target: float) -> None:
        """Add a metric: the value of the parameter `name` that makes R equal `target`, or NaN if none does."""
        self.scope.require_parameter(name)
        if self.is_random:
            hint = "give them values with --set"
            raise input_error("a parameter cannot be solved for while others are uncertain", name.location, hint)
        root = ReproductionModel(self.case, self.scope.context, name)._solved_for(target)
        self.metrics = [*self.metrics, Metric(str(name))]
        self._solution = [math.nan if root is None else root]

    @property
    def summary(self) -> ModelSummary:
        evaluate = self.scope.at_start()
        values = {name: float(evaluate(self.scope.parameter(name).view)[0]) for name in self.scope.parameters}
        return ModelSummary(figures=values)

    def _own_metrics(self) -> dict[str, Quantity]:
        apply = self.scope.apply
        without_immunity, by_setting = [], {}
        for name in self.spec.settings:
            days, chance, contacts, immune = (self._factors[name, key].value for key in _HIGHEST)
            without_immunity.append(apply(Op.MULTIPLY, apply(Op.MULTIPLY, days, chance), contacts))
            by_setting[f"R_{name}"] = apply(Op.MULTIPLY, without_immunity[-1], apply(Op.SUBTRACT, number(1), immune))
        r, r0 = (reduce(lambda a, b: apply(Op.ADD, a, b), parts) for parts in (by_setting.values(), without_immunity))
        needed = apply(Op.MAX, number(0), apply(Op.SUBTRACT, number(1), apply(Op.DIVIDE, number(1), r0)))
        return {"R": r, **by_setting, "immunity_needed": needed}

    def _require_possible(self, draws: Floats) -> None:
        evaluate = self.scope.at_start(draws)
        for factor in self._factors.values():
            values = evaluate(factor.value.view)
            if (wrong := values[~((values >= 0) & (values <= factor.highest) & np.isfinite(values))]).size:
                hint = "it is a share, from 0 to 1" if factor.highest == 1 else "it must be 0 or more"
                hint += f"; {BOUND_IT}" if factor.value.reads & Input.DRAWS else ""
                raise input_error(f"{factor.what} is {wrong[0]:g}", self.scope.origin_of(factor.text), hint)

    def simulate(self, uniforms: Uniforms, stop: Stop) -> Batch:
        draws = self.scope.draws.values(uniforms)
        self._require_possible(draws)
        series = np.zeros((len(draws), 0, 0))
        own = self.scope.at_start(draws)(stack([value.view for value in self._own.values()]))
        user_metrics = self._user_metrics.evaluate(series, {Input.DRAWS: draws})
        solution = np.tile(self._solution, (len(draws), 1))
        own = np.broadcast_to(own, (len(draws), len(self._own)))
        return Batch(series, np.hstack([own, user_metrics, solution]), draws)

    def _solved_for(self, target: float) -> float | None:
        """The unknown's value that gives this R, if a possible one does."""
        draws = self.scope.draws.values(Uniforms())

        def r(value: float) -> float:
            draws[0, 0] = value
            return float(self.scope.at_start(draws)(self._own["R"].view)[0])

        root = positive_root(r, target)
        draws[0, 0] = root or 0.0
        try:
            self._require_possible(draws)
        except InputError:
            return None
        return root

    def describe(self) -> list[Section]:
        formula = "{0.days} × {0.chance} × {0.contacts} × (1 − {0.immune})"
        rows = [(name, formula.format(setting)) for name, setting in self.spec.settings.items() if setting]
        return [Section("Settings", rows)]
