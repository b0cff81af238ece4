"""How long people incubate, are contagious, or wait to be found."""

import numpy as np

from episcen.errors import InputError, input_error
from episcen.expressions.graph import Evaluator, Floats, Input
from episcen.models.checks.placement import require_reading
from episcen.models.context.distributions import Distribution, arguments_of, distribution
from episcen.models.context.error_locations import locating
from episcen.models.parameters.scope import Scope

OUTBREAK = "the outbreak"  # the user of the parameters that a network model reads itself
_NODES = 96


class DiseasePeriod:
    """The days that the parameter `name` gives: the same for everyone, or drawn for each person."""

    def __init__(self, name: str, scope: Scope) -> None:
        spec, what = scope.parameters[name], f"the parameter '{name}'"
        if spec is None:
            raise InputError
        self.name, self.spec = name, spec
        self.family = spec.per_person.family if spec.per_person else None
        scope.note_use(name, OUTBREAK)
        if spec.per_person:
            for intervention in filter(None, scope.interventions.values()):
                if name in intervention.set or name in intervention.scale:
                    message = f"'{name}' is drawn for each person, and an intervention cannot change it"
                    raise input_error(message, intervention.location, "change it under an arm's `parameters`")
            self.arguments = {key: scope.single(text, what).view for key, text in arguments_of(spec.per_person).items()}
        else:
            require_reading(scope.parameter(name), Input.DRAWS, what, spec.location)
            self.arguments = {"value": scope.parameter(name).view}
        self._is_uncertain = any(view.reads for view in self.arguments.values())
        self._fixed = None if self._is_uncertain else self._checked_distribution(Evaluator({}))

    def period_distribution(self, evaluate: Evaluator) -> Distribution:
        """The distribution of people's periods, in the one replicate whose draws `evaluate` holds."""
        return self._fixed or self._checked_distribution(evaluate)

    def _checked_distribution(self, evaluate: Evaluator) -> Distribution:
        arguments = {key: evaluate(view)[0] for key, view in self.arguments.items()}
        with locating(self.spec.written.key(self.spec.form), f"the parameter '{self.name}'"):
            if self.family:
                periods = distribution(self.family, arguments)
            else:
                periods = Distribution(lambda uniforms: np.full(np.shape(uniforms), arguments["value"]))
            # With a draw for each person, even a far tail is reached.
            if not 0 <= periods.quantile(np.array(1e-9)) < np.inf:
                is_drawn = self.family or self._is_uncertain
                hint = "use a lognormal or a gamma, or add `bounds: [0, inf]`" if is_drawn else ""
                raise input_error("a period must be a number of days, 0 or more", hint=hint)
        return periods

    def for_each(self, vertices: int, key: np.uint64, evaluate: Evaluator) -> Floats:
        periods = self.period_distribution(evaluate)
        if not self.family:
            return np.full(vertices, periods.quantile(np.array(0.5)))
        return periods.sample(np.random.default_rng(key), vertices)

    def quadrature(self, evaluate: Evaluator) -> tuple[Floats, Floats]:
        """Periods, and the chances that average a function of them."""
        nodes, weights = np.polynomial.legendre.leggauss(_NODES if self.family else 1)
        return self.period_distribution(evaluate).quantile((nodes + 1) / 2), weights / 2
