"""A parameter under the interventions that set or scale it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from episcen.errors import Location, Problem, input_error
from episcen.expressions.graph import Op
from episcen.expressions.linear import is_all
from episcen.expressions.operations import apply
from episcen.expressions.quantity import Quantity, number
from episcen.expressions.units import Borrowed, Repeat
from episcen.inputs.strata import Strata


@dataclass(frozen=True)
class Change:
    """What one intervention sets a parameter to, or scales it by."""

    intervention: str
    switch: Quantity  # 1 while it is in force, in each group that has its own trigger
    value: Quantity
    location: Location


def changed(name: str, plain: Quantity, sets: Sequence[Change], scales: Sequence[Change], strata: Strata) -> Quantity:
    """The `plain` value, changed by each intervention while it is in force.

    Replacements come first, and the later intervention's wins; then every factor applies.
    """
    for change in (*sets, *scales):
        if change.value.is_matrix and not plain.is_matrix:
            raise input_error("a matrix cannot change a parameter that is not one", change.location)
    scales = [change for change in scales if not is_all(change.value.view, 1)]
    value = plain
    for change in sets:
        value = _while_in_force(change, value, strata)
    for change in scales:
        value = apply(Op.MULTIPLY, strata, value, _while_in_force(change, number(1), strata))
    repeats = (*plain.units.repeats, *(repeat for change in sets for repeat in _repeats(name, plain, change, strata)))
    borrowed = (*plain.units.borrowed, *_borrowed(name, plain, sets, scales, strata))
    return replace(value, units=replace(plain.units, pooled=value.units.pooled, repeats=repeats, borrowed=borrowed))


def _while_in_force(change: Change, otherwise: Quantity, strata: Strata) -> Quantity:
    return apply(Op.SELECT, strata, change.switch, change.value, otherwise)


def _is_spread_over(axis: str, value: Quantity, strata: Strata) -> bool:
    """Whether giving it this axis would repeat something."""
    return axis not in value.own_axes and strata.shape([axis]) != (1,) and not is_all(value.view, 0)


def _repeats(name: str, plain: Quantity, change: Change, strata: Strata) -> list[Repeat]:
    repeats = list(change.value.units.repeats)
    for axis in plain.own_axes:
        if _is_spread_over(axis, change.value, strata):
            message = f"'{change.intervention}' sets '{name}' to a total, which would be repeated in each {axis} group"
            problem = Problem(message, change.location, f"set it by {axis}, or scale it")
            repeats.append(Repeat(problem, axis, could_be_share=True, can_be_added=False))
    return repeats


def _borrowed(
    name: str, plain: Quantity, sets: Sequence[Change], scales: Sequence[Change], strata: Strata
) -> list[Borrowed]:
    values = [plain, *(change.value for change in sets)]
    borrowed = []
    for change in (*sets, *scales):
        for axis in dict.fromkeys((*change.value.axes, *change.switch.axes)):
            if axis not in plain.own_axes and any(_is_spread_over(axis, value, strata) for value in values):
                message = (
                    f"'{change.intervention}' changes '{name}' by {axis}, but '{name}' is used as a total, "
                    "which would be repeated in each group"
                )
                hint = f"give '{name}' by {axis} too, or change it as a whole"
                if axis in change.switch.axes and not _is_spread_over(axis, plain, strata):
                    hint = f"say what each group gets, as in {name}: {{by: {axis}, values: 100}}"
                problem = Problem(message, change.location, hint)
                is_only_scaled = not any(axis in value.own_axes for value in values)
                borrowed.append(Borrowed(problem, axis, is_only_scaled))
    return borrowed
