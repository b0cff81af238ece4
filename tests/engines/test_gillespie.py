"""Both paths of the exact engine, against the master equation."""

import numpy as np
import pytest
from scipy.linalg import expm

from tests.helpers import assert_alike, assert_follows, assert_mean, assert_moments, bare, by_age, sir


@pytest.fixture
def exact(run, either_method):
    return lambda scenario: run(scenario | {"engine": "gillespie", "replicates": 10_000})


@pytest.mark.parametrize(
    ("birth", "death", "up", "down"),
    [
        ("0.4 * X", 0.5, lambda x: 0.4 * x, lambda x: 0.5 * x),
        (5, 0.3, lambda x: 5 + 0 * x, lambda x: 0.3 * x),
        ("2 + sqrt(X)", "0.02 * X", lambda x: 2 + np.sqrt(x), lambda x: 0.02 * x**2),
    ],
    ids=["birth-death", "immigration-death", "non-linear"],
)
def test_it_solves_the_master_equation(exact, birth, death, up, down):
    x = np.arange(200)
    generator = np.diag(up(x[:-1]), 1) + np.diag(down(x[1:]), -1)
    law = expm((generator - np.diag(generator.sum(axis=1))) * 4)[10]
    transitions = {"birth": {"to": "X", "flow": birth}, "death": {"from": "X", "rate": death}}
    sizes = exact(bare("X", {"X": 10}, transitions, days=4, metrics={"size": "final(X)"})).values("size")
    assert_moments(sizes, law @ x, law @ x**2 - (law @ x) ** 2)
    assert_follows(sizes, law)


def test_the_final_sizes_of_a_small_sir(exact):
    people, chances, law = 12, {(11, 1): 1.0}, np.zeros(12)
    for s in range(people - 1, -1, -1):
        for i in range(people - s, 0, -1):
            here, infects = chances.get((s, i), 0), 0.4 * s / people / (0.4 * s / people + 0.2)
            chances[s - 1, i + 1] = chances.get((s - 1, i + 1), 0) + here * infects
            chances[s, i - 1] = chances.get((s, i - 1), 0) + here * (1 - infects)
        law[people - 1 - s] = chances[s, 0]
    assert_follows(exact(sir(parameters={"population": people}, initial={"I": 1}, days=120)).values("size"), law)


def test_extinction_has_chance_one_over_r0(exact):
    # Births stop at 60, from where dying out has a chance of 2.5 to the power of -60.
    transitions = {"birth": {"to": "I", "flow": "2.5 * I * (I < 60)"}, "death": {"from": "I", "rate": 1}}
    assert_mean(
        exact(bare("I", {"I": 1}, transitions, days=9, metrics={"gone": "final(I) == 0"})).values("gone"), 1 / 2.5
    )


def test_the_two_paths_agree(run, use_lanes):
    split = {
        "recovery": {"to": {"R": 0.7, "S": "rest"}},
        "ageing": {"from": ["S", "I"], "move": {"age": "next"}, "rate": 0.01},
    }
    scenario = by_age(
        parameters={"beta": "0.08 * (1 + 0.5 * sin(t))"},
        transitions=split,
        days=20,
        dt=0.5,
        replicates=4000,
        engine="gillespie",
    )
    in_lanes = run(scenario).values("size")
    use_lanes(False)
    one_by_one = run(scenario).values("size")
    assert not np.array_equal(in_lanes, one_by_one)
    assert_alike(in_lanes, one_by_one)


def test_a_very_long_run_says_so_first(write):
    from episcen.models.build import build_models
    from episcen.scenario.load import load_scenario

    said = []
    scenario = sir(parameters={"population": 1e9}, initial={"I": 1e5}, days=200, replicates=100, engine="gillespie")
    build_models(load_scenario(scenario))[0].prepare(said.append)
    assert any("--engine binomial" in message for message in said)
