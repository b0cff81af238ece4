"""Uncertain parameters, paired comparisons, economics and sensitivity, against closed forms."""

import itertools
import re

import numpy as np
import pytest
from scipy import stats

from episcen.analysis.economics import frontier, ratio_of_means
from tests.helpers import P_VALUE, STOCHASTIC, Z, assert_mean, assert_refused, bare, by_age, sir


def formula(parameters, metrics, **keys):
    """A scenario that only works out its metrics."""
    return {"model": "reproduction", "parameters": parameters, "metrics": metrics, "seed": 1, "replicates": 5000} | keys


def test_a_draw_is_the_same_in_every_arm_and_for_any_workers(run, either_method):
    scenario = sir(
        parameters={"beta": {"uniform": [0.3, 0.5]}}, replicates=8, arms={"a": {}, "b": {"parameters": {"gamma": 0.3}}}
    )
    draws = [run(scenario, "--workers", workers).values("beta", arm) for workers in (1, 4) for arm in "ab"]
    assert len(set(draws[0])) == 8 and all(np.array_equal(draws[0], other) for other in draws)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_each_replicate_runs_on_its_own_draw(run, engine):
    model = {"parameters": {"m": {"uniform": [10, 200]}}}
    scenario = bare("S", {"S": 0}, {"x": {"to": "S", "flow": "m"}}, model, days=1, replicates=2000, engine=engine)
    outcome = run(scenario | {"metrics": {"arrived": "final(S)"}})
    # Arrivals are Poisson, given the draw.
    assert_mean((outcome.values("arrived") - outcome.values("m")) ** 2 / outcome.values("m"), 1)


