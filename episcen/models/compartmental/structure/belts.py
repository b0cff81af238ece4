"""The size of the belt that times a stay with a shape. It decides the slots, so it is worked out before all else."""

import math
from dataclasses import dataclass, replace

import numpy as np

from episcen import limits
from episcen.engines.system import FIRST_TICK
from episcen.errors import Diagnostics, InputError, input_error
from episcen.expressions.graph import Floats, Input
from episcen.expressions.quantity import Quantity, spread
from episcen.models.checks.placement import require_plain, require_reading
from episcen.models.compartmental.structure.stay_laws import impossible, stay_law
from episcen.models.context.build_context import BuildContext
from episcen.models.context.draws import Uniforms
from episcen.models.core.r0_equations import Parameters
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import CompartmentalSpec
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.scenario.spec.stay_keys import StaySpec

_TICKS_A_DAY = (1, 5, 10, 20, 40, 80, 160, 320, 640)  # twice each divides a step that the binomial engine may choose
_TICKS_A_STAY = {"binomial": 25, "gillespie": 50, "ode": 100}
_FEWEST_TICKS = 20  # in a mean stay, where the belt would otherwise be long
_LONG_BELT = 1000
_TAIL = 1e-4  # the share of stays, and of draws, that a belt's last place may have to hold
_WIDEST_TAIL = 0.01  # and on the longest belt
_DRAWS = 200


@dataclass(frozen=True)
class Belt:
    """The slots of a compartment in which some stay has a shape, as a Conveyor has them."""

    ticks: int  # a day
    length: int
    has_twin: bool

    @property
    def slots(self) -> int:
        return FIRST_TICK + self.length * (1 + self.has_twin)


@dataclass(frozen=True)
class Span:
    """How short and how long a stay may be, in days, over its groups and draws."""

    mean: float  # the least of the groups', with uncertain values at their medians
    low_mean: float  # and in 99% of draws
    most: float  # of nearly all stays
    long: float  # of 99% of them, in 99% of draws
    is_fixed: bool


def arguments_of(name: str, stay: StaySpec, scope: Scope) -> dict[str, Quantity]:
    """The numbers of a stay's law, which may vary by strata and be uncertain."""
    what, arguments = f"the duration of '{name}'", {}
    for key, text in stay.arguments.items():
        arguments[key] = require_plain(scope.expression(text, what), what, text.location)
        try:
            require_reading(arguments[key], Input.DRAWS, f"{what}, being {_kind(stay)},", text.location)
        except InputError as error:
            hint = "to cut stays short, add a second transition with a `rate`; or give a mean with `stages`"
            raise InputError(*(replace(problem, hint=hint) for problem in error.problems)) from None
    return arguments


def _kind(stay: StaySpec) -> str:
    return "fixed" if stay.fixed else f"a {stay.family} distribution"


def spans_of(spec: CompartmentalSpec, parameters: Parameters, context: BuildContext) -> dict[str, Span]:
    """The span of each stay with a shape. An invalid one is left out here, and is reported with its transition."""
    spans = {}
    for name, transition in spec.transitions.items():
        if transition and transition.duration and transition.duration.family:
            scope = Scope(replace(context, diagnostics=Diagnostics()), parameters)
            with scope.diagnostics.gathering():
                spans[str(name)] = _span(name, transition.duration, scope)
    return spans


