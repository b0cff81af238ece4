"""A graph in layers, such as households, schools and workplaces: each is of groups, or of random contacts."""

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from episcen import limits
from episcen.engines.arrays import Int32s
from episcen.errors import Diagnostics, input_error
from episcen.expressions.graph import Floats, Indices
from episcen.models.core.r0_equations import Parameters
from episcen.models.network.contact_graph import MOST_VERTICES_DRAWN, ContactGraph, count_distribution
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.network_keys import GraphSpec, GroupsSpec, LayerSpec
from episcen.scenario.spec.parameter_keys import ParameterSpec
from episcen.scenario.yaml.document import Text

if TYPE_CHECKING:
    from episcen.engines.network.graphs import Graph

_LARGEST_GROUP = 20_000


@dataclass(frozen=True)
class Layer:
    """One layer. Its members are those from `start` to `start + share` of the way along a random order of everyone."""

    name: str
    start: float
    share: float
    is_of_groups: bool
    chances: Floats  # of each size of group, or else of each degree

    @property
    def by_member(self) -> Floats:
        """The chance that a member has each number of contacts in the layer."""
        if not self.is_of_groups:
            return self.chances
        people = self.chances * np.arange(len(self.chances))
        return np.asarray(people[1:] / people.sum())

    @property
    def mean_degree(self) -> float:
        return float(self.by_member @ np.arange(len(self.by_member)))

    def members(self, vertices: int) -> slice:
        return slice(round(self.start * vertices), min(round((self.start + self.share) * vertices), vertices))


def with_layer_weights(parameters: Parameters, graph: GraphSpec, diagnostics: Diagnostics) -> Parameters:
    """The parameters, and each layer's weight under the layer's name, which lets an intervention scale it."""
    added = {}
    for name, layer in graph.layers.items():
        if name not in parameters:
            added[name] = ParameterSpec.read(layer.weight or name.like("1"), diagnostics)
        elif layer.weight != name:
            hint = f"if the parameter is the layer's weight, give the layer `weight: {name}`; otherwise rename one"
            raise input_error(f"'{name}' names both a layer and a parameter", name.location, hint)
    return {**parameters, **added}


