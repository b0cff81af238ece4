"""Stays that are fixed, or have a gamma, lognormal or Weibull distribution."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from episcen.models.build import build_models
from episcen.models.context.draws import Uniforms
from episcen.scenario.load import load_scenario
from tests.helpers import ENGINES, STOCHASTIC, Z, assert_follows, assert_mean, assert_refused, bare, sir

# They have one kernel on each engine, so the parameter is not called `engine`.
every_engine = pytest.mark.parametrize("on", ENGINES)
FIXED, GAMMA = {"fixed": 5}, {"gamma": {"mean": 5, "sd": 2}}
GO_ON = np.zeros(1, np.uint8)


@pytest.fixture
def build(write):
    return lambda scenario: build_models(load_scenario(str(write(scenario))))[0]


@pytest.fixture
def simulate(build):
    """Each output by replicate and day; and the draws."""

    def outputs(scenario, replicates=1):
        model = build(scenario)
        model.prepare(print)
        batch = model.simulate(Uniforms(1, range(replicates)), GO_ON)
        names = [one.output for one in model.series]
        return {name: batch.series[:, :, names.index(name)] for name in names} | {"draws": batch.draws}

    return outputs


def cohort(stay, on, people=100_000, others=None, model=None, own=None, **keys):
    ways = {"end": {"from": "A", "to": "B", "duration": stay} | (own or {})} | (others or {})
    return bare("ABC", {"A": people}, ways, model, engine=on, **({"days": 30} | keys))


def epidemic(stay, on, population=1e6, seeds=100, **keys):
    ways = {
        "infection": {"from": "S", "to": "I", "rate": "beta * I / N"},
        "recovery": {"from": "I", "to": "R", "duration": stay},
    }
    model = {"parameters": {"population": population, "beta": {"r0": 2}}, "initial": {"S": "rest", "I": seeds}}
    return sir(model | {"transitions": ways}, engine=on, **keys)


def assert_share(found, people, expected, on, slack=0.0):
    noise = 0 if on == "ode" else Z * np.sqrt(expected * (1 - expected) / people)
    assert np.all(abs(found / people - expected) <= noise + slack + 1e-9), abs(found / people - expected).max()


def test_five_fixed_days_at_r0_2_give_the_growth_rate_and_final_size_of_theory(simulate):
    found = simulate(epidemic(FIXED, "ode", 1e14, 1, days=200))
    for series in ("infection", "I"):
        assert np.log(found[series][0, 45] / found[series][0, 35]) / 10 == pytest.approx(0.318725, abs=1e-5)
    assert found["R"][0, -1] / 1e14 == pytest.approx(0.796812, abs=1e-6)


@pytest.mark.parametrize("on", STOCHASTIC)
@pytest.mark.parametrize("stay", [FIXED, GAMMA])
def test_the_final_size_is_that_of_theory(simulate, on, stay):
    size = optimize.brentq(lambda z: z - 1 + 0.99 * np.exp(-2 * z), 0.5, 1)
    assert_mean(simulate(epidemic(stay, on, 10_000, days=100), 100)["R"][:, -1] / 10_000, size)


@pytest.mark.parametrize("on", STOCHASTIC)
def test_one_case_dies_out_as_a_poisson_branching_process_does(simulate, on):
    sizes = simulate(epidemic(FIXED, on, 2000, 1, days=40), 1500)["infection"].sum(axis=1)
    assert_mean(sizes < 20, 1 - 0.796812)  # exponential stays would give a half


WEIBULL_SHAPE = optimize.brentq(lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1.16, 1, 9)
LAWS = [
    (GAMMA, stats.gamma(6.25, scale=0.8)),
    ({"lognormal": {"median": 5, "log_sd": 0.4}}, stats.lognorm(0.4, scale=5)),
    (
        {"weibull": {"mean": 5, "sd": 2}},
        stats.weibull_min(WEIBULL_SHAPE, scale=5 / special.gamma(1 + 1 / WEIBULL_SHAPE)),
    ),
    ({"weibull": {"shape": 2, "scale": 6}}, stats.weibull_min(2, scale=6)),
    ({"gamma": {"shape": 0.8, "scale": 6}}, stats.gamma(0.8, scale=6)),
]


@every_engine
@pytest.mark.parametrize(("stay", "law"), LAWS)
def test_a_cohort_survives_as_scipy_says(simulate, on, stay, law):
    slack = {"ode": 3e-4, "gillespie": 1e-3, "binomial": 3e-3}[on]
    assert_share(simulate(cohort(stay, on))["A"][0], 100_000, law.sf(np.arange(31)), on, slack)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull"])
def test_a_median_and_an_interval_are_met(simulate, family):
    assert simulate(cohort({family: {"median": 6, "sd": 3}}, "ode", 1))["A"][0, 6] == pytest.approx(0.5, abs=2e-4)
    left = simulate(cohort({family: {"ci95": [2, 11]}}, "ode", 1))["A"][0]
    assert left[[2, 11]] == pytest.approx([0.975, 0.025], abs=2e-4)


@every_engine
@pytest.mark.parametrize("step", [{}, {"dt": 1}, {"dt": "1/3"}, {"dt": 0.01}])
def test_fixed_stays_end_all_at_once_for_the_first_people_for_a_count_and_in_a_row(simulate, on, step):
    others = {"next": {"from": "B", "to": "C", "duration": {"fixed": 60}}, "in": {"to": "A", "count": "7 * (t == 9)"}}
    found = simulate(cohort(FIXED, on, 100, others, days=80, **step))
    for name, days in {"end": [4, 13], "next": [64, 73]}.items():
        assert np.flatnonzero(found[name][0]).tolist() == days
        assert found[name][0, days].tolist() == [100, 7]


@every_engine
@pytest.mark.parametrize(
    ("stay", "step"), [(FIXED, {}), ({"fixed": 2.37}, {"dt": 1}), (GAMMA, {}), (GAMMA, {"dt": 0.5})]
)
def test_a_steady_hospital_holds_its_arrivals_times_the_mean_stay_from_day_0(simulate, on, stay, step):
    held = 1000 * stay.get("fixed", 5)
    scenario = cohort(stay, on, held, {"in": {"to": "A", "flow": 1000}}, own={"at_start": "spread"}, days=20, **step)
    found = simulate(scenario, 1 if on == "ode" else 60)["A"]
    if on == "ode":
        np.testing.assert_allclose(found, held, rtol=1e-6)
    for day in (1, 3, 20) if on != "ode" else ():
        assert_mean(found[:, day], held)


@every_engine
def test_deaths_compete_with_a_fixed_stay_and_its_split_holds(simulate, on):
    others, own = {"death": {"from": "A", "rate": 0.1}}, {"to": {"B": "0.3 * (t > 2)", "C": "rest"}}
    found = simulate(cohort(FIXED, on, 200_000, others, own=own, days=6, dt=0.1))
    assert_share(found["B"][0, 5], 200_000, 0.3 * np.exp(-0.5), on)
    assert_share(found["end"][0, 4], 200_000, np.exp(-0.5), on)


@every_engine
def test_ageing_does_not_begin_a_stay_again_and_each_age_has_its_own_length(simulate, on):
    model = {"strata": {"age": ["young", "old"]}, "parameters": {"days_in": {"by": "age", "values": [3, 6]}}}
    ageing = {"ageing": {"from": "A", "move": {"age": "next"}, "rate": 0.2}}
    scenario = cohort({"fixed": "days_in"}, on, {"by": "age", "values": [50_000, 0]}, ageing, model, days=8, dt=0.1)
    ended = simulate(scenario)["end"][0, :8]
    assert_share(ended, 50_000, np.array([0, 0, np.exp(-0.6), 0, 0, -np.expm1(-0.6), 0, 0]), on)


@pytest.mark.parametrize("on", STOCHASTIC)
def test_people_leave_independently(simulate, on):
    left = simulate(cohort(GAMMA, on, 12, days=5), 3000)["A"][:, 5]
    assert_follows(left, stats.binom.pmf(np.arange(13), 12, LAWS[0][1].sf(5)))


@pytest.mark.parametrize(("stay", "escapes"), [(FIXED, np.exp(-1.5)), (GAMMA, (1 + 0.3 * 0.8) ** -6.25)])
def test_r0_allows_for_what_cuts_a_stay_short(build, stay, escapes):
    scenario = epidemic(stay, "ode", parameters={"beta": 0.6}, transitions={"isolation": {"from": "I", "rate": 0.3}})
    assert build(scenario).summary.r0 == pytest.approx(2 * (1 - escapes), rel=2e-5)


@every_engine
def test_each_replicate_has_its_own_uncertain_stay(simulate, on):
    model = {"parameters": {"stay": {"uniform": [2, 12]}}}
    found = simulate(cohort({"gamma": {"mean": "stay", "sd": "stay / 3"}}, on, 20_000, model=model), 6)
    expected = stats.gamma(9, scale=found["draws"] / 9).sf(np.arange(31))
    assert_share(found["A"], 20_000, expected, on, 5e-4 if on == "ode" else 4e-3)


@every_engine
def test_stopping_and_going_on_changes_nothing(build, on):
    model, uniforms = build(cohort(GAMMA, on, 1000, {"next": {"from": "B", "duration": FIXED}})), Uniforms(1, range(3))
    model.prepare(print)
    state, first = model.advance(model.start(uniforms), uniforms, 6, GO_ON)
    rest = model.advance(model.adopt(state, uniforms), uniforms, 31, GO_ON)[1]
    straight = model.advance(model.start(uniforms), uniforms, 31, GO_ON)[1]
    np.testing.assert_array_equal(np.concatenate([first, rest], axis=1), straight)


@pytest.mark.parametrize("stay", [FIXED, GAMMA])
@pytest.mark.parametrize("steps", [10, 20])
def test_the_binomial_chain_keeps_an_equilibrium_exact_at_any_step(build, stay, steps):
    model = build(cohort(stay, "binomial", 0, {"in": {"to": "A", "flow": 1e9}}, days=40))
    model.steps = steps
    model.prepare(print)
    assert model.simulate(Uniforms(1), GO_ON).series[0, -1, 0] == pytest.approx(5e9, rel=Z * 5e9**-0.5)


def test_a_sound_scenario_with_arms_runs_without_a_warning(run):
    arms = {"long": {}, "short": {"parameters": {"stay": 3.5}}}
    outcome = run(epidemic({"fixed": "stay"}, "binomial", parameters={"stay": 5}, arms=arms, days=300), "--workers", 1)
    assert "arning" not in outcome.stderr
    size = optimize.brentq(lambda z: z - 1 + 0.9999 * np.exp(-1.4 * z), 0.1, 1)  # R0 is 1.4 there
    assert_mean(outcome.values("size", "short") / 1e6 + 1e-4, size)


SHORTER = {"parameters": {"stay": 5}, "interventions": {"faster": {"start": 9, "scale": {"stay": 0.5}}}}
SOLVED = {"parameters": {"beta": 0.4, "stay": {"r0": 2}}}


@pytest.mark.parametrize(
    ("stay", "keys", "words"),
    [
        ({"fixed": 0}, {}, "the duration of 'recovery' is 0"),
        ({"gamma": {"mean": 5, "sd": -1}}, {}, "the sd of the duration of 'recovery' is -1"),
        ({"gamma": {"mean": 5}}, {}, "do not fix one gamma"),
        ({"lognormal": {"shape": 5, "scale": 1}}, {}, "do not fix one lognormal"),
        ({"gamma": {"mean": 5, "ci95": [4, 6]}}, {}, "uncertainty of the mean"),
        ({"gamma": {"mean": 5, "sd": 500}}, {}, "too wide"),
        ({"normal": {"mean": 5, "sd": 1}}, {}, "gamma, lognormal or weibull"),
        ({"fixed": 0.5}, {"dt": 1}, "less than dt = 1"),
        ({"fixed": 30_000}, {}, "cannot be timed"),
        ({"fixed": "5 + t"}, {}, "cannot depend on time"),
        ({"fixed": "stay"}, SHORTER, "a second transition"),
        ({"fixed": "stay"}, SOLVED, "cannot be solved from R0"),
        (FIXED, {"transitions": {"recovery": {"stages": 3}}}, "'stages' cannot go with"),
    ],
)
def test_what_cannot_be_timed_is_refused(episcen, write, stay, keys, words):
    outcome = episcen("check", write(epidemic(stay, "binomial", **keys)))
    assert_refused(outcome, "scenario.yaml")
    assert words in " ".join(outcome.stderr.split())


@every_engine
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"own": {"to": {"B": "t / 3", "C": "rest"}}}, "the split of 'end'"),
        ({"others": {"death": {"from": "A", "rate": "0.1 * (2 - t)"}}}, "the rate of 'death' is negative"),
    ],
)
def test_an_impossible_value_is_named(run, on, change, words):
    assert_refused(run(cohort(FIXED, on, **change), "--workers", 1), words)


def test_a_model_that_would_need_lsoda_is_refused(run):
    both_ways = {"out": {"from": "B", "to": "C", "rate": 1e8}, "back": {"from": "C", "to": "B", "rate": 1e8}}
    assert_refused(run(cohort(FIXED, "ode", others=both_ways), "--workers", 1), "ODE engine cannot", "day 5")