def _span(name: str, stay: StaySpec, scope: Scope) -> Span:
    arguments = arguments_of(name, stay, scope)
    axes = scope.strata.ordered({axis for value in arguments.values() for axis in value.axes})
    evaluate = scope.at_start(_tried_draws(scope))
    values = np.broadcast_arrays(*(evaluate(spread(one, axes, scope.strata).reshape(-1)) for one in arguments.values()))
    is_wrong = np.any(list(impossible(dict(zip(arguments, values, strict=True))).values()), axis=0)
    if is_wrong[0].all():
        raise InputError
    # Those that are wrong are refused where they are used; here a sound one stands in for them.
    sound = [np.where(is_wrong, value[0, is_wrong[0].argmin()], value) for value in values]
    law = stay_law(stay.family or "", dict(zip(arguments, sound, strict=True)))
    if law.is_too_wide[0].any():
        raise InputError
    means, long = law.mean.min(axis=1), law.quantile(1 - _WIDEST_TAIL).max(axis=1)
    low_mean, long = np.quantile(means[: _DRAWS + 1], _WIDEST_TAIL), np.quantile(long[: _DRAWS + 1], 1 - _WIDEST_TAIL)
    most = float(law.quantile(1 - _TAIL).max())
    return Span(float(means[0]), float(min(low_mean, means[0])), most, float(long), stay.fixed is not None)


def _tried_draws(scope: Scope) -> Floats:
    """The medians, then some draws, then each uncertain value at both its ends."""
    keys = list(scope.draws.keys)
    if not keys:
        return scope.draws.values(Uniforms())
    away = np.eye(len(keys)) * (0.5 - _TAIL)
    uniforms = np.vstack([np.full(len(keys), 0.5), Uniforms(0, range(_DRAWS))(keys), 0.5 - away, 0.5 + away])
    return scope.draws.values(Uniforms(0, range(len(uniforms)), dict(zip(keys, uniforms.T, strict=True))))


def is_chain(settings: ScenarioSpec) -> bool:
    """Whether the model is a chain of given steps, so that no tick can be shorter."""
    return settings.engine == "binomial" and settings.has_dt


def belt_for(spans: list[Span], settings: ScenarioSpec) -> Belt:
    """One belt for all the stays in a compartment, so that a move between strata keeps its place."""
    mean, low_mean = min(span.mean for span in spans), min(span.low_mean for span in spans)
    most, steps = max(span.most for span in spans), settings.steps_per_day
    choices = [n for n in range(1, steps + 1) if steps % n == 0] if is_chain(settings) else list(_TICKS_A_DAY)
    enough = (n for n in choices if n * mean >= _TICKS_A_STAY[settings.engine] and n * low_mean >= 2)
    ticks = choices[-1] if is_chain(settings) and steps <= _FEWEST_TICKS else next(enough, choices[-1])
    for fewer in reversed(choices[: choices.index(ticks)]):
        if ticks * most > _LONG_BELT and fewer * mean >= _FEWEST_TICKS:
            ticks = fewer
    length = math.ceil(min(most * ticks, limits.STAY_TICKS)) + 2
    wants_twin = settings.engine == "binomial" or any(span.is_fixed for span in spans)
    return Belt(ticks, length, wants_twin and not (is_chain(settings) and ticks == steps))


def require_fit(name: str, stay: StaySpec, span: Span, belt: Belt, scope: Scope) -> None:
    """Raise an error if the belt cannot time this stay."""
    what, tick = f"the duration of '{name}'", 1 / belt.ticks
    if not span.long * belt.ticks <= belt.length:
        message = f"{what} can reach {span.long:,.5g} days, and beyond {belt.length * tick:,.0f} it cannot be timed"
        hint = "give a mean with `stages` instead" + (", or narrow its uncertain values" * (span.low_mean < span.mean))
        raise input_error(message, stay.location, hint)
    is_the_step = is_chain(scope.context.settings) and belt.ticks == scope.context.settings.steps_per_day
    limit = f"dt = {tick:.4g}" if is_the_step else f"the {tick:.2g} days in which it is timed"
    if span.mean < tick * (1 - 1e-9):
        hint = "use a smaller `dt`, or leave it out" if is_the_step else "write a plain mean for so short a stay"
        raise input_error(f"{what} is {span.mean:.4g} days on average, less than {limit}", stay.location, hint)
    if span.low_mean < tick * (1 - 1e-9):
        message = f"in some draws {what} is less than {limit}, and is lengthened to that"
        scope.diagnostics.warn(message, stay.location, "give its uncertain values `bounds`")
