"""Infectiousness that varies by person: a factor on the hazard along all of a person's edges."""

import math

import numpy as np

from episcen.errors import input_error
from episcen.expressions.graph import Evaluator, Floats
from episcen.models.context.distributions import Distribution, arguments_of, distribution
from episcen.models.context.error_locations import locating
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.network_keys import InfectiousnessSpec

_WHAT = "the infectiousness"
_SCORES = np.linspace(-7, 7, 141)  # even steps in the normal score reach far into a superspreading tail
_LOG_BIN = 0.03


class Infectiousness:
    """A model's `infectiousness`; without one, everyone's is 1."""

    def __init__(self, spec: InfectiousnessSpec | None, scope: Scope) -> None:
        self.spec = spec
        written = {} if spec is None else {"dispersion": spec.dispersion} if spec.dispersion else arguments_of(spec)
        self._arguments = {key: scope.single(text, _WHAT).view for key, text in written.items()}
        self._is_uncertain = any(view.reads for view in self._arguments.values())
        self._fixed = None if self._is_uncertain else self._checked(Evaluator({}))

    def distribution(self, evaluate: Evaluator) -> Distribution | None:
        """The distribution in the replicate whose draws `evaluate` holds; None if everyone's is 1."""
        return self._checked(evaluate) if self._is_uncertain else self._fixed

    def _checked(self, evaluate: Evaluator) -> Distribution | None:
        if self.spec is None:
            return None
        arguments = {key: evaluate(view)[0] for key, view in self._arguments.items()}
        with locating(self.spec.written.key(self.spec.family or "dispersion"), _WHAT):
            if self.spec.family:
                factors = distribution(self.spec.family, arguments)
            elif (dispersion := arguments["dispersion"]) == math.inf:
                return None
            elif dispersion >= 1e-3:
                factors = distribution("gamma", {"mean": np.array(1.0), "sd": dispersion**-0.5})
            else:
                hint = "it must be at least 0.001; `inf` makes everyone alike"
                raise input_error(f"the dispersion is {dispersion:g}", hint=hint)
            if not factors.quantile(np.array(1e-12)) >= 0:
                raise input_error("it must be 0 or more", hint="use a lognormal or a gamma, or add `bounds: [0, inf]`")
        return factors

    def for_each(self, vertices: int, key: np.uint64, evaluate: Evaluator) -> Floats | None:
        factors = self.distribution(evaluate)
        return factors.sample(np.random.default_rng(key), vertices) if factors else None

    def times(self, periods: Floats, chances: Floats, evaluate: Evaluator) -> tuple[Floats, Floats]:
        """From a quadrature of the contagious period, one of the period times the infectiousness."""
        if (factors := self.distribution(evaluate)) is None:
            return periods, chances
        from scipy.special import ndtr

        density = np.exp(-(_SCORES**2) / 2)
        products = np.outer(periods, factors.quantile(ndtr(_SCORES))).ravel()
        chances = np.outer(chances, density / density.sum()).ravel()
        # Near values are pooled at their mean, which keeps the solving of R0 quick.
        logs = np.log(np.maximum(products, 1e-12 * float(products @ chances) + 1e-300))
        _, bins = np.unique(np.floor(logs / _LOG_BIN), return_inverse=True)
        pooled = np.bincount(bins, chances)
        return np.bincount(bins, chances * products) / pooled, np.asarray(pooled, dtype=float)
