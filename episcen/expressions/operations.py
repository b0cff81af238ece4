"""Arithmetic on quantities: the value of an operation's result, and the rules for its units."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from episcen.expressions import linear
from episcen.expressions.graph import Op, constant, elementwise
from episcen.expressions.quantity import Quantity, spread
from episcen.expressions.units import COUNTS, Repeat, Units
from episcen.inputs.strata import Strata

_PRODUCTS = (Op.MULTIPLY, Op.DIVIDE, Op.RATIO, Op.PER)
_SUMS = (Op.ADD, Op.SUBTRACT, Op.MIN, Op.MAX)


def apply(op: Op, strata: Strata, *operands: Quantity) -> Quantity:
    """Apply an elementwise operation to quantities, which broadcast by the names of their axes."""
    axes = strata.ordered(axis for operand in operands for axis in operand.axes)
    views = [spread(operand, axes, strata) for operand in operands]
    if op is Op.ADD:
        view = linear.add(*views)
    elif op is Op.MULTIPLY:
        view = linear.multiply(*views)
    elif op is Op.SUBTRACT and linear.terms_of(views[0]) and linear.terms_of(views[1]):
        view = linear.add(views[0], linear.multiply(constant(-1.0).broadcast(views[1].index.shape), views[1]))
    else:
        view = elementwise(op, *views)
    return Quantity(view, axes, units_of(op, operands))


def units_of(op: Op, operands: Sequence[Quantity]) -> Units:
    """The units of an operation's result."""
    all_units = [operand.units for operand in operands]
    axes = {axis for operand in operands for axis in operand.axes}
    own_axes = {axis for operand in operands for axis in operand.own_axes}
    keys = dict.fromkeys(key for units in all_units for key in units.factors)
    if op in _PRODUCTS:
        left, right = operands
        sign = 1 if op is Op.MULTIPLY else -1
        powers = {axis: _power_of_product(axis, left, right, sign) for axis in axes}
        degree = left.units.degree + sign * right.units.degree
        repeats = [*_repeats_in_product(left, right), *_repeats_in_product(right, left)]
        net_powers = {key: left.units.factors.get(key, 0) + sign * right.units.factors.get(key, 0) for key in keys}
        factors = {key: power for key, power in net_powers.items() if power}
    else:
        is_sum = op in _SUMS
        terms = [operand for operand in operands if axes and not linear.is_all(operand.view, 0)]
        powers = {axis: _power_of_terms(axis, terms, is_sum) for axis in axes}
        degree = _degree_of_terms([units.degree for units in all_units], is_sum)
        repeats = [repeat for units in all_units for repeat in units.repeats]
        factors = {key: min(units.factors.get(key, math.inf) for units in all_units) for key in keys if is_sum}
    return Units(
        powers={axis: power for axis, power in powers.items() if power is not None},
        degree=degree,
        pooled=frozenset().union(*(units.pooled for units in all_units)),
        repeats=tuple(dict.fromkeys(repeats)),
        borrowed=tuple(dict.fromkeys(one for units in all_units for one in units.borrowed if one.axis not in own_axes)),
        factors=factors,
        limits=_limits(op, operands),
    )


def _limits(op: Op, operands: Sequence[Quantity]) -> frozenset[tuple[str, str]]:
    """The parameters that the result sets against a count. max(H - beds, 0) has none: it took each group by itself."""
    if op not in (Op.ADD, Op.SUBTRACT, *_PRODUCTS):
        return frozenset()
    limits = {limit for operand in operands for limit in operand.units.limits}
    if op is Op.SUBTRACT and any(operand.reads & COUNTS for operand in operands):
        limits.update(key for operand in operands if not operand.reads & COUNTS for key in operand.units.factors)
    return frozenset(limits)


def _power_of_product(axis: str, left: Quantity, right: Quantity, sign: int) -> float | None:
    first, second = left.units.powers.get(axis), right.units.powers.get(axis)
    if first is None and second is None:
        is_inverse = sign < 0 and axis not in left.axes
        return 0.0 if is_inverse else None
    # beds * (1 - reserved) may be a count, as beds may; w * I / N is none, whatever w is.
    for plain, weight in ((left, right), (right, left))[: 2 if sign > 0 else 1]:
        is_plain = axis in plain.own_axes and axis not in plain.units.powers
        if is_plain and weight.units.powers.get(axis) == 0 and not weight.reads & COUNTS:
            return None
    return (first or 0.0) + sign * (second or 0.0)


def _power_of_terms(axis: str, terms: Sequence[Quantity], is_sum: bool) -> float | None:
    """The power of people along an axis, for a sum's terms or a function's arguments; None for a plain value."""
    known = {term.units.powers[axis] for term in terms if axis in term.units.powers}
    is_even = all(axis in term.own_axes for term in terms)
    if not known:
        return None if is_even else 0.0
    if known == {0.0} or (is_sum and is_even and len(known) == 1):
        return known.pop()
    return math.nan


def _degree_of_terms(degrees: list[float], is_sum: bool) -> float:
    if any(map(math.isnan, degrees)) or (not is_sum and any(degrees)):
        return math.nan
    return max(degrees)


def _repeats_in_product(factor: Quantity, other: Quantity) -> Iterable[Repeat]:
    """The repeats of `factor` that last. A share of what is given by group is no repeat, nor is a weight on a count."""
    repeated_too = {repeat.axis for repeat in other.units.repeats}
    for repeat in factor.units.repeats:
        if repeat.axis not in other.own_axes or repeat.axis in repeated_too:
            yield repeat
        elif not repeat.could_be_share and not other.units.powers.get(repeat.axis):
            yield replace(repeat, can_be_added=True)  # either factor may be the people
