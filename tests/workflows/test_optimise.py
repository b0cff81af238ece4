"""`episcen optimise`, against closed forms and brute force."""

import numpy as np
import pytest

import episcen as package
from tests.helpers import Z, assert_refused, bare, sir

OUTBREAK = sir(
    {
        "compartments": list("SIRV"),
        "parameters": {"population": 10_000_000, "beta": 2.5, "gamma": 1, "coverage": 0},
        "initial": {"S": "rest", "I": 1, "V": "coverage * (population - 1)"},
        # An outbreak is stopped once it is large, since the rest of it takes time and decides nothing.
        "interventions": {"halt": {"start": "R > 1000", "set": {"beta": 0}}},
    },
    engine="gillespie",
    days=120,
    metrics={"large": "final(R) > 1000"},  # of outbreaks that die out, too few get so far to matter
    optimise={"choose": {"coverage": {"from": 0, "to": 1}}, "minimise": "coverage", "require": ["large <= 0.1"]},
)


def formula(metrics, optimise, parameters=None, **keys):
    """A scenario whose metrics are formulas of its parameters."""
    settings = {"home": {"days": 1, "chance": 0.1, "contacts": 5, "immune": 0}}
    model = {"kind": "reproduction", "settings": settings, "parameters": {"x": 1} | (parameters or {})}
    return {"model": model, "metrics": metrics, "optimise": optimise, "seed": 1} | keys


def least_x(require="y >= 4", choice=None, **keys):
    asked = {"choose": {"x": choice or {"from": 0, "to": 10}}, "minimise": "x", "require": require}
    return formula(keys.pop("metrics", {"y": "x^2"}), asked, **keys)


def answer(outcome):
    return outcome.table("optimum").set_index("name")


def said(outcome):
    return " ".join(outcome.stdout.split())


@pytest.fixture
def optimise(run):
    return lambda scenario, *options: run(scenario, *options, command="optimise")


def test_the_least_coverage_is_that_of_the_branching_process(optimise, episcen):
    outcome = optimise(OUTBREAK)
    coverage, large = answer(outcome).loc["coverage"], answer(outcome).loc["large"]
    assert coverage.low <= 1 - 1 / (0.9 * 2.5) <= coverage.high
    assert abs(large.value - (1 - 1 / (2.5 * (1 - coverage.value)))) < Z * (0.09 / 4096) ** 0.5
    # A grid as precise has points no further apart than half the interval, each with a finalist's replicates.
    grid = 4096 / ((coverage.high - coverage.low) / 2)
    assert 5 * outcome.record()["optimise"]["replicates"] < grid
    lines = outcome.stdout.splitlines()
    assert "value of coverage that keeps the probability of “large” at or below 10% is 0.55" in " ".join(lines[1:3])
    assert len(lines) <= 30 and max(map(len, lines)) <= 80 and "warning" not in outcome.stderr
    assert episcen("report", outcome.folder).status == episcen("export", outcome.folder).status == 0


def test_the_answer_depends_on_the_seed_and_not_on_the_workers():
    choose = {"beta": [0.1, 0.2, 0.3, 0.4]}
    scenario = package.load(sir(optimise={"choose": choose, "maximise": "beta", "require": "size < 300"}))
    one, four = (scenario.optimise(replicates=200, workers=workers) for workers in (1, 4))
    assert all(one.table(name).equals(four.table(name)) for name in ("optimum", "tried"))
    assert not one.table("optimum").equals(scenario.optimise(replicates=200, seed=2).table("optimum"))
    # The metrics are those of the replicates that follow the search's own.
    plain = scenario.override(beta=one.table("optimum").value[0]).run(replicates=400).replicates["size"]
    assert one.table("optimum").value[1] == pytest.approx(plain[200:].mean())


