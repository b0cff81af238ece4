"""A transition's keys, as routes between slots with their rates or counts."""

from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from episcen import limits
from episcen.engines.system import OUTSIDE, UNCOUNTED, Count, Hazard, Route
from episcen.errors import InputError, Location, refuse
from episcen.expressions import linear
from episcen.expressions.graph import Indices, Input, Mask, Op, View, constant, read, stack
from episcen.expressions.quantity import Quantity, added, kept, number
from episcen.models.compartmental.destinations import Branch, Move, branches_of, move_of
from episcen.models.compartmental.initial import Initial
from episcen.models.compartmental.layout import Layout
from episcen.models.placing import require_people, require_plain
from episcen.models.scope import Scope
from episcen.scenario.document import Text
from episcen.scenario.model_spec import TransitionSpec

_NEARLY_NOBODY = 1e-9  # keeps a flow's hazard finite as the ODE engine empties its source


@dataclass(frozen=True)
class Leg:
    """One hazard or count of a transition. A stay with stages has a second, between its stages."""

    name: Text
    spec: TransitionSpec
    law: Hazard | Count
    cells: Indices  # of each row
    value: Quantity  # the rate, duration, flow or count, as written
    is_between_stages: bool = False

    @property
    def location(self) -> Location:
        text: Text = getattr(self.spec, self.spec.law)
        return text.location


