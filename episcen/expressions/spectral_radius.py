"""The growth a generation of a linear system, in plain Python so that numpy and the kernels share it."""

import math
from typing import Any

# A system begins with these, and then has the two ends of each link. Its first values are a generation's cases, and its
# last the next one's. Each of the others is the weighted sum of those that link to it. Links are sorted by target.
CASES, VALUES, LINKS, FIRST_LINK = range(4)
_USUAL_ROUNDS, _MOST_ROUNDS = 24, 1000
_MOST_SQUARED, _SQUARINGS = 64, 40  # cases, and times


def room_for(system: Any) -> int:
    """How many `values` the radius needs: the system's own, and two matrices."""
    return int(system[VALUES] + 2 * system[CASES] ** 2 * (system[CASES] <= _MOST_SQUARED))


def next_generation(system: Any, weights: Any, r: Any, values: Any) -> None:
    """Fill `values` from its first cases. Link n has the weight r[weights[n]]. Circles take several sweeps."""
    for n in range(system[CASES], system[VALUES]):
        values[n] = 0.0
    for _ in range(_MOST_ROUNDS):
        link, is_settled, has_circle = 0, True, False
        while link < system[LINKS]:
            target, total = system[FIRST_LINK + 2 * link + 1], 0.0
            while link < system[LINKS] and system[FIRST_LINK + 2 * link + 1] == target:
                if values[system[FIRST_LINK + 2 * link]] != 0:
                    total += values[system[FIRST_LINK + 2 * link]] * r[weights[link]]
                has_circle |= system[FIRST_LINK + 2 * link] >= target
                link += 1
            is_settled &= not abs(total - values[target]) > 1e-12 * abs(total)
            values[target] = total
        if is_settled or not has_circle:
            return
    values[system[VALUES] - 1] = math.nan


def by_squaring(values: Any, first: int, cases: int) -> float:
    """The radius of the matrix that begins at `first`, as the 2ⁿth root of the size of its 2ⁿth power."""
    log_radius, weight, size_before, other = 0.0, 1.0, 0.0, first + cases * cases
    for _ in range(_SQUARINGS):
        size = 0.0
        for n in range(cases * cases):
            size += abs(values[first + n])
        if cases == 1 or not 0 < size < 1e300:
            return size
        if abs(size - size_before) < 1e-12 * size and weight < 1 / 64:  # so it will stay
            return math.exp(log_radius + 2 * weight * math.log(size))
        log_radius, weight, size_before = log_radius + weight * math.log(size), weight / 2, size
        for n in range(cases * cases):
            total, row, column = 0.0, first + n - n % cases, first + n % cases
            for k in range(cases):
                total += values[row + k] * values[column + k * cases]
            values[other + n] = total / size / size
        first, other = other, first
    return math.exp(log_radius)


def radius_with(generation: Any, squaring: Any) -> Any:
    def radius(system: Any, weights: Any, r: Any, values: Any) -> float:
        """By power iteration. Keeping some of the last generation settles cases that alternate, as with vectors.

        It is slow where groups hardly mix. As soon as squaring the matrix looks the cheaper, that is done instead.
        """
        cases, last, growth = system[CASES], system[VALUES] - system[CASES], 0.0
        for n in range(cases):
            values[n] = 1.0 / cases
        for turn in range(_MOST_ROUNDS):
            if cases <= _MOST_SQUARED and (turn + _USUAL_ROUNDS - cases) * system[LINKS] > 5 * cases * cases * cases:
                for column in range(cases):
                    for n in range(cases):
                        values[n] = 1.0 if n == column else 0.0
                    generation(system, weights, r, values)
                    for n in range(cases):
                        values[system[VALUES] + n * cases + column] = values[last + n]
                return float(squaring(values, int(system[VALUES]), int(cases)))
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


radius = radius_with(next_generation, by_squaring)
