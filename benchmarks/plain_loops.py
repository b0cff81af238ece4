"""The peers that a modeller would write by hand in numba: one binomial draw for each non-empty cell in each step."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@njit
def draw(people: int, chance: float) -> int:
    return np.random.binomial(people, chance) if people > 0 and chance > 0 else 0


@njit
def wallis(
    people: NDArray[np.int64], contacts: Floats, p_contact: float, ve: Floats, p_severe: Floats, seed: int
) -> Floats:
    """`people` is by age, vaccine and risk, and `ve` holds the effects on infection and infectiousness."""
    np.random.seed(seed)
    ages, vaccines, risks = people.shape
    state, record = np.zeros((ages, vaccines, risks, 8), dtype=np.int64), np.zeros((200, 2))
    state[:, :, :, 0] = people
    sizes, imports = people.sum(axis=2).sum(axis=1), 3 / (7 * people.sum())
    leave = 1 - np.exp(-0.1 / np.array([2.5, 1, 2, 2, 4, 11]))
    infectious = np.zeros(ages)
    for step in range(2000):
        infectious[:] = 0
        for a in range(ages):
            for v in range(vaccines):
                for c in range(risks):
                    infectious[a] += (
                        (1 - ve[1, v]) * (state[a, v, c, 2] + state[a, v, c, 3] + state[a, v, c, 4]) / sizes[a]
                    )
        for a in range(ages):
            met = 0.0
            for other in range(ages):
                met += contacts[a, other] * infectious[other]
            for v in range(vaccines):
                chance = 1 - np.exp(-0.1 * (imports + p_contact * (1 - ve[0, v]) * met))
                for c in range(risks):
                    x = state[a, v, c]
                    infected, incubated, ill = draw(x[0], chance), draw(x[1], leave[0]), draw(x[2], leave[1])
                    severe, recovered, worse = draw(ill, p_severe[a, v, c]), draw(x[3], leave[2]), draw(x[4], leave[3])
                    admitted, home = draw(x[5], leave[4]), draw(x[6], leave[5])
                    x[0] -= infected
                    x[1] += infected - incubated
                    x[2] += incubated - ill
                    x[3] += ill - severe - recovered
                    x[4] += severe - worse
                    x[5] += worse - admitted
                    x[6] += admitted - home
                    x[7] += recovered + home
                    record[step // 10, 0] += admitted
                    record[step // 10, 1] += x[6] * (step % 10 == 9)
    return record


@njit
def sir(people: int, seeds: int, beta: float, gamma: float, days: int, seed: int) -> Floats:
    np.random.seed(seed)
    s, i, recovering, record = people - seeds, seeds, 1 - np.exp(-0.1 * gamma), np.zeros((days, 2))
    for day in range(days):
        for _ in range(10):
            infected, recovered = draw(s, 1 - np.exp(-0.1 * beta * i / people)), draw(i, recovering)
            s, i = s - infected, i + infected - recovered
            record[day, 0] += infected
        record[day, 1] = i
    return record


@njit
def seir(
    start: NDArray[np.int64], contacts: Floats, beta: float, trips: float, routes: Floats, days: int, seed: int
) -> Floats:
    """`start` is by compartment, region and age. Stays are 3 and 5 days; `routes` holds cumulative destination
    shares.
    """
    np.random.seed(seed)
    state, record = start.copy(), np.zeros((days, 2))
    _, regions, ages = state.shape
    change, share, rates = np.zeros_like(state), np.zeros(ages), np.array([0, 1 / 3, 1 / 5, 0])
    chances = 1 - np.exp(-0.1 * (rates + trips))
    for step in range(10 * days):
        change[:] = 0
        for r in range(regions):
            for a in range(ages):
                share[a] = state[2, r, a] / max(state[0, r, a] + state[1, r, a] + state[2, r, a] + state[3, r, a], 1)
            for a in range(ages):
                rates[0] = 0
                for other in range(ages):
                    rates[0] += beta * contacts[a, other] * share[other]
                chances[0] = 1 - np.exp(-0.1 * (rates[0] + trips))
                for k in range(4):
                    leaving = draw(state[k, r, a], chances[k])
                    travelling = draw(leaving, trips / (rates[k] + trips)) if trips > 0 else 0
                    change[k, r, a] -= leaving
                    change[min(k + 1, 3), r, a] += leaving - travelling
                    for _ in range(travelling):
                        change[k, np.searchsorted(routes[r], np.random.random()), a] += 1
                    record[step // 10, 0] += (leaving - travelling) * (k == 0)
        state += change
        if step % 10 == 9:
            record[step // 10, 1] = state[2].sum()
    return record


@njit
def seirs_rhs(y: Floats, _: float, beta: float) -> Floats:
    s, e, i, r = y
    infection, onset, recovery, waning = beta * s * i / 1e6, e / 3, i / 5, r / 180
    return np.array([waning - infection, infection - onset, onset - recovery, recovery - waning])
