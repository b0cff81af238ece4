"""What is shown of a network model: its graph, the answers under homogeneous mixing, and one outbreak to draw."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from episcen.expressions.graph import Floats
from episcen.models.core.interface import Rows
from episcen.models.core.roots import bisect
from episcen.models.network.layers import Layer

if TYPE_CHECKING:
    from episcen.engines.network.graphs import Graph
    from episcen.engines.network.spread import Outbreak


def homogeneous_answers(r0: float) -> dict[str, float]:
    """The threshold 1 − 1/R0, and the final size z = 1 − exp(−R0 z), where everyone mixes evenly."""
    final_size = bisect(lambda z: z < -math.expm1(-r0 * z), 0.0, 1.0)
    return {"homogeneous_threshold": 1 - 1 / r0 if r0 > 1 else 0.0, "homogeneous_final_size": final_size}


def graph_rows(graph: "Graph") -> list[tuple[str, str]]:
    """A graph's size and shape, for `episcen check` to print."""
    from episcen.engines.network.graphs import count_components, diameter_at_least

    degree = graph.degree
    return [
        ("vertices", f"{graph.vertices:,}"),
        ("edges", f"{degree.sum() // 2:,}"),
        ("degrees", f"mean {degree.mean():.2f}, variance {degree.var():.2f}, from {degree.min()} to {degree.max()}"),
        ("components", f"{count_components(graph):,}"),
        ("diameter", f"about {diameter_at_least(graph)} (at least that, by a few searches)"),
    ]


def layer_rows(layers: Sequence[Layer], weights: Floats) -> list[tuple[str, str]]:
    """Each layer in words, with its weight on day 0."""
    rows = []
    for layer, weight in zip(layers, weights, strict=True):
        who = "everyone" if layer.share == 1 else f"{100 * layer.share:.3g}% of people"
        mean = layer.chances @ np.arange(len(layer.chances))
        how = f"in groups of mean size {mean:.3g}" if layer.is_of_groups else "at random"
        rows.append((layer.name, f"{who}, {how}; {layer.mean_degree:.3g} contacts each; weight {weight:.3g}"))
    return rows


def outbreak_rows(graph: "Graph", outbreak: "Outbreak") -> Rows:
    """An outbreak to draw: each end of each edge, with when its vertex was infected and whether along that edge."""
    times = np.where(np.isfinite(outbreak.infected_at), outbreak.infected_at, np.nan)
    return [
        {
            "vertex": vertex,
            "neighbour": int(neighbour),
            "is_source": bool(outbreak.source[vertex] == neighbour),
            "is_immune": bool(outbreak.susceptibility[vertex] == 0),
            "infected": float(times[vertex]),
            "contagious": float(times[vertex] + outbreak.incubation[vertex]),
            "recovered": float(times[vertex] + outbreak.incubation[vertex] + outbreak.contagious[vertex]),
        }
        for vertex in range(graph.vertices)
        for neighbour in graph.neighbour[graph.first[vertex] :][: graph.degree[vertex]]
    ]
