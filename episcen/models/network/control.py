"""What changes the hazard from edge to edge during a run: layers' weights, isolation and contact tracing."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from episcen.engines.arrays import Stop
from episcen.engines.network.tally import BY_LAYER, FOUND, ISOLATED, QUARANTINED, TRACED
from episcen.errors import Location, input_error
from episcen.expressions.graph import Evaluator, Floats, Input, View, constant
from episcen.models.checks.instants import check_instants
from episcen.models.checks.placement import require_reading
from episcen.models.checks.tails import BOUND_IT
from episcen.models.network.durations import OUTBREAK, DiseasePeriod
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.network_keys import GraphSpec, LayerSpec, NetworkSpec
from episcen.scenario.yaml.document import Text

if TYPE_CHECKING:
    from episcen.engines.network.spread import Outbreak
    from episcen.models.network.outbreaks import People, Replicate

_CHANGING = Input.DRAWS | Input.TIME | Input.SWITCHES
_QUARANTINE_DAYS = "14"


class Factor(NamedTuple):
    """A number that is 0 or more, and may be limited to a share."""

    view: View
    what: str = ""
    location: Location | None = None
    is_share: bool = False

    def values(self, evaluate: Evaluator, steps_per_day: int = 1) -> Floats:
        """Its checked value in each of the evaluator's rows, which are steps."""
        values = evaluate(self.view)
        if (wrong := ~((values >= 0) & (values <= 1 if self.is_share else values < math.inf))).any():
            day = f" on day {wrong.argmax() // steps_per_day}" if self.view.reads & ~Input.DRAWS else ""
            hint = "it is a share, from 0 to 1" if self.is_share else "it must be 0 or more"
            hint += f"; {BOUND_IT}" if self.view.reads & Input.DRAWS else ""
            raise input_error(f"{self.what} is {values[wrong][0]:g}{day}", self.location, hint)
        return values


def layer_weights(graph: GraphSpec, scope: Scope) -> list[Factor]:
    """Each layer's weight, which the scope has under the layer's name."""
    weights = []
    for name in graph.layers:
        value, what, location = scope.parameter(name), f"the weight of '{name}'", scope.origin_of(name)
        scope.note_use(name, OUTBREAK)
        require_reading(value, _CHANGING, what, location)
        check_instants(value.view, scope, what, location, {})
        weights.append(Factor(value.view, what, location))
    return weights


def first_values(factors: list[Factor], evaluate: Evaluator) -> Floats:
    return np.array([factor.values(evaluate)[0] for factor in factors])


