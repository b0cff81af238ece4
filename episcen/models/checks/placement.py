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
    """Raise an error if the value depends on anything but the `allowed` inputs."""
    for source, description in _DEPENDENCIES.items():
        if value.reads & source & ~allowed:
            raise input_error(f"{what} cannot depend on {description}", location)


def require_single(value: Quantity, allowed: Input, what: str, location: Location | None) -> Quantity:
    """Return the value if it is one number that reads only the `allowed` inputs."""
    if value.axes:
        raise input_error(f"{what} must be one number, but it varies by {value.axes[0]}", location)
    require_reading(value, allowed, what, location)
    return value


def require_plain(value: Quantity, what: str, location: Location | None) -> Quantity:
    """Return the value unless it is a contact matrix."""
    if value.is_matrix:
        raise input_error(f"{what} is a contact matrix", location, "use a matrix through mix(contacts, I)")
    return value


def require_people(value: Quantity, what: str, location: Location | None, may_be_scaled: bool = False) -> Quantity:
    """Return the value if it can be a number of people: no total may be repeated in several groups.

    `may_be_scaled` is for a total that is shared over the strata before an intervention's factors apply.
    """
    problems = [repeat.problem for repeat in value.units.repeats]
    problems += [axis.problem for axis in value.units.borrowed if not (may_be_scaled and axis.is_only_scaled)]
    if problems:
        raise InputError(*problems)
    return require_plain(value, what, location)


def require_no_circle(what: str, name: str, being_defined: Sequence[str]) -> None:
    if name in being_defined:
        circle = " → ".join([*being_defined[being_defined.index(name) :], name])
        raise input_error(f"{what} is defined from itself: {circle}")
