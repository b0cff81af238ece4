"""The share of a day's events that a delay moves on by 0, 1, 2… days.

Events are spread evenly over their day, so a delay of 2.25 days moves three quarters of them by 2 days and a quarter by
3. The shares then add up to 1, and their mean is the mean delay, for any distribution.
"""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from episcen.errors import InputError, input_error
from episcen.expressions.graph import Evaluator, Floats, Input, View, constant
from episcen.expressions.quantity import Quantity
from episcen.expressions.syntax import Call, Name, Tree
from episcen.models.checks.placement import require_plain, require_reading
from episcen.models.context.distributions import Arguments, arguments_of, distribution
from episcen.models.context.draws import Uniforms
from episcen.models.context.error_locations import locating
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.parameter_keys import DISTRIBUTIONS, DistributionSpec
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value

_TAIL = 1e-9  # of a distribution, beyond the last day that is kept; that day takes it
_LOST = 1e-6  # the most that it may take, where the arguments are drawn
_CORNERS = 16
_HALF = np.concatenate([10.0 ** np.arange(-9, -1), [0.03, 0.1, 0.2, 0.35]])
_LEVELS = np.concatenate([_HALF, [0.5], 1 - _HALF])
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_VALUES_AT_ONCE = 200_000


def delay_weights(written: Tree, scope: Scope) -> tuple[View, tuple[str, ...]]:
    """The shares by day along the last axis, and the strata of the axes before it."""
    if spec := _distribution_of(written, scope):
        arguments = {key: scope.single(text, scope.user).view for key, text in arguments_of(spec).items()}
        return _Delay(spec.family, arguments, scope).weights(), ()
    days: Quantity = require_plain(scope.compile(written), "a delay", None)
    require_reading(days, Input.DRAWS, "a delay", None)
    return _Delay(None, {"value": days.view}, scope).weights(), days.axes


def _distribution_of(written: Tree, scope: Scope) -> DistributionSpec | None:
    """The distribution that a `per_person` parameter or a call such as gamma(mean=7, sd=3) gives."""
    if isinstance(written, Name) and (named := scope.parameters.get(written.name)) and named.per_person:
        scope.note_use(written.name, scope.user)
        for intervention in filter(None, scope.interventions.values()):
            if written.name in (*intervention.set, *intervention.scale):
                raise input_error("a delay cannot depend on a parameter that an intervention changes")
        return named.per_person
    if not isinstance(written, Call) or written.function not in DISTRIBUTIONS:
        return None
    if written.arguments or not written.keywords:
        example = {"uniform": "low=2, high=9", "triangular": "low=2, mode=4, high=9"}.get(written.function)
        hint = f"write {written.function}({example or 'mean=7, sd=3'})"
        raise input_error(f"the arguments of {written.function}() need their names", hint=hint)
    assert scope.location
    here = Text.at(written.function, scope.location)
    facts = Keyed(here.location)
    for key, labels in written.keywords:
        texts = [here.like(label) for label in labels]
        facts[here.like(key)] = Listed(here.location, texts) if texts[1:] else texts[0]
    stated: Value = facts.without("bounds")
    if written.function == "uniform":
        if facts.keys() - {"bounds"} != {"low", "high"}:
            raise input_error("uniform() takes `low` and `high`", hint="write uniform(low=2, high=9)")
        stated = Listed(here.location, [facts.at("low"), facts.at("high")])
    bounds = {key: value for key, value in facts.items() if key == "bounds"}
    return DistributionSpec.read(Keyed(here.location, {here: stated, **bounds}), scope.diagnostics)


