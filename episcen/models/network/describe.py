"""What is said and shown of a network model: its graph, the homogeneous answers, and its first steps in small."""

import copy
import math
from typing import TYPE_CHECKING

import numpy as np

from episcen.expressions.graph import constant
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Rows, Section
from episcen.models.core.roots import bisect

if TYPE_CHECKING:
    from episcen.models.network.model import NetworkModel

_SMALL, _SMALL_REACH = 400, 1


def homogeneous_answers(r0: float) -> dict[str, float]:
    """The threshold 1 − 1/R0, and the final size z = 1 − exp(−R0 z), where everyone mixes evenly."""
    final_size = bisect(lambda z: z < -math.expm1(-r0 * z), 0.0, 1.0)
    return {"homogeneous_threshold": 1 - 1 / r0 if r0 > 1 else 0.0, "homogeneous_final_size": final_size}


def describe(model: "NetworkModel") -> list[Section]:
    from episcen.engines.network.graphs import count_components, diameter_at_least

    structure = model.structure
    graph = structure.graph(model.keys(Uniforms(model.case.settings.seed))[0, 0])
    degree, order = graph.degree, "best connected first" if model.best_connected else "at random"
    rows = [
        ("vertices", f"{graph.vertices:,}"),
        ("edges", f"{degree.sum() // 2:,}"),
        ("degrees", f"mean {degree.mean():.2f}, variance {degree.var():.2f}, from {degree.min()} to {degree.max()}"),
        ("components", f"{count_components(graph):,}"),
        ("diameter", f"about {diameter_at_least(graph)} (at least that, by a few searches)"),
        ("vaccination", f"{order}, {'leaky' if model.is_leaky else 'all or nothing'}"),
    ]
    return [Section("Graph" if structure.edges else f"Graph ({structure.spec.layout}; that of replicate 0)", rows)]


def small_model(model: "NetworkModel") -> "NetworkModel":
    """The model itself if its graph is small enough to draw; or else its disease on a small lattice."""
    structure = copy.copy(model.structure)
    if structure.vertices > _SMALL:
        structure.edges, structure.vertices, structure.reach = None, _SMALL, _SMALL_REACH
        structure.law = np.array([0, 0, 0, 0, 0.2, 0.2, 0.2, 0.2, 0.2])
    return model.on(structure)


def first_steps(model: "NetworkModel", seed: int) -> dict[str, Rows]:
    """An outbreak to draw: each end of each edge, with when its vertex was infected and whether along that edge."""
    small, levels = small_model(model), Uniforms(seed)
    draws = small.scope.draws.values(levels)[0]
    is_own = small.structure.vertices == model.structure.vertices
    if not is_own:
        # Fewer neighbours need a higher hazard for the same R0, roughly.
        own_rate = float(small.scope.at_start(draws[None])(small.numbers["transmission"])[0])
        rate = own_rate * model.structure.mean_degree / 5
        small.numbers = small.numbers | {"seeds": constant(3), "transmission": constant(rate)}
    replicate, values, evaluate = small.replicate(small.keys(levels)[0], draws)
    seeds, susceptibility = replicate.vaccinate(values["vaccinated"], small.best_connected, small.is_leaky)
    incubation = small.incubation.for_each(small.structure.vertices, replicate.keys["incubation"], evaluate)
    outbreak = replicate.outbreak(
        seeds, susceptibility, incubation, np.array([values["transmission"]]), 1, np.zeros(1, np.uint8)
    )
    graph, times = replicate.graph, np.where(np.isfinite(outbreak.infected_at), outbreak.infected_at, np.nan)
    rows = [
        {
            "vertex": vertex,
            "neighbour": int(neighbour),
            "is_source": bool(outbreak.source[vertex] == neighbour),
            "is_immune": bool(susceptibility[vertex] == 0),
            "infected": float(times[vertex]),
            "contagious": float(times[vertex] + incubation[vertex]),
            "recovered": float(times[vertex] + incubation[vertex] + replicate.contagious[vertex]),
        }
        for vertex in range(graph.vertices)
        for neighbour in graph.neighbour[graph.first[vertex] :][: graph.degree[vertex]]
    ]
    return {"spread": rows} if rows else {}
