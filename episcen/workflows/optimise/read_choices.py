"""Reads what `choose` says."""

import datetime
import math
from fractions import Fraction

import numpy as np

from episcen.analysis.search.problem import FINE, SearchAxis
from episcen.errors import InputError, input_error
from episcen.expressions.graph import Floats, Input
from episcen.expressions.quantity import spread
from episcen.models.core.interface import Model
from episcen.scenario.resolved import LoadedScenario, path_of
from episcen.scenario.spec.fields import as_date, as_days, is_date, number_and_unit
from episcen.scenario.spec.optimise_keys import ChoiceSpec, OptimiseSpec
from episcen.scenario.sweep_axes import read_axis
from episcen.scenario.yaml.document import Text
from episcen.workflows.optimise.candidates import candidate
from episcen.workflows.optimise.choices import Choice, Choices, OneOf, Range, Shares

_POLICY_KEYS = ("model", "arms", "days", "start", "data")  # the other keys say how to run, and not what
_MOST_AXES, _MOST_COMBINATIONS = 20, 200


def read_choices(scenario: LoadedScenario, spec: OptimiseSpec, model: Model) -> Choices:
    """The choices, for the arm of `model`."""
    paths: list[list[Text]] = []
    each = []
    for name, written in spec.choose.items():
        path = path_of(scenario.document, name)
        if path[0] not in _POLICY_KEYS or path == ["model"] or (path[0] == "arms" and len(path) < 4):
            raise input_error(f"'{name}' cannot be chosen", name.location, "choose a parameter, or a key of the model")
        if any(path[: len(other)] == other[: len(path)] for other in paths):
            raise input_error(f"'{name}' is chosen twice, under two names", name.location, "keep one")
        paths.append(path)
        each.append(_read_choice(name, written, scenario, model))
    choices = Choices(each)
    if len(choices.axes) > _MOST_AXES:
        message = f"{len(choices.axes)} numbers are too many to choose at once; the limit is {_MOST_AXES}"
        raise input_error(message, spec.location, "join some groups, or fix some of the choices")
    if math.prod(axis.size for axis in choices.axes if not axis.is_ordered) > _MOST_COMBINATIONS:
        message = f"the lists of words have over {_MOST_COMBINATIONS} combinations"
        raise input_error(message, spec.location, "shorten them")
    return choices


def _read_choice(name: Text, spec: ChoiceSpec, scenario: LoadedScenario, model: Model) -> Choice:
    if spec.total:
        return _shares(name, spec, scenario, model)
    choice = _range(name, spec, scenario, model.case.arm) if spec.first else _list(name, spec, scenario)
    if choice.axes[0].size < 2:
        hint = "give a range as {from: 0, to: 100}, or a list; to fix a value, set it under `parameters`"
        raise input_error(f"'{name}' has only one value to choose from", spec.location, hint)
    return choice


def _list(name: Text, spec: ChoiceSpec, scenario: LoadedScenario) -> OneOf:
    assert spec.values is not None
    try:
        axis = read_axis(name, spec.values)
    except InputError as error:
        problem = error.problems[0]
        message = problem.message.replace("the sweep of", "the choice of")
        raise input_error(message, problem.location, problem.hint) from None
    day_zero: datetime.date | None = None
    if all(map(is_date, axis.values)):
        day_zero = scenario.settings.start or min(map(as_date, axis.values))
        amounts = [float((as_date(value) - day_zero).days) for value in axis.values]
    elif any(isinstance(cell, str) for cell in axis.cells):
        return OneOf(name, axis.values, None)
    else:
        amounts = list(map(float, axis.cells))
    return OneOf(name, [axis.values[n] for n in np.argsort(amounts)], sorted(amounts), day_zero)


