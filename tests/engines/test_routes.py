"""When hazards are read, and where people go, on each of the four kernels.

People move independently in these models, so each count is binomial or Poisson. Nobody can move twice and `dt` is
given, so the chain and the exact engine have the same law.
"""

import numpy as np
import pytest
from scipy import stats

from tests.helpers import STOCHASTIC, assert_follows, assert_mean, assert_moments, bare

pytestmark = pytest.mark.parametrize("engine", STOCHASTIC)


def assert_binomial(sample, people, chance):
    assert_moments(sample, people * chance, people * chance * (1 - chance))
    assert_follows(sample, stats.binom.pmf(np.arange(people + 1), people, chance))


@pytest.mark.parametrize("dt", [1, 0.5])
def test_what_varies_with_time_is_held_at_the_steps_midpoint(run, engine, dt):
    """A square tells the midpoint from the start, from the end, and from their mean."""
    transitions = {"x": {"from": "S", "to": "R", "rate": "0.3 * t^2"}, "y": {"to": "A", "flow": "30 * t^2"}}
    metrics = {"left": "final(S)", "arrived": "final(A)"}
    outcome = run(bare("SRA", {"S": 200}, transitions, days=2, dt=dt, replicates=4000, metrics=metrics, engine=engine))
    integral = dt * (np.arange(dt / 2, 2, dt) ** 2).sum()
    assert_binomial(outcome.values("left"), 200, np.exp(-0.3 * integral))
    assert_moments(outcome.values("arrived"), 30 * integral, 30 * integral)


@pytest.mark.parametrize("when", [{"start": 2, "end": 4}, {"start": "C >= 2", "lasts": 2}], ids=["dated", "triggered"])
@pytest.mark.parametrize("change", [{"scale": {"h": 4}}, {"set": {"h": 0}}], ids=["scaled", "stopped"])
def test_an_intervention_reaches_hazards_that_are_otherwise_constant(run, engine, when, change):
    """No rate here reads the state or the time, either of which would have its neighbours worked out again too."""
    transitions = {"x": {"from": "S", "to": "R", "rate": "h"}, "y": {"to": "A", "flow": "100 * h"}}
    if isinstance(when["start"], str):
        transitions["calendar"] = {"to": "C", "count": 1}
    metrics = {f"{name}{day}": f"total({name}, {day}, {day + 1})" for name in "xy" for day in range(6)}
    scenario = bare("SRAC", {"S": 200}, transitions, {"parameters": {"h": 0.05}}, days=6, dt=0.5, replicates=2000)
    outcome = run(scenario | {"interventions": {"measure": when | change}, "metrics": metrics, "engine": engine})
    hazards = np.full(6, 0.05)
    hazards[2:4] = 0.2 if "scale" in change else 0
    leaving = -200 * np.diff(np.exp(-np.cumsum([0, *hazards])))
    for day in range(6):
        assert_mean(outcome.values(f"x{day}"), leaving[day])
        assert_mean(outcome.values(f"y{day}"), 100 * hazards[day])


SHARES = {"A": 0.4, "B": 0.3, "C": 0.2, "D": 0.1}
# Shares that are constant have a table of their own, and the others are read as they go.
VARYING = {"A": "0.4 * (t < 9)", "B": 0.3, "C": 0.2, "D": "rest"}
WAYS = {
    "constant shares": {"x": {"from": "S", "to": SHARES, "rate": 1}},
    "varying shares": {"x": {"from": "S", "to": VARYING, "rate": 1}},
    "competing exits": {f"to_{name}": {"from": "S", "to": name, "rate": share} for name, share in SHARES.items()},
    "two splits": {
        "x": {"from": "S", "to": {"A": 0.5, "B": 0.25, "C": "rest"}, "rate": 0.8},
        "y": {"from": "S", "to": {"B": 0.5, "D": "rest"}, "rate": 0.2},
    },
}


@pytest.mark.parametrize("people", [10, 300], ids=["a few", "a crowd"])
@pytest.mark.parametrize("ways", WAYS)
def test_leavers_are_shared_among_four_ways(run, engine, ways, people):
    """A few choose one by one; a crowd is divided by a draw for each way, from those who are left."""
    metrics = {f"in_{name}": f"final({name})" for name in SHARES}
    scenario = bare("SABCD", {"S": people}, WAYS[ways], days=1, dt=1, replicates=4000, metrics=metrics, engine=engine)
    outcome = run(scenario)
    for name, share in SHARES.items():
        assert_binomial(outcome.values(f"in_{name}"), people, share * -np.expm1(-1))


@pytest.mark.parametrize("groups", [7, 8, 9, 17])
def test_every_entry_of_a_contact_matrix_counts(run, engine, groups):
    """From 8 groups a matrix has an instruction of its own, whose rows are padded to a multiple of 8."""
    random = np.random.default_rng(groups)
    contacts, infectious = random.uniform(1, 5, (groups, groups)), random.integers(100, 300, groups)
    model = {
        "strata": {"group": [f"g{n}" for n in range(groups)]},
        "parameters": {"contacts": {"by": "group", "matrix": contacts.tolist()}},
    }
    initial = {"S": {"by": "group", "values": [200] * groups}, "I": {"by": "group", "values": infectious.tolist()}}
    transitions = {"infection": {"from": "S", "to": "E", "rate": f"0.6 / {groups} * mix(contacts, I)"}}
    metrics = {f"in_{n}": f"final(E[group=g{n}])" for n in range(groups)}
    outcome = run(
        bare("SEI", initial, transitions, model, days=1, dt=1, replicates=1000, metrics=metrics, engine=engine)
    )
    force = 0.6 / groups * contacts @ (infectious / (200 + infectious))
    for n in range(groups):
        assert_mean(outcome.values(f"in_{n}"), 200 * -np.expm1(-force[n]))
