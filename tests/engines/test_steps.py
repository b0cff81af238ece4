"""With no `dt` the results are the model's own; with one they are the chain's, and its effect is told."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from tests.helpers import assert_mean, assert_moments, bare, sir


def seir(r0, latent, infectious, people, seeds, **keys):
    transitions = {
        "infection": {"from": "S", "to": "E", "rate": "beta * I / N"},
        "onset": {"from": "E", "to": "I", "duration": latent},
        "recovery": {"from": "I", "to": "R", "duration": infectious},
    }
    initial, model = {"S": people - 2 * seeds, "E": seeds, "I": seeds}, {"parameters": {"beta": {"r0": r0}}}
    return bare("SEIR", initial, transitions, model, metrics={"infections": "total(infection)"}, **keys)


def infections(r_by_span, latent, infectious, people, seeds):
    y = [people - 2 * seeds, seeds, seeds]
    for days, r in r_by_span:

        def slopes(_, y, r=r):
            new = r / infectious * y[0] * y[2] / people
            return [-new, new - y[1] / latent, y[1] / latent - y[2] / infectious]

        y = solve_ivp(slopes, (0, days), y, rtol=1e-10, atol=1e-8).y[:, -1]
    return people - 2 * seeds - y[0]


def chosen(outcome):
    return [case["chosen_dt"] for case in outcome.record()["cases"]]


def test_a_long_lockdown_near_the_threshold(run, either_method):
    lockdown = {"lockdown": {"start": 7, "scale": {"beta": 0.39}}}
    outcome = run(seir(2.5, 2, 2, 6e7, 1000, days=365, replicates=64, interventions=lockdown))
    assert outcome.values("infections").mean() == pytest.approx(521_655, rel=0.05)
    assert infections([(7, 2.5), (358, 0.975)], 2, 2, 6e7, 1000) == pytest.approx(521_655, abs=1)
    assert "warning" not in outcome.stderr


@pytest.mark.parametrize(("r0", "days"), [(5, 14), (12, 8), (1.5, 40)])
def test_early_growth(run, either_method, r0, days):
    outcome = run(seir(r0, 2, 3, 6e9, 2000, days=days, replicates=32))
    assert outcome.values("infections").mean() == pytest.approx(infections([(days, r0)], 2, 3, 6e9, 2000), rel=0.035)
    assert f"chosen dt {chosen(outcome)[0]:.3g}" in " ".join(outcome.stdout.split())


def test_a_model_that_needs_no_shorter_step_keeps_a_tenth(run):
    assert chosen(run(sir())) == [0.1]
    assert chosen(run(sir(dt=0.1))) == chosen(run(sir(engine="gillespie"))) == [None]


def test_minor_outbreaks_have_their_mean_size(run, either_method):
    scenario = sir(parameters={"population": 1e9, "beta": 0.475, "gamma": 0.5}, initial={"I": 100}, days=600)
    assert_mean(run(scenario | {"replicates": 400}).values("size"), 100 * 0.95 / 0.05)


@pytest.mark.parametrize("rate", [0.5, 8, 30])
def test_a_steady_hospital_holds_arrivals_times_the_stay(run, either_method, rate):
    transitions = {"admission": {"to": "H", "flow": 1000}, "discharge": {"from": "H", "rate": rate}}
    outcome = run(bare("H", {"H": 0}, transitions, days=40, replicates=400, metrics={"beds": "final(H)"}))
    assert_moments(outcome.values("beds"), 1000 / rate, 1000 / rate)


def test_a_stay_that_no_step_can_follow_is_told_and_costs_nothing(run):
    transitions = {"arrival": {"to": "H", "flow": 1e5}, "onward": {"from": "H", "to": "R", "rate": 1e9}}
    outcome = run(bare("HR", {"H": 0}, transitions, days=100))
    assert "too fast for the binomial engine's step, so the peak of 'H'" in outcome.stderr
    assert chosen(outcome) == [0.1]


def test_arms_share_the_step_that_the_fastest_needs(run):
    arms = {"slow": {"parameters": {"cut": 0.2}}, "fast": {}}
    scenario = seir(5, 2, 3, 6e7, 200, days=14, arms=arms, parameters={"cut": 1})
    scenario["model"]["transitions"]["infection"]["rate"] = "cut * beta * I / N"
    slow, fast = chosen(run(scenario))
    assert slow == fast < 0.05 and chosen(run(scenario, "--arm", "slow")) == [0.1]


def test_a_given_step_is_kept_and_its_effect_told(run, either_method):
    transitions = {"admission": {"to": "H", "flow": 1000}, "discharge": {"from": "H", "rate": 0.5}}
    scenario = bare("H", {"H": 0}, transitions, days=60, replicates=200, metrics={"beds": "final(H)"})
    outcome = run(scenario | {"dt": 1})
    assert_mean(outcome.values("beds"), 1000 / -np.expm1(-0.5))
    assert "dt = 1 raises 'beds' by 27%: about 2,540, where the model's is 2,000" in outcome.stderr
    assert "by 6%" in run(scenario | {"dt": 0.25}).stderr
    assert "warning" not in run(scenario | {"dt": "1/6"}).stderr  # 4%


def test_the_effect_of_a_given_step_on_growth_is_that_of_the_chains_matrix(run):
    onset, recovery = -np.expm1(-0.1 / 2), -np.expm1(-0.1 / 3)
    step = [[1 - onset, 0.5 / 3, 0], [onset, 1 - recovery, 0], [0, 0.5 / 3, 1]]
    chain = (np.linalg.matrix_power(step, 140) @ [200, 200, 0])[2]
    own = (expm(14 * np.array([[-1 / 2, 5 / 3, 0], [1 / 2, -1 / 3, 0], [0, 5 / 3, 0]])) @ [200, 200, 0])[2]
    assert f"lowers 'infections' by {1 - chain / own:.0%}" in run(seir(5, 2, 3, 6e12, 200, days=14, dt=0.1)).stderr


def test_a_trigger_that_fires_a_day_later_is_not_blamed_on_the_step(run):
    for threshold in range(300, 400, 10):
        lockdown = {"lockdown": {"start": f"I > {threshold}", "scale": {"beta": 0.1}}}
        outcome = run(seir(2.5, 4, 5, 1e6, 20, days=150, dt=0.05, interventions=lockdown))
        assert "warning" not in outcome.stderr, threshold


def test_a_fast_stage_in_the_chain_of_infection(run):
    """Hands are washed 24 times a day. The equilibrium is where each colonised patient colonises one more."""
    transitions = {
        "soiling": {"from": "Clean", "to": "Soiled", "rate": "4 * C / 1e6"},
        "washing": {"from": "Soiled", "to": "Clean", "rate": 24},
        "colonising": {"from": "U", "to": "C", "rate": "0.8 * Soiled / 1e5"},
        "clearing": {"from": "C", "to": "U", "rate": 0.1},
    }
    initial = {"U": 8e5, "C": 2e5, "Clean": 1e5}
    scenario = bare(["U", "C", "Clean", "Soiled"], initial, transitions, days=600, metrics={"colonised": "final(C)"})
    outcome = run(scenario | {"replicates": 32})
    assert_mean(outcome.values("colonised"), 1e6 * (3.2 - 2.4) / (3.2 + 0.4))
    assert "warning" not in outcome.stderr + run(scenario | {"dt": 0.0005, "days": 300}).stderr
