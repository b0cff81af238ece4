"""Seeds, stages, coverage, births and who is in N, as a newcomer writes them."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.helpers import ENGINES, STOCHASTIC, assert_follows, assert_mean, assert_refused, bare, by_age, sir
from tests.models.test_r0 import way

THREE = {"strata": {"g": ["a", "b", "c"]}, "parameters": {"population": {"by": "g", "values": [200, 500, 300]}}}
PLACE = {"place": "final(I[g=b] + 2 * I[g=c])", "all": "final(I)", "people": "final(S + I)"}


@pytest.mark.parametrize("engine", STOCHASTIC)
@pytest.mark.parametrize(
    "keys",
    [
        {"initial": {"I": 1}},
        {"initial": {"I": "population / 1000"}},
        {"transitions": {"seed": {"from": "S", "to": "I", "count": "t == 2"}}},
    ],
)
def test_one_seed_falls_in_each_group_in_proportion(run, engine, keys):
    outcome = run(bare("SI", {"S": "rest"}, {}, THREE, engine=engine, replicates=2000, metrics=PLACE) | keys)
    assert_follows(outcome.values("place"), [0.2, 0.5, 0.3])
    assert set(outcome.values("all")) == {1} and set(outcome.values("people")) == {1000}


def test_a_seed_is_in_the_same_place_in_every_arm_and_in_any_number_of_replicates(run):
    scenario = by_age(initial={"I": 1}, metrics={"young": 'final(I[age="0-19"], 0, 1)'}, days=1, replicates=200)
    both = run(scenario | {"arms": {"a": {}, "b": {"parameters": {"gamma": 0.1}}}})
    assert both.values("young", "a").tolist() == both.values("young", "b").tolist()
    assert run(scenario | {"replicates": 50}).values("young").tolist() == both.values("young", "a")[:50].tolist()


def hospital(**stay):
    transitions = {
        "admission": {"to": "H", "flow": 100},
        "discharge": {"from": "H", "duration": 10, "stages": 5} | stay,
    }
    return bare("H", {"H": 1003}, transitions, replicates=200)


@pytest.mark.parametrize("engine", ENGINES)
def test_people_spread_over_stages_keep_a_hospital_steady(run, engine):
    outcome = run(hospital(at_start="spread") | {"engine": engine, "metrics": {"beds": "final(H, 0, 6)"}})
    left = np.mean(stats.gamma.sf(5, np.arange(1, 6), scale=2))
    if engine == "ode":
        assert outcome.values("beds") == pytest.approx([1000 + 3 * left])
    else:
        assert_mean(outcome.values("beds"), 1000 + 3 * left)
    assert outcome.series("H")[0] == pytest.approx(1003) and "warning" not in outcome.stderr


def test_a_start_in_the_first_stage_is_warned_of_where_it_matters(run):
    assert "`at_start: spread`" in run(hospital()).stderr
    staged = {"recovery": {"rate": None, "duration": 5, "stages": 3}}
    assert "`at_start: spread`" in run(sir(transitions=staged, initial={"I": 100})).stderr
    cohort = bare("IR", {"I": 1000}, {"end": {"from": "I", "to": "R", "duration": 5, "stages": 3}})
    for sound in (hospital(at_start="new"), sir(transitions=staged), cohort):
        assert "warning" not in run(sound).stderr


def test_stages_from_a_parameter_and_a_stay_in_several_compartments(run):
    stay = {"end": {"from": ["A", "B"], "to": "R", "duration": 6, "stages": "k"}}
    arms = {"two": {}, "four": {"parameters": {"k": "2 * 2"}}}
    scenario = bare("ABR", {"A": 100, "B": 300}, stay, {"parameters": {"k": 2}}, engine="ode", arms=arms)
    outcome = run(scenario)
    for arm, k in (("two", 2), ("four", 4)):
        left = stats.gamma.sf(np.arange(11), k, scale=6 / k)
        assert outcome.series("A", arm=arm) == pytest.approx(100 * left)
        assert outcome.series("B", arm=arm) == pytest.approx(300 * left)
    assert_refused(run(scenario, "--set", "k=2.5"), "whole number", "'k' is 2.5")
    assert_refused(run(scenario, "--set", "k={uniform: [1, 3]}"), "one fixed number")


def test_nobody_needs_no_population(run):
    arrivals = {"arrive": {"to": "I", "where": {"g": "a"}, "flow": 1}}
    assert run(bare("I", {"I": 0}, arrivals, {"strata": THREE["strata"]}, engine="ode")).series("I")[
        -1
    ] == pytest.approx(10)
    assert_refused(run(bare("I", {"I": 5}, arrivals, {"strata": THREE["strata"]})), "cannot be shared")


def doses(count, **keys):
    return {"from": "S", "to": "V", "count": count, "up_to": 0.4} | keys


def vaccinating(transitions, **keys):
    return bare("SV", {"S": "rest"}, transitions, THREE, days=60, metrics={"covered": "final(V)"}) | keys


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("second", "covered"), [(doses(20), 400), (doses(20, up_to=0.6), 600), (doses("100 * (t == 0)", up_to=None), 400)]
)
def test_counts_that_lead_to_one_place_share_their_coverage(run, engine, second, covered):
    second = {key: value for key, value in second.items() if value}
    outcome = run(vaccinating({"clinics": doses(30), "pharmacies": second}, engine=engine))
    assert outcome.values("covered") == pytest.approx(covered)


def test_a_later_campaign_makes_up_for_those_who_have_waned(run):
    transitions = {"first": doses("400 * (t == 0)"), "second": doses("900 * (t == 50)"), "waning": way("V", "S", 0.02)}
    assert run(vaccinating(transitions, engine="ode")).series("second")[50] == pytest.approx(400 * -np.expm1(-1))


def test_two_campaigns_that_change_a_stratum(run):
    model = {"strata": {"dose": ["no", "yes"]}, "parameters": {"population": {"by": "dose", "values": [900, 100]}}}
    move = {"from": "S", "move": {"dose": {"no": "yes"}}, "up_to": 0.4}
    campaigns = {"a": move | {"count": 70}, "b": move | {"count": 45}}
    outcome = run(bare("S", {"S": "rest"}, campaigns, model, metrics={"covered": "final(S[dose=yes])"}))
    assert set(outcome.values("covered")) == {400}


@pytest.mark.parametrize("share", [70, {"uniform": [60, 80]}, {"uniform": [0.2, 1.4]}, {"over_time": {0: 0.5, 9: 70}}])
def test_a_coverage_above_one_is_refused_however_it_comes(run, share):
    scenario = vaccinating({"doses": doses(30, up_to="share")}, parameters={"share": share}, replicates=50)
    assert_refused(run(scenario), "is a share, from 0 to 1")


def ageing(birth, labels=("0-4", "5-19", "20+")):
    parameters = {"years": {"by": "age", "values": [5, 15, 60]}, "population": "1000 * years", "mu": "1 / (80 * 365)"}
    transitions = {
        "ageing": {"from": "S", "move": {"age": "next"}, "rate": "1 / (365 * years)"},
        "death": {"from": "S", "where": {"age": "20+"}, "rate": "1 / (365 * years)"},
        "birth": {"to": "S", "where": {"age": "0-4"}} | birth,
    }
    return bare(
        "S", {"S": "rest"}, transitions, {"strata": {"age": list(labels)}, "parameters": parameters}, engine="ode"
    )


def test_births_from_the_youngest_alone_are_warned_of(run):
    for flow in ("mu * N", "mu * population"):
        assert "write sum(N)" in run(ageing({"flow": flow})).stderr
    assert "newborns in every band" in run(ageing({"flow": "mu * N", "where": {}})).stderr
    for flow in ("mu * sum(N)", "N / (5 * 365)", "1000 / 365"):
        outcome = run(ageing({"flow": flow}))
        assert outcome.series("birth")[0] == pytest.approx(1000 / 365) and "warning" not in outcome.stderr


def test_age_bands_out_of_order_are_warned_of(run):
    printed = run(ageing({"flow": 1}, ("0-4", "20+", "5-19"))).stderr
    assert "from 0-4 into 20+" in printed and "[0-4, 5-19, 20+]" in printed


def lethal(dead="D", fatality=0.7, rate="beta * I / N", **parameters):
    transitions = {"infection": way("S", "I", rate), "end": way("I", {dead: fatality, "R": "rest"}, 0.125)}
    model = {"parameters": {"beta": {"r0": 1.5}} | parameters}
    return bare(["S", "I", "R", dead], {"S": 99950, "I": 50}, transitions, model, days=1500, engine="ode")


def test_the_dead_in_n_are_warned_of_where_they_are_many(run):
    for name in ("D", "Dead"):
        assert f"N counts the dead ({name})" in run(lethal(name)).stderr
    mended = run(lethal(N="S + I + R"))
    # Among the living, S falls as N to the power of R0 / fatality.
    dead = optimize.brentq(lambda d: 99950 * (1 - d / 1e5) ** (1.5 / 0.7) - (1e5 - d / 0.7), 1e3, 7e4)
    assert mended.series("D")[-1] == pytest.approx(dead) and dead == pytest.approx(60_376, abs=1)
    for sound in (mended, run(lethal(fatality=0.02)), run(lethal(rate="beta * I / (N - D)")), run(lethal("Q"))):
        assert "warning" not in sound.stderr


def test_water_and_mosquitoes_in_n_are_warned_of(run):
    water = {"shed": {"to": "W", "flow": "10 * I"}, "decay": {"from": "W", "rate": 0.1}}
    water["infection"] = {"rate": "beta * I / N + W / 1e6"}
    assert "N counts the reservoir (W)" in run(sir({"compartments": list("SIRW")}, transitions=water)).stderr
    bites = {"infection": {"rate": "beta * Z / N"}, "feed": way("X", "Z", "beta * I / N")}
    bites |= {"death": {"from": ["X", "Z"], "rate": 0.1}, "hatch": {"to": "X", "flow": 300}}
    scenario = sir({"compartments": list("SIRXZ")}, transitions=bites, initial={"S": 990, "X": 3000})
    assert "N counts the vectors (X, Z)" in run(scenario).stderr
