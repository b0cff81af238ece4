import re

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import odeint
from scipy.special import expit

import episcen as package
from studies.listing import studies
from studies.running import findings_of
from tests.conftest import ROOT, SHARED, needs_shared
from tests.helpers import assert_mean, assert_refused

DATA = SHARED / "data/basque/observed_daily.csv"
COLUMNS = {
    "cases": "cases",
    "admissions": "hospital_admissions",
    "icu_admissions": "icu_admissions",
    "deaths": "deaths",
}
REPORTED_IN_2021 = {"cases": 89878, "admissions": 6426, "icu_admissions": 824, "deaths": 1519}
OUTPUTS = ("S", "H", "A", "U", "D", "C_H", "C_A", "C_U", "C_R")
MEAN_FIELD = {
    10: (2205281.15, 108.04, 1846.24, 67.43, 23.73, 222.29, 243.86, 89.67, 96.32),
    30: (2058079.49, 5802.33, 110053.21, 2452.43, 866.74, 11262.41, 13860.01, 3354.96, 5009.60),
    60: (160306.62, 14970.05, 821295.33, 34973.99, 29522.23, 153595.38, 189404.00, 84693.73, 181417.57),
    300: (16162.83, 0.01, 6.91, 0.05, 46820.47, 164406.16, 202737.30, 100440.94, 320336.24),
}


def test_the_mean_field(run):
    outcome = run("basque_unmitigated", "--engine", "ode")
    assert "R0 = 4.953" in outcome.shown
    for day, expected in MEAN_FIELD.items():
        assert [outcome.series(name)[day] for name in OUTPUTS] == pytest.approx(expected, abs=0.0051)


def test_gillespies_mean_agrees_with_it(run):
    series = run("basque_unmitigated", "--replicates", "64").table("series").set_index(["output", "day"])
    for day in (10, 30, 300):
        for name, expected in zip(OUTPUTS, MEAN_FIELD[day], strict=True):
            row = series.loc[name, day]
            assert abs(row["mean"] - expected) <= 4 * max(row.sd, expected**0.5) / 8


def controlled():
    """The daily cases, admissions, intensive care and deaths to June 2021, from equation (3) by another solver."""
    gamma, mu, eta, people = 0.0515, 0.0205, 0.075, 2207776
    steps, days = np.diff([3.25, 0.141, 1.37, 0.539, 1.12, 0.463]), np.array([25.13, 135.2, 187.8, 225.5, 256.8])
    nu = 0.113 / 0.887 * (gamma + mu)

    def slopes(y, t):
        s, h, a, u = y[:4]
        beta = gamma * (3.25 + steps @ expit(0.261 * (t - days)) if t < 303 else 0.733)
        new, xi = beta * s * ((h + 1.625 * a) / people + np.exp(-12)), 0.1 + 0.9 * expit(0.1 * (t - 109))
        states = [-new, eta * new - (gamma + nu + mu) * h, (1 - eta) * new - gamma * a, nu * h - (gamma + mu) * u]
        return [*states, (eta + xi * (1 - eta)) * new, eta * new, nu * h, mu * (h + u)]

    path = odeint(slopes, [people - 291, 65, 200, 25, 0, 0, 0, 0], np.arange(485), rtol=1e-10, hmax=0.5)
    return dict(zip(COLUMNS, np.diff(path[:, 4:], axis=0).T, strict=True))


def test_the_control_functions_and_what_is_averted_need_no_data(run):
    year, onwards = (run(name, "--engine", "ode") for name in ("basque_control", "basque_counterfactual"))
    assert "warning" not in year.stderr + onwards.stderr and "--set data=FILE" in onwards.stdout
    for name, daily in controlled().items():
        assert onwards.series(name) == pytest.approx(daily, rel=1e-4)
        assert year.values(f"{name}_2020") == pytest.approx([daily[:303].sum()], rel=1e-5)
        assert onwards.series(f"{name}_so_far")[-1] == pytest.approx(daily[303:].sum(), rel=1e-5)
        averted = daily[303:].sum() - REPORTED_IN_2021[name]
        assert averted > 0 and onwards.values(f"{name}_averted") == pytest.approx([averted], rel=1e-3)
    assert onwards.values("care_saved") == pytest.approx([26.44], abs=0.2)  # what 0.0005 of the held beta moves it by


def test_the_stochastic_counterfactual_averts_the_same_on_average(run):
    outcome = run("basque_counterfactual", "--replicates", "64")
    for name, daily in controlled().items():
        assert_mean(outcome.values(f"{name}_averted"), daily[303:].sum() - REPORTED_IN_2021[name])