class _Delay:
    """A number of days, under the argument "value", or a distribution of them. The arguments may be drawn."""

    def __init__(self, family: str | None, arguments: Mapping[str, View], scope: Scope) -> None:
        self.family, self.arguments, self.scope = family, arguments, scope
        self.shape = () if family else arguments["value"].index.shape
        self.beyond_the_run = scope.context.settings.days + 1  # what is delayed so long is never seen
        assert scope.location
        self.place, self.what = Text.at("", scope.location), scope.user

    def weights(self) -> View:
        if not any(view.reads for view in self.arguments.values()):
            stated = self._stated(Evaluator({}))
            return constant(self._shares(stated, self._last_day(stated)).reshape(*self.shape, -1))
        last = self._last_day_of_any_draw()

        def sample(uniforms: Uniforms, evaluate: Evaluator) -> Floats:
            stated = self._stated(evaluate)
            with locating(self.place, self.what):
                if self._last_day(stated, _LOST) > last:
                    hint = "give its uncertain values `bounds`"
                    raise input_error(f"a drawn delay is longer than the {last} days that were foreseen", hint=hint)
                return self._shares(stated, last).reshape(len(uniforms.replicates), -1)

        return self.scope.draws.add_unnamed(math.prod(self.shape) * (last + 1), sample).reshape(*self.shape, -1)

    def _stated(self, evaluate: Evaluator) -> dict[str, Floats]:
        """Each argument as a column."""
        columns = np.broadcast_arrays(*(evaluate(view).reshape(-1, 1) for view in self.arguments.values()))
        return dict(zip(self.arguments, columns, strict=True))

    def _last_day(self, stated: Mapping[str, Floats], tail: float = _TAIL) -> int:
        """The longest delay, in whole days. An impossible one is an error."""
        if self.family:
            delays = distribution(self.family, stated)
            shortest, longest = delays.quantile(np.array(_TAIL)), delays.quantile(np.array(1 - tail))
        else:
            shortest = longest = stated["value"]
        if not (shortest >= 0).all():
            is_drawn = any(view.reads for view in self.arguments.values())
            hint = "use a lognormal or a gamma, or add `bounds: [0, inf]`" if self.family or is_drawn else ""
            raise input_error("a delay must be a number of days, 0 or more", hint=hint)
        return math.ceil(min(longest.max(), self.beyond_the_run))

    def _last_day_of_any_draw(self) -> int:
        """The longest delay with the uncertain values at their far ends, or twice that of some ordinary draws."""
        draws, random = self.scope.draws, np.random.default_rng(0)

        def last_day(uniforms: Uniforms) -> int:
            return self._last_day(self._stated(Evaluator({Input.DRAWS: draws.values(uniforms)})))

        last = last_day(Uniforms())
        ends = {key: np.append([0, 1], random.integers(2, size=_CORNERS - 2)) for key in draws.keys}
        corners = Uniforms(None, range(_CORNERS), {key: np.where(up, 1 - _TAIL, _TAIL) for key, up in ends.items()})
        with suppress(InputError):  # an impossible value is an error only once it is drawn
            return min(max(last, last_day(corners), 2 * last_day(Uniforms(0, range(64)))), self.beyond_the_run)
        return self.beyond_the_run

    def _shares(self, stated: Mapping[str, Floats], last: int) -> Floats:
        """A row of shares for each row of the arguments."""
        if not self.family:
            return np.asarray(1 - np.abs(np.arange(last + 1) - np.minimum(stated["value"], last))).clip(0)
        rows, step = len(next(iter(stated.values()))), max(_VALUES_AT_ONCE // (last + len(_LEVELS)), 1)
        parts = (
            {key: column[first : first + step] for key, column in stated.items()} for first in range(0, rows, step)
        )
        return np.vstack([_daily_shares(self.family, part, last) for part in parts])


def _daily_shares(family: str, stated: Arguments, last: int) -> Floats:
    """The share that has come by the end of day k is the mean of the distribution function from k to k + 1.

    That is integrated in pieces, between the days and some quantiles, so a narrow distribution is as exact as any.
    """
    delays = distribution(family, stated)
    assert delays.cdf
    corner = [stated["mode"]] if "mode" in stated else []
    quantiles = np.clip(np.hstack([delays.quantile(_LEVELS[None]), *corner]), 0, last)
    ends = np.hstack([np.broadcast_to(np.arange(last + 1.0), (len(quantiles), last + 1)), quantiles])
    order = np.argsort(ends, axis=1, kind="stable")
    ends = np.take_along_axis(ends, order, axis=1)
    widths = np.diff(ends, axis=1)
    with np.errstate(all="ignore"):
        heights = [np.nan_to_num(delays.cdf(ends[:, :-1] + widths * (node + 1) / 2)).clip(0, 1) for node in _NODES]
    areas = np.pad(np.cumsum(widths * np.tensordot(_NODE_WEIGHTS / 2, heights, 1), axis=1), [(0, 0), (1, 0)])
    by_day = np.diff(areas[order <= last].reshape(len(ends), last + 1), axis=1)
    return np.asarray(np.diff(np.maximum.accumulate(by_day.clip(0, 1), axis=1), axis=1, prepend=0, append=1))
