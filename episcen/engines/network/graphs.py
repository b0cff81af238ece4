"""Random graphs whose degrees follow a given law.

Each vertex draws its degree, and throws that many stubs at random points within its reach. The stubs are sorted into
small squares and paired at random within each, drawing again on a loop or a repeated edge; a stub that is left over
goes on to the next square. With one square for all, the graph is well mixed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from episcen.engines.arrays import Floats, Int32s, Streams
from episcen.engines.jit.decorators import inline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, offset, widened
from episcen.engines.random.streams import DEGREES_STREAM, WIRING_STREAM, below, derive_key, next_bits, u64, uniform

_TRIES = 12  # partners that a stub tries in one square
_MOST_CARRIED = 200  # stubs that find no partner are dropped beyond this, and not carried ever further
_JOINING_ROUNDS = 200


class Graph(NamedTuple):
    """Vertex v's neighbours are neighbour[first[v] : first[v] + degree[v]]."""

    vertices: int
    first: Int32s
    degree: Int32s
    neighbour: Int32s
    weight: Floats  # beside each neighbour; empty where all are 1


class Plane(NamedTuple):
    width: int  # vertices in a row
    height: int
    reach: int
    column_of: Int32s  # the square's column for each x from -reach to width + reach, reflected at the edges
    row_of: Int32s  # likewise, times the number of columns
    columns: int
    squares: int


