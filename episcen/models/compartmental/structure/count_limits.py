"""Where a count stops (`up_to`): at a share of each group, whichever transitions have brought them there."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from episcen.engines.system import Count, Route
from episcen.errors import Location, input_error
from episcen.expressions.graph import Floats, Indices, Input, Mask, Op, View, constant, dot, elementwise, joined, read
from episcen.expressions.quantity import Quantity, added, number
from episcen.models.checks.placement import require_plain
from episcen.models.checks.tails import BOUND_IT
from episcen.models.compartmental.structure.destinations import Branch, Move
from episcen.models.compartmental.structure.initial import InitialPeople
from episcen.models.compartmental.structure.slots import SlotLayout
from episcen.scenario.spec.model_keys import TransitionSpec


@dataclass(frozen=True)
class Coverage:
    """The `up_to` of one count."""

    what: str
    location: Location
    share: View
    room: Quantity  # how many of each group it may move: its share, less those who start where it leads

    def require_share(self, values: Floats) -> None:
        if (wrong := values[~((values >= 0) & (values <= 1))]).size:
            hint = "write 0.7 for 70%" + (f"; {BOUND_IT}" if self.share.reads & Input.DRAWS else "")
            raise input_error(f"{self.what} is a share, from 0 to 1, and is {wrong[0]:.4g}", self.location, hint)


def coverage_of(
    name: str,
    spec: TransitionSpec,
    amount: Quantity,
    branches: list[Branch],
    move: Move,
    inside: Mask,
    initial: InitialPeople,
) -> Coverage:
    """Read the `up_to` of the transition `name`, whose count is `amount` and which applies to the cells `inside`."""
    assert spec.up_to is not None
    scope, layout = initial.scope, initial.layout
    what = f"the `up_to` of '{name}'"
    share = require_plain(scope.expression(spec.up_to, what), what, spec.up_to.location)
    changed = {str(axis) for axis in spec.move}
    if changed & {*amount.axes, *share.axes, *spec.priority} or move.travels:
        message = f"{what} cannot go with a count or a priority by the stratum that it changes"
        raise input_error(message, spec.up_to.location)
    if spec.move:
        there = initial.population
    else:
        targets = [branch.compartment for branch in branches if branch.compartment not in spec.origin]
        people = [initial.people[target] for target in targets if target in initial.people]
        there = reduce(lambda a, b: scope.apply(Op.ADD, a, b), people, number(0))
    already = layout.masked(there, np.isin(np.arange(layout.cells), move.cells[inside]))
    goal = scope.apply(Op.MULTIPLY, share, added(initial.population, changed, layout.strata))
    room = scope.apply(Op.SUBTRACT, goal, added(already, changed, layout.strata))
    return Coverage(what, spec.up_to.location, share.view, room)


def with_shared_coverage(
    count: Count, axes: tuple[str, ...], alike: list[Route], others: list[Route], layout: SlotLayout, first_sum: int
) -> tuple[Count, View]:
    """Lower a count's limits by those whom the routes `alike` have brought there, and who have not gone back since.

    Also gives those people by day, which the engine adds up from `first_sum` on. `axes` are those of its groups.
    """
    assert count.limits is not None
    cell_of = np.zeros(layout.size + 1, dtype=np.intp)
    cell_of[layout.by_cell] = np.arange(layout.cells)[:, None]
    group_of = layout.groups(axes)[cell_of]
    is_origin = np.isin(np.arange(layout.size + 1), count.route.sources[count.route.sources >= 0])
    is_there = np.isin(np.arange(layout.size + 1), count.route.targets[count.route.targets >= 0]) & ~is_origin
    arrivals = [_counted(route, ~is_there, is_there, group_of) for route in alike]
    if not any(pairs.size for pairs in arrivals):
        return count, constant([])
    returns = [_counted(route, is_there, is_origin, group_of) for route in others]
    groups, counters = np.hstack([*arrivals, *returns])
    signs = np.repeat([1] * len(arrivals) + [-1] * len(returns), [pairs.shape[1] for pairs in (*arrivals, *returns)])
    today = _sums_by(groups, counters, signs, count.limits.index.size)
    so_far = elementwise(Op.ADD, read(Input.CUMULATIVE, first_sum + np.arange(today.index.size)), today)
    room = elementwise(Op.SUBTRACT, count.limits, elementwise(Op.MAX, so_far, constant(0)))
    return replace(count, limits=room), today


def _counted(route: Route, leaving: Mask, entering: Mask, group_of: Indices) -> Indices:
    """A row of groups, and a row of the counters that count people from some slots into others."""
    chosen = leaving[route.sources][:, None] & entering[route.targets] & (route.counters >= 0)
    return np.unique(np.stack([group_of[route.targets[chosen]], route.counters[chosen]]), axis=1)


def _sums_by(groups: Indices, counters: Indices, signs: Indices, size: int) -> View:
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups, minlength=size)
    places = groups[order], joined(map(np.arange, sizes))
    weights, index = np.zeros((size, sizes.max())), np.zeros((size, sizes.max()), dtype=np.intp)
    weights[places], index[places] = signs[order], counters[order]
    return dot(constant(weights), read(Input.MOVED, index))
