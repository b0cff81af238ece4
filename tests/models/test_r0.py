"""R0 against closed forms, solving for it, and the warnings that go with it."""

import numpy as np
import pytest

from tests.helpers import assert_refused, bare, by_age, sir


def r0_of(outcome, key="r0"):
    assert outcome.status == 0, outcome.stderr
    return [case[key] for case in outcome.record()["cases"]]


def way(origin, target, rate):
    return {"from": origin, "to": target, "rate": rate}


@pytest.mark.parametrize(
    ("compartments", "transitions", "expected"),
    [
        (
            "SEIR",
            {
                "a": way("S", "E", "2 * I / N + 0.01"),
                "b": way("E", "I", 3),
                "c": way("I", "R", 0.5),
                "d": {"from": ["E", "I"], "rate": 1},
                "e": way("R", "S", 1),
            },
            0.75 * 2 / 1.5,
        ),
        ("SIR", {"a": way("S", "I", "I / (S + I + R)"), "b": way("I", "R", 0.25)}, 4),
        ("SIR", {"a": way("S", "I", "1 - exp(-I / N)"), "b": {"from": "I", "to": "R", "duration": 3, "stages": 4}}, 3),
        (
            "SIAR",
            {
                "a": {"from": "S", "to": {"I": 0.25, "A": "rest"}, "rate": "(I + 0.5 * A) / N"},
                "b": way(["I", "A"], "R", 0.5),
            },
            1.25,
        ),
        (
            "SIR",
            {
                "a": way("S", "I", "I / N"),
                "b": way("I", "R", 1),
                "relapse": way("R", "I", 1),
                "death": {"from": "R", "rate": 1},
            },
            2,
        ),
        (
            "SIR",
            {
                "a": {"from": "S", "to": "I", "flow": "0.6 * S * I / N"},
                "b": way("I", "R", 0.2),
                "c": {"to": "S", "flow": "0.1 * (S + I + R)"},
            },
            3,
        ),
        (
            "SIWR",
            {
                "a": way("S", "I", "W / 1000"),
                "shed": {"to": "W", "flow": "2 * I"},
                "b": way("I", "R", 1),
                "c": {"from": "W", "rate": 0.5},
            },
            4,
        ),
    ],
)
def test_r0_has_its_closed_form(run, compartments, transitions, expected):
    outcome = run(bare(compartments, {"S": 990, "I": 10}, transitions, days=1), "--engine", "ode")
    assert r0_of(outcome) == pytest.approx([expected], rel=1e-9)


def test_hosts_and_vectors(run):
    transitions = {
        "a": way("S", "I", "0.001 * V"),
        "b": way("I", "R", 0.5),
        "c": way("M", "V", "0.002 * I"),
        "d": way("V", "M", 0.25),
    }
    outcome = run(bare("SIRMV", {"S": 999, "I": 1, "M": 2000}, transitions, days=1))
    assert r0_of(outcome) == pytest.approx([np.sqrt(1 / 0.25 * 4 / 0.5)])


def test_a_large_model_against_its_whole_matrix(run):
    size, random = 160, np.random.default_rng(1)
    contacts = random.random((size, size)).round(3)
    parameters = {
        "population": {"by": "age", "values": [100] * size},
        "contacts": {"by": "age", "matrix": contacts.tolist()},
    }
    model = {"strata": {"age": [f"g{n}" for n in range(size)]}, "initial": {"S": "rest"}}
    outcome = run(by_age(model=model, parameters=parameters, days=1))
    assert r0_of(outcome) == pytest.approx([np.abs(np.linalg.eigvals(contacts)).max() * 0.01 / 0.2])


def test_solving_comes_before_arms(run):
    arms = {"a": {}, "halved": {"parameters": {"level": 0.5}}, "target": {"parameters": {"goal": 3}}}
    scenario = by_age(parameters={"goal": 2, "level": 1, "beta": {"r0": "goal"}}, arms=arms)
    outcome = run(scenario | {"transitions": {"infection": {"rate": "beta * mix(level * contacts, I)"}}})
    assert r0_of(outcome) == pytest.approx([2, 1, 3])
    assert "beta = 0.07218 (a, halved)" in outcome.shown


def test_solving_at_other_values_and_for_a_parameter_that_is_not_a_factor(run):
    scenario = sir(parameters={"effect": 0.25, "b": {"r0": 2, "at": {"effect": 0}}, "beta": "b * (1 - effect)"})
    assert r0_of(run(scenario)) == pytest.approx([1.5])
    outcome = run(sir(parameters={"x": {"r0": 3}, "beta": "0.1 + x^2"}, metrics={"found": "x"}))
    assert outcome.values("found")[0] == pytest.approx(0.5**0.5)
    assert_refused(run(sir(parameters={"x": {"r0": 0.1}, "beta": "0.1 + x"})), "no value of 'x'")