def plane_of(vertices: int, reach: int | None) -> Plane:
    """With no reach, all is one square."""
    width = math.isqrt(vertices - 1) + 1
    height = math.ceil(vertices / width)
    throw = 0 if reach is None else min(reach, width)
    side = width if reach is None else max(throw // 3, 1)

    def squares_along(length: int) -> NDArray[np.int32]:
        return np.pad(np.arange(length, dtype=np.int32) // side, throw, mode="symmetric")

    columns, rows = math.ceil(width / side), math.ceil(height / side)
    return Plane(width, height, throw, squares_along(width), squares_along(height) * columns, columns, columns * rows)


@kernel
def _draw_degrees(key: Any, cumulative: Floats, guide: Int32s, first: Int32s, stream: Streams) -> None:
    """Fill `first` with the running total of degrees drawn from `cumulative`; `guide` shortens the search."""
    stream[0], first[0] = derive_key(key, DEGREES_STREAM), 0
    for vertex in range(len(first) - 1):
        level = uniform(as_pointers(stream))
        degree = guide[int(level * len(guide))]
        while cumulative[degree] < level:
            degree += 1
        first[vertex + 1] = first[vertex] + degree


@inline
def _throw(graph: Graph, plane: Plane, ends: Int32s, stream: Streams) -> None:
    """Note each stub's square in its place among the neighbours, and count the stubs in each square."""
    span, x, y = u64(2 * plane.reach + 1), 0, 0
    for vertex in range(graph.vertices):
        across, down = offset(plane.column_of, x), offset(plane.row_of, y)
        for stub in range(graph.first[vertex], graph.first[vertex + 1]):
            drawn = next_bits(stream)
            square = across[((drawn >> u64(32)) * span) >> u64(32)] + down[((drawn & u64(2**32 - 1)) * span) >> u64(32)]
            graph.neighbour[stub] = square
            ends[square] += 1
        x, y = (0, y + 1) if x + 1 == plane.width else (x + 1, y)


@inline
def _square_at(plane: Plane, place: int) -> int:
    """Rows are walked to and fro, so that the next square is always a neighbour."""
    row, column = divmod(place, plane.columns)
    return place if row % 2 == 0 else (row + 1) * plane.columns - 1 - column


@inline
def _are_joined(graph: Graph, a: int, b: int) -> bool:
    found = a == b
    for place in range(graph.first[a], graph.first[a] + graph.degree[a]):
        found |= graph.neighbour[place] == b
    return found


@inline
def _join(graph: Graph, a: int, b: int) -> None:
    graph.neighbour[graph.first[a] + graph.degree[a]] = b
    graph.degree[a] += 1


@inline
def _pair(graph: Graph, stubs: Int32s, first: int, end: int, stream: Streams) -> int:
    """Pair the stubs from `first` up to `end`. Returns where those that are left over begin; they run up to `end`."""
    unpaired = end
    while unpaired - first > 1:
        a, is_paired = stubs[first], False
        for _ in range(_TRIES):
            partner = first + 1 + below(stream, unpaired - first - 1)
            b = stubs[partner]
            if not _are_joined(graph, a, b):
                _join(graph, a, b)
                _join(graph, b, a)
                stubs[partner], is_paired = stubs[first + 1], True
                break
        if is_paired:
            first += 2
        else:
            unpaired -= 1
            stubs[first], stubs[unpaired] = stubs[unpaired], a
    return max(first, end - _MOST_CARRIED)


@kernel
def _wire(key: Any, whole: Graph, layout: Plane, stub_list: Int32s, square_ends: Int32s, streams: Streams) -> None:
    """Fill the graph's `neighbour` and `degree`, by throwing its stubs and pairing them square by square."""
    graph, plane, stubs, ends, stream = (
        as_pointers(whole),
        as_pointers(layout),
        as_pointers(stub_list),
        as_pointers(square_ends),
        as_pointers(streams),
    )
    stream[0] = derive_key(key, WIRING_STREAM)
    _throw(graph, plane, ends, stream)
    placed = 0
    for place in range(plane.squares):
        square = _square_at(plane, place)
        ends[square], placed = placed, placed + ends[square]
    for vertex in range(graph.vertices):
        for stub in range(graph.first[vertex], graph.first[vertex + 1]):
            square = graph.neighbour[stub]
            stubs[ends[square]] = vertex
            ends[square] += 1
    first = 0
    for place in range(plane.squares):
        first = _pair(graph, stubs, first, ends[_square_at(plane, place)], stream)


@inline
def _root(parent: Int32s, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@inline
def _unite(parent: Int32s, a: int, b: int) -> bool:
    a, b = _root(parent, a), _root(parent, b)
    parent[max(a, b)] = min(a, b)
    return bool(a != b)


@kernel
def _count_components(whole: Graph, parents: Int32s) -> int:
    """Count components, by union-find. Two edges of each vertex join nearly all, whose others then need no look."""
    graph, parent = as_pointers(whole), as_pointers(parents)
    components = graph.vertices
    for vertex in range(graph.vertices):
        parent[vertex] = vertex
    for vertex in range(graph.vertices):
        if graph.degree[vertex] > 0:
            components -= _unite(parent, vertex, graph.neighbour[graph.first[vertex]])
            components -= _unite(parent, vertex, graph.neighbour[graph.first[vertex] + graph.degree[vertex] - 1])
    for vertex in range(graph.vertices):
        if _root(parent, vertex) != _root(parent, 0):
            for place in range(graph.first[vertex], graph.first[vertex] + graph.degree[vertex]):
                components -= _unite(parent, vertex, graph.neighbour[place])
    return int(components)


@inline
def _replace(graph: Graph, vertex: int, old: int, new: int) -> None:
    for place in range(graph.first[vertex], graph.first[vertex] + graph.degree[vertex]):
        if graph.neighbour[place] == old:
            graph.neighbour[place] = new


@kernel
def _bridge(whole: Graph, width: int, parents: Int32s, streams: Streams) -> None:
    """Where lattice neighbours are in different components, cross an edge of each over. No degree changes."""
    graph, parent, stream = as_pointers(whole), as_pointers(parents), as_pointers(streams)
    for a in range(1, graph.vertices):
        c = a - 1 if a % width else a - width
        if graph.degree[a] > 0 and graph.degree[c] > 0 and _unite(parent, a, c):
            b = widened(graph.neighbour[graph.first[a] + below(stream, graph.degree[a])])
            d = widened(graph.neighbour[graph.first[c] + below(stream, graph.degree[c])])
            for vertex, old, new in ((a, b, c), (c, d, a), (b, a, d), (d, c, b)):
                _replace(graph, vertex, old, new)


def count_components(graph: Graph) -> int:
    return _count_components(graph, np.empty(graph.vertices, dtype=np.int32))


def random_graph(key: np.uint64, vertices: int, degree_law: NDArray[np.float64], plane: Plane) -> Graph | None:
    """A graph in which each degree has the chance that `degree_law` gives it.

    A lattice comes out connected, or as None if its degrees are too low for that.
    """
    cumulative, stream = np.append(np.cumsum(degree_law)[:-1], 1.0), np.zeros(1, dtype=np.uint64)
    guide = np.searchsorted(cumulative, np.arange(1024) / 1024, side="right").astype(np.int32)
    first = np.empty(vertices + 1, dtype=np.int32)
    _draw_degrees(key, cumulative, guide, first, stream)
    graph = Graph(vertices, first, np.zeros(vertices, np.int32), np.empty(first[-1], np.int32), np.empty(0))
    _wire(key, graph, plane, np.empty(first[-1], np.int32), np.zeros(plane.squares, np.int32), stream)
    parent = np.empty(vertices, dtype=np.int32)
    for _ in range(_JOINING_ROUNDS):
        if not plane.reach or _count_components(graph, parent) == 1:
            return graph
        _bridge(graph, plane.width, parent, stream)
    return None


@kernel
def _farthest(graph: Graph, start: int, distance: Int32s, queue: Int32s) -> int:
    """The vertex farthest from `start`, by a breadth-first search that fills `distance`."""
    distance[start], queue[0], taken, queued = 0, start, 0, 1
    while taken < queued:
        vertex, taken = queue[taken], taken + 1
        for place in range(graph.first[vertex], graph.first[vertex] + graph.degree[vertex]):
            if distance[graph.neighbour[place]] < 0:
                distance[graph.neighbour[place]], queue[queued] = distance[vertex] + 1, graph.neighbour[place]
                queued += 1
    return int(queue[queued - 1])


def diameter_at_least(graph: Graph) -> int:
    """By searching again from the farthest vertex found, which is seldom far from the true diameter."""
    vertex, longest = int(graph.degree.argmax()), 0
    for _ in range(4):
        distance = np.full(graph.vertices, -1, dtype=np.int32)
        vertex = _farthest(graph, vertex, distance, np.empty_like(distance))
        longest = max(longest, int(distance[vertex]))
    return longest
