"""What holds on every engine."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from episcen.scenario.builtin import builtin_scenarios
from episcen.scenario.load import load_scenario
from tests.helpers import ENGINES, STOCHASTIC, assert_mean, assert_refused, bare, by_age, sir

COMPARTMENTAL = [name for name in builtin_scenarios() if load_scenario(name).kind == "compartmental"]


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_a_replicate_depends_only_on_the_seed_and_its_number(run, engine):
    scenario = by_age(parameters={"beta": {"uniform": [0.05, 0.1]}}, engine=engine, replicates=70)
    whole = run(scenario, "--workers", "1").table("replicates")
    assert whole["size"].nunique() > 30
    assert run(scenario, "--workers", "4").table("replicates").equals(whole)
    assert run(scenario, "--replicates", "5").table("replicates").equals(whole[:5])
    assert (
        run(scenario | {"outputs": {"more": {"value": "cumulative(I)", "by": "age"}}}).table("replicates").equals(whole)
    )
    shifted = run(scenario, "--seed", "2").values("beta")
    assert not set(shifted) & set(whole.beta)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", COMPARTMENTAL)
def test_every_shipped_scenario_runs(run, name, engine):
    outcome = run(name, "--engine", engine, "--replicates", "2", "--set", "days=12")
    series = outcome.table("series")
    assert series.day.max() == 12 and series["mean"].notna().all() and series["mean"].min() >= 0


@pytest.mark.parametrize("engine", ENGINES)
def test_two_ways_to_one_compartment_are_both_kept(run, engine):
    ways = {name: {"from": "S", "to": "E", "rate": f"0.5 * {source} / N"} for name, source in (("a", "I"), ("b", "Iv"))}
    scenario = bare(["S", "E", "I", "Iv"], {"S": 990, "Iv": 10}, ways, days=1, replicates=4000)
    outcome = run(scenario | {"metrics": {"both": "total(a + b)", "exposed": "final(E)"}}, "--engine", engine)
    assert outcome.values("both") == pytest.approx(outcome.values("exposed"))
    assert_mean(np.resize(outcome.values("both"), 4000), 990 * -np.expm1(-0.005), other_error=1e-7)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_model_that_explodes_names_the_transition_and_the_day(run, engine):
    outcome = run(bare("X", {"X": 100}, {"growth": {"to": "X", "flow": "2 * X"}}, days=100), "--engine", engine)
    assert_refused(outcome, "explodes", "'growth'", "on day")


def test_the_ode_engine_is_good_to_a_millionth(run):
    def slopes(_, y):
        infections = 0.4 * y[0] * y[1] / 1000
        return [-infections, infections - 0.2 * y[1]]

    s, i = solve_ivp(slopes, (0, 150), [990, 10], "DOP853", np.arange(151), rtol=1e-13, atol=1e-16).y
    outcome = run(sir(days=150), "--engine", "ode")
    assert outcome.series("I") == pytest.approx(i, rel=1e-6, abs=0)
    assert outcome.series("infection") == pytest.approx(-np.diff(s), rel=1e-6, abs=1e-10)
    assert len(outcome.table("replicates")) == 1 and not outcome.series("I", "sd").any()


def test_the_ode_engine_takes_a_stiff_model(run):
    ways = {
        "there": {"from": "A", "to": "B", "rate": 1e6},
        "back": {"from": "B", "to": "A", "rate": 1e6},
        "out": {"from": "B", "to": "C", "rate": 0.2},
    }
    outcome = run(bare("ABC", {"A": 1000}, ways, days=50), "--engine", "ode")
    assert outcome.series("C") == pytest.approx(1000 * -np.expm1(-0.1 * np.arange(51)), rel=1e-5)