def test_r_at_the_start_and_under_interventions(run, episcen, write):
    assert "R at the start = 1.200" in episcen("check", write(sir(initial={"R": 400}))).stdout
    cut = {"cut": {"scale": {"beta": "2 / 3"}}}
    assert r0_of(run(sir(parameters={"beta": {"r0": 1.5}}, interventions=cut))) == pytest.approx([1])


def test_a_sweep_that_the_solving_cancels_is_warned_of(run):
    scenario = sir(parameters={"goal": 2, "beta": {"r0": "goal"}})
    assert "cancels" in run(scenario, "--vary", "gamma=0.1,0.2", command="sweep").stderr
    assert "cancels" not in run(scenario, "--vary", "goal=2,3", command="sweep").stderr


def test_a_long_step_is_warned_of(run):
    scenario = sir(transitions={"recovery": {"rate": None, "duration": 5}})
    long = run(scenario | {"dt": 1}).stderr
    assert "raises R0 by 10%" in long and "lengthens the stay" in long
    assert "warning" not in run(scenario).stderr + run(scenario | {"dt": 1}, "--engine", "gillespie").stderr


def test_strata_that_never_meet_are_warned_of(run):
    assert "never infect each other" in run(by_age(transitions={"infection": {"rate": "beta * I / N"}})).stderr
    assert "warning" not in run(by_age(transitions={"infection": {"rate": "beta * sum(I) / sum(N)"}})).stderr


def test_check_lists_what_a_change_reaches(episcen, write):
    scenario = sir(parameters={"level": 1, "beta": "0.4 * level"}, arms={"a": {}, "b": {"parameters": {"level": 0.5}}})
    printed = episcen("check", write(scenario)).stdout
    assert "level affects beta, the transition 'infection'" in printed
    assert "2 arms × 20 replicates" in printed


@pytest.mark.parametrize(
    ("leaving", "rate"),
    [("0.2 * I", 0.2), ("min(5, 0.3 * I)", 0.3), ("0.2 * I / (1 + I / 50)", 0.2), ("3 + 0.1 * I", 0.1), (5, 0)],
)
def test_a_flow_out_of_the_infected_counts_by_its_slope(run, leaving, rate):
    transitions = {
        "a": way("S", "E", "beta * I / N"),
        "onset": {"from": "E", "to": "I", "flow": "0.5 * E"},
        "b": {"from": "I", "to": "R", "flow": leaving},
        "c": way("I", "R", 0.05),
    }
    scenario = bare("SEIR", {"S": 990, "I": 10}, transitions, {"parameters": {"beta": {"r0": 2}}}, days=1)
    outcome = run(scenario | {"metrics": {"found": "beta"}})
    assert outcome.values("found")[0] == pytest.approx(2 * (rate + 0.05), rel=1e-6)
    assert "dt" not in outcome.stderr
    assert ("R0 leaves out" in outcome.stderr) == (leaving in (5, "3 + 0.1 * I"))


def test_a_target_may_be_uncertain_as_papers_quote_it(run):
    scenario = sir(parameters={"goal": {"normal": {"mean": 2.5, "sd": 0.5}}, "beta": {"r0": "goal"}}, engine="ode")
    outcome = run(scenario)
    assert outcome.values("beta") == pytest.approx(0.2 * outcome.values("goal"))
    assert "warning" not in outcome.stderr


@pytest.mark.parametrize("other_route", [0, 0.004])
def test_each_replicate_is_solved_with_its_own_draws(run, other_route):
    """In half of them, and at the medians, the stage A is passed over, so that other slots take part."""
    contacts, people = np.array([[9, 2], [1, 5]]), np.array([2000, 4000])
    parameters = {
        "population": {"by": "age", "values": people.tolist()},
        "contacts": {"by": "age", "matrix": contacts.tolist()},
        "stay": {"by": "age", "uniform": [2, 8]},
        "x": {"uniform": [-1, 1]},
        "r0": {"uniform": [1.1, 4]},
        "beta": {"r0": "r0"},
    }
    rate = f"(beta + {other_route}) * mix(contacts, I + A)"
    moves = {
        "infection": {"from": "S", "to": {"A": "max(x, 0)", "I": "rest"}, "rate": rate},
        "onset": {"from": "A", "to": "I", "duration": 3},
        "recovery": {"from": "I", "to": "R", "duration": "stay"},
    }
    model = {"strata": {"age": ["young", "old"]}, "parameters": parameters}
    drawn = run(bare("SAIR", {"S": "rest", "I": 5}, moves, model, days=1, replicates=200)).table("replicates")
    days = drawn.filter(like="stay").to_numpy() + 3 * drawn.x.clip(lower=0).to_numpy()[:, None]
    generations = (contacts * people[:, None] / people) * days[:, None, :]
    radii = np.linalg.eigvals(generations).real.max(axis=1)
    np.testing.assert_allclose((drawn.beta + other_route) * radii, drawn.r0, rtol=1e-9)
