"""Reachability: which disease states, or slots, can be reached from which."""

from collections.abc import Iterable, Iterator, Mapping, Set

from episcen.engines.system import OUTSIDE
from episcen.expressions.graph import Indices, Mask

Links = Mapping[int, Set[int]]  # a directed graph: each source's targets


def links_of(pairs: Iterable[tuple[int, int]]) -> Links:
    """The graph of these (source, target) pairs, less those with an end OUTSIDE the model."""
    links: dict[int, set[int]] = {}
    for source, target in pairs:
        if OUTSIDE not in (source, target):
            links.setdefault(source, set()).add(target)
    return links


def reversed_links(links: Links) -> Links:
    return links_of((target, source) for source, targets in links.items() for target in targets)


def layers(start: Set[int], links: Links, avoiding: Set[int] = frozenset()) -> Iterator[set[int]]:
    """A breadth-first search: `start` itself, then what is one link away, then two, and so on."""
    layer, seen = set(start - avoiding), set(avoiding)
    while layer:
        yield layer
        seen |= layer
        layer = {target for source in layer for target in links.get(source, ())} - seen


def reached(start: Set[int], links: Links, avoiding: Set[int] = frozenset()) -> set[int]:
    """All that can be reached from `start`, itself included, without entering `avoiding`."""
    return set().union(*layers(start, links, avoiding))


def reached_slots(start: Mask, sources: Indices, targets: Indices) -> Mask:
    """As `reached`, on arrays, for the great many links between slots."""
    found, layer = start.copy(), start
    while layer.any():
        before = found.copy()
        found[targets[layer[sources]]] = True
        layer = found & ~before
    return found