class Control:
    """A model's layers, `isolation` and `tracing`, compiled."""

    def __init__(self, spec: NetworkSpec, scope: Scope) -> None:
        self.spec, self.scope = spec, scope
        isolation, tracing = spec.isolation, spec.tracing
        if tracing and not isolation:
            hint = "add, say, `isolation: {share: 0.5, delay: 2}`"
            raise input_error("tracing starts from the cases that `isolation` finds", tracing.location, hint)
        self.weights = layer_weights(spec.graph, scope) or [Factor(constant(1))]
        layers: list[tuple[str, LayerSpec | None]] = [*spec.graph.layers.items()] or [("", None)]
        self.when_isolated = [
            self._share(layer.when_isolated if layer else None, 0, f"`when_isolated` of '{name}'")
            for name, layer in layers
        ]
        self.traced = [
            self._share(layer.traced if layer else None, 1, f"`traced` of '{name}'") for name, layer in layers
        ]
        self.shares = [
            self._share(isolation.share if isolation else None, 0, "the share isolated", _CHANGING),
            self._share(tracing.share if tracing else None, 0, "the share traced", _CHANGING),
        ]
        lasts = (tracing.lasts or Text.at(_QUARANTINE_DAYS, tracing.location)) if tracing else None
        self.periods = {
            "isolation_delay": self._period(isolation.delay if isolation else None, "the delay to isolation"),
            "tracing_delay": self._period(tracing.delay if tracing else None, "the delay of tracing"),
            "quarantine": self._period(lasts, "the length of quarantine"),
        }
        # The daily outputs that these add, with their columns in the kernel's tally.
        self.levels = {"in_isolation": ISOLATED} if isolation else {}
        self.flows = {"cases_found": FOUND} if isolation else {}
        if tracing:
            self.levels["in_quarantine"] = QUARANTINED
            self.flows["contacts_traced"] = TRACED
        self.flows |= {f"infections_{name}": BY_LAYER + n for n, name in enumerate(spec.graph.layers)}

    def _share(self, text: Text | None, default: float, what: str, reads: Input = Input.DRAWS) -> Factor:
        if text is None:
            return Factor(constant(default))
        view, location = self.scope.single(text, what, reads).view, self.scope.origin_of(text)
        check_instants(view, self.scope, what, location, {})
        return Factor(view, what, location, is_share=True)

    def _period(self, text: Text | None, what: str) -> DiseasePeriod | Factor:
        if text is None:
            return Factor(constant(0))
        named = self.scope.parameters.get(text)
        if named and named.per_person:
            return DiseasePeriod(text, self.scope)
        return Factor(self.scope.single(text, what).view, what, self.scope.origin_of(text))

    @property
    def reads_time(self) -> bool:
        return any(factor.view.reads & Input.TIME for factor in (*self.weights, *self.shares))

    def check(self, evaluate: Evaluator) -> None:
        """Raise an error for a value that is impossible on day 0, in the replicate whose draws `evaluate` holds."""
        for value in (*self.weights, *self.when_isolated, *self.traced, *self.shares, *self.periods.values()):
            if isinstance(value, DiseasePeriod):
                value.period_distribution(evaluate)
            elif value.what:
                value.values(evaluate)

    def outbreak(
        self,
        replicate: "Replicate",
        people: "People",
        rates: Floats,
        by_step: Evaluator,
        steps_per_day: int,
        stop: Stop,
    ) -> tuple["Outbreak", Floats, Floats]:
        """Run an outbreak to its end, given the transmission in each step. Also returns `levels` and `flows`."""
        from episcen.engines.network.events import Contacts, Response, run_events
        from episcen.engines.network.spread import Transmission

        size, keys, at_start = replicate.graph.vertices, replicate.keys, replicate.evaluate
        by_factor = [factor.values(by_step, steps_per_day) for factor in (*self.shares, *self.weights)]
        table = np.array(np.broadcast_arrays(rates, *by_factor), dtype=float)  # one step long if nothing changes
        shares, hazards = table[1:3], table[0] * table[3:]
        so_far = np.zeros_like(hazards)
        so_far[:, 1:] = np.cumsum(hazards[:, :-1], axis=1) / steps_per_day
        transmission = Transmission(float(steps_per_day), table.shape[1], hazards.ravel(), so_far.ravel())
        periods = [
            period.for_each(size, keys[purpose], at_start)
            if isinstance(period, DiseasePeriod)
            else np.full(size, period.values(at_start)[0], dtype=float)
            for purpose, period in self.periods.items()
        ]
        response = Response(keys["isolation"], keys["tracing"], *shares, *periods)
        infectiousness = np.ones(size) if replicate.infectiousness is None else replicate.infectiousness
        by_layer = first_values(self.when_isolated, at_start), first_values(self.traced, at_start)
        contacts = Contacts(replicate.layer, infectiousness, *by_layer)
        days = self.scope.context.settings.days
        outbreak, tally = run_events(
            keys["edges"], replicate.graph, contacts, transmission, response, people, days, stop
        )
        changes = tally[:, list(self.levels.values())]
        return outbreak, np.cumsum(changes, axis=0) - changes, tally[:, list(self.flows.values())]

    def rows(self, evaluate: Evaluator) -> list[tuple[str, str]]:
        """Isolation and tracing in words, for `episcen check`."""
        found, traced = (f"{100 * share:.3g}%" for share in first_values(self.shares, evaluate))
        delay, tracing_delay, lasts = (_in_days(period, evaluate) for period in self.periods.values())
        rows = [("isolation", f"{found} of cases, {delay} after they become contagious")] * bool(self.spec.isolation)
        words = f"{traced} of contacts, {tracing_delay} after a case is found; quarantine for {lasts}"
        return rows + [("tracing", words)] * bool(self.spec.tracing)


def _in_days(period: DiseasePeriod | Factor, evaluate: Evaluator) -> str:
    if isinstance(period, DiseasePeriod):
        return f"a median of {period.period_distribution(evaluate).quantile(np.array(0.5)):.3g} days"
    days = period.values(evaluate)[0]
    return "1 day" if days == 1 else f"{days:.3g} days"
