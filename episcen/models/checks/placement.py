"""Checks that a value may stand where it is written: a contact matrix is no rate, for example."""

from collections.abc import Sequence

from episcen.errors import InputError, Location, input_error
from episcen.expressions.graph import Input
from episcen.expressions.quantity import Quantity

_DEPENDENCIES = {
    Input.STATE: "a compartment or N",
    Input.TIME: "time",
    Input.SWITCHES: "a parameter that an intervention changes",
    Input.DRAWS: "an uncertain parameter",
}


def require_reading(value: Quantity, allowed: Input, what: str, location: Location | None) -> None:
    for source, description in _DEPENDENCIES.items():
        if value.reads & source & ~allowed:
            raise input_error(f"{what} cannot depend on {description}", location)


def require_plain(value: Quantity, what: str, location: Location | None) -> Quantity:
    if value.is_matrix:
        raise input_error(f"{what} is a contact matrix", location, "use a matrix through mix(contacts, I)")
    return value


def require_people(value: Quantity, what: str, location: Location | None, may_be_scaled: bool = False) -> Quantity:
    """`may_be_scaled` is for a total that is shared over the strata before an intervention's factors apply."""
    problems = [repeat.problem for repeat in value.units.repeats]
    problems += [loan.problem for loan in value.units.borrowed if not (may_be_scaled and loan.is_only_scaled)]
    if problems:
        raise InputError(*problems)
    return require_plain(value, what, location)


def require_no_circle(what: str, name: str, being_defined: Sequence[str]) -> None:
    if name in being_defined:
        circle = " → ".join([*being_defined[being_defined.index(name) :], name])
        raise input_error(f"{what} is defined from itself: {circle}")
