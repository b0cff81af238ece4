"""Values labelled by strata. They broadcast by name, and know over which strata adding them makes sense."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from episcen.errors import Problem
from episcen.expressions import linear
from episcen.expressions.graph import Input, Op, View, constant, elementwise
from episcen.inputs.strata import Strata


@dataclass(frozen=True)
class Repeat:
    """An age range's value was repeated in each of its bands, which is wrong for a number of people."""

    problem: Problem
    axis: str
    could_be_share: bool


@dataclass(frozen=True)
class Quantity:
    view: View
    axes: tuple[str, ...] = ()
    # For each axis along which it is made from counts of people, their power: 1 for H, 0 for I / N, and NaN where
    # there is none. It can be added along an axis with 1, or with no entry.
    powers: Mapping[str, float] = field(default_factory=dict)
    pooled: frozenset[str] = frozenset()  # strata over which the state was added on the way
    repeats: tuple[Repeat, ...] = ()

    @property
    def reads(self) -> Input:
        return self.view.reads

    def as_people(self) -> "Quantity":
        return replace(self, powers=dict.fromkeys(self.axes, 1.0))

    def not_addable(self, strata: Strata, kept: Iterable[str] = ()) -> list[str]:
        sizes = dict(zip(self.axes, strata.shape(self.axes), strict=True))
        return [axis for axis, power in self.powers.items() if power != 1 and sizes[axis] > 1 and axis not in kept]


def number(value: ArrayLike, axes: tuple[str, ...] = ()) -> Quantity:
    return Quantity(constant(value), axes)


def spread(quantity: Quantity, axes: Sequence[str], strata: Strata) -> View:
    """Its view over these axes, which include its own and may be in any order."""
    index = quantity.view.index.transpose([quantity.axes.index(axis) for axis in axes if axis in quantity.axes])
    shape = strata.shape(axes)
    padded = [size if axis in quantity.axes else 1 for axis, size in zip(axes, shape, strict=True)]
    return View(quantity.view.node, np.broadcast_to(index.reshape(padded), shape))


def apply(op: Op, strata: Strata, *operands: Quantity) -> Quantity:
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
    counted = {axis for operand in operands for axis in operand.powers}
    powers = {axis: _power(op, axis, operands) for axis in counted}
    pooled = frozenset().union(*(operand.pooled for operand in operands))
    repeats = [repeat for operand in operands for repeat in operand.repeats]
    if op is not Op.ADD:
        repeats = [repeat for repeat in repeats if not repeat.could_be_share and repeat.axis not in counted]
    return Quantity(view, axes, powers, pooled, tuple(dict.fromkeys(repeats)))


def _power(op: Op, axis: str, operands: Sequence[Quantity]) -> float:
    powers = [operand.powers.get(axis, 0.0) for operand in operands]
    if op is Op.MULTIPLY:
        return powers[0] + powers[1]
    if op in (Op.DIVIDE, Op.RATIO, Op.PER):
        return powers[0] - powers[1]
    if op in (Op.ADD, Op.SUBTRACT, Op.MIN, Op.MAX):
        terms = [operand for operand in operands if not linear.is_all(operand.view, 0)]
        counted = {term.powers[axis] for term in terms if axis in term.powers}
        if len(counted) == 1 and all(axis in term.axes for term in terms):
            return counted.pop()
    return math.nan


def added(quantity: Quantity, over: Iterable[str], strata: Strata) -> Quantity:
    """Added over those of the axes that it has."""
    gone = [axis for axis in quantity.axes if axis in set(over)]
    if not gone:
        return quantity
    kept = tuple(axis for axis in quantity.axes if axis not in gone)
    index = quantity.view.index.transpose([quantity.axes.index(axis) for axis in (*kept, *gone)])
    view = linear.total(View(quantity.view.node, index.reshape(*strata.shape(kept), -1)))
    powers = {axis: power for axis, power in quantity.powers.items() if axis in kept}
    pooled = quantity.pooled | frozenset(gone if quantity.reads & Input.STATE else ())
    return Quantity(view, kept, powers, pooled, quantity.repeats)


def kept(quantity: Quantity, axes: Iterable[str], strata: Strata) -> Quantity:
    """Added over all its other axes."""
    return added(quantity, set(quantity.axes) - set(axes), strata)


def selected(quantity: Quantity, axis: str, groups: Sequence[int], strata: Strata) -> Quantity:
    """Added over some groups of one axis."""
    index = np.take(quantity.view.index, groups, axis=quantity.axes.index(axis))
    return added(replace(quantity, view=View(quantity.view.node, index)), [axis], strata)
