import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from episcen.models.build import build_models
from episcen.models.cost_utility.survival import lifetime, remaining_years
from episcen.scenario.load import load_scenario
from tests.helpers import assert_mean, assert_refused, sir

PEOPLE = 2_335_495


def test_the_cost_utility_reference_values(run):
    outcome = run("basque_cost_utility", "--replicates", "400")

    def added(metric, arm="vaccination"):
        return outcome.values(metric, arm) - outcome.values(metric, "no_vaccination")

    assert set(added("deaths")) == {-481} and set(added("icu_admissions")) == {-305}
    saved = (85114 * 118 + 6426 * 7919) * (1579 / 1274 - 1) + 305 * 36345
    assert saved == pytest.approx(25.7e6, abs=0.05e6)
    assert_mean(added("cost"), 2086674 * 13.34 - saved)
    assert_mean(added("cost", "vaccination_low_price") / PEOPLE, -1.79, other_error=0.002)
    assert added("qalys").mean() / PEOPLE == pytest.approx(0.0016, abs=0.00005)
    assert "narrows the gap" in outcome.shown
    ratios = outcome.table("hazard_ratios").hazard_ratio[:8]
    assert list(ratios) == pytest.approx([0.686, 1.671, 2.606, 6.505, 0.705, 1.718, 2.679, 6.688], rel=0.003)


def test_the_refitted_parameters_give_table_sm3(run):
    lives = (
        run("basque_cost_utility", "--set", "refitted_survival=1", "--replicates", "2")
        .table("survival")
        .set_index(["arm", "group", "age"])
    )
    for group, published in (("men", (82.62, 42.86, 19.74, 4.69)), ("women", (88.01, 48.13, 24.25, 6.62))):
        medians = [lives.median_years["vaccination", f"sex={group}", age] for age in (0, 40, 65, 90)]
        assert medians == pytest.approx(published, abs=0.02)


def test_the_fitted_tables_meet_their_margins():
    model = build_models(load_scenario("basque_cost_utility"))[0]
    people = model.cohort.shares * PEOPLE  # by sex, index, income and age
    assert people.sum(axis=(1, 3)) == pytest.approx(np.array([[95844, 496447, 550167], [145163, 574156, 473718]]))
    assert people[..., 65:].sum(axis=(0, 1, 3)) == pytest.approx([97420, 229610, 233833])
    assert people[:, :, 0].sum(axis=(0, 2)) == pytest.approx(np.array([131945, 72248, 18690, 12101]) * 241007 / 234984)
    deaths = next(event for event in model.events if event.name == "deaths").shares * 2617
    for axes, totals in (((1, 2, 3), [1235, 1382]), ((0, 2, 3), [421, 841, 636, 719]), ((0, 1, 3), [306, 1369, 942])):
        assert deaths.sum(axis=axes) == pytest.approx(totals)
    assert np.add.reduceat(deaths.sum(axis=(0, 1, 2)), [0, 30, 50, 70]) == pytest.approx([2, 24, 381, 2210])


@pytest.mark.parametrize(
    ("log_alpha", "beta", "ratio", "age", "years", "qalys"),
    [(-9.579, 0.087, 0.686, 40, 40.65, 20.60), (-10.176, 0.084, 1.718, 80, 9.43, 6.10)],
)
def test_lifetimes(log_alpha, beta, ratio, age, years, qalys):
    law = np.array([ratio * np.exp(log_alpha)]), np.array([beta])
    utility = np.repeat([0.982, 0.975, 0.949, 0.923, 0.901, 0.891, 0.781], [25, 10, 10, 10, 10, 10, 25])
    left = remaining_years(*law, np.ones(1), np.zeros(1), 0, 100)[age]
    assert left == pytest.approx(
        quad(lambda t: np.exp(-law[0][0] * np.exp(beta * age) * np.expm1(beta * t) / beta), 0, 130)[0]
    )
    assert (left, remaining_years(*law, utility, np.array([0.03]), 0, 100)[age]) == pytest.approx(
        (years, qalys), abs=0.0051
    )
    assert_mean(lifetime(*law, age, np.random.default_rng(1).random(100_000)), left)


def test_a_users_own_cohort(run, write):
    write("band,people\n60-69,600\n70-79,400\n", "people.csv")
    model = {
        "kind": "cost_utility",
        "strata": {"age_band": ["60-69", "70-79"]},
        "parameters": {"people": {"by": "age_band", "file": "people.csv"}, "falls": 50},
        "cohort": {"ages": "60-79", "margins": ["people"]},
        "survival": {"log_alpha": -10, "beta": 0.09},
        "events": {"fractures": {"total": "falls", "weights": "age >= 70", "cost": "100 * age", "qalys_lost": 0.2}},
    }
    outcome = run({"model": model, "arms": {"a": {}, "b": {"parameters": {"falls": 30}}}})
    assert outcome.values("cost") == pytest.approx([50 * 7450, 30 * 7450])
    assert np.diff(outcome.values("qalys")) == pytest.approx([4])
    assert_refused(run({"model": model, "cohort": {"margins": ["people", "2 * people"]}}), "disagree")


