"""Ratios, conditions and totals over groups."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from tests.conftest import ROOT
from tests.helpers import ENGINES, assert_refused, bare, by_age


def by_region(*values, **keys):
    return {"by": "region", "values": list(values), **keys}


def wards(parameters=None, transitions=None, **keys):
    """The north has 300 patients for 100 beds; the south has 60 for 500. Nobody moves."""
    model = {"strata": {"region": ["north", "south"]}, "parameters": {"beds": by_region(100, 500)} | (parameters or {})}
    return bare("HR", {"H": by_region(300, 60)}, transitions or {}, model, **{"days": 3} | keys)


def wards_by_age(**keys):
    """No age group alone is above its region's beds."""
    scenario = wards(**keys)
    scenario["model"]["strata"]["age"] = ["young", "old"]
    scenario["model"]["initial"] = {"H": {"by": ["region", "age"], "values": [[70, 80], [20, 30]]}}
    return scenario


def values_of(outcome, metrics):
    assert "warning" not in outcome.stderr
    return {text: outcome.values(f"m{n}")[0] for n, text in enumerate(metrics)}


def numbered(metrics):
    return {f"m{n}": text for n, text in enumerate(metrics)}


@pytest.mark.parametrize(
    "keys",
    [
        {"outputs": {"x": "H / beds"}},
        {"metrics": {"x": "peak(100 * H / (0.9 * beds + 5))"}},
        {"metrics": {"x": "peak(H * (1 / beds))"}},
        {"metrics": {"x": "total(cumulative(H / beds))"}},
        {"metrics": {"x": "peak(1 - H / beds)"}},
        {"interventions": {"x": {"start": "H / beds > 1"}}},
        {"outputs": {"x": {"value": "H / beds", "by": "region"}}, "metrics": {"y": "peak(x)"}},
        {"parameters": {"full": "H / beds"}, "metrics": {"x": "peak(full)"}},
        {"parameters": {"usable": "0.8 * beds"}, "metrics": {"x": "peak(H / usable)"}},
    ],
)
def test_a_ratio_to_a_capacity_is_not_added_over_groups(run, keys):
    assert_refused(run(wards(**keys)), "sum(H) / sum(beds)", "region")


@pytest.mark.parametrize(
    ("name", "unit", "rate"),
    [
        ("icuCapacity", "", "0"),
        ("beds_per_region", "", "0"),
        ("long_stay_beds", "", "0"),
        ("number_of_beds", "", "0"),
        ("pop2021", "", "0"),
        ("K", "ICU beds", "0"),
        ("K", "people", "0"),
        ("K", "", "0.1 * (H > K)"),
        ("K", "", "0.1 * min(H / K, 1)"),
    ],
)
def test_a_capacity_is_known_by_its_unit_name_or_use(run, name, unit, rate):
    leave = {"leave": {"from": "H", "rate": rate}}
    scenario = wards({name: by_region(8, 12, unit=unit)}, leave, metrics={"x": f"peak(H / {name})"})
    assert_refused(run(scenario), f"sum(H) / sum({name})")


def test_a_divisor_that_may_be_a_capacity_is_warned_of(run):
    outcome = run(wards({"K": by_region(100, 500)}, metrics={"x": "peak(H / K)"}))
    assert outcome.status == 0 and "sum(H) / sum(K)" in outcome.stderr


def test_ratios_of_several_chosen_groups_are_warned_of(run):
    assert (
        "choose first and divide after" in run(wards(metrics={"x": "peak((H / beds)[region=[north, south]])"})).stderr
    )


