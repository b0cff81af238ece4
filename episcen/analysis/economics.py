"""Choosing between arms: ratios of differences, dominance, acceptability and the value of information."""

import math
from dataclasses import dataclass

import numpy as np

from episcen.analysis.summaries import Z_95
from episcen.expressions.graph import Floats


def ratio_of_means(top: Floats, bottom: Floats) -> tuple[float, float, float]:
    """The ratio of two paired means, and the ends of Fieller's 95% interval.

    The ends are NaN where the bottom's mean cannot be told from 0.
    """
    paired = ~np.isnan(top + bottom)
    top, bottom = top[paired], bottom[paired]
    if not len(top) or not bottom.mean():
        return math.nan, math.nan, math.nan
    ratio = float(top.mean() / bottom.mean())
    if len(top) < 2:
        return ratio, math.nan, math.nan
    # Fieller's quadratic is in the distance from the ratio, where it loses no digits.
    residuals = top - ratio * bottom
    (of_residuals, of_both), (_, of_bottom) = Z_95**2 * np.cov(residuals, bottom) / len(top)
    leading = bottom.mean() ** 2 - of_bottom
    if leading <= 0:
        return ratio, math.nan, math.nan
    half_width = math.sqrt(of_both**2 + leading * of_residuals)
    return ratio, float(ratio + (-of_both - half_width) / leading), float(ratio + (-of_both + half_width) / leading)


@dataclass(frozen=True)
class Dominance:
    """An arm's place on or off the cost-effectiveness frontier."""

    status: str  # efficient, dominated or extendedly dominated
    against: int | None = None  # the next cheaper efficient arm
    icer: float = math.nan


def frontier(costs: Floats, effects: Floats) -> list[Dominance]:
    """The cost-effectiveness frontier: each arm's dominance and ICER, from the arms' mean costs and effects."""
    dominances = [Dominance("dominated")] * len(costs)
    efficient: list[int] = []

    def icer(arm: int, against: int) -> float:
        return float((costs[arm] - costs[against]) / (effects[arm] - effects[against]))

    twins: dict[int, int] = {}
    for arm in sorted(range(len(costs)), key=lambda arm: (costs[arm], -effects[arm])):
        if efficient and effects[arm] <= effects[efficient[-1]]:
            if (costs[arm], effects[arm]) == (costs[efficient[-1]], effects[efficient[-1]]):
                twins[arm] = efficient[-1]
            continue
        while len(efficient) > 1 and icer(arm, efficient[-1]) < icer(efficient[-1], efficient[-2]):
            dominances[efficient.pop()] = Dominance("extendedly dominated")
        cheaper = efficient[-1] if efficient else None
        dominances[arm] = Dominance("efficient", cheaper, math.nan if cheaper is None else icer(arm, cheaper))
        efficient.append(arm)
    return [dominances[twins.get(arm, arm)] for arm in range(len(costs))]


def dominance_against_first(costs: Floats, effects: Floats) -> list[Dominance]:
    """Each arm's dominance and ICER against the first alone, for arms that are not rivals.

    The first is dominated only if every other arm dominates it.
    """
    pairs = [frontier(costs[[0, arm]], effects[[0, arm]]) for arm in range(1, len(costs))]
    is_dominated = bool(pairs) and all(first.status == "dominated" for first, _ in pairs)
    return [Dominance("dominated" if is_dominated else "efficient"), *(own for _, own in pairs)]


def acceptability_against_first(costs: Floats, effects: Floats, price: float) -> tuple[Floats, Floats]:
    """Each arm's chance of beating the first, and the value of perfect information for that one choice.

    The first arm has its lowest chance and its highest value among those choices.
    """
    pairs = [acceptability(costs[[0, arm]], effects[[0, arm]], price) for arm in range(1, len(costs))]
    chances = [float(both[1]) for both, _ in pairs]
    values = [float(evpi[1]) for _, evpi in pairs]
    return np.array([1 - max(chances, default=0), *chances]), np.array([max(values, default=0), *values])


def acceptability(costs: Floats, effects: Floats, price: float) -> tuple[Floats, Floats]:
    """Each arm's chance of having the highest net benefit, and the expected value of perfect information (EVPI).

    The arrays are (arms, replicates). The EVPI is the same for every arm. Arms that tie share a replicate evenly.
    """
    benefits = price * (effects - effects[0]) - (costs - costs[0])
    is_best = benefits == benefits.max(axis=0)
    regret = benefits.max(axis=0) - benefits[benefits.mean(axis=1).argmax()]
    return (is_best / is_best.sum(axis=0)).mean(axis=1), np.full(len(costs), regret.mean())
