"""Expressions, strata, outputs and metrics."""

import math

import numpy as np
import pytest

from episcen.analysis.summaries import summarise
from tests.helpers import ENGINES, assert_mean, assert_refused, bare, by_age, sir

EXPRESSIONS = {
    "-x": -3,
    "x^2": 9,
    "-x^2": -9,
    "2**x**2": 512,
    "2^-1": 0.5,
    "lambda * x - 1 - 1": 4,
    "12 / x / 2": 2,
    "1 < x <= 3 and not x == 2": 1,
    "x != 3 or x > 4": 0,
    "min(x, 2, 5) + max(x, 4)": 6,
    "exp(log(x)) * sqrt(x * 3)": 9,
    "sin(x) + cos(pi * x)": math.sin(3) - 1,
    "sigmoid(x)": 1 / (1 + math.exp(-3)),
}


@pytest.mark.parametrize("engine", ENGINES)
def test_expressions_mean_the_same_folded_or_in_a_kernel(run, engine):
    outputs = {
        f"{kind}{n}": text.replace("x", name).replace(f"e{name}p", "exp").replace(f"ma{name}", "max")
        for kind, name in (("c", "x"), ("s", "S"))
        for n, text in enumerate(EXPRESSIONS)
    }
    scenario = bare(
        "SR", {"S": 3}, {"leave": {"from": "S", "rate": 1}}, {"parameters": {"x": 3, "lambda": 2}}, outputs=outputs
    )
    outcome = run(scenario, "--engine", engine)
    for kind in "cs":
        assert [outcome.series(f"{kind}{n}")[0] for n in range(len(EXPRESSIONS))] == pytest.approx(
            list(EXPRESSIONS.values())
        )


def test_mix_gives_each_group_its_hazard(run):
    outputs = {"hazard": {"value": "beta * mix(contacts, I)", "by": "age"}}
    outcome = run(by_age(outputs=outputs))
    assert [outcome.series("hazard", stratum=f"age={age}")[0] for age in ("0-19", "20+")] == pytest.approx(
        [0.002, 0.001]
    )


def test_values_broadcast_by_name(run):
    parameters = {
        "population": {"by": ["risk", "age"], "values": [[1, 2], [30, 40]]},
        "w": {"by": ["age", "risk"], "values": {"b": [5, 7], "rest": 0}},
    }
    model = {"strata": {"age": ["a", "b"], "risk": ["low", "high"]}, "parameters": parameters}
    metrics = {"x": "final(w * S)", "y": 'final(S[age="a", risk="high"])', "z": "sum(sum(population, age)^2)"}
    outcome = run(bare("S", {"S": "rest"}, {}, model, metrics=metrics))
    assert [outcome.values(name)[0] for name in metrics] == [2 * 5 + 40 * 7, 30, 3**2 + 70**2]


def test_contact_functions(run):
    parameters = {
        "old": {"by": "age", "values": [50, 50]},
        "daily": {"by": "age", "values": [12, 7]},
        "skew": {"by": "age", "matrix": [[2, 5], [3, 4]]},
        "first": {"by": "age", "values": [1, 0]},
        "one": {"by": "age", "values": [1, 1]},
    }
    made = {
        "d": "density_corrected(skew, old, population)",
        "r": "reciprocal(skew, population)",
        "a": "assortative(daily, population)",
    }
    outputs = {
        name + x: {"value": f"mix({text}, {x}, one)", "by": "age"}
        for name, text in made.items()
        for x in ("first", "one")
    }
    outcome = run(by_age(parameters=parameters, outputs=outputs))
    got = {
        name: np.array([outcome.series(name, stratum=f"age={age}")[0] for age in ("0-19", "20+")]) for name in outputs
    }
    assert got["dfirst"] == pytest.approx([2 * 0.2, 3 * 0.2])
    assert got["rfirst"] == pytest.approx([2, (500 + 2700) / 2 / 900])
    assert got["aone"] == pytest.approx([12, 7])
    assert (got["aone"] - got["afirst"])[0] * 100 == pytest.approx(got["afirst"][1] * 900)


@pytest.mark.parametrize("metric", ["peak(I / N)", "peak(50 - I)", "first_day(I / N > 0.2)", "total(exp(I))"])
def test_what_cannot_be_added_over_strata_is_refused(run, metric):
    assert_refused(run(by_age(metrics={"x": metric})), "sum(I) / sum(N)", "beds - sum(H)")


def test_shares_of_sums_and_of_named_outputs(run):
    scenario = by_age(initial={"I": "0.1 * population"}, outputs={"ill": "I", "all": "N", "share": "ill / all"})
    outcome = run(scenario | {"metrics": {"x": "peak(sum(I) / sum(N))", "y": "peak(share)", "z": "peak(I) / sum(N)"}})
    assert [outcome.values(name)[0] for name in "xyz"] == pytest.approx([0.1] * 3)


