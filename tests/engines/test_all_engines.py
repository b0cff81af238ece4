"""What holds on every engine."""

import numpy as np
import pytest

from episcen.engines.jit.loader import Kernel
from episcen.scenario.builtin import builtin_scenarios
from episcen.scenario.load import load_scenario
from tests.helpers import ENGINES, STOCHASTIC, assert_mean, assert_refused, bare, by_age

COMPARTMENTAL = [name for name in builtin_scenarios() if load_scenario(name).kind == "compartmental"]


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_a_test_over_engines_reaches_each_kernel(run, monkeypatch, engine, held_to):
    """Were the choice in conftest.py to stop working, every other test would pass on one kernel twice."""
    called = []
    call = Kernel.given
    monkeypatch.setattr(Kernel, "given", lambda self, *given: called.append(self._module) or call(self, *given))
    assert run(by_age(engine=engine)).status == 0
    assert called[-1].startswith(f"episcen.engines.kernels.{engine}_")
    assert called[-1].endswith("_lanes") == {"in lanes": True, "one by one": False}[held_to]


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


@pytest.mark.parametrize("engine", STOCHASTIC)
@pytest.mark.parametrize("change", [{"beta": "0.1 + 0.05 * sin(t)"}, {"relapse_rate": 0.1}, {"fatal": 0.2}], ids=str)
def test_an_intervention_that_never_starts_changes_nothing(run, engine, change):
    """Even one that would make a rate read the time, or open a way that is otherwise shut."""
    transitions = {
        "relapse": {"from": "I", "to": "S", "rate": "relapse_rate"},
        "recovery": {"to": {"D": "fatal", "R": "rest"}},
    }
    scenario = by_age(
        model={"compartments": list("SIRD")},
        parameters={"beta": 0.08, "relapse_rate": 0, "fatal": 0},
        transitions=transitions,
        arms={"plain": {}, "idle": {"interventions": {"late": {"start": "sum(I) > 5000", "set": change}}}},
        engine=engine,
    )
    outcome = run(scenario)
    assert np.array_equal(outcome.values("size", "plain"), outcome.values("size", "idle"))
    assert np.array_equal(outcome.series("I", arm="plain"), outcome.series("I", arm="idle"))


@pytest.mark.parametrize("on", ENGINES)
@pytest.mark.parametrize("name", COMPARTMENTAL)
def test_every_shipped_scenario_runs(run, name, on):
    """On the kernel that its size chooses."""
    outcome = run(name, "--engine", on, "--replicates", "2", "--set", "days=30")
    series = outcome.table("series")
    assert series.day.max() == 30 and series["mean"].notna().all() and series["mean"].min() >= 0


@pytest.mark.parametrize("engine", ENGINES)
def test_two_ways_to_one_compartment_are_both_kept(run, engine):
    ways = {name: {"from": "S", "to": "E", "rate": f"0.5 * {source} / N"} for name, source in (("a", "I"), ("b", "Iv"))}
    scenario = bare(["S", "E", "I", "Iv"], {"S": 990, "Iv": 10}, ways, days=1, dt=0.1, replicates=4000)
    outcome = run(scenario | {"metrics": {"both": "total(a + b)", "exposed": "final(E)"}}, "--engine", engine)
    assert outcome.values("both") == pytest.approx(outcome.values("exposed"))
    assert_mean(np.resize(outcome.values("both"), 4000), 990 * -np.expm1(-0.005), other_error=1e-7)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_model_that_explodes_names_the_transition_and_the_day(run, engine):
    outcome = run(bare("X", {"X": 100}, {"growth": {"to": "X", "flow": "2 * X"}}, days=100), "--engine", engine)
    assert_refused(outcome, "explodes", "'growth'", "on day")
