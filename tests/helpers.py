"""Small models to start from, and tolerances that follow from the sample size."""

import copy

import numpy as np
from scipy import stats

ENGINES = ("binomial", "gillespie", "ode")
STOCHASTIC = ENGINES[:2]
Z = 4.0  # standard errors: a sound engine fails one such check in 16,000
P_VALUE = 1e-4

SIR = {
    "model": {
        "compartments": ["S", "I", "R"],
        "parameters": {"population": 1000, "beta": 0.4, "gamma": 0.2},
        "initial": {"S": "rest", "I": 10},
        "transitions": {
            "infection": {"from": "S", "to": "I", "rate": "beta * I / N"},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        },
    },
    "days": 60,
    "replicates": 20,
    "seed": 1,
    "metrics": {"size": "total(infection)"},
}


def sir(model=None, **keys):
    """The SIR scenario with some keys replaced, and some of its model's."""
    scenario = copy.deepcopy(SIR) | keys
    scenario["model"] |= model or {}
    return scenario


def by_age(**keys):
    """Groups of 100 and 900 who mix by a reciprocal matrix."""
    model = {
        "strata": {"age": ["0-19", "20+"]},
        "parameters": {
            "population": {"by": "age", "values": [100, 900]},
            "contacts": {"by": "age", "matrix": [[2, 9], [1, 3]]},
            "beta": 0.01,
            "gamma": 0.2,
        },
        "initial": {"S": "rest", "I": {"by": "age", "values": [10, 0]}},
        "transitions": {
            "infection": {"from": "S", "to": "I", "rate": "beta * mix(contacts, I)"},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        },
    }
    return sir(model | keys.pop("model", {}), **keys)


def bare(compartments, initial, transitions, model=None, **keys):
    whole = {"compartments": list(compartments), "initial": initial, "transitions": transitions} | (model or {})
    return {"model": whole, "days": 10, "seed": 1, "replicates": 4} | keys


def assert_mean(sample, expected, other_error=0.0):
    error = np.hypot(np.std(sample, ddof=1) / np.sqrt(len(sample)), other_error)
    assert abs(np.mean(sample) - expected) <= Z * error, (np.mean(sample), expected, error)


def assert_moments(sample, mean, variance):
    assert_mean(sample, mean)
    assert_mean((np.asarray(sample) - mean) ** 2, variance)


def assert_alike(a, b):
    assert stats.ks_2samp(a, b, method="asymp").pvalue > P_VALUE
    assert_mean(a, np.mean(b), np.std(b, ddof=1) / np.sqrt(len(b)))


def assert_follows(sample, chances):
    """Whole numbers against their law, with thin classes pooled."""
    counts = np.bincount(np.asarray(sample, dtype=int), minlength=len(chances))
    assert len(counts) == len(chances) and not counts[np.asarray(chances) == 0].any()
    expected = np.asarray(chances) * len(sample)
    thin = expected < 5
    observed, expected = np.append(counts[~thin], counts[thin].sum()), np.append(expected[~thin], expected[thin].sum())
    statistic = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum()
    assert stats.chi2.sf(statistic, len(observed) - 1) > P_VALUE


def assert_refused(outcome, *words):
    assert outcome.status == 2, outcome.stdout + outcome.stderr
    assert "Traceback" not in outcome.stderr
    for word in words:
        assert word in outcome.stderr, outcome.stderr