def test_the_best_stock_for_an_uncertain_demand_is_a_quantile(optimise):
    asked = {"choose": {"x": {"from": 0, "to": 100}}, "minimise": "x + price * short"}
    stock = formula({"short": "max(need - x, 0)"}, asked, {"need": {"uniform": [0, 100]}, "price": 2})
    outcome = optimise(stock, "--set", "price=4")
    x = answer(outcome).loc["x"]
    assert x.low <= 75 <= x.high < x.low + 10 and "warning" not in outcome.stderr


def test_a_budget_is_shared_so_that_the_last_dose_does_as_much_in_each_group(optimise):
    """The sum of w exp(-d) is least where d - log w is the same in each group that is under its limit."""
    model = {
        "strata": {"age": ["young", "adult", "old"]},
        "compartments": ["S"],
        "initial": {"S": "rest"},
        "parameters": {
            "population": {"by": "age", "values": [1, 1, 1]},
            "doses": 0,
            "w": {"by": "age", "values": [1, 2, 40]},
        },
    }
    asked = {"choose": {"doses": {"total": 4, "by": "age", "up_to": 2}}, "minimise": "harm"}
    outcome = optimise(
        {"model": model, "days": 1, "engine": "ode", "metrics": {"harm": "sum(w * exp(-doses))"}, "optimise": asked}
    )
    doses = answer(outcome).query("kind == 'choice'")
    assert list(doses.index) == ["doses[age=young]", "doses[age=adult]", "doses[age=old]"]
    best = [1 - np.log(2) / 2, 1 + np.log(2) / 2, 2]
    assert (doses.low <= best).all() and (doses.high >= best).all() and (doses.high - doses.low < 0.05).all()
    assert doses.value.sum() == pytest.approx(4)


def test_whole_days_and_dates_agree_with_a_sweep_in_the_arm_that_has_them(optimise, run):
    closure = {"interventions": {"closure": {"start": 5, "lasts": "length", "scale": {"beta": 0.4}}}}
    scenario = sir(engine="ode", start="2026-03-01", parameters={"length": 10}, arms={"none": {}, "close": closure})
    scenario["metrics"] |= {"cost": "length"}  # so the first arm uses it too

    def sizes(vary):
        return (
            run(scenario, "--arm", "close", "--vary", vary, command="sweep").table("metrics").query("metric == 'size'")
        )

    asked = {"choose": {"length": {"from": 1, "to": 30}}, "minimise": "cost", "require": "size <= 650"}
    outcome = optimise(scenario | {"optimise": asked})
    assert answer(outcome).value["length"] == sizes("length=1:30:1").query("mean <= 650").length.min()
    assert "In the arm 'close'" in said(outcome) and "bound" not in said(outcome)
    path = "arms.close.interventions.closure.start"
    asked = {"choose": {path: {"from": "2026-03-11", "to": "2026-03-26"}}, "minimise": "size"}
    best = sizes(f"{path}=2026-03-11:2026-03-26:1").sort_values("mean").iloc[0][path]
    assert answer(optimise(scenario | {"optimise": asked})).loc[path, ["value", "text"]].tolist() == [
        int(best[-2:]) - 1,
        best,
    ]


def test_a_list_of_words_beside_a_range(optimise, episcen):
    choose = {"x": {"from": 0, "to": 10, "step": 0.5}, "effect": ["low", "high"]}
    asked = {"choose": choose, "minimise": "x", "require": "9 <= y <= 100"}
    outcome = optimise(formula({"y": "effect * x"}, asked, {"effect": 1, "low": 2, "high": 4}))
    assert answer(outcome).text[:2].tolist() == ["2.5", "high"] and np.isnan(answer(outcome).value["effect"])
    assert episcen("plot", outcome.folder).status == 0


