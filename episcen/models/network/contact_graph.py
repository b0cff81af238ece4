"""Who meets whom: random graphs with a degree distribution, or a user's own list of edges."""

import copy
import math
from typing import TYPE_CHECKING

import numpy as np

from episcen import limits
from episcen.engines.arrays import Int32s
from episcen.errors import input_error
from episcen.expressions.graph import Floats, Indices, Input
from episcen.inputs.readers.edges import Edges, read_edges
from episcen.inputs.tables.reading import Reading
from episcen.models.parameters.scope import Scope
from episcen.scenario.spec.network_keys import DegreeSpec, GraphSpec
from episcen.scenario.yaml.document import Text

if TYPE_CHECKING:
    from episcen.engines.network.graphs import Graph

_HIGHEST_DEGREE = 20_000
MOST_VERTICES_DRAWN = 400


class ContactGraph:
    """A model's `graph`. It holds `edges` if they were read from a file, and otherwise `degree_chances`."""

    def __init__(self, spec: GraphSpec, scope: Scope) -> None:
        self.spec, self.scope = spec, scope
        self.edges: Edges | None = None
        self._own_graph: Graph | None = None
        if spec.file:
            file, files = spec.file, scope.context.files
            reading = Reading(spec.column, spec.sheet, decimal=spec.decimal)
            self.edges = files.remember(
                (file.path, repr(reading), *spec.vertex_columns),
                lambda: read_edges(file.path, files, reading, file.location, scope.diagnostics, spec.vertex_columns),
            )
            assert self.edges
            scope.tables["graph"] = self.edges.notes
            self.vertices: int = self.edges.vertices
            self.mean_degree: float = 2 * len(self.edges.ends) / self.vertices
            return
        assert spec.vertices and spec.degree
        self.vertices = self._whole(spec.vertices, "the number of vertices", 2)
        limits.require_within(self.vertices, limits.VERTICES, "vertices", spec.vertices.location)
        lattice_reach = spec.reach if spec.layout == "lattice" else None
        self.reach = self._whole(lattice_reach, "the graph's reach", 1) if lattice_reach else None
        self.degree_chances = self._degree_distribution(spec.degree)
        self.mean_degree = mean = float(self.degree_chances @ np.arange(len(self.degree_chances)))
        limits.require_within(self.vertices * mean / 2, limits.EDGES, "edges", spec.degree.location)
        room = min(self.vertices, (4 * self.reach + 1) ** 2 if self.reach else math.inf) - 1
        if mean > 0.7 * room:
            message = f"a mean degree of {mean:.3g} is too many for the {room:g} vertices that each can reach"
            raise input_error(message, spec.degree.location, "lower it, or raise the reach or the number of vertices")
        if self.reach and (self.degree_chances[0] > 0 or mean <= 2.2):
            message = "a lattice graph is connected, and these degrees are too low for that"
            hint = "give the degrees `at_least: 1` and a mean above 2.2, or use `layout: mixed`"
            raise input_error(message, spec.degree.location, hint)

    def _number(self, text: Text, what: str) -> float:
        value = float(self.scope.single(text, what, Input.NOTHING).view.values)
        if not 0 <= value < math.inf:
            raise input_error(f"{what} is {value:g}", self.scope.origin_of(text), "it must be 0 or more")
        return value

    def _whole(self, text: Text, what: str, least: int) -> int:
        value = self._number(text, what)
        if not value.is_integer() or value < least:
            hint = f"it must be a whole number, {least} or more"
            raise input_error(f"{what} is {value:g}", self.scope.origin_of(text), hint)
        return int(value)

    def _degree_distribution(self, spec: DegreeSpec) -> Floats:
        degrees = np.arange(min(self.vertices, _HIGHEST_DEGREE))
        degree_chances = np.zeros(len(degrees))
        for degree, share in spec.shares.items():
            if (place := self._whole(degree, "a degree", 0)) >= len(degree_chances):
                raise input_error(f"no vertex can have {degree} neighbours here", degree.location)
            degree_chances[place] += self._number(share, f"the share of degree {degree}")
        if spec.shares and abs(degree_chances.sum() - 1) > 0.005:
            raise input_error(f"the degrees' shares add up to {degree_chances.sum():g}, not 1", spec.location)
        if spec.mean:
            mean = self._number(spec.mean, "the mean degree")
            variance = self._number(spec.variance, "the degrees' variance") if spec.variance else mean
            if not mean or 0 < variance < mean or (not variance and not mean.is_integer()):
                hint = (
                    "the mean must be above 0, and the variance at least the "
                    "mean, or 0 with a whole mean; or give `shares`"
                )
                raise input_error(f"no law of degrees has mean {mean:g} and variance {variance:g}", spec.location, hint)
            degree_chances = count_distribution(degrees, mean, variance)
        if spec.at_least:
            degree_chances[: self._whole(spec.at_least, "the least degree", 0)] = 0
        if spec.at_most:
            degree_chances[self._whole(spec.at_most, "the highest degree", 0) + 1 :] = 0
        if not degree_chances.sum() > 1e-9:
            raise input_error("the law of degrees has nothing between its limits", spec.location)
        highest = np.flatnonzero(degree_chances > 1e-16 * degree_chances.max())[-1]
        return np.asarray(degree_chances[: highest + 1] / degree_chances.sum())

    def r0(self, rate: float, periods: Floats, chances: Floats) -> float:
        """How many a newly infected vertex would infect, if its other neighbours were all susceptible."""
        if self.edges is None:
            degrees = np.arange(len(self.degree_chances))
            others = self.degree_chances @ (degrees * (degrees - 1)) / max(self.mean_degree, 1e-300)
            return float(others * -np.expm1(-rate * periods) @ chances)
        # Edges often share a few weights, so each weight's chance of transmitting is worked out once.
        all_weights = np.ones(len(self.edges.ends)) if self.edges.weights is None else self.edges.weights
        weights, which = np.unique(all_weights, return_inverse=True)
        transmits = np.zeros(len(weights))
        for period, chance in zip(periods, chances, strict=True):
            transmits -= chance * np.expm1(-rate * period * weights)
        each = transmits[which]
        onward = np.bincount(self.edges.ends.ravel(), np.repeat(each, 2), self.vertices)
        return float((onward @ onward - 2 * each @ each) / max(onward.sum(), 1e-300))

    def small_enough_to_draw(self) -> "ContactGraph":
        """A copy; or for a large graph a small lattice, with 4 to 8 neighbours each."""
        small = copy.copy(self)
        if self.vertices > MOST_VERTICES_DRAWN:
            small.edges, small.vertices, small.reach = None, MOST_VERTICES_DRAWN, 1
            small.degree_chances = np.array([0, 0, 0, 0, 0.2, 0.2, 0.2, 0.2, 0.2])
        return small

    def graph(self, key: np.uint64) -> "Graph":
        """One replicate's graph: drawn with this key, or else the user's own."""
        from episcen.engines.network.graphs import Graph, plane_of, random_graph

        if self.edges is None:
            graph = random_graph(key, self.vertices, self.degree_chances, plane_of(self.vertices, self.reach))
            if graph is None:
                hint = "raise the degrees or the reach"
                raise input_error("no connected graph with these degrees was found", self.spec.location, hint)
            return graph
        if self._own_graph is None:
            ends, weights = self.edges.ends, self.edges.weights
            order = np.argsort(ends.ravel(), kind="stable")
            degree = np.bincount(ends.ravel(), minlength=self.vertices).astype(np.int32)
            first = np.concatenate([[0], np.cumsum(degree)]).astype(np.int32)
            neighbour = ends[:, ::-1].ravel()[order].astype(np.int32)
            beside = np.empty(0) if weights is None else np.repeat(weights, 2)[order]
            self._own_graph = Graph(self.vertices, first, degree, neighbour, beside)
        return self._own_graph

    def with_layers(self, key: np.uint64) -> tuple["Graph", Int32s]:
        """One replicate's graph, and the layer beside each neighbour, which is empty where there are no layers."""
        return self.graph(key), np.empty(0, np.int32)


def count_distribution(degrees: Indices, mean: float, variance: float) -> Floats:
    """The Poisson or negative binomial chance of each degree, by its ratio to the one before."""
    if not variance:
        return np.asarray(degrees == mean, dtype=float)
    excess = 1 - mean / variance
    ratios = (mean * (1 - excess) + excess * degrees[:-1]) / degrees[1:]
    first = -mean if not excess else mean * (1 - excess) / excess * math.log1p(-excess)
    return np.asarray(np.exp(first + np.concatenate([[0], np.cumsum(np.log(ratios))])))