def test_the_ages_are_eurostats_within_the_papers_bands():
    scenario = load_scenario("basque_cost_utility")
    by_age = build_models(scenario)[0].cohort.shares.sum(axis=(0, 1, 2)) * PEOPLE
    from_65 = np.array([129833, 120083, 96283, 69614, 56722, 33192])
    assert np.add.reduceat(by_age, range(65, 95, 5)) == pytest.approx(from_65 * 560863 / from_65.sum())
    assert by_age[80:].sum() == pytest.approx(176_920, abs=1)
    assert (np.diff(by_age[79:]) < 1e-3).all()
    assert by_age[95:].sum() / by_age[90:].sum() == pytest.approx(0.2)
    assert not scenario.diagnostics.warnings


def frail(**cohort):
    """Half of the start is old, the weights make the old frail, and a margin lets only a tenth be frail."""
    parameters = {
        "residents": {"by": "age_band", "values": [500, 500]},
        "by_health": {"by": "health", "values": [900, 100]},
        "by_age": {"by": "age_band", "values": [900, 100]},
        "slope": {"by": "health", "values": [0, 0.5]},
    }
    model = {
        "kind": "cost_utility",
        "strata": {"health": ["well", "frail"], "age_band": ["60-69", "70-79"]},
        "parameters": parameters,
        "report_by": ["health", "age_band"],
        "cohort": {"ages": "60-79", "weights": "exp(slope * (age - 70))", "start": "residents", "margins": "by_health"},
        "survival": {"log_alpha": -10, "beta": 0.09},
    }
    return {"model": model | {"cohort": model["cohort"] | cohort}}


def test_weights_that_bend_a_start_are_warned_of_and_can_be_held(run, episcen, write):
    def old(outcome):
        return outcome.table("groups").set_index("group").people["age_band=70-79"]

    bent, held, meant = run(frail()), run(frail(hold_start=True)), run(frail(hold_start=False))
    assert "the weights of the cohort bend its start, 'residents'" in bent.stderr
    assert old(bent) == old(meant) < 250 and old(held) == pytest.approx(500)
    assert "warning" not in held.stderr + meant.stderr
    assert f"50.0% became {1 - old(bent) / 1000:.1%}" in episcen("check", write(frail())).stdout


@pytest.mark.parametrize(
    "cohort",
    [{"margins": ["by_health", "by_age"]}, {"weights": "age >= 70"}, {"weights": "exp(slope * (age - 70) / 100)"}],
    ids=["a margin overrules it", "a weight of 0", "mild weights"],
)
def test_a_start_that_is_meant_to_move_is_not_warned_of(run, cohort):
    outcome = run(frail(**cohort))
    assert outcome.status == 0 and "warning" not in outcome.stderr


def test_the_tables_by_group_are_the_papers_and_fit_the_console(run, episcen):
    outcome = run("basque_cost_utility", "--replicates", "20")
    lines = [" ".join(line.split()) for line in outcome.shown.splitlines()]
    for row in (
        "age_sm2=65+ 97,420 40.4% 229,610 21.4% 233,833 22.8% 560,863 24.0%",  # SM2
        "income=low 6,679 2.77%",  # SM6
        "age_sm7=50-69 681 0.10% 475 0.07% 206 30.2%",  # SM7
        "sex=women 1,382 0.12% 956 0.08% 426 30.8%",  # SM8
    ):
        assert row in lines
    assert max(map(len, outcome.shown.splitlines())) <= 80 and "warning" not in outcome.stderr
    assert episcen("plot", outcome.folder, "--format", "svg").status == 0
    assert "cases 2020: every arm" in (outcome.folder / "shares-cases.svg").read_text(encoding="utf-8")


def test_differences_by_group_are_paired_and_have_the_inputs_interval(run):
    scenario = frail(hold_start=True)
    scenario["model"]["parameters"] |= {"usual": {"uniform": [100, 900]}, "extra": 0}
    scenario["model"]["events"] = {"falls": {"total": "usual + extra", "cost": 10}}
    arms = {"a": {}, "b": {"parameters": {"extra": {"uniform": [0, 100]}}}}
    outcome = run(scenario | {"arms": arms, "replicates": 4000, "seed": 1})
    rows = outcome.table("group_comparisons").set_index(["metric", "group"])
    error = 4 * (0.025 * 0.975 / 4000) ** 0.5  # of a uniform's quantile, as a share of its range
    # A tenth of the extra falls are of the frail, and each group's cost a person is 10 × extra / 1,000.
    for metric, widest in (("falls", 10), ("cost", 1)):
        ends = rows.loc[metric, "health=frail"][["q0.025", "q0.975"]] / widest
        assert list(ends) == pytest.approx([0.025, 0.975], abs=error)