def test_it_says_when_nothing_is_enough_and_gives_no_number_to_take_for_an_answer(optimise):
    outcome = optimise(least_x("y >= 4", metrics={"y": "3 - (x - 6.3)^2"}))
    assert "Nothing that was tried meets y >= 4. The closest is x = 6.3." in said(outcome)
    assert answer(outcome)[["value", "low", "high"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (least_x(choice={"from": 3, "to": 5, "step": 1}), "on the lower bound of x"),
        (least_x("y > 4", [1, 2, 3]), "meets y > 4 is 3."),
        (least_x("y >= 4", [3, 1, 2]), "meets y >= 4 is 2."),
        (least_x("4 <= y <= 9", [1, 2, 3, 4]), "Not every higher value meets it: 4 does not"),
        (least_x(choice=[1, 2], metrics={"y": "5 + 0 * x"}), "x changed no metric"),
    ],
)
def test_what_qualifies_an_answer_is_said_with_it(optimise, scenario, words):
    assert words in said(optimise(scenario))


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (sir(), ["no `optimise` block"]),
        (least_x("z <= 1"), ["unknown name 'z'", "scenario.yaml:"]),
        (least_x("y"), ["a comparison", "overflow <= 0.1"]),
        (least_x("peak(I) < 3"), ["peak()", "under `metrics`"]),
        (least_x(choice={"from": 5, "to": 1}), ["must rise"]),
        (least_x(choice=3), ["only one value"]),
        (least_x(metrics={"y": "5"}), ["nothing uses 'x'"]),
        (least_x(arms={"a": {"parameters": {"x": 2}}}), ["hides the choice", "arms.a.parameters.x"]),
        (least_x("y < u", parameters={"u": {"uniform": [0, 1]}}), ["'u' is uncertain"]),
        (formula({"y": "x"}, {"choose": {"x": [1, 2]}, "minimize": "y"}), ["did you mean 'minimise'"]),
        (formula({"y": "x"}, {"choose": {"seed": [1, 2]}, "minimise": "y"}), ["'seed' cannot be chosen"]),
        (sir(optimise={"choose": {"initial.I": [5, 2000]}, "minimise": "size"}), ["(at initial.I = 2000)"]),
    ],
)
def test_a_fault_in_the_block_is_told_by_check_too(optimise, episcen, scenario, words):
    assert_refused(optimise(scenario), *words)
    if "optimise" in scenario:
        assert_refused(episcen("check", "scenario.yaml"), *words)


def test_a_metric_that_is_sometimes_missing_is_never_averaged(optimise):
    metrics = {"size": "total(infection)", "day": "first_day(I > 170)"}
    scenario = sir(metrics=metrics, optimise={"choose": {"beta": [0.4, 0.41]}, "minimise": "size", "replicates": 64})
    outcome = optimise(scenario)
    assert np.isnan(answer(outcome).value["day"]) and "day missing in" in said(outcome)
    assert_refused(optimise(scenario, "--set", "optimise.minimise=day"), "'day' has no mean", "of 64 replicates")


def test_a_parameter_may_be_called_optimise(optimise):
    asked = {"choose": {"optimise": [1, 2, 3]}, "maximise": "y"}
    scenario = formula({"y": "-(optimise - 2)^2"}, asked, {"optimise": 1})
    assert answer(optimise(scenario, "--replicates", "50")).value["optimise"] == 2


def test_a_short_name_is_the_choice_and_never_a_constant(run):
    def search(how, objective):
        model = {"parameters": {"level": 1, "price": 2}, "interventions": {"more": {"start": 0, how: {"level": 1}}}}
        block = {"choose": {f"model.interventions.more.{how}.level": [9, 5, 2]}, "require": ["arrived >= 40"]}
        keys = {"metrics": {"arrived": "total(arrival)"}, "optimise": block | {"minimise": objective}, "engine": "ode"}
        return run(bare("X", {"X": 1}, {"arrival": {"to": "X", "flow": "level"}}, model, **keys), command="optimise")

    chosen = search("set", "level")
    assert chosen.table("optimum").value[0] == 5 and not chosen.stderr.startswith("warning")
    assert "the same at every point" in search("set", "price").stderr
    assert_refused(search("scale", "level"), "may be the parameter, or the choice")
