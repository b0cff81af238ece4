"""The oracle: a binomial chain written the plain way, with one draw for each cell in each step."""

import numpy as np


def seihr(population, seeds, contacts, beta, p_severe, days, steps_per_day, replicates, random):
    """Total infections, peak beds and the infectious on the middle day, for each replicate."""
    dt, population = 1 / steps_per_day, np.array(population)
    e, h = np.zeros((2, replicates, len(population)), dtype=np.int64)
    i = np.tile(seeds, (replicates, 1))
    s, peak, middle = population - i, np.zeros(replicates), None
    for day in range(days):
        middle = i.sum(axis=1) if day == days // 2 else middle
        for _ in range(steps_per_day):
            infected = random.binomial(s, -np.expm1(-beta * (i / population) @ np.transpose(contacts) * dt))
            ill = random.binomial(e, -np.expm1(-dt / 2))
            resolved = random.binomial(i, -np.expm1(-dt / 4))
            admitted = random.binomial(resolved, p_severe)
            home = random.binomial(h, -np.expm1(-dt / 6))
            s, e, i, h = s - infected, e + infected - ill, i + ill - resolved, h + admitted - home
        peak = np.maximum(peak, h.sum(axis=1))
    return (population - seeds - s).sum(axis=1), peak, middle
