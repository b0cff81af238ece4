"""White noise on a rate, and parameters that drift."""

import numpy as np
import pytest
from scipy import stats

from tests.helpers import ENGINES, P_VALUE, assert_mean, assert_moments, assert_refused, bare, sir

every_engine = pytest.mark.parametrize("engine", ENGINES)


def leaving(sd, **keys):
    way = {"from": "A", "to": "B", "rate": 0.1, "noise": {"gamma": {"sd": sd}}}
    return bare("AB", {"A": 1000}, {"x": way}, metrics={"left": "final(A)"}, **keys)


@every_engine
@pytest.mark.parametrize("step", [{}, {"dt": 1}], ids=["chosen", "given"])
def test_noise_gives_the_moments_of_a_gamma_exposure(run, engine, step):
    """The exposure of ten days is 0.1 Gamma(5, 2), so E exp(-k x) = (1 + 0.2 k)^-5."""
    left = run(leaving(2**0.5, engine=engine, replicates=6000, **step)).values("left")
    first, second = 1.2**-5, 1.4**-5
    variance = 1e6 * (second - first**2) + 1000 * (first - second) * (engine != "ode")
    assert (1000 * first, 1e6 * (second - first**2) + 1000 * (first - second)) == pytest.approx(
        (401.88, 156.99**2), 1e-4
    )
    assert_moments(left, 1000 * first, variance)


@pytest.mark.parametrize("sd", [0.2, 1.0, 3.0])
def test_a_days_noise_is_gamma(run, sd):
    way = {"to": "A", "flow": 1, "noise": {"gamma": {"sd": sd}}}
    scenario = bare(
        "A", {"A": 0}, {"x": way}, metrics={"sum": "total(x)"}, engine="ode", days=1, dt=1, replicates=20_000
    )
    drawn = run(scenario).values("sum")
    assert (
        stats.kstest(
            drawn[drawn > 1e-6], stats.truncate(stats.make_distribution(stats.gamma)(a=sd**-2) * sd**2, 1e-6).cdf
        ).pvalue
        > P_VALUE
    )


@pytest.mark.parametrize(("by", "correlation"), [([], 1), (["town"], 0)])
def test_groups_share_the_noise_unless_it_is_by_them(run, by, correlation):
    scenario = leaving(1, engine="ode", replicates=400)
    scenario["model"] |= {"strata": {"town": ["a", "b"]}, "initial": {"A": {"by": "town", "values": [500, 500]}}}
    scenario["model"]["transitions"]["x"]["noise"]["by"] = by
    outcome = run(scenario | {"metrics": {town: f"final(A[town={town}])" for town in "ab"}})
    assert np.corrcoef(outcome.values("a"), outcome.values("b"))[0, 1] == pytest.approx(correlation, abs=4 / 20)


def drifting(walk, **keys):
    model = {"parameters": {"k": {"random_walk": walk}}, "outputs": {"now": "k"}}
    metrics = {"last": "final(k)", "first": "total(k, 0, 1)", "sum": "total(k)", "arrived": "total(x)"}
    return bare("A", {"A": 0}, {"x": {"to": "A", "flow": "k"}}, model, days=100, metrics=metrics) | keys


@every_engine
def test_a_walk_spreads_with_the_root_of_time_and_drives_the_rate(run, engine):
    outcome = run(drifting({"start": 0.4, "log_sd": 0.03}, engine=engine, replicates=4000))
    assert stats.kstest(np.log(outcome.values("last") / 0.4), stats.norm(0, 0.3).cdf).pvalue > P_VALUE
    assert (outcome.values("first") == 0.4).all()
    surplus = outcome.values("arrived") - outcome.values("sum")  # Poisson about the sum of the days' values
    if engine == "ode":
        assert np.abs(surplus).max() < 1e-7
    else:
        assert_moments(surplus, 0, outcome.values("sum").mean())


def test_a_walk_that_returns_settles_to_a_known_spread(run):
    outcome = run(drifting({"start": 50, "sd": 1, "returns_in": 10}, engine="ode", replicates=4000))
    assert_moments(outcome.values("last"), 50, 1 / -np.expm1(-2 / 10))
    assert_mean(outcome.values("sum"), 5000)


def test_a_stiff_model_sees_the_same_walk(run):
    scenario = drifting({"start": 0.4, "log_sd": 0.3}, engine="ode", days=20)
    usual = run(scenario).values("arrived")
    scenario["model"] |= {"compartments": list("ABC"), "initial": {"B": 10}}
    stiff = {a + b: {"from": a, "to": b, "rate": 1e6} for a, b in ("BC", "CB")}
    assert run(scenario | {"transitions": stiff}).values("arrived") == pytest.approx(usual, rel=1e-7)


def test_arms_share_a_walk_and_r0_takes_its_start(run):
    walk = {"beta": {"random_walk": {"start": 0.4, "log_sd": 0.05}}}
    outcome = run(
        sir(parameters=walk, arms={"a": {}, "b": {"parameters": {"gamma": 0.3}}}, metrics={"b": "final(beta)"})
    )
    assert np.array_equal(outcome.values("b", "a"), outcome.values("b", "b")) and outcome.values("b").std() > 0.05
    assert outcome.record()["cases"][0]["r0"] == pytest.approx(2)


def test_what_cannot_be_drawn_is_refused(run):
    walk = "{random_walk: {start: 0.4, log_sd: 0.03}}"
    assert_refused(run("polynesia_outbreak", "--set", f"transmission={walk}"), "random walk")
    assert_refused(run(leaving(-1)), "noise of 'x'", "0 or more")
    assert_refused(run(leaving("A / 100")), "cannot depend on a compartment")
    assert_refused(run(drifting({"start": 1})), "log_sd")
