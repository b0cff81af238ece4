"""Turns each transition's keys into arcs: routes between slots, with their rates or counts."""

from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from episcen import limits
from episcen.engines.system import OUTSIDE, UNCOUNTED, Conveyor, Count, Hazard, Route
from episcen.errors import InputError, Location, input_error
from episcen.expressions import linear
from episcen.expressions.graph import Indices, Input, Mask, Op, View, constant, joined, stack
from episcen.expressions.quantity import Quantity, kept, number
from episcen.models.checks.placement import require_people, require_plain
from episcen.models.compartmental.structure.count_limits import Coverage, coverage_of
from episcen.models.compartmental.structure.count_priority import tiers_of
from episcen.models.compartmental.structure.destinations import Branch, Move, branches_of, move_of
from episcen.models.compartmental.structure.initial import InitialPeople
from episcen.models.compartmental.structure.shaped_stays import ShapedStay, as_chain
from episcen.models.compartmental.structure.slots import SlotLayout
from episcen.models.compartmental.structure.stages import stage_count
from episcen.models.parameters.processes import with_noise
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import TransitionSpec
from episcen.scenario.yaml.document import Text

_NEARLY_NOBODY = 1e-9  # keeps a flow's hazard finite as the ODE engine empties its source


@dataclass(frozen=True)
class Arc:
    """One hazard or count of a transition. A stay with stages has a second, between its stages."""

    name: Text
    spec: TransitionSpec
    law: Hazard | Count
    cells: Indices  # of each row
    value: Quantity  # the rate, duration, flow or count, as written
    is_between_stages: bool = False
    tick: float = 0.0  # in days, if it stands for a conveyor

    @property
    def location(self) -> Location:
        text: Text = getattr(self.spec, self.spec.law)
        return text.location


@dataclass(frozen=True)
class _TransitionKeys:
    """A transition's keys, each read and found good."""

    name: Text
    spec: TransitionSpec
    inside: Mask  # the cells that it applies to
    branches: list[Branch]
    move: Move
    value: Quantity


