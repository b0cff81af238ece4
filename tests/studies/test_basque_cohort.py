import numpy as np
import pytest
from scipy.integrate import quad

from episcen.models.build import build_models
from episcen.models.cost_utility.survival import lifetime, remaining_years
from episcen.scenario.load import load_scenario
from tests.helpers import assert_mean, assert_refused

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
    assert "narrows the gap" in outcome.stdout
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