@pytest.mark.parametrize(
    ("form", "law"),
    [
        ({"uniform": [2, 5]}, stats.uniform(2, 3)),
        ({"triangular": {"low": 1, "mode": 2, "high": 5}}, stats.triang(0.25, 1, 4)),
        ({"normal": {"ci95": [6.08, 13.92]}}, stats.norm(10, 2)),
        ({"normal": {"mean": 1, "sd": 2}, "bounds": [0, "inf"]}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ({"lognormal": {"median": 5, "log_sd": 0.4}}, stats.lognorm(0.4, scale=5)),
        ({"lognormal": {"mean": 2, "sd": 2}}, stats.lognorm(np.log(2) ** 0.5, scale=2**0.5)),
        ({"lognormal": {"median": 5, "sd": float(stats.lognorm(0.7, scale=5).std())}}, stats.lognorm(0.7, scale=5)),
        ({"gamma": {"mean": 6, "sd": 3}}, stats.gamma(4, scale=1.5)),
        ({"gamma": {"ci95": stats.gamma(2, scale=3).ppf([0.025, 0.975]).tolist()}}, stats.gamma(2, scale=3)),
        ({"beta": {"mean": 0.2, "ci95": stats.beta(2, 8).ppf([0.025, 0.975]).tolist()}}, stats.beta(2, 8)),
    ],
)
def test_each_distribution(run, form, law):
    assert stats.kstest(run(formula({"x": form}, {"y": "x"})).values("y"), law.cdf).pvalue > P_VALUE


def test_strata_draw_independently_unless_they_name_a_parameter(run):
    parameters = {
        "w": {"by": "age", "uniform": [0, 1]},
        "one": {"uniform": [0, 1]},
        "v": {"by": "age", "values": ["one", "2 * one"]},
    }
    replicates = run(
        by_age(parameters=parameters, metrics={"x": "sum(w)", "y": "sum(v)"}, days=1, replicates=2000)
    ).table("replicates")
    assert_mean((replicates["w[age=0-19]"] - 0.5) * (replicates["w[age=20+]"] - 0.5), 0)
    assert list(replicates.y) == pytest.approx(list(3 * replicates.one))


def test_joint_draws_take_one_row(run, write):
    write("a,b\n1,10\n2,20\n3,30\n", "draws.csv")
    replicates = run(formula({"a": {"draws": "draws.csv"}, "b": {"draws": "draws.csv"}}, {"y": "a + b"})).table(
        "replicates"
    )
    assert set(replicates.y) == {11, 22, 33}
    assert_mean(replicates.a, 2)


def test_a_file_of_draws_is_at_its_median_and_has_no_ends(run, write, episcen):
    write("beta\n0.5\n0.3\n0.9\n0.4\n0.2\n", "draws.csv")
    scenario = sir(parameters={"beta": {"draws": "draws.csv"}}, engine="ode", days=2, metrics={"y": "beta + gamma"})
    checked = episcen("check", write(scenario)).stdout
    assert "R0 = 2.000" in checked and "0.4 at the median, drawn from draws.csv" in checked
    outcome = run(scenario, "--range", "gamma=0.1:0.2", "--samples", "16", command="sensitivity")
    table = outcome.table("sensitivity").set_index("parameter")
    assert list(table.loc["gamma", ["at_low", "at_high"]]) == pytest.approx([0.5, 0.6])
    assert table.loc["row of draws.csv", ["at_low", "at_high", "prcc"]].isna().all()
    assert episcen("plot", outcome.folder).status == 0


def test_r0_is_solved_for_each_draw(run):
    outcome = run(
        sir(parameters={"gamma": {"uniform": [0.1, 0.3]}, "goal": {"uniform": [2, 3]}, "beta": {"r0": "goal"}})
    )
    assert outcome.values("beta") == pytest.approx(outcome.values("goal") * outcome.values("gamma"))


@pytest.mark.parametrize(
    "change",
    [
        {"parameters": {"beta": {"normal": {"mean": 0.4, "sd": 0.15}}}},
        {
            "parameters": {"p": {"lognormal": {"median": 0.3, "log_sd": 0.4}}},
            "transitions": {"recovery": {"to": {"R": "p", "S": "rest"}}},
        },
        {"initial": {"I": {"normal": {"mean": 10, "sd": 3}}}},
    ],
)
def test_a_distribution_that_can_be_impossible_stops_only_a_run_that_draws_so(run, change, either_method):
    few = run(sir(replicates=3, days=2, **change))
    assert few.status == 0 and "can give an impossible value" in few.stderr
    assert_refused(run(sir(replicates=30_000, days=30, **change)), "if an uncertain value is the cause")


def test_an_impossible_draw_is_never_used_in_a_formula(run):
    share = {"normal": {"mean": 0.9, "sd": 0.1}}
    settings = {"home": {"days": 1, "chance": "x", "contacts": 1, "immune": 0}}
    scenario = {"model": {"kind": "reproduction", "parameters": {"x": share}, "settings": settings}, "seed": 1}
    assert_refused(run(scenario), "the chance of 'home' is 1.", "bounds")


def test_an_impossible_row_of_draws_is_refused_in_a_cohort(run, write):
    write("averted_deaths\n400\n500\n-3000\n450\n480\n", "draws.csv")
    outcome = run("basque_cost_utility", "--set", "averted_deaths={draws: draws.csv}", "--replicates", "60")
    assert_refused(outcome, "the total of the event 'deaths' is -864")


def test_comparisons_are_paired(run):
    outcome = run(sir(arms={"a": {}, "b": {"parameters": {"beta": 0.3}}}))
    row, change = outcome.table("comparisons").iloc[0], outcome.values("size", "b") - outcome.values("size", "a")
    assert (row.arm, row.reference, row.metric, row.occurred) == ("b", "a", "size", 20)
    assert (row["mean"], row.sd, row["q0.25"]) == pytest.approx(
        (change.mean(), change.std(ddof=1), np.quantile(change, 0.25))
    )
    assert "chance lower" in outcome.shown and "Monte Carlo error" in outcome.shown


def test_an_arm_that_repeats_the_reference_is_told_of(run, either_method):
    arms = {
        "a": {},
        "same": {"parameters": {"beta": {"value": "0.40", "source": "a guess"}}, "interventions": {}},
        "idle": {"interventions": {"x": {"start": "I > 5000", "scale": {"beta": 0.5}}}},
        "other": {"parameters": {"beta": 0.3}},
    }
    outcome = run(sir(arms=arms, days=200))
    assert "'same' is the same as the reference arm" in outcome.stderr and outcome.stderr.count("warning") == 1
    assert "No metric differs from a in any replicate: same, idle." in outcome.shown


def test_a_ratios_interval_covers_at_its_rate():
    random, covered = np.random.default_rng(1), []
    for _ in range(2000):
        bottom = random.normal(4, 3, 300)
        _, low, high = ratio_of_means(0.5 * bottom + random.normal(1, 2, 300), bottom)
        covered.append(low < 0.75 < high)
    assert_mean(covered, 0.95)


def test_dominance(run):
    options = [(0, 0), (100, 1), (150, 2), (200, 1.5), (400, 3)]
    arms = {f"arm{n}": {"parameters": {"c": cost, "q": qalys}} for n, (cost, qalys) in enumerate(options)}
    economics = {"cost": "cost", "effect": "qalys", "willingness_to_pay": 100}
    table = run(formula({"c": 0, "q": 0}, {"cost": "c", "qalys": "q"}, arms=arms, economics=economics)).table(
        "economics"
    )
    assert list(table.status) == ["efficient", "extendedly dominated", "efficient", "dominated", "efficient"]
    assert list(table.icer.dropna()) == [75, 250]
    assert list(table.net_benefit) == [0, 0, 50, -50, -100] and list(table.chance_best) == [0, 0, 1, 0, 0]


def test_one_arm_can_extendedly_dominate_several(run):
    options = [(0, 0), (100, 1), (210, 2), (330, 3), (400, 8)]
    arms = {f"arm{n}": {"parameters": {"c": cost, "q": qalys}} for n, (cost, qalys) in enumerate(options)}
    economics = {"cost": "cost", "effect": "qalys", "willingness_to_pay": 100}
    table = run(formula({"c": 0, "q": 0}, {"cost": "c", "qalys": "q"}, arms=arms, economics=economics)).table(
        "economics"
    )
    assert list(table.status) == ["efficient", *["extendedly dominated"] * 3, "efficient"]
    assert (table.compared_with.iloc[-1], table.icer.iloc[-1]) == ("arm0", 50)


def status_by_definition(arm, costs, effects):
    if ((costs < costs[arm]) & (effects > effects[arm])).any():
        return "dominated"
    for less, more in itertools.product(np.flatnonzero(effects < effects[arm]), np.flatnonzero(effects > effects[arm])):
        if np.interp(effects[arm], effects[[less, more]], costs[[less, more]]) < costs[arm]:
            return "extendedly dominated"
    return "efficient"


def test_the_frontier_against_every_mix_of_two_arms():
    random = np.random.default_rng(1)
    for _ in range(200):
        effects = random.uniform(0, 10, 8)
        costs = 100 * effects + random.normal(0, 80, 8)
        standings = frontier(costs, effects)
        assert [one.status for one in standings] == [status_by_definition(arm, costs, effects) for arm in range(8)]
        efficient = [arm for arm in np.argsort(costs) if standings[arm].status == "efficient"]
        assert [standings[arm].against for arm in efficient] == [None, *efficient[:-1]]
        icers = np.diff(costs[efficient]) / np.diff(effects[efficient])
        assert [standings[arm].icer for arm in efficient[1:]] == pytest.approx(icers)


@pytest.mark.parametrize("price", [500, 1000])
def test_the_value_of_information_is_at_the_scenarios_price(run, price):
    """The new arm costs 800 and gives 0 to 2 QALYs, so its net benefit is uniform, and the regret is a triangle."""
    arms = {"old": {}, "new": {"parameters": {"c": 800, "q": {"uniform": [0, 2]}}}}
    economics = {"cost": "cost", "effect": "qalys", "willingness_to_pay": price}
    outcome = run(formula({"c": 0, "q": 0}, {"cost": "c", "qalys": "q"}, arms=arms, economics=economics))
    table, width = outcome.table("economics").set_index("arm"), 2 * price
    worst_regret, chance = min(800, width - 800), 1 - 800 / width
    evpi, mean_square = worst_regret**2 / (2 * width), worst_regret**3 / (3 * width)
    assert list(table.evpi) == pytest.approx([evpi] * 2, abs=Z * np.sqrt((mean_square - evpi**2) / 5000))
    assert table.chance_best["new"] == pytest.approx(chance, abs=Z * np.sqrt(chance * (1 - chance) / 5000))
    printed = re.search(r"would be worth ([\d.]*\d)", " ".join(outcome.shown.split()))[1]
    assert float(printed) == pytest.approx(table.evpi["new"], abs=0.5)


def test_acceptability_and_the_value_of_information(run):
    arms = {
        "old": {},
        "new": {"parameters": {"c": {"normal": {"mean": 800, "sd": 300}}, "q": {"normal": {"mean": 1, "sd": 0.4}}}},
    }
    economics = {"cost": "cost", "effect": "qalys", "willingness_to_pay": 1000}
    curve = run(
        formula({"c": 0, "q": 0}, {"cost": "c", "qalys": "q"}, arms=arms, economics=economics, replicates=40_000)
    ).table("acceptability")
    curve = curve[curve.arm == "new"]
    mean, sd = curve.willingness_to_pay - 800, np.hypot(300, 0.4 * curve.willingness_to_pay)
    z = np.abs(mean / sd)
    assert (np.abs(curve.chance_best - stats.norm.cdf(mean / sd)) <= 4 * 0.5 / 200).all()
    assert (np.abs(curve.evpi - sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))) <= 4 * 0.6 * sd / 200).all()


