"""Values labelled by strata, which broadcast by name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from episcen.expressions import linear
from episcen.expressions.graph import Input, View, constant
from episcen.expressions.units import Units
from episcen.inputs.strata import Strata, is_partner


@dataclass(frozen=True)
class Quantity:
    """A compiled expression: a view with one dimension for each stratum in `axes`, and what is known of its units."""

    view: View
    axes: tuple[str, ...] = ()
    units: Units = field(default_factory=Units)

    @property
    def reads(self) -> Input:
        return self.view.reads

    @property
    def is_matrix(self) -> bool:
        return any(map(is_partner, self.axes))

    @property
    def own_axes(self) -> tuple[str, ...]:
        """The axes that it would have with no interventions."""
        borrowed = {one.axis for one in self.units.borrowed}
        return tuple(axis for axis in self.axes if axis not in borrowed)

    def as_people(self) -> "Quantity":
        return replace(self, units=self.units.as_people(self.own_axes))

    def in_group(self, axis: str, group: int) -> "Quantity":
        """Its value in one group of an axis."""
        if axis not in self.axes:
            return self
        others = tuple(other for other in self.axes if other != axis)
        index = np.take(self.view.index, group, axis=self.axes.index(axis))
        return Quantity(View(self.view.node, np.asarray(index)), others, self.units.along(others))

    def not_addable(self, strata: Strata, kept: Iterable[str] = ()) -> list[str]:
        """The axes, other than `kept`, along which it is no sum of counts."""
        powers = self.units.powers
        return [axis for axis in powers if powers[axis] != 1 and strata.shape([axis]) != (1,) and axis not in kept]


def number(value: ArrayLike, axes: tuple[str, ...] = ()) -> Quantity:
    """A constant, with a dimension for each of `axes`."""
    return Quantity(constant(value), axes)


def spread(quantity: Quantity, axes: Sequence[str], strata: Strata) -> View:
    """A quantity's view, broadcast over `axes`. These include its own, and may be in any order."""
    index = quantity.view.index.transpose([quantity.axes.index(axis) for axis in axes if axis in quantity.axes])
    shape = strata.shape(axes)
    padded = [size if axis in quantity.axes else 1 for axis, size in zip(axes, shape, strict=True)]
    return View(quantity.view.node, np.broadcast_to(index.reshape(padded), shape))


def in_order(quantity: Quantity, strata: Strata, more_axes: Iterable[str] = ()) -> Quantity:
    """The quantity with its axes in the model's order, and repeated along any of `more_axes` that it lacks."""
    axes = strata.ordered((*quantity.axes, *more_axes))
    return replace(quantity, view=spread(quantity, axes, strata), axes=axes)


def added(quantity: Quantity, over: Iterable[str], strata: Strata) -> Quantity:
    """The sum over those of the axes `over` that the quantity has."""
    gone = [axis for axis in quantity.axes if axis in set(over)]
    if not gone:
        return quantity
    left = tuple(axis for axis in quantity.axes if axis not in gone)
    index = quantity.view.index.transpose([quantity.axes.index(axis) for axis in (*left, *gone)])
    terms = View(quantity.view.node, index.reshape(*strata.shape(left), -1))
    if terms.index.shape[-1] > 1:
        quantity.units.require_addable(gone)
    pooled = quantity.units.pooled | frozenset(gone if quantity.reads & Input.STATE else ())
    return Quantity(linear.total(terms), left, replace(quantity.units.along(left), pooled=pooled))


def kept(quantity: Quantity, axes: Iterable[str], strata: Strata) -> Quantity:
    """The sum over all the quantity's axes but these."""
    return added(quantity, set(quantity.axes) - set(axes), strata)


def selected(quantity: Quantity, axis: str, groups: Sequence[int], strata: Strata) -> Quantity:
    """The sum over some groups of one axis."""
    index = np.take(quantity.view.index, groups, axis=quantity.axes.index(axis))
    return added(replace(quantity, view=View(quantity.view.node, index)), [axis], strata)
