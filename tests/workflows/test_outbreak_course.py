"""Outbreaks that die out or take off, and those that outlast the run."""

import numpy as np
import pytest
from scipy import optimize

from episcen.analysis.takeoff import takeoff_threshold
from tests.helpers import STOCHASTIC, Z, assert_refused, sir

WANING = {"waning": {"from": "R", "to": "S", "rate": 0.05}}


@pytest.mark.parametrize("name", STOCHASTIC)
def test_one_case_dies_out_with_probability_one_over_r0(run, name):
    outcome = run(sir(initial={"I": 1}, parameters={"beta": 0.5}, days=200, replicates=2000, engine=name))
    split = outcome.record()["cases"][0]["takeoff"]
    assert abs(1 - split["probability"] - 1 / 2.5) < Z * (0.4 * 0.6 / 2000) ** 0.5
    final_size = optimize.brentq(lambda z: z - 1 + np.exp(-2.5 * z), 0.1, 1)
    # The limit of a large population is off by a few people.
    assert split["mean"] == pytest.approx(1000 * final_size, abs=5)
    large = outcome.values("size") > 200
    assert f"takes off in {large.mean():.0%}, with {outcome.values('size')[large].mean():.0f} (" in " ".join(
        outcome.stdout.split()
    )
    assert "Dying out or taking off" in outcome.shown and "warning" not in outcome.stderr


@pytest.mark.parametrize(
    "keys",
    [
        {"initial": {"I": 30}},
        {"initial": {"I": 1}, "parameters": {"beta": 0.16}},
        {"initial": {"I": 1}, "parameters": {"beta": {"uniform": [0.05, 0.8]}}, "engine": "ode"},
    ],
)
def test_no_split_is_told_of_one_kind_of_outbreak(run, keys):
    outcome = run(sir(days=400, replicates=1000, **keys))
    assert "takeoff" not in outcome.record()["cases"][0] and "dies out" not in outcome.shown


@pytest.mark.parametrize("count", [5, 20, 200, 5000])
def test_laws_with_one_mode_are_never_split(count):
    chance = np.random.default_rng(1)
    for _ in range(40):
        laws = (
            chance.zipf(1.5, count),
            chance.geometric(0.01, count),
            chance.lognormal(4, 2, count),
            chance.uniform(0, 1e4, count),
            chance.poisson(1, count),
        )
        assert [takeoff_threshold(np.floor(sizes.astype(float))) for sizes in laws] == [None] * len(laws)


def test_a_cut_outbreak_names_just_the_metrics_that_a_longer_run_changes(run):
    metrics = {
        "size": "total(infection)",
        "left": "final(S)",
        "top": "peak(I)",
        "early": "total(infection, 0, 10)",
        "begins": "first_day(I > 20)",
        "time": "total(t)",
    }
    short, long = (run(sir(engine="ode", days=days, metrics=metrics)) for days in (30, 200))
    changed = [name for name in metrics if name != "time" and not np.allclose(short.values(name), long.values(name))]
    assert changed == ["size", "left"] and "a longer run could change size, left\n" in short.stderr
    assert f"with {short.series('I')[-1]:.0f} still infected" in short.stderr and "warning" not in long.stderr
    assert "change size, left, top\n" in run(sir(engine="ode", days=15, metrics=metrics)).stderr


@pytest.mark.parametrize(
    "keys",
    [
        {"transitions": WANING},
        {"transitions": {"birth": {"to": "S", "flow": 5}, "death": {"from": ["S", "I", "R"], "rate": 0.005}}},
        {"metrics": {"size": "total(infection, 0, 30)"}},
        {"transitions": {"recovery": {"rate": "0 * gamma"}}, "days": 100},
        {"transitions": {"arrival": {"from": "S", "to": "I", "flow": 1}}, "parameters": {"beta": 0.1}, "days": 80},
    ],
)
def test_a_sound_run_that_ends_with_people_infected_is_quiet(run, keys):
    outcome = run(sir(engine="ode", days=30) | keys)
    assert outcome.series("I")[-1] > 5 and "outlasts" not in outcome.stderr


def test_a_sweep_that_an_arm_hides_is_stopped_with_a_path_that_works(run):
    arms = {"a": {}, "both": {"extends": "b", "initial": {"I": 5}}, "b": {"parameters": {"beta": 0.3}}}
    scenario = sir(engine="ode", arms=arms)
    path = "arms.b.parameters.beta"
    assert_refused(run(scenario, "--vary", "beta=0.2,0.5", command="sweep"), "hides", f"sweep {path}", "--arm a")
    mended = run(scenario, "--vary", f"{path}=0.2,0.5", command="sweep")
    assert [len(set(mended.values("size", arm))) for arm in arms] == [1, 2, 2]
    assert run(scenario, "--vary", "beta=0.2,0.5", "--arm", "a", command="sweep").status == 0
