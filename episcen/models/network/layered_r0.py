"""R0 on a graph in layers: the factor by which cases grow from one generation to the next, in a large population.

A group soon runs out of susceptible people, so its own small outbreak is followed generation by generation. With the
cases of generation k divided by R0^k, the matrix of cases from layer to layer has a spectral radius of 1.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from episcen.expressions.graph import Floats
from episcen.models.network.layers import Layer

LARGEST_GROUP = 120  # the work grows as its cube


def why_no_r0(layers: Sequence[Layer]) -> str:
    """Why these layers have no R0 that can be worked out; empty if they have one."""
    for layer in layers:
        if layer.is_of_groups and len(layer.by_member) > LARGEST_GROUP:
            return f"it cannot be worked out where groups may pass {LARGEST_GROUP} people, as in '{layer.name}'"
    if len(layers) == 1 and layers[0].is_of_groups:
        return f"no outbreak can leave its group, since '{layers[0].name}' is the only layer"
    return ""


def layered_r0(layers: Sequence[Layer], hazards: Floats, periods: Floats, chances: Floats) -> float:
    """R0, from each layer's hazard along an edge, and the distribution of contagious days × infectiousness."""
    from scipy.optimize import brentq

    radius = radius_at(layers, hazards, periods, chances)
    if radius(1e-6) <= 1:
        return 0.0
    return math.exp(brentq(lambda log: radius(math.exp(log)) - 1, math.log(1e-6), math.log(1e9), xtol=1e-13))


def radius_at(layers: Sequence[Layer], hazards: Floats, periods: Floats, chances: Floats) -> Callable[[float], float]:
    """A falling function that is 1 at R0."""
    generations, onward = [], np.zeros(len(layers))
    for n, (layer, hazard) in enumerate(zip(layers, hazards, strict=True)):
        if layer.is_of_groups:
            generations.append(_generations(layer.by_member, np.exp(-hazard * periods), chances))
            continue
        transmits, degrees = -np.expm1(-hazard * periods) @ chances, np.arange(len(layer.chances))
        generations.append(np.array([layer.mean_degree * transmits]))
        onward[n] = layer.chances @ (degrees * (degrees - 1)) / max(layer.mean_degree, 1e-300) * transmits
    shares = np.array([layer.share for layer in layers])
    # The chance that a member of the row's layer is in the column's too.
    is_in = np.where(shares[:, None] < 1, shares == 1, shares) * (1 - np.eye(len(layers)))

    def radius(r0: float) -> float:
        with np.errstate(over="ignore"):
            cases = np.minimum([np.polyval(sizes[::-1], 1 / r0) / r0 for sizes in generations], 1e100)
        return float(np.abs(np.linalg.eigvals(is_in * cases + np.diag(onward * (shares > 0) / r0))).max())

    return radius


def _generations(others: Floats, escapes: Floats, chances: Floats) -> Floats:
    """The mean number of cases in each generation after a group's first case, who has `others` by these chances."""
    from scipy.special import comb

    counts = np.arange(len(others))
    spared, caught = escapes[:, None] ** counts, (1 - escapes[:, None]) ** counts
    now, left = np.tril_indices(len(counts))
    # By the susceptible people now and those left: after one case, and then after each number of cases.
    one_case = np.zeros((len(counts), len(counts)))
    one_case[now, left] = comb(now, left) * ((spared.T * chances) @ caught)[left, now - left]
    after = [one_case]
    for _ in counts[2:]:
        after.append(after[-1] @ one_case)
    by_susceptible = np.stack(after, axis=1)
    state = np.zeros((len(counts), len(counts) + 1))  # by the susceptible, and the generation's cases
    state[:, 1] = others
    sizes = []
    while state[:, 1:].sum() > 1e-30:
        moved = (state[:, None, 1 : len(after) + 1] @ by_susceptible)[:, 0]
        state = np.zeros_like(state)
        state[left, now - left] = moved[now, left]
        sizes.append(state.sum(axis=0)[:-1] @ counts)
    return np.array(sizes)