def test_sound_sums_run_in_silence(run):
    parameters = {
        "stay_days": by_region(5, 10),
        "days_in_bed": by_region(5, 10),
        "load": by_region(4, 6, unit="patients a nurse"),
        "cost": by_region(200, 300),
        "patients_per_nurse": by_region(4, 6),
        "reporting": by_region(0.5, 0.25),
        "D": by_region(50, 60),
        "T": by_region(100, 20),
        "U": by_region(30, 60, unit="days"),
        "standard_population": by_region(1, 5),
        "all_beds": 600,
    }
    transitions = {"a": {"from": "H", "to": "R", "duration": "D"}, "b": {"from": "R", "rate": "1 / T"}}
    metrics = {
        "peak(H / stay_days)": 66,
        "peak(H / days_in_bed)": 66,
        "peak(H / load)": 85,
        "peak(cost * H)": 78000,
        "peak(H / patients_per_nurse)": 85,
        "peak(H / reporting)": 840,
        "peak(H / D)": 7,
        "peak(H / T)": 6,
        "peak(H / U)": 11,
        "peak(H / beds * standard_population)": 3.6,
        "peak(H / all_beds)": 0.6,
        "peak(sum(H) / sum(beds))": 0.6,
        "peak(sum(H / beds))": 3.12,
        "peak(max(H - beds, 0))": 200,
        "days(max(H - beds, 0) > 0)": 3,
        "days(sum(H) > beds)": 0,
        "days(cost * H > 1000)": 3,
        "days(H > R)": 3,
        "days(H > 0.5 * N)": 3,
    }
    outcome = run(wards(parameters, transitions, engine="ode", metrics=numbered(metrics)))
    assert values_of(outcome, metrics) == pytest.approx(metrics)


@pytest.mark.parametrize("condition", ["H > beds", "0.8 * beds <= H", "H - beds > 0", "t > 1 and beds - H < 10"])
def test_a_limit_by_group_that_is_compared_as_a_total_is_warned_of(run, condition):
    for keys in ({"metrics": {"x": f"days({condition})"}}, {"interventions": {"x": {"start": condition}}}):
        outcome = run(wards(**keys))
        assert outcome.status == 0 and "any(…)" in outcome.stderr and "sum(H) > sum(beds)" in outcome.stderr


@pytest.mark.parametrize("engine", ENGINES)
def test_any_and_all_ask_each_group(run, engine):
    # The south gains 200 a day, so it has 660 on day 3.
    admit = {"admit": {"to": "H", "where": {"region": "south"}, "count": 200}}
    metrics = {
        "days(any(H > beds))": 5,
        "first_day(all(H > beds))": 3,
        "first_day(all(H / beds > 0.5))": 1,
        "first_day(any(H > 400))": 2,
        "first_day(not any(H < 100))": 1,
        "days(all(over))": 2,
        "first_day(alarm)": 3,
        "days(any(H > any + all))": 2,
    }
    keys = {"outputs": {"over": "sum(H, region) > 900"}, "interventions": {"alarm": {"start": "all(H > beds)"}}}
    scenario = wards({"any": 200, "all": 300}, admit, days=5, metrics=numbered(metrics), **keys)
    assert values_of(run(scenario, "--engine", engine), metrics) == metrics


def test_any_adds_up_the_strata_that_the_limit_lacks(run):
    metrics = {
        "days(any(H > beds))": 3,
        "days(any(over))": 3,
        "days(all(over))": 0,
        "days(any(H > 100, region))": 3,
        "days(any(H > 100, region, age))": 0,
        "days(all(H > 85, age))": 3,
    }
    outputs = {"over": {"value": "H > beds", "by": "region"}, "busy": {"value": "any(H > 75, age)", "by": "region"}}
    outcome = run(wards_by_age(outputs=outputs, metrics=numbered(metrics)))
    assert values_of(outcome, metrics) == metrics
    assert [outcome.series("busy", stratum=f"region={region}")[0] for region in ("north", "south")] == [1, 0]


@pytest.mark.parametrize(
    ("metric", "words"),
    [
        ("days(any(H > 100))", "any(…, region)"),
        ("days(any(H))", "takes a condition"),
        ("days(any(H > 1, R > 1))", "takes a condition"),
        ("days(any(sum(H) > 1, age))", "does not vary by 'age'"),
        ("any(peak(H) > beds)", "days(any(…))"),
        ("peak(H) > beds", "days(any(H > beds)) > 0"),
    ],
)
def test_an_unclear_question_about_groups_is_refused(run, metric, words):
    assert_refused(run(wards_by_age(metrics={"x": metric})), words)