@dataclass
class Transitions:
    """Gathers a model's arcs, and the series of people who take them, as each transition is added."""

    layout: SlotLayout
    scope: Scope
    initial: InitialPeople
    arcs: list[Arc] = field(default_factory=list)
    recorded: dict[str, Quantity | None] = field(default_factory=dict)  # with branches; None for one with a fault
    travelled: set[str] = field(default_factory=set)  # the strata that a matrix moves people along
    coverages: dict[str, Coverage] = field(default_factory=dict)  # of the counts with `up_to`
    conveyors: list[tuple[Arc, Conveyor]] = field(default_factory=list)  # the arc has the cell of each row
    counters: int = 0

    def add(self, name: Text, spec: TransitionSpec | None) -> None:
        self.recorded[name] = None
        if spec is None:
            return
        layout, diagnostics = self.layout, self.scope.diagnostics
        before = diagnostics.faults_met
        with diagnostics.gathering():
            layout.compartments_named(spec.origin)
        with diagnostics.gathering():
            inside = layout.mask(spec.where)
        with diagnostics.gathering():
            branches = branches_of(name, spec, layout, self.scope)
        with diagnostics.gathering():
            move = move_of(name, spec, layout, self.scope)
        with diagnostics.gathering():
            stay = (
                ShapedStay(name, spec.duration, layout, self.scope) if spec.duration and spec.duration.family else None
            )
            value = stay.value if stay else self._value(spec, f"the {spec.law} of '{name}'")
        with diagnostics.gathering():
            if spec.stages is not None and stage_count(name, spec.stages, self.scope) > 1 and spec.move:
                hint = "add a label for each stage to the stratum"
                raise input_error("a move cannot have stages", spec.location, hint)
        if diagnostics.faults_met > before:
            self.recorded |= {f"{name}.{target}": None for target in layout.compartments}
            raise InputError
        if not (inside & move.applies).any():
            raise input_error(f"'{name}' applies to nobody", spec.location, "its `where` and `move` leave no cell")
        self.travelled.update(move.travels)
        parts = _TransitionKeys(name, spec, inside & move.applies, branches, move, value)
        if stay:
            self._add_conveyors(parts, stay)
        else:
            self._add_arcs(parts)

    def _value(self, spec: TransitionSpec, what: str) -> Quantity:
        text = getattr(spec, spec.law)
        text = text.value if spec.duration else text
        value = self.scope.expression(text, what)
        if spec.law in ("rate", "duration"):
            return require_plain(value, what, text.location)
        return require_people(value, what, text.location, may_be_scaled=spec.law == "flow")

    def _add_arcs(self, parts: _TransitionKeys) -> None:
        cells, route = self._route(parts)
        if parts.spec.count is not None:
            law: Hazard | Count = self._count(parts, route, cells)
        else:
            rate, spec = self._rate(parts), parts.spec
            rates = self.layout.flat(
                with_noise(self.scope, parts.name, spec.noise, rate, bool(spec.origin)) if spec.noise else rate
            )
            law = Hazard(route, rates[cells])
            if self.layout.stages_of[parts.name] > 1:
                self.arcs.append(self._between_stages(parts, rates))
        self.arcs.append(Arc(parts.name, parts.spec, law, cells, parts.value))

    def _add_conveyors(self, parts: _TransitionKeys, stay: ShapedStay) -> None:
        stay.use_in(parts.inside)
        cells, route = np.flatnonzero(parts.inside), self._route(parts)[1]
        for n, origin in enumerate(parts.spec.origin):
            rows = slice(n * len(cells), (n + 1) * len(cells))
            own = Route(route.sources[rows], route.targets[rows], route.counters[rows], route.shares[rows])
            conveyor = stay.conveyor(origin, cells, own)
            for hazard, is_inner in zip(as_chain(conveyor), (True, False), strict=True):
                of_rows = np.repeat(cells, len(hazard.route.sources) // len(cells))
                self.arcs.append(
                    Arc(parts.name, parts.spec, hazard, of_rows, parts.value, is_inner, 1 / conveyor.ticks)
                )
            self.conveyors.append((replace(self.arcs[-1], cells=cells), conveyor))
            if parts.spec.at_start == "spread":
                self.initial.on_belts.append((origin, cells, stay.steady_shares(conveyor)))

    def _route(self, parts: _TransitionKeys) -> tuple[Indices, Route]:
        """The cell of each row, and the route. A row has a target for each branch and each destination of the move."""
        branches, move = parts.branches, parts.move
        counters = self.counters + np.arange(len(branches) * self.layout.cells).reshape(len(branches), -1)
        self.counters += counters.size
        self._record(parts.name, branches, counters)
        by_origin = [self._rows(origin, parts) for origin in parts.spec.origin or (None,)]
        cells, sources, targets = (np.concatenate(columns) for columns in zip(*by_origin, strict=True))
        shape = (len(cells), len(branches), move.cells.shape[1])
        counted = np.repeat(counters.T[cells], shape[2], axis=1)
        if move.travels:
            counted[targets == sources[:, None]] = UNCOUNTED
        split = stack([branch.share for branch in branches]).reshape(len(branches), -1)
        split = View(split.node, split.index.T[cells])
        shares = linear.multiply(split[:, :, None].broadcast(shape), move.shares[cells][:, None, :].broadcast(shape))
        return cells, Route(sources, targets, counted, shares.reshape(len(cells), -1))

    def _between_stages(self, parts: _TransitionKeys, rates: View) -> Arc:
        early_stages, origins = self.layout.stages_of[parts.name] - 1, parts.spec.origin
        slots = joined(self.layout.slots[origin][parts.inside, :early_stages] for origin in origins)
        cells = np.tile(np.repeat(np.flatnonzero(parts.inside), early_stages), len(origins))
        certain = constant(1.0).broadcast((len(slots), 1))
        onward = Route(slots, slots[:, None] + 1, np.full((len(slots), 1), UNCOUNTED), certain)
        return Arc(parts.name, parts.spec, Hazard(onward, rates[cells]), cells, parts.value, is_between_stages=True)

    def _record(self, name: str, branches: list[Branch], counters: Indices) -> None:
        self.recorded[name] = self.layout.total(Input.MOVED, counters.T)
        for branch, index in zip(branches, counters, strict=True):
            if branch.compartment:
                self.recorded[f"{name}.{branch.compartment}"] = self.layout.total(Input.MOVED, index)

    def _rows(self, origin: str | None, parts: _TransitionKeys) -> tuple[Indices, Indices, Indices]:
        """The cell, source and targets of each row that starts in one compartment."""
        layout, spec = self.layout, parts.spec
        if origin is None:
            cells = np.flatnonzero(parts.inside)
            stages, sources = np.zeros_like(cells), np.full_like(cells, OUTSIDE)
        else:
            every = np.arange(layout.slots[origin].shape[1])
            last = layout.stages[origin][:, None] - 1
            is_stay = spec.duration is not None and not spec.move
            cells, stages = np.nonzero(parts.inside[:, None] & (every == last if is_stay else every <= last))
            sources = layout.slots[origin][cells, stages]
        ways_out = parts.move.cells.shape[1] * len(parts.branches)
        limits.require_within(len(cells) * ways_out, limits.ELEMENTS, "ways between cells")
        arrivals, targets = parts.move.cells[cells], []
        for branch in parts.branches:
            target = branch.compartment or (origin if spec.move else None)
            if target is None:
                targets.append(np.full_like(arrivals, OUTSIDE))
            else:
                # Moving to another stratum does not begin a stay again.
                kept_stage = stages[:, None] if spec.move and target == origin else 0
                last_stage = layout.stages[target][arrivals] - 1
                if spec.move and target == origin:
                    layout.require_alike_stays(parts.name, target, cells[:, None], arrivals)
                targets.append(layout.slots[target][arrivals, np.minimum(kept_stage, last_stage)])
        return cells, sources, np.hstack(targets)

    def _rate(self, parts: _TransitionKeys) -> Quantity:
        """The hazard per person in `from`; or with no `from`, people a day into each cell."""
        apply, layout, spec, value = self.scope.apply, self.layout, parts.spec, parts.value
        if spec.rate is not None:
            return value
        if spec.duration is not None:
            return apply(Op.DIVIDE, number(layout.stages_of[parts.name]), value)
        if spec.origin:
            people = reduce(lambda a, b: apply(Op.ADD, a, b), map(layout.people, spec.origin))
            pool = kept(layout.masked(people, parts.inside), value.own_axes, layout.strata)
            return apply(Op.DIVIDE, value, apply(Op.MAX, pool, number(_NEARLY_NOBODY)))
        weights = self._arrival_weights(parts)
        return apply(Op.MULTIPLY, value, apply(Op.PER, weights, kept(weights, value.own_axes, layout.strata)))

    def _arrival_weights(self, parts: _TransitionKeys) -> Quantity:
        """How arrivals are shared: by the starting population, or evenly where that is nobody."""
        population = self.layout.masked(self.initial.population, parts.inside)
        anyone = kept(population, parts.value.own_axes, self.layout.strata)
        return self.scope.apply(Op.SELECT, anyone, population, self.layout.masked(number(1), parts.inside))

    def _count(self, parts: _TransitionKeys, route: Route, cells: Indices) -> Count:
        layout, spec, amount = self.layout, parts.spec, parts.value
        weights = layout.flat(number(1) if spec.origin else self._arrival_weights(parts))[cells]
        pools = layout.groups(amount.axes)[cells]
        tiers = tiers_of(parts.name, spec, parts.inside, layout, self.scope.diagnostics)[cells]
        count = Count(route, amount.view.reshape(-1), pools, tiers, weights, np.arange(len(cells)), None)
        if spec.up_to is None:
            return count
        coverage = coverage_of(parts.name, spec, amount, parts.branches, parts.move, parts.inside, self.initial)
        self.coverages[parts.name] = coverage
        return replace(count, groups=layout.groups(coverage.room.axes)[cells], limits=coverage.room.view.reshape(-1))