class LayeredGraph(ContactGraph):
    """A model's `graph`, where it has `layers`."""

    def __init__(self, spec: GraphSpec, scope: Scope) -> None:
        assert spec.vertices
        self.spec, self.scope, self.edges = spec, scope, None
        self.vertices = self._whole(spec.vertices, "the number of vertices", 2)
        limits.require_within(self.vertices, limits.VERTICES, "vertices", spec.vertices.location)
        self.layers: list[Layer] = []
        for name, layer in spec.layers.items():
            self.layers.append(self._layer(name, layer))
        self.mean_degree = sum(layer.share * layer.mean_degree for layer in self.layers)
        limits.require_within(self.vertices * self.mean_degree / 2, limits.EDGES, "edges", spec.location)

    def _layer(self, name: Text, spec: LayerSpec) -> Layer:
        share = self._number(spec.share, f"the share of people in '{name}'") if spec.share else 1.0
        start = sum(layer.share for layer in self.layers if layer.share < 1) if share < 1 else 0.0
        if spec.share and share > 1:
            message = f"the share of people in '{name}' is {share:g}"
            raise input_error(message, self.scope.origin_of(spec.share), "it is a share, from 0 to 1")
        if start + share > 1 + 1e-9:
            hint = "layers with a `share` below 1 take different people, as schools and workplaces do: lower the shares"
            raise input_error(f"the layers' shares add up to {start + share:g}", spec.location, hint)
        if spec.groups:
            chances = self._size_distribution(spec.groups)
        else:
            assert spec.degree
            chances = self._degree_distribution(spec.degree)
        layer = Layer(str(name), start, share, spec.groups is not None, chances)
        members = round(share * self.vertices)
        if share and layer.mean_degree > (members - 1) * (1 if spec.groups else 0.7) + 1e-9:
            message = f"{layer.mean_degree:.3g} contacts each are too many for the {members:,} people in '{name}'"
            raise input_error(message, spec.location, "lower them, or raise the number of vertices")
        return layer

    def _size_distribution(self, spec: GroupsSpec) -> Floats:
        chances = np.zeros(min(self.vertices, _LARGEST_GROUP) + 1)
        given = {spec.size: spec.size.like("1")} if spec.size else spec.shares
        for size, share in given.items():
            if (place := self._whole(size, "a group's size", 1)) >= len(chances):
                hint = f"the most here is {len(chances) - 1:,}"
                raise input_error(f"no group can have {place:,} people", self.scope.origin_of(size), hint)
            chances[place] += self._number(share, f"the share of groups of {size}")
        if given and abs(chances.sum() - 1) > 0.005:
            raise input_error(f"the sizes' shares add up to {chances.sum():g}, not 1", spec.location)
        if spec.mean:
            others = self._number(spec.mean, "the groups' mean size") - 1
            variance = self._number(spec.variance, "the sizes' variance") if spec.variance else others
            if not 0 < others <= variance + 1e-9:
                hint = "the mean must be above 1, and the variance at least the mean less 1; or give `size` or `shares`"
                raise input_error("no law of sizes has this mean and variance", spec.location, hint)
            chances[1:] = count_distribution(np.arange(len(chances) - 1), others, max(variance, others))
            if not chances.sum() > 0.995:
                hint = "lower their mean or variance, or raise the number of vertices"
                raise input_error(f"groups can have at most {len(chances) - 1:,} people here", spec.location, hint)
        chances = chances[: np.flatnonzero(chances > 1e-9 * chances.max())[-1] + 1]
        return np.asarray(chances / chances.sum())

    def small_enough_to_draw(self) -> "LayeredGraph":
        small = copy.copy(self)
        small.vertices = min(self.vertices, MOST_VERTICES_DRAWN)
        return small

    def graph(self, key: np.uint64) -> "Graph":
        return self.with_layers(key)[0]

    def with_layers(self, key: np.uint64) -> tuple["Graph", Int32s]:
        from episcen.engines.network.graphs import Graph

        order = np.random.default_rng(key).permutation(self.vertices)
        degree, drawn = np.zeros(self.vertices, np.int32), []
        for n, layer in enumerate(self.layers):
            random = np.random.default_rng([int(key), n + 1])
            members = random.permutation(order[layer.members(self.vertices)])
            degrees, contacts = (_groups if layer.is_of_groups else _random_contacts)(layer, len(members), random)
            drawn.append((members, degree[members], degrees, members[contacts]))
            degree[members] += degrees
        first = np.concatenate([[0], np.cumsum(degree)]).astype(np.int32)
        neighbour, layer_of = np.empty(first[-1], np.int32), np.empty(first[-1], np.int32)
        for n, (members, earlier, degrees, contacts) in enumerate(drawn):
            places = _runs(first[members] + earlier, degrees)
            neighbour[places] = contacts
            layer_of[places] = n
        return Graph(self.vertices, first, degree, neighbour, np.empty(0)), layer_of


def _runs(starts: Indices, lengths: Indices) -> Indices:
    """Each start and the numbers after it, so many in all, one run after another."""
    return np.asarray(np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum()))


def _groups(layer: Layer, members: int, random: np.random.Generator) -> tuple[Indices, Indices]:
    """Each member's degree, and all their contacts in turn. The last group has those who are left."""
    ends = np.cumsum(random.choice(len(layer.chances), members, p=layer.chances))
    ends = np.append(ends[ends < members], members)
    sizes = np.diff(ends, prepend=0)
    degrees = np.repeat(sizes - 1, sizes)
    contacts = _runs(np.repeat(ends - sizes, sizes), degrees)
    return degrees, contacts + (contacts >= np.repeat(np.arange(members), degrees))


def _random_contacts(layer: Layer, members: int, random: np.random.Generator) -> tuple[Indices, Indices]:
    from episcen.engines.network.graphs import plane_of, random_graph

    if not members:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    graph = random_graph(random.integers(2**64, dtype=np.uint64), members, layer.chances, plane_of(members, None))
    assert graph
    degrees = graph.degree.astype(np.intp)
    return degrees, graph.neighbour[_runs(graph.first[:-1].astype(np.intp), degrees)].astype(np.intp)


def contact_graph(spec: GraphSpec, scope: Scope) -> ContactGraph:
    return LayeredGraph(spec, scope) if spec.layers else ContactGraph(spec, scope)