def _range(name: Text, spec: ChoiceSpec, scenario: LoadedScenario, arm: str) -> Range:
    assert spec.first and spec.last
    ends, day_zero = (spec.first, spec.last), None
    if any(map(is_date, ends)):
        day_zero = scenario.settings.start or as_date(spec.first)
        first, last = (Fraction((as_date(end) - day_zero).days) for end in ends)
    else:
        first, last = map(_exact, ends)
        written = [*ends, *filter(None, [spec.step])]
        for bare in (part for part in written if as_days(part) and not number_and_unit(part)):
            if any(map(number_and_unit, written)):
                hint = "give each part its unit, as in {from: 2 weeks, to: 8 weeks}"
                raise input_error(f"{bare} has no unit, in a range that has one", bare.location, hint)
    if first >= last:
        raise input_error(f"the range of '{name}' must rise, and is from {ends[0]} to {ends[1]}", spec.location)
    if spec.step:
        step = _exact(spec.step)
        if step <= 0 or (day_zero and step.denominator > 1):
            wanted = "a whole number of days" if step > 0 else "above 0"
            raise input_error(f"the step of '{name}' must be {wanted}", spec.step.location)
        if (last - first) / step > 10**12:
            raise input_error(f"the step of '{name}' is too small for its range", spec.step.location, "leave it out")
    elif day_zero or _must_be_whole(name, first, last, scenario, arm):
        first, step = Fraction(math.ceil(first)), Fraction(1)
    else:
        return Range(name, first, (last - first) / (FINE - 1), SearchAxis(FINE, is_continuous=True))
    return Range(name, first, step, SearchAxis(int((last - first) / step) + 1), day_zero)


def _exact(text: Text) -> Fraction:
    return Fraction(repr(as_days(text)))


def _must_be_whole(name: Text, first: Fraction, last: Fraction, scenario: LoadedScenario, arm: str) -> bool:
    """Whether the model refuses a fraction between two whole numbers that it takes, however the value is used."""

    def is_taken(number: float) -> bool:
        try:
            candidate(scenario, arm, [(name, name.like(f"{number:.15g}"))])
        except InputError:
            return False
        return True

    for whole in dict.fromkeys((math.floor((first + last) / 2), math.ceil(first), math.floor(last) - 1)):
        if first <= whole <= last - 1:
            if is_taken(whole + 0.371):
                return False
            if is_taken(whole) and is_taken(whole + 1):
                return True
    return False


def _shares(name: Text, spec: ChoiceSpec, scenario: LoadedScenario, model: Model) -> Shares:
    assert spec.total and spec.by
    stratum = model.scope.strata.require(spec.by, spec.by.location)
    labels = model.scope.strata.labels[stratum]
    if len(labels) < 2:
        raise input_error(f"'{stratum}' has one group, so there is nothing to share", spec.by.location)
    total = float(_fixed(spec.total, f"the total of '{name}'", (), scenario, model))
    caps = np.full(len(labels), total)
    if spec.up_to:
        caps = _fixed(spec.up_to, f"the `up_to` of '{name}'", (stratum,), scenario, model)
    if not 0 < total < math.inf:
        raise input_error(f"the total of '{name}' must be above 0, and is {total:g}", spec.total.location)
    if not (caps >= 0).all() or not caps.sum() > total:
        message = f"`up_to` leaves nothing to choose: the groups can take {caps.sum():,.6g} of the {total:,.6g}"
        raise input_error(message, spec.location, "each limit is an amount of 0 or more, in the units of `total`")
    return Shares(name, total, stratum, dict(zip(labels, caps.tolist(), strict=True)))


def _fixed(text: Text, what: str, axes: tuple[str, ...], scenario: LoadedScenario, model: Model) -> Floats:
    """The value of an expression of parameters, for each group of `axes`."""
    scope = model.scope
    value = scope.expression(text, what)
    assert scenario.settings.optimise
    for name in scenario.settings.optimise.choose:
        if what in scope.reached_by(path_of(scenario.document, name)[-1]):
            hint = "choose shares of 1 in a parameter of their own, and multiply by that in the model"
            raise input_error(f"{what} depends on '{name}', which is chosen too", text.location, hint)
    if value.reads & ~Input.SWITCHES:
        raise input_error(f"{what} must be fixed, and is uncertain or changes during the run", text.location)
    for axis in (axis for axis in value.axes if axis not in axes):
        raise input_error(f"{what} varies by {axis}", text.location, f"add it up, as in sum({text}, {axis})")
    return np.asarray(scope.at_start()(spread(value, axes, scope.strata))[0])
