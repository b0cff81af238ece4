"""Particles' weights, and drawing particles in proportion to them."""

import numpy as np

from episcen.expressions.graph import Floats, Indices


def systematic(weights: Floats, count: int, random: np.random.Generator) -> Indices:
    """Draw `count` particles from each row of weights, at evenly spaced points. They are numbered through the rows."""
    groups, size = weights.shape
    edges = weights.cumsum(axis=1)
    points_below = np.ceil(edges / edges[:, -1:] * count - random.random((groups, 1))).astype(np.intp)
    return np.repeat(np.arange(groups * size), np.diff(points_below, axis=1, prepend=0).ravel())


def effective_size(weights: Floats) -> Floats:
    """How many particles of equal weight these are worth, along the last axis."""
    return np.asarray(weights.sum(axis=-1) ** 2 / (weights**2).sum(axis=-1))


def from_logs(log_weights: Floats) -> Floats:
    """Weights that add up to 1."""
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())
