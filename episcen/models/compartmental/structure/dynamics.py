"""A compartmental model's people and transitions, in one scope of parameters."""

from collections.abc import Hashable, Set
from dataclasses import replace

import numpy as np

from episcen.engines.system import Count, Hazard
from episcen.expressions.graph import Indices, Input, Node, Op, View, build, joined, nodes_under
from episcen.expressions.quantity import Quantity
from episcen.models.compartmental.structure.belts import spans_of
from episcen.models.compartmental.structure.count_limits import with_shared_coverage
from episcen.models.compartmental.structure.initial import InitialPeople
from episcen.models.compartmental.structure.slots import SlotLayout
from episcen.models.compartmental.structure.stages import stages_of
from episcen.models.compartmental.structure.transitions import Arc, Transitions
from episcen.models.context.build_context import BuildContext
from episcen.models.core.r0_equations import Parameters
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.model_keys import CompartmentalSpec
from episcen.scenario.spec.parameter_keys import ParameterSpec

Summands = dict[Hashable, View]  # by a name that all arms share


def is_state(node: Node) -> bool:
    return node.op is Op.INPUT and node.reads == Input.STATE


def is_weighted_sum(node: Node) -> bool:
    """Whether it adds up slots, with weights that do not depend on the state."""
    return node.op is Op.DOT and is_state(node.arguments[1].node) and not node.arguments[0].reads & Input.STATE


def slots_under(view: View, unopened: Set[Node] = frozenset()) -> Indices:
    """The slots that a view reads, other than through the nodes in `unopened`."""
    nodes = nodes_under([view], unopened.__contains__)
    views = [view, *(argument for node in nodes for argument in node.arguments)]
    return joined(part.index for part in views if is_state(part.node))


class CompartmentScope(Scope):
    """A scope whose expressions can also name the compartments and N."""

    draws_processes = True

    def __init__(
        self, context: BuildContext, spec: CompartmentalSpec, parameters: Parameters, has_interventions: bool
    ) -> None:
        stages, spans = stages_of(spec, parameters, context), spans_of(spec, parameters, context)
        self.layout = layout = SlotLayout(spec, stages, spans, context)
        super().__init__(context, parameters, spec.interventions if has_interventions else None)
        self.head_counts: set[Node] = set()  # the nodes of N, which R0 holds still
        self.mixed_over: set[str] = set()
        self.given |= {name: layout.people(name) for name in layout.compartments}
        self._everyone = self._head_count(layout.total(Input.STATE, layout.by_cell))
        if "N" not in self.parameters:
            self.given.setdefault("N", self._everyone)

    def _head_count(self, value: Quantity) -> Quantity:
        if value.view.is_constant:
            return value
        view = build(Op.STACK, value.view.index.shape, [value.view.reshape(-1)])
        self.head_counts.add(view.node)
        return replace(value, view=view, units=replace(value.units, pooled=frozenset()))

    def slots_read_by(self, view: View) -> Indices:
        """The slots that a view reads, other than through N."""
        return slots_under(view, self.head_counts)

    def defined(self, name: str, spec: ParameterSpec) -> Quantity:
        value = super().defined(name, spec)
        return self._head_count(value).as_people() if name == "N" else value

    def everyone(self) -> Quantity:
        own = self.name("N") if "N" in self.parameters else self._everyone
        return own if own.axes == self.strata.names else self._everyone

    def note_summed_matrix(self) -> None:
        if self._user.startswith(("the rate", "the flow")):
            hint = "for each group's contacts with the others, write mix(contacts, I)"
            self.warn("sum() adds up a whole matrix, so every group gets the same value", hint)

    def note_mixing(self, added_over: set[str]) -> None:
        self.mixed_over |= added_over


class Dynamics:
    """A model's initial people and its arcs. `hazards` and `counts` hold the arcs of each sort, with their laws."""

    def __init__(self, spec: CompartmentalSpec, scope: CompartmentScope) -> None:
        self.spec, self.scope, self.layout = spec, scope, scope.layout
        self.diagnostics, self.settings = scope.diagnostics, scope.context.settings
        self.initial = InitialPeople(spec, self.layout, scope)
        self.transitions = Transitions(self.layout, scope, self.initial)
        for name, transition in spec.transitions.items():
            with scope.diagnostics.gathering(name.location):
                self.transitions.add(name, transition)
        self.arcs = self.transitions.arcs
        self.hazards = [(arc, arc.law) for arc in self.arcs if isinstance(arc.law, Hazard)]
        self.counts = [(arc, arc.law) for arc in self.arcs if isinstance(arc.law, Count)]
        self.conveyors = self.transitions.conveyors
        # The engines have conveyors in place of the others.
        self.engine_hazards = [(arc, hazard) for arc, hazard in self.hazards if not arc.tick]

    def counts_with_sums(self, others_sums: Summands) -> tuple[tuple[Count, ...], Summands]:
        """The counts, with limits that allow for other transitions; and the summands, with those that this needs."""
        counts, summands = [], dict(others_sums)
        for arc, count in self.counts:
            if coverage := self.transitions.coverages.get(arc.name):
                others = [other for other in self.arcs if other is not arc]
                alike = [other.law.route for other in others if _adds_to_coverage(other, arc)]
                routes = [other.law.route for other in others]
                place = sum(summand.index.size for summand in summands.values())
                count, today = with_shared_coverage(count, coverage.room.axes, alike, routes, self.layout, place)
                summands[arc.name] = today
            counts.append(count)
        return tuple(counts), summands


def _adds_to_coverage(other: Arc, arc: Arc) -> bool:
    """Whether `other` counts toward the `up_to` of `arc`: a second campaign or routine vaccination, but not illness."""
    if other.spec.up_to is not None:
        return True
    is_planned = isinstance(other.law, Count) or not other.value.reads & Input.STATE
    return is_planned and bool(np.isin(other.law.route.sources, arc.law.route.sources).any())