def test_sobol_indices_of_ishigamis_function(run):
    inputs = {name: {"uniform": ["-pi", "pi"]} for name in "abc"}
    scenario = formula(inputs, {"y": "sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"})
    table = run(scenario, "--metric", "y", "--samples", "8192", command="sensitivity").table("sensitivity")
    for name, exact in (("first_order", [0.3139, 0.4424, 0]), ("total_order", [0.5576, 0.4424, 0.2437])):
        assert ((table[f"{name}_low"] <= exact) & (exact <= table[f"{name}_high"])).all()
        assert (table[f"{name}_high"] - table[f"{name}_low"]).max() < 0.08


def test_the_tornado_and_the_correlations_of_a_difference(run):
    scenario = formula(
        {"a": 0, "b": {"normal": {"mean": 0, "sd": 1}}, "on": 0},
        {"y": "100 * b + on * (3 * a - b)"},
        arms={"off": {}, "on": {"parameters": {"on": 1}}},
    )
    table = (
        run(scenario, "--metric", "y", "--against", "off", "--range", "a=1:2", command="sensitivity")
        .table("sensitivity")
        .set_index("parameter")
    )
    assert list(table.loc["a", ["low_value", "high_value", "at_low", "at_high"]]) == pytest.approx([1, 2, 3, 6])
    assert table.at_low["b"] == pytest.approx(4.5 + 1.959964)
    assert table.prcc["a"] > 0.9 > -0.9 > table.prcc["b"]


def test_too_few_samples_give_possible_shares_and_advice(run):
    scenario = formula({"a": {"uniform": [0, 1]}, "b": {"uniform": [0, 1]}}, {"y": "exp(12 * a * b)"})
    outcome = run(scenario, "--metric", "y", "--samples", "16", command="sensitivity")
    shares = outcome.table("sensitivity").filter(like="_order").to_numpy()
    assert shares.min() >= 0 and shares.max() == 1 and "try --samples" in outcome.stderr


def test_the_share_that_is_chance(run, either_method):
    # Arrivals are Poisson with a uniform mean: a variance of 12 from chance, and 12 from the mean.
    model = {
        "compartments": ["S"],
        "parameters": {"m": {"uniform": [6, 18]}},
        "initial": {"S": 0},
        "transitions": {"x": {"to": "S", "flow": "m"}},
    }
    outcome = run(
        {"model": model, "days": 1, "seed": 1, "metrics": {"y": "final(S)"}},
        "--samples",
        "16384",
        command="sensitivity",
    )
    chance, low, high = outcome.record()["sensitivity"]["chance"]
    assert abs(chance - 0.5) <= high - low < 0.04
    assert_refused(run(sir(), command="sensitivity"), "no parameter is uncertain")