@pytest.mark.parametrize(
    "changes",
    [
        {"parameters": {"nu": 0.05, "xi": 0.3}},
        {"parameters": {"fitted_beta": 0.04, "observed_deaths": 2136}},
        {"arms": {"held": {}, "higher": {"parameters": {"held_beta": 0.8}}}},
        {"model": "sharucd", "days": 500, "metrics": {"cases_averted": None, "all": "total(icu_admissions)"}},
    ],
    ids=str,
)
def test_a_scenario_that_extends_the_counterfactual_runs(run, changes):
    outcome = run({"extends": "basque_counterfactual", "engine": "ode"} | changes)
    assert outcome.status == 0 and "warning" not in outcome.stderr, outcome.stderr


def test_a_misspelling_in_it_is_still_refused(run):
    assert_refused(run({"extends": "basque_counterfactual", "parameters": {"held_bta": 1}}), "'held_beta'")


def test_the_docs_recipe_takes_the_national_file_to_the_charts(run, tmp_path):
    groups = [["VI", "BI", "SS", "NA", "M", "NC"], ["H", "M", "NC"], ["0-9", "80+", "NC"]]
    index = pd.MultiIndex.from_product(
        [*groups, pd.date_range("2020-01-01", "2021-07-31")], names=["provincia_iso", "sexo", "grupo_edad", "fecha"]
    )
    counts = np.random.default_rng(1).poisson([9, 4, 1, 2], (len(index), 4))
    national = pd.DataFrame(counts, index, ["num_casos", "num_hosp", "num_uci", "num_def"])
    national.to_csv(tmp_path / "casos_hosp_uci_def_sexo_edad_provres.csv")
    exec(re.search(r"```py\n(.*?)```", (ROOT / "docs/basque.md").read_text(encoding="utf-8"), re.DOTALL)[1], {})
    outcome = run("basque_counterfactual", "--engine", "ode", "--set", "data=basque.csv")
    assert outcome.status == 0 and "warning" not in outcome.stderr, outcome.stderr
    # The three provinces' 27 groups come first, and 2021 begins on the 367th day.
    expected = counts.reshape(54, -1, 4)[:27, 366 : 366 + 181].sum(axis=0).cumsum(axis=0)
    charts = package.open_results(outcome.folder).plot([f"{name}_so_far" for name in COLUMNS])
    for chart, totals in zip(charts.values(), expected.T, strict=True):
        assert list(chart.axes[0].lines[1].get_ydata()) == list(totals)


def test_the_studys_figures_are_drawn_without_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = studies()["basque"]
    items = [item for item in study.items if item.item in ("Figure 1e, 1f", "Table 1")]
    runs = {item.run: study.runs[item.run] for item in items}
    figure, table = findings_of(study.model_copy(update={"items": items, "runs": runs}), None, tmp_path)
    assert len(figure.figures) == 2 and figure.ours and table.ours is None


@needs_shared
def test_the_shipped_totals_are_the_datas(run):
    data = pd.read_csv(DATA, index_col="date")
    cited = {one["name"]: one["value"] for one in run("basque_control", "--engine", "ode").record()["published"]}
    assert cited == {f"{name}_2020": data[column]["2020-03-04":"2020-12-31"].sum() for name, column in COLUMNS.items()}
    assert {name: data[column]["2021-01-01":"2021-06-30"].sum() for name, column in COLUMNS.items()} == REPORTED_IN_2021


@needs_shared
def test_a_free_beta_fits_the_admissions_of_2020(run):
    weeks = run("basque_fit", "--set", f"fit.data={DATA}", command="fit").table("fitted")
    assert (weeks.fitted - weeks.observed).abs().sum() / weeks.observed.sum() <= 0.06


@needs_shared
def test_the_shipped_steps_are_the_fitted_ones(run):
    weeks = run("basque_control_fit", "--set", f"data={DATA}", command="fit").table("fitted")
    shipped = np.add.reduceat(controlled()["admissions"][:303], weeks.day.to_numpy())
    assert shipped == pytest.approx(list(weeks.fitted), rel=0.01)


def test_the_counterfactual_hangs_on_the_held_beta_and_feeds_the_cohort(run):
    outcome = run("basque_counterfactual", "--engine", "ode", command="sweep")
    averted = outcome.values("admissions_averted")
    assert averted[0] < 0 < averted[-1] and list(averted) == sorted(averted)
    file = outcome.folder / "replicates.parquet"
    draws = f"averted_deaths={{draws: {file}, column: deaths_averted, where: {{held_beta: 1}}}}"
    fed = run("basque_cost_utility", "--set", draws, "--replicates", "3")
    assert fed.values("deaths", "no_vaccination") - 2136 == pytest.approx([outcome.values("deaths_averted")[-1]] * 3)
