"""Contact matrices: mixing through one, and making one from another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episcen.errors import InputError, input_error
from episcen.expressions.graph import Op, constant, dot, elementwise
from episcen.expressions.operations import apply
from episcen.expressions.quantity import Quantity, added, in_order, kept, number, spread
from episcen.expressions.units import Units
from episcen.inputs.age_bands import bands_of
from episcen.inputs.strata import PARTNER, Strata, is_partner, own

# The kernel of `assortative`: how much more often people meet those near their own age, over how many years that
# fades, and how much more again children meet their own band.
_NEAR_AGE, _FADE_YEARS, _SCHOOL, _SCHOOL_ENDS = 1.7, 5.7, 5.0, 20
_BALANCING_ROUNDS = 60


def mix(contacts: Quantity, x: Quantity, everyone: Quantity, within: Sequence[str], strata: Strata) -> Quantity:
    """Each group's contacts with `x`: the matrix times x / everyone in each partner group, added over partners.

    Contacts stay within the groups of the strata `within`.
    """
    groups = _groups_of(contacts, "mix")
    for axis in within:
        if axis in groups:
            raise input_error(f"mix cannot keep '{axis}' apart, since the matrix is by '{axis}'")
    apart = (*groups, *within)
    x = _by(x, apart, "second", strata)
    # One denominator may serve every group, as sum(N) does.
    everyone = _by(everyone, [axis for axis in apart if axis in everyone.axes], "third", strata)
    share = _as_partner(apply(Op.PER, strata, x, everyone), groups, strata)
    axes = strata.ordered((*contacts.axes, *share.axes))
    rows = tuple(axis for axis in axes if not is_partner(axis))
    sides = [spread(side, axes, strata).reshape(*strata.shape(rows), -1) for side in (contacts, share)]
    # It is the contacts of one person, so it adds up over groups only once it multiplies a count.
    degree = x.units.degree - everyone.units.degree
    return Quantity(dot(*sides), rows, Units(dict.fromkeys(rows, 0.0), degree, x.units.pooled | frozenset(apart)))


def density_corrected(contacts: Quantity, old: Quantity, new: Quantity, strata: Strata) -> Quantity:
    """A matrix moved from the `old` population to the `new`: each column is scaled by the change in its share."""
    groups = _groups_of(contacts, "density_corrected")
    shares = []
    for population, name in ((new, "third"), (old, "second")):
        people = _by(population.as_people(), groups, name, strata)
        shares.append(apply(Op.DIVIDE, strata, people, added(people, groups, strata)))
    return _without_units(
        apply(Op.MULTIPLY, strata, contacts, _as_partner(apply(Op.PER, strata, *shares), groups, strata))
    )


def reciprocal(contacts: Quantity, population: Quantity, strata: Strata) -> Quantity:
    """A matrix made reciprocal, so that group i has as many contacts with j, in all, as j has with i."""
    groups = _groups_of(contacts, "reciprocal")
    people = _by(population.as_people(), groups, "second", strata)
    made = _without_units(apply(Op.MULTIPLY, strata, contacts, people))
    swapped = tuple(own(axis) if is_partner(axis) else _partner(axis, groups) for axis in made.axes)
    both = apply(Op.ADD, strata, made, Quantity(made.view, swapped))
    return _without_units(apply(Op.PER, strata, both, apply(Op.MULTIPLY, strata, number(2), people)))


def assortative(daily: Quantity, population: Quantity, strata: Strata) -> Quantity:
    """A matrix made from each age band's daily contacts, in which people meet their own age most.

    c_ij = a_i K_ij a_j N_j, with a balanced so that each row adds up to its daily contacts.
    """
    bands = bands_of(strata.labels[own(daily.axes[0])]) if len(daily.axes) == 1 else None
    if not bands:
        raise input_error("assortative needs daily contacts by one stratum, whose labels are age bands such as 0-4")
    low, high = np.array(bands).T
    is_open = np.isinf(high)
    widths = high - low
    # An open-ended band is taken to be as wide as the one below it.
    widths[is_open] = widths[np.argsort(low)[-2]] if len(bands) > 1 else 1
    ages = low + widths / 2
    closeness = 1 + _NEAR_AGE * np.exp(-np.abs(ages[:, None] - ages) / _FADE_YEARS)
    kernel = constant(closeness + _SCHOOL * np.diag(high <= _SCHOOL_ENDS))
    weights = elementwise(Op.MULTIPLY, kernel, _by(population.as_people(), daily.axes, "second", strata).view[None])
    activity = constant(np.ones(len(bands)))
    for _ in range(_BALANCING_ROUNDS):
        balanced = elementwise(Op.PER, daily.view, dot(weights, activity[None]))
        activity = elementwise(Op.SQRT, elementwise(Op.MULTIPLY, activity, balanced))
        if activity.is_constant and np.allclose(activity.values, balanced.values, rtol=1e-15, atol=0):
            break
    both = elementwise(Op.MULTIPLY, activity[:, None], activity[None])
    return Quantity(elementwise(Op.MULTIPLY, both, weights), (daily.axes[0], daily.axes[0] + PARTNER))


def _groups_of(contacts: Quantity, function: str) -> tuple[str, ...]:
    groups = tuple(own(axis) for axis in contacts.axes if is_partner(axis))
    if not groups:
        hint = "define it as {by: age, matrix: [[...], ...]}"
        raise input_error(f"the first argument of {function} must be a contact matrix", hint=hint)
    return groups


def _by(quantity: Quantity, axes: Sequence[str], position: str, strata: Strata) -> Quantity:
    """A function's argument, added over all strata but `axes`. `position` names it in errors."""
    if quantity.is_matrix:
        raise input_error(f"the {position} argument cannot be a matrix")
    for axis in axes:
        if axis not in quantity.own_axes:
            raise input_error(f"the {position} argument must vary by '{axis}'")
    if problems := [repeat.problem for repeat in quantity.units.repeats if not repeat.could_be_share]:
        raise InputError(*problems)
    return kept(quantity, axes, strata)


def _partner(axis: str, groups: Sequence[str]) -> str:
    return axis + PARTNER if axis in groups else axis


def _as_partner(quantity: Quantity, groups: Sequence[str], strata: Strata) -> Quantity:
    return in_order(Quantity(quantity.view, tuple(_partner(axis, groups) for axis in quantity.axes)), strata)


def _without_units(quantity: Quantity) -> Quantity:
    return replace(quantity, units=Units())