def test_a_folder_with_no_intervals_by_group_still_shows(run, episcen):
    outcome = run("basque_cost_utility", "--replicates", "2")
    record = outcome.record()
    for name in ("group_metrics.parquet", "group_comparisons.parquet"):
        del record["files"][name]
        (outcome.folder / name).unlink()
    (outcome.folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    assert "each uncertain input at its median" in episcen("show", outcome.folder).stdout


def test_each_price_is_weighed_against_no_vaccination(run):
    outcome = run("basque_cost_utility", "--replicates", "50")
    cost, qalys = (outcome.values(m, "vaccination") - outcome.values(m, "no_vaccination") for m in ("cost", "qalys"))
    row = outcome.table("economics").set_index("arm").loc["vaccination"]
    assert (row.status, row.compared_with) == ("efficient", "no_vaccination")
    assert row.icer == pytest.approx(cost.mean() / qalys.mean())
    assert f"{row.icer:.1f}" in outcome.shown and "saves money" in outcome.stdout
    assert "dominated" not in outcome.stdout + outcome.shown
    curve = outcome.table("acceptability").set_index(["arm", "willingness_to_pay"]).chance_best
    assert curve["vaccination", 0] == (cost < 0).mean() and curve["vaccination", 22000] == 1


def test_an_arm_that_does_less_is_never_said_just_to_save_money(run):
    scenario = frail(hold_start=True)
    scenario["model"]["parameters"] |= {"price": 10, "loss": 1}
    scenario["model"]["events"] = {"falls": {"total": 1, "cost": "price", "qalys_lost": "loss"}}
    changes = {"usual": {}, "cheap": {"price": 4, "loss": 3}, "worse": {"price": 12, "loss": 2}}
    scenario["arms"] = {name: {"parameters": values} for name, values in changes.items()}
    scenario["economics"] = {"cost": "cost", "effect": "qalys", "willingness_to_pay": 2, "against": "reference"}
    text = " ".join(run(scenario).shown.split())
    assert "cheap -6 -2 saves 3 a unit lost 2 worse 2 -1 dominated -4" in text


def test_the_calibrated_reading_meets_its_target_and_says_so(run):
    outcome = run("basque_cost_utility_calibrated")
    qalys = (outcome.values("qalys", "vaccination") - outcome.values("qalys", "no_vaccination")) / PEOPLE
    assert_mean(qalys, 0.0052, other_error=0.00005 / 3**0.5)  # the paper rounds
    assert "calibrated to it" in outcome.shown and "warning" not in outcome.stderr


def test_the_counterfactuals_rows_feed_the_cohort_whole(run, tmp_path):
    names = ["cases_averted", "admissions_averted", "icu_admissions_averted", "deaths_averted"]
    rows = pd.DataFrame([[1000, 300, 20, 50], [4000, 900, 70, 10]], columns=names)
    (folder := tmp_path / "results/basque_counterfactual").mkdir(parents=True)
    rows.assign(replicate=[0, 1]).to_parquet(folder / "replicates.parquet")
    outcome = run("basque_cost_utility_projected", "--replicates", "40")
    events = ("cases", "ward_admissions", "icu_admissions", "deaths")
    averted = [outcome.values(name, "no_vaccination") - outcome.values(name, "vaccination") for name in events]
    assert set(zip(*averted, strict=True)) == {(1000, 280, 20, 50), (4000, 830, 70, 10)}
    by_group = outcome.table("group_comparisons")
    assert (by_group[by_group.metric == "deaths"]["mean"] <= 0).all() and "warning" not in outcome.stderr
    rows.assign(replicate=0).to_parquet(folder / "replicates.parquet")
    assert "pool 2 arms or sweep points" in run("basque_cost_utility_projected", "--replicates", "2").stderr


@pytest.mark.parametrize(
    ("name", "value", "is_warned"),
    [
        ("cases_averted", -5, True),
        ("prevented", {"uniform": [-9, 1]}, True),
        ("cases_averted", {"uniform": [-1, 9]}, False),
        ("cases_averted", 0, False),
        ("net_cases_averted", -5, False),
        ("log_averted", -5, False),
        ("harm", -5, False),
    ],
)
def test_a_negative_number_averted_is_warned_of_in_any_model(run, name, value, is_warned):
    outcome = run(
        sir(parameters={name: value}, metrics={"left": f"100 - {name}"}), "--engine", "ode", "--replicates", 2
    )
    assert outcome.status == 0 and ("counts something averted" in outcome.stderr) == is_warned