def test_an_age_range_is_repeated_but_never_for_people(run):
    def scenario(parameters):
        return bare(
            "S",
            {"S": "rest"},
            {},
            {"strata": {"age": ["0-4", "5-9", "10-14", "15-19", "20+"]}, "parameters": parameters},
        )

    people = {"by": "age", "values": {"0-19": 4000, "20+": 6000}}
    assert_refused(run(scenario({"population": people})), "'0-19' covers 4 bands")
    assert_refused(run(scenario({"residents": people, "population": "residents * 0.5"})), "'0-19' covers 4 bands")
    shares = {
        "residents": {"by": "age", "values": [10] * 5},
        "share": {"by": "age", "values": {"0-19": 0.5, "rest": 1}},
    }
    assert run(scenario(shares | {"population": "residents * share"})).series("S")[0] == 30
    assert_refused(run(scenario({"population": {"by": "age", "values": {"0-7": 0, "rest": 1}}})), "cuts through")


def test_a_total_is_shared_and_rounded_so_that_it_holds(run):
    scenario = by_age(initial={"I": 7, "R": 0.3}, outputs={"ill": {"value": "I", "by": "age"}})
    for engine, error in (("binomial", 4 * (0.21 / 2000) ** 0.5), ("ode", 1e-9)):
        outcome = run(scenario | {"replicates": 2000, "days": 1}, "--engine", engine)
        ill = [outcome.series("ill", stratum=f"age={age}")[0] for age in ("0-19", "20+")]
        assert ill == pytest.approx([0.7, 6.3], abs=error) and sum(ill) == pytest.approx(7)
        assert sum(outcome.series(name)[0] for name in "SIR") == pytest.approx(1000)
        assert ("rounds to nobody" in outcome.stderr) == (engine == "binomial")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_order_of_a_day(run, engine):
    outcome = run(sir(outputs={"so_far": "cumulative(infection)", "twice": "cumulative(so_far)"}), "--engine", engine)
    s, infection = outcome.series("S"), outcome.series("infection")
    assert (len(s), len(infection)) == (61, 60)
    assert s[1:] == pytest.approx(s[:-1] - infection)
    assert outcome.series("so_far") == pytest.approx(990 - s)
    assert outcome.series("twice")[1:] == pytest.approx(np.cumsum(990 - s)[:-1])


def test_each_metric_against_a_closed_form(run):
    metrics = {
        "peak(x)": 2**5,
        "peak_day(x, 2, 2026-01-06)": 4,
        "total(x, 0, 4)": 1 + 2**0.5 + 2 + 2**1.5,
        "final(x, 0, first_day(x >= 4))": 2**1.5,
        "doubling_time(x * (t != 3))": 2,
        "first_day(x > 5)": 5,
        "days(x < 3)": 4,
        "discounted(1, 0.1, 0, 2)": 1 + 1.1 ** (-1 / 365),
        "first_day(x > 99)": math.nan,
        "1 / first_day(x > 99)": math.nan,
        "first_day(x > 99) > 1000": 1,
        "total(x, 0, 12)": math.nan,
        "total(x, 0, 12) > 1": math.nan,
    }
    named = {f"m{n}": text for n, text in enumerate(metrics)}
    outcome = run(bare("S", {"S": 1}, {}, start="2026-01-01", outputs={"x": "2^(t / 2)"}, metrics=named))
    assert [outcome.values(name)[0] for name in named] == pytest.approx(list(metrics.values()), nan_ok=True)
    assert "outlasts the run" in outcome.stderr


def test_metrics_are_taken_within_a_replicate(run):
    # Each replicate moves 10 people on one of three days.
    model = {"parameters": {"day": {"uniform": [-0.5, 2.5]}}}
    moving = {"x": {"from": "S", "to": "R", "count": "10 * (t >= day - 0.5)"}}
    outcome = run(bare("SR", {"S": 10}, moving, model, days=3, replicates=300, metrics={"all": "total(x)"}))
    assert list(outcome.series("x", "q0.5")) == [0, 0, 0]
    assert outcome.table("metrics")["q0.5"][0] == 10


def test_what_never_came_is_missing_and_later_than_any_day(run):
    metrics = {"day": "first_day(R > 0)", "early": "first_day(R > 0) < 60"}
    moving = {"x": {"from": "S", "to": "R", "rate": "-log(0.98) * (t < 1)"}}
    outcome = run(bare("SR", {"S": 1}, moving, days=70, replicates=4000, metrics=metrics))
    assert_mean(outcome.values("early"), 0.02)
    day = outcome.table("metrics").iloc[0]
    assert (day.occurred, day["mean"]) == (outcome.values("early").sum(), 1)
    assert "in 2%" in outcome.stdout


def test_summaries_agree_with_numpy():
    values = np.random.default_rng(1).lognormal(size=(7, 101))
    values[2, ::3] = np.nan
    levels = [0, 0.025, 0.15, 0.5, 1]
    summary = summarise(values, levels)
    assert summary.quantiles == pytest.approx(np.nanquantile(values, levels, axis=1), rel=1e-14)
    assert summary.mean == pytest.approx(np.nanmean(values, axis=1))
    assert summary.sd == pytest.approx(np.nanstd(values, axis=1, ddof=1))
