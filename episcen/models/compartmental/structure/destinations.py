"""Where a transition leads: the compartments of its `to`, and the cells of its `move`."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from episcen.errors import input_error
from episcen.expressions import linear
from episcen.expressions.graph import Indices, Mask, Op, View, constant, elementwise
from episcen.expressions.quantity import spread
from episcen.inputs.strata import PARTNER, is_partner
from episcen.models.checks.placement import require_plain
from episcen.models.compartmental.structure.slots import SlotLayout
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.fields import as_mapping, as_text
from episcen.scenario.spec.model_keys import TransitionSpec
from episcen.scenario.yaml.document import Keyed, Text, Value

_ROUNDED_SHARES = 0.005  # how far from 1 a row of destination shares may add up, as printed ones do


@dataclass(frozen=True)
class Branch:
    """One compartment of a transition's `to`, and the share of people who go there."""

    compartment: str | None  # None: out of the model, or with `move` the same compartment
    share: View  # (cells,)


@dataclass(frozen=True)
class Move:
    """A transition's `move`: the cells that each cell's people go to, and in what shares."""

    applies: Mask  # (cells,)
    cells: Indices  # (cells, destinations)
    shares: View  # (cells, destinations)
    travels: tuple[str, ...] = ()  # the stratum, if any, that a matrix moves people along


def branches_of(name: str, spec: TransitionSpec, layout: SlotLayout, scope: Scope) -> list[Branch]:
    certain = constant(1.0).broadcast((layout.cells,))
    if spec.to is None:
        return [Branch(None, certain)]
    if not isinstance(spec.to, Keyed):
        return [Branch(layout.compartment(as_text(spec.to)), certain)]
    compartments = layout.compartments_named(list(spec.to))
    what = f"the split of '{name}'"
    rests = [compartment for compartment, written in spec.to.items() if written == "rest"]
    if len(rests) > 1 or not compartments:
        raise input_error(f"{what} needs probabilities, and one `rest`", spec.to.location)
    shares: dict[str, View] = {}
    for compartment, written in spec.to.items():
        if compartment not in rests:
            share = require_plain(scope.expression(as_text(written), what), what, written.location)
            shares[compartment] = layout.flat(share)
    given = reduce(linear.add, shares.values(), constant(0.0).broadcast((layout.cells,)))
    if rests:
        shares[rests[0]] = elementwise(Op.SUBTRACT, certain, given)
    elif not given.is_constant:
        raise input_error(f"{what} varies, so it needs a `rest`", spec.to.location, "write {H: p, R: rest}")
    elif (wrong := (np.abs(given.values - 1) > 1e-9) & layout.mask(spec.where)).any():
        message = f"{what} adds up to {given.values[wrong][0]:g}{layout.in_cell(int(wrong.argmax()))}"
        raise input_error(message, spec.to.location, "make one of its probabilities `rest`")
    return [Branch(compartment, shares[compartment]) for compartment in compartments]


def move_of(name: str, spec: TransitionSpec, layout: SlotLayout, scope: Scope) -> Move:
    applies, cells = np.ones(layout.cells, dtype=bool), np.arange(layout.cells)[:, None]
    shares, travels = constant(1.0).broadcast(cells.shape), list[str]()
    for axis, written in spec.move.items():
        strata = layout.strata
        size = len(strata.labels[strata.require(axis, axis.location)])
        stride = int(np.prod(layout.shape[strata.names.index(axis) + 1 :]))
        now = layout.groups([axis])
        if isinstance(written, Text) and written != "next":
            if travels:
                raise input_error(f"'{name}' can travel along only one stratum", axis.location)
            travels.append(str(axis))
            shares, then = _travel(name, axis, written, layout, scope), np.arange(size)[None, :]
        else:
            changes = _changes(axis, written, layout)
            applies &= changes[now] != now
            then = changes[now][:, None]
        cells = cells + (then - now[:, None]) * stride
    return Move(applies, cells, shares, tuple(travels))


def _changes(axis: Text, written: Value, layout: SlotLayout) -> Indices:
    """Each group's next group; its own where it does not move."""
    size = len(layout.strata.labels[axis])
    if written == "next":
        return np.minimum(np.arange(size) + 1, size - 1)
    changes = np.arange(size)
    for old, value in as_mapping(written).items():
        new = layout.strata.select(axis, as_text(value), value.location)
        groups = layout.strata.select(axis, old, old.location)
        if len(new) > 1:
            raise input_error(f"people can move to only one label, and '{value}' is {len(new)}", value.location)
        if (changes[groups] != groups).any():
            raise input_error(f"'{old}' is given two places to move to", old.location)
        changes[groups] = new[0]
    return changes


def _travel(name: str, axis: str, written: Text, layout: SlotLayout, scope: Scope) -> View:
    """Read a matrix of destination shares, as (cells, destinations)."""
    matrix = scope.expression(written, f"the move of '{name}'")
    if [other for other in matrix.axes if is_partner(other)] != [axis + PARTNER]:
        hint = "a move is {old: new}, `next`, or a matrix of destination shares"
        raise input_error(f"'{written}' is not a matrix by '{axis}'", written.location, hint)
    shares = spread(matrix, (*layout.strata.names, axis + PARTNER), layout.strata).reshape(layout.cells, -1)
    totals = linear.total(shares)
    if totals.is_constant and (wrong := np.abs(totals.values - 1) > _ROUNDED_SHARES).any():
        label = layout.strata.labels[axis][layout.groups([axis])[wrong.argmax()]]
        message = f"the shares of '{written}' from {label} add up to {totals.values[wrong][0]:g}, not 1"
        hint = "a row holds where one origin's travellers go; put how many go in the rate"
        raise input_error(message, written.location, hint)
    # A row that stops adding up to 1 during a run becomes NaN, which the engines refuse.
    error = elementwise(Op.SUBTRACT, totals, constant(1.0))
    is_whole = elementwise(Op.LESS, elementwise(Op.MULTIPLY, error, error), constant(_ROUNDED_SHARES**2 * 1.01))
    return elementwise(Op.DIVIDE, shares, elementwise(Op.SELECT, is_whole, totals, constant(np.nan))[:, None])
