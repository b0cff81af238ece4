"""Gompertz survival: the hazard of death is alpha × exp(beta × age)."""

import numpy as np

from episcen.expressions.graph import Floats

_OLDEST = 160
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def lifetime(alpha: Floats, beta: Floats, age: Floats, surviving: Floats) -> Floats:
    """The years after which this share is still alive."""
    return np.asarray(np.log1p(-beta * np.log(surviving) / (alpha * np.exp(beta * age))) / beta)


def remaining_years(
    alpha: Floats, beta: Floats, utility: Floats, discount_rate: Floats, youngest: int, ages: int
) -> Floats:
    """The expected years left, weighted and discounted, at each exact age along the last axis.

    What varies along that axis is taken at the age attained, and held past the last. Each year is integrated by
    Gauss-Legendre quadrature, and the years are chained from the oldest down.
    """
    years = np.arange(youngest, max(_OLDEST, youngest + ages))

    def attained(values: Floats) -> Floats:
        return values[..., np.minimum(years - youngest, values.shape[-1] - 1)]

    beta, force = attained(beta), np.log1p(attained(discount_rate))
    with np.errstate(over="ignore"):
        scale = attained(alpha) * np.exp(beta * years) / beta

        def kept(time: float) -> Floats:
            return np.asarray(np.exp(-scale * np.expm1(beta * time) - force * time))

        within = attained(utility) * sum(
            weight / 2 * kept((node + 1) / 2) for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        )
        through = np.broadcast_to(kept(1.0), within.shape)
    for n in range(len(years) - 2, -1, -1):
        within[..., n] += through[..., n] * within[..., n + 1]
    return np.asarray(within[..., :ages])
