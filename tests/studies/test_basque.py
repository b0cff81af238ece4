import numpy as np
import pytest

from tests.conftest import SHARED, needs_shared

OUTPUTS = ("S", "H", "A", "U", "D", "C_H", "C_A", "C_U", "C_R")
MEAN_FIELD = {
    10: (2205281.15, 108.04, 1846.24, 67.43, 23.73, 222.29, 243.86, 89.67, 96.32),
    30: (2058079.49, 5802.33, 110053.21, 2452.43, 866.74, 11262.41, 13860.01, 3354.96, 5009.60),
    60: (160306.62, 14970.05, 821295.33, 34973.99, 29522.23, 153595.38, 189404.00, 84693.73, 181417.57),
    300: (16162.83, 0.01, 6.91, 0.05, 46820.47, 164406.16, 202737.30, 100440.94, 320336.24),
}


def test_the_mean_field(run):
    outcome = run("basque_unmitigated", "--engine", "ode")
    assert "R0 = 4.953" in outcome.stdout
    for day, expected in MEAN_FIELD.items():
        assert [outcome.series(name)[day] for name in OUTPUTS] == pytest.approx(expected, abs=0.0051)


def test_gillespies_mean_agrees_with_it(run):
    series = run("basque_unmitigated", "--replicates", "64").table("series").set_index(["output", "day"])
    for day in (10, 30, 300):
        for name, expected in zip(OUTPUTS, MEAN_FIELD[day], strict=True):
            row = series.loc[name, day]
            assert abs(row["mean"] - expected) <= 4 * max(row.sd, expected**0.5) / 8


@needs_shared
def test_the_fit_to_2020_and_the_shipped_beta(run):
    outcome = run("basque_fit", "--set", f"fit.data={SHARED / 'data/basque/observed_daily.csv'}", command="fit")
    weeks = outcome.table("fitted")
    assert (weeks.fitted - weeks.observed).abs().sum() / weeks.observed.sum() <= 0.06
    shipped = run("basque_counterfactual", "--engine", "ode").series("admissions")
    assert np.add.reduceat(shipped[:303], weeks.day.to_numpy()) == pytest.approx(list(weeks.fitted), rel=0.01)


def test_the_counterfactual_hangs_on_the_held_beta_and_feeds_the_cohort(run):
    outcome = run("basque_counterfactual", "--engine", "ode", command="sweep")
    averted = outcome.values("admissions_averted")
    assert averted[0] < 0 < averted[-1] and list(averted) == sorted(averted)
    file = outcome.folder / "replicates.parquet"
    draws = f"averted_deaths={{draws: {file}, column: deaths_averted, where: {{held_beta: 1}}}}"
    fed = run("basque_cost_utility", "--set", draws, "--replicates", "3")
    assert fed.values("deaths", "no_vaccination") - 2136 == pytest.approx([outcome.values("deaths_averted")[-1]] * 3)