def test_mix_takes_one_denominator_for_all_groups(run):
    infection = {"infection": {"rate": "beta * mix(contacts, I, sum(N))"}}
    outcome = run(by_age(parameters={"beta": 0.2}, transitions=infection, engine="ode", days=20))

    def change(_, y):
        infected = 0.2 * y[:2] * (np.array([[2, 9], [1, 3]]) @ y[2:]) / 1000
        return [*-infected, *(infected - 0.2 * y[2:])]

    exact = solve_ivp(change, (0, 20), [90, 900, 10, 0], rtol=1e-10, atol=1e-10).y[:2, -1]
    assert outcome.series("S")[-1] == pytest.approx(exact.sum(), rel=1e-6)


def test_a_total_has_the_quantiles_of_each_replicates_sum(run):
    outputs = {"cases": {"value": "infection", "by": "age"}, "I": {"value": "I", "by": "age"}}
    outcome = run(by_age(parameters={"beta": 0.08}, outputs=outputs, days=20), "--trajectories")
    paths = outcome.table("trajectories").query("output == 'cases' and stratum != 'all'")
    sums = paths.groupby(["day", "replicate"]).value.sum().unstack()
    assert outcome.series("cases", "q0.975") == pytest.approx(np.quantile(sums, 0.975, axis=1))
    assert not outcome.table("series").duplicated(["output", "stratum", "day"]).any()
    assert outcome.values("size") == pytest.approx(sums.sum().to_numpy())


def test_only_sums_of_counts_have_a_total(run):
    values = ["H / stay", "beds - H", "H / N", "H / beds", "H > beds", "stay"]
    outputs = {f"x{n}": {"value": value, "by": "region"} for n, value in enumerate(values)}
    outcome = run(wards({"stay": by_region(5, 10)}, outputs=outputs))
    assert [list(outcome.series(name)[:1]) for name in outputs] == [[66], [240], [], [], [], []]
    assert "warning" not in outcome.stderr


def test_data_plots_and_exports_take_the_total_once(run, write, episcen):
    write("day,seen\n0,360\n1,360\n", "seen.csv")
    outputs = {"x": {"value": "H", "by": "region"}, "full": {"value": "H / beds", "by": "region"}}
    outcome = run(wards(outputs=outputs, observed={"seen": {"file": "seen.csv", "output": "x"}}, days=7))
    assert list(outcome.table("observed")["mean"]) == [360, 360]
    episcen("plot", outcome.folder, "--format", "svg", "--output", "x")
    assert "seen" in (outcome.folder / "series-x-all.svg").read_text(encoding="utf-8")
    episcen("export", outcome.folder, "--by", "week", "--output", "x")
    weekly = pd.read_csv(outcome.folder / "series_weekly.csv")
    assert list(zip(weekly.stratum, weekly["mean"], strict=True)) == [
        ("all", 360),
        ("region=north", 300),
        ("region=south", 60),
    ]
    assert_refused(run(wards(outputs=outputs, observed={"seen": {"file": "seen.csv", "output": "full"}})), "no total")


def test_a_folder_with_no_totals_can_be_run_again_for_an_export(episcen, tmp_path):
    folder = shutil.copytree(ROOT / "tests/formats/1/results", tmp_path / "stored")
    record = folder / "run.json"
    record.write_text(record.read_text(encoding="utf-8").replace("trajectories.parquet", "gone"), encoding="utf-8")
    (folder / "trajectories.parquet").unlink()
    outcome = episcen("export", folder, "--by", "week")
    assert outcome.status == 0 and "run again" in outcome.stderr
    assert "does not give" not in outcome.stderr
