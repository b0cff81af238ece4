"""The growth a generation of a linear system, in plain Python so that numpy and the kernels share it."""

import math
from typing import Any

# A system begins with these, and then has the two ends of each link. Its first values are a generation's cases, and its
# last the next one's. Each of the others is the weighted sum of those that link to it. Links are sorted by target.
CASES, VALUES, LINKS, FIRST_LINK = range(4)
_MOST_ROUNDS = 1000


def next_generation(system: Any, weights: Any, r: Any, values: Any) -> None:
    """Fill `values` from its first cases. Link n has the weight r[weights[n]]. Circles take several sweeps."""
    for n in range(system[CASES], system[VALUES]):
        values[n] = 0.0
    for _ in range(_MOST_ROUNDS):
        link, is_settled = 0, True
        while link < system[LINKS]:
            target, total = system[FIRST_LINK + 2 * link + 1], 0.0
            while link < system[LINKS] and system[FIRST_LINK + 2 * link + 1] == target:
                if values[system[FIRST_LINK + 2 * link]] != 0:
                    total += values[system[FIRST_LINK + 2 * link]] * r[weights[link]]
                link += 1
            is_settled &= not abs(total - values[target]) > 1e-12 * abs(total)
            values[target] = total
        if is_settled:
            return
    values[system[VALUES] - 1] = math.nan


def radius_with(generation: Any) -> Any:
    def radius(system: Any, weights: Any, r: Any, values: Any) -> float:
        """By power iteration. Keeping some of the last generation settles cases that alternate, as with vectors."""
        cases, last, growth = system[CASES], system[VALUES] - system[CASES], 0.0
        for n in range(cases):
            values[n] = 1.0 / cases
        for turn in range(_MOST_ROUNDS):
            generation(system, weights, r, values)
            growth, change, kept = 0.0, 0.0, 0.25 if turn > 1 else 0.0
            for n in range(cases):
                growth += values[last + n]
            if not 0 < growth < 1e300:
                break
            for n in range(cases):
                change += abs(values[last + n] / growth - values[n])
                values[n] = kept * values[n] + (1 - kept) * values[last + n] / growth
            if change < 1e-9:
                break
        return growth

    return radius


radius = radius_with(next_generation)
