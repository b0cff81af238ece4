"""The output Rt, against closed forms and a next-generation matrix written out by hand."""

import numpy as np
import pytest

from tests.helpers import ENGINES, assert_refused, bare, by_age, sir

RT = {"outputs": {"Rt": "Rt"}}


@pytest.mark.parametrize("engine", ENGINES)
def test_in_sir_it_is_r0_times_the_share_susceptible(run, engine):
    halving = {"half": {"start": 20, "scale": {"beta": 0.5}}}
    outcome = run(sir(engine=engine, interventions=halving, days=200, **RT))
    assert outcome.series("Rt") == pytest.approx(np.where(np.arange(201) < 20, 2, 1) * outcome.series("S") / 1000)


def test_with_ages_stages_a_split_and_deaths(run):
    transitions = {
        "infection": {"to": "E"},
        "onset": {"from": "E", "to": {"I": 0.6, "R": "rest"}, "duration": 4, "stages": 2},
        "death": {"from": ["E", "I"], "to": "R", "rate": 0.05},
    }
    outputs = {"Rt": "Rt", "left": {"value": "S", "by": "age"}}
    scenario = by_age(model={"compartments": list("RIES")}, parameters={"beta": 0.15}, transitions=transitions)
    outcome = run(scenario | {"outputs": outputs, "engine": "ode"})
    left = np.stack([outcome.series("left", stratum=f"age={age}") for age in ("0-19", "20+")], axis=1)
    matrices = left[:, :, None] * 0.15 * np.array([[2, 9], [1, 3]]) / [100, 900] * 0.6 * (0.5 / 0.55) ** 2 / 0.25
    assert outcome.series("Rt") == pytest.approx(np.abs(np.linalg.eigvals(matrices)).max(axis=1), rel=1e-7)


def test_with_vectors_and_with_water(run):
    bites = {
        "bite": {"from": "S", "to": "I", "rate": "0.3 * V / 1000"},
        "feed": {"from": "U", "to": "V", "rate": "0.1 * I / 1000"},
        "cure": {"from": "I", "to": "R", "rate": 0.1},
        "loss": {"from": "V", "to": "U", "rate": 0.2},
    }
    outcome = run(bare("SIRUV", {"S": 990, "I": 10, "U": 4000}, bites, RT, engine="ode", days=60))
    expected = np.sqrt(0.3 * outcome.series("S") / 1000 / 0.2 * 0.1 * outcome.series("U") / 1000 / 0.1)
    assert outcome.series("Rt") == pytest.approx(expected, rel=1e-7)
    water = {
        "infection": {"from": "S", "to": "I", "rate": "0.0001 * I + 0.00001 * W"},
        "shedding": {"to": "W", "flow": "5 * I"},
        "decay": {"from": "W", "rate": 0.25},
        "cure": {"from": "I", "to": "R", "rate": 0.2},
    }
    outcome = run(bare("SIRW", {"S": 990, "I": 10}, water, RT, engine="ode", days=60))
    assert outcome.series("Rt") == pytest.approx(outcome.series("S") * (0.0001 + 0.00001 * 5 / 0.25) / 0.2, rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "of_each_case"),
    [
        ("beta * I / (S + I + R) + 0.001", lambda i: 1),
        ("beta * I / N / (1 + I / 50)", lambda i: 1 / (1 + i / 50)),
        ("beta * I * exp(-I / 100) / N", lambda i: np.exp(-i / 100)),
        ("exp(-I / 100) * beta * I / N", lambda i: np.exp(-i / 100)),
        ("beta * I ^ 0.9 / N", lambda i: i**-0.1),
        ("beta * min(I, 40) / N", lambda i: np.minimum(40 / i, 1)),
    ],
)
def test_it_is_the_cases_that_each_case_makes(run, rate, of_each_case):
    outcome = run(sir(transitions={"infection": {"rate": rate}}, engine="ode", **RT))
    assert outcome.series("Rt") == pytest.approx(
        2 * outcome.series("S") / 1000 * of_each_case(outcome.series("I")), 1e-6
    )


def test_it_can_trigger_and_leaves_out_white_noise(run):
    noisy = {"infection": {"noise": {"gamma": {"sd": 0.5}}}}
    relaxing = {"relax": {"start": "Rt < 1", "scale": {"gamma": 1}}}
    metrics = {"below": "first_day(S < 500)", "relaxed": "first_day(relax > 0)", "lowest": "final(Rt) - final(S) / 500"}
    outcome = run(sir(transitions=noisy, interventions=relaxing, metrics=metrics, days=100))
    assert np.array_equal(outcome.values("below"), outcome.values("relaxed"), equal_nan=True)
    assert np.isfinite(outcome.values("below")).sum() > 10 and np.abs(outcome.values("lowest")).max() < 1e-12


def test_a_models_own_rt_is_left_alone(run):
    assert (run(sir(outputs={"Rt": "7 + 0 * I", "twice": "2 * Rt"})).series("twice") == 14).all()
    assert (run(sir(parameters={"Rt": 3}, outputs={"x": "Rt + 0 * I"})).series("x") == 3).all()
    assert "Rt" not in set(run(sir()).table("series").output)
    assert_refused(run(bare("AB", {"A": 9}, {"x": {"from": "A", "to": "B", "rate": 1}}, RT)), "no Rt")


@pytest.mark.parametrize("engine", ENGINES)
def test_regions_that_do_not_mix_have_the_highest_ones(run, engine):
    """Their values are so close that power iteration would not part them."""
    parameters = {"beta": {"by": "region", "values": [0.4, 0.4001, 0.3999]}}
    parameters["population"] = {"by": "region", "values": [1000] * 3}
    moves = {
        "infection": {"from": "S", "to": "I", "rate": "beta * I / N"},
        "end": {"from": "I", "to": "R", "rate": 0.2},
    }
    model = {"strata": {"region": list("abc")}, "parameters": parameters, "transitions": moves, "outputs": {"Rt": "Rt"}}
    model |= {"compartments": list("SIR"), "initial": {"S": 2970, "I": 30}}
    outcome = run({"model": model, "days": 1, "engine": engine, "replicates": 2})
    assert outcome.series("Rt")[0] == pytest.approx(0.4001 / 0.2 * 0.99, rel=1e-8)