@dataclass
class Transitions:
    layout: Layout
    scope: Scope
    initial: Initial
    legs: list[Leg] = field(default_factory=list)
    recorded: dict[str, Quantity | None] = field(default_factory=dict)
    travelled: set[str] = field(default_factory=set)
    counters: int = 0

    def add(self, name: Text, spec: TransitionSpec | None) -> None:
        self.recorded[name] = None
        if spec is None:
            return
        layout, report = self.layout, self.scope.report
        before = report.faults_met
        with report.gathering():
            origins = layout.compartments_named(spec.origin)
        with report.gathering():
            inside = layout.mask(spec.where)
        with report.gathering():
            branches = branches_of(name, spec, layout, self.scope)
        with report.gathering():
            move = move_of(name, spec, layout, self.scope)
        with report.gathering():
            value = self._value(spec, f"the {spec.law} of '{name}'")
        if report.faults_met > before:
            self.recorded |= {f"{name}.{target}": None for target in layout.compartments}
            raise InputError
        if not (inside & move.applies).any():
            raise refuse(f"'{name}' applies to nobody", spec.location, "its `where` and `move` leave no cell")
        self.travelled.update(move.travels)
        self._add_legs(name, spec, origins, inside & move.applies, branches, move, value)

    def _value(self, spec: TransitionSpec, what: str) -> Quantity:
        text = getattr(spec, spec.law)
        value = self.scope.expression(text, what)
        if spec.law in ("rate", "duration"):
            return require_plain(value, what, text.location)
        return require_people(value, what, text.location, may_be_scaled=spec.law == "flow")

    def _add_legs(
        self,
        name: Text,
        spec: TransitionSpec,
        origins: list[str],
        inside: Mask,
        branches: list[Branch],
        move: Move,
        value: Quantity,
    ) -> None:
        layout = self.layout
        counters = self.counters + np.arange(len(branches) * layout.cells).reshape(len(branches), -1)
        self.counters += counters.size
        self._record(name, branches, counters)
        parts = [self._rows(origin, spec, inside, branches, move) for origin in origins or (None,)]
        cells, sources, targets = (np.concatenate(columns) for columns in zip(*parts, strict=True))
        counted = np.repeat(counters.T[cells], move.cells.shape[1], axis=1)
        if move.travels:
            counted[targets == sources[:, None]] = UNCOUNTED
        split = stack([branch.share for branch in branches]).reshape(len(branches), -1)
        split = View(split.node, split.index.T[cells])[:, :, None].broadcast(
            (len(cells), len(branches), move.cells.shape[1])
        )
        shares = linear.multiply(split, move.shares[cells][:, None, :].broadcast(split.index.shape))
        route = Route(sources, targets, counted, shares.reshape(len(cells), -1))
        if spec.count is not None:
            law: Hazard | Count = self._count(name, spec, route, cells, value, branches, move, origins)
        else:
            rates = layout.flat(self._rate(spec, value, origins, inside))
            law = Hazard(route, rates[cells])
            if spec.stages > 1:
                early = layout.slots[origins[0]][inside, : spec.stages - 1].ravel()
                early_cells = np.repeat(np.flatnonzero(inside), spec.stages - 1)
                certain = constant(1.0).broadcast((len(early), 1))
                onward = Route(early, early[:, None] + 1, np.full((len(early), 1), UNCOUNTED), certain)
                self.legs.append(Leg(name, spec, Hazard(onward, rates[early_cells]), early_cells, value, True))
        self.legs.append(Leg(name, spec, law, cells, value))

    def _record(self, name: str, branches: list[Branch], counters: Indices) -> None:
        def moved(index: Indices) -> Quantity:
            view = linear.total(read(Input.MOVED, index.T.reshape(*self.layout.shape, -1)))
            return Quantity(view, self.layout.strata.names).as_people()

        self.recorded[name] = moved(counters)
        for branch, index in zip(branches, counters, strict=True):
            if branch.compartment:
                self.recorded[f"{name}.{branch.compartment}"] = moved(index[None])

    def _rows(
        self, origin: str | None, spec: TransitionSpec, inside: Mask, branches: list[Branch], move: Move
    ) -> tuple[Indices, Indices, Indices]:
        """The cell, source and targets of each row that starts in one compartment."""
        layout = self.layout
        if origin is None:
            cells = np.flatnonzero(inside)
            stages, sources = np.zeros_like(cells), np.full_like(cells, OUTSIDE)
        else:
            every = np.arange(layout.slots[origin].shape[1])
            last = layout.stages[origin][:, None] - 1
            is_stay = spec.duration is not None and not spec.move
            cells, stages = np.nonzero(inside[:, None] & (every == last if is_stay else every <= last))
            sources = layout.slots[origin][cells, stages]
        limits.require_within(len(cells) * move.cells.shape[1] * len(branches), limits.ELEMENTS, "ways between cells")
        arrivals, targets = move.cells[cells], []
        for branch in branches:
            target = branch.compartment or (origin if spec.move else None)
            if target is None:
                targets.append(np.full_like(arrivals, OUTSIDE))
            else:
                # Moving to another stratum does not begin a stay again.
                kept_stage = stages[:, None] if spec.move and target == origin else 0
                targets.append(
                    layout.slots[target][arrivals, np.minimum(kept_stage, layout.stages[target][arrivals] - 1)]
                )
        return cells, sources, np.hstack(targets)

    def _masked(self, value: Quantity, inside: Mask) -> Quantity:
        mask = number(inside.reshape(self.layout.shape), self.layout.strata.names)
        return self.scope.apply(Op.MULTIPLY, value, mask)

    def _rate(self, spec: TransitionSpec, value: Quantity, origins: list[str], inside: Mask) -> Quantity:
        apply, strata = self.scope.apply, self.layout.strata
        if spec.rate is not None:
            return value
        if spec.duration is not None:
            return apply(Op.DIVIDE, number(spec.stages), value)
        if origins:
            people = reduce(lambda a, b: apply(Op.ADD, a, b), map(self.layout.people, origins))
            pool = kept(self._masked(people, inside), value.own_axes, strata)
            return apply(Op.DIVIDE, value, apply(Op.MAX, pool, number(_NEARLY_NOBODY)))
        weights = self._weights(inside, value.own_axes)
        return apply(Op.MULTIPLY, value, apply(Op.PER, weights, kept(weights, value.own_axes, strata)))

    def _weights(self, inside: Mask, axes: tuple[str, ...]) -> Quantity:
        """How arrivals are shared: by the starting population, or evenly where that is nobody."""
        population = self._masked(self.initial.population, inside)
        anyone = kept(population, axes, self.layout.strata)
        return self.scope.apply(Op.SELECT, anyone, population, self._masked(number(1), inside))

    def _count(
        self,
        name: Text,
        spec: TransitionSpec,
        route: Route,
        cells: Indices,
        value: Quantity,
        branches: list[Branch],
        move: Move,
        origins: list[str],
    ) -> Count:
        layout = self.layout
        inside = np.isin(np.arange(layout.cells), cells)
        weights = (
            constant(1.0).broadcast(cells.shape) if origins else layout.flat(self._weights(inside, value.axes))[cells]
        )
        pools, tiers = layout.groups(value.axes)[cells], self._tiers(name, spec, inside)[cells]
        count = Count(route, value.view.reshape(-1), pools, tiers, weights, np.arange(len(cells)), None)
        if spec.up_to is None:
            return count
        what = f"the `up_to` of '{name}'"
        share = require_plain(self.scope.expression(spec.up_to, what), what, spec.up_to.location)
        if share.view.is_constant and not ((share.view.values >= 0) & (share.view.values <= 1)).all():
            raise refuse(f"{what} is a share, from 0 to 1", spec.up_to.location)
        changed = {str(axis) for axis in spec.move}
        if changed & {*value.axes, *share.axes, *spec.priority} or move.travels:
            raise refuse(
                f"{what} cannot go with a count or a priority by the stratum that it changes",
                spec.up_to.location,
            )
        already = self._at_destination(branches, move, inside, origins, bool(spec.move))
        goal = self.scope.apply(Op.MULTIPLY, share, added(self.initial.population, changed, layout.strata))
        room = self.scope.apply(Op.SUBTRACT, goal, added(already, changed, layout.strata))
        return replace(count, groups=layout.groups(room.axes)[cells], limits=room.view.reshape(-1))

    def _at_destination(
        self, branches: list[Branch], move: Move, inside: Mask, origins: list[str], moves: bool
    ) -> Quantity:
        """Those who start where the count leads, and so need no dose."""
        arrivals = np.isin(np.arange(self.layout.cells), move.cells[inside])
        if moves:
            return self._masked(self.initial.population, arrivals)
        names = [branch.compartment for branch in branches if branch.compartment not in origins]
        there = [self.initial.people[name] for name in names if name in self.initial.people]
        return self._masked(reduce(lambda a, b: self.scope.apply(Op.ADD, a, b), there, number(0)), arrivals)

    def _tiers(self, name: Text, spec: TransitionSpec, inside: Mask) -> Indices:
        layout, tiers = self.layout, np.zeros(self.layout.cells, dtype=np.intp)
        for axis, order in spec.priority.items():
            labels = layout.strata.labels[layout.strata.require(axis, axis.location)]
            places = np.full(len(labels), -1)
            for place, label in reversed(list(enumerate(order))):
                if label != "rest":
                    places[layout.strata.select(axis, label, label.location)] = place
            groups = layout.groups([axis])
            if "rest" not in order and (left := np.unique(groups[inside & (places[groups] < 0)])).size:
                message = (
                    f"the priority of '{name}' leaves out {', '.join(labels[n] for n in left)}, who are served last"
                )
                self.scope.report.warn(
                    message, axis.location, "end the list with `rest`, or leave them out with `where`"
                )
            places[places < 0] = order.index(Text("rest")) if "rest" in order else len(order)
            tiers = tiers * (len(order) + 1) + places[groups]
        return tiers
