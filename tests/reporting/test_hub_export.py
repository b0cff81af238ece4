"""A hub's file, from forecasts and runs, against the hub's rules and against sums made by pandas."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import episcen as library
from tests.helpers import assert_refused
from tests.reporting.hub_rules import LEVELS, accepted, dates, hub, optional, quantiles, required, samples, task

START = "2025-10-05"  # a Sunday
MODEL = {
    "compartments": ["I"],
    "parameters": {"level": {"uniform": [5, 60]}},
    "initial": {"I": 1},
    "transitions": {"arrival": {"to": "I", "flow": "level"}},
}
PLACES = optional("XX", "01", "02", "NA")


def forecast(folder, name, days, step, level=20, **options):
    """From reports of `step` days each, which end on day `days` - 1."""
    counts = np.random.default_rng(1).poisson(level * step, days // step)
    data = folder / f"{name}.csv"
    ends = pd.date_range(START, periods=days)[step - 1 :: step]
    pd.DataFrame({"week_ending" if step == 7 else "date": ends, "admitted": counts}).to_csv(data, index=False)
    fit = {"data": str(data), "observe": {"admitted": {"output": "arrival", "noise": "poisson"}}}
    scenario = {"model": MODEL, "start": START, "days": 70, "seed": 1, "engine": "ode", "fit": fit}
    return library.load(scenario).forecast(folder / name, particles=400, workers=1, **options).path


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Weekly data to Saturday 2025-11-01 in two places, and daily data to the Tuesday after."""
    folder = tmp_path_factory.mktemp("forecasts")
    forecast(folder, "01", 28, 7)
    forecast(folder, "NA", 28, 7, level=40)
    forecast(folder, "daily", 31, 1)
    return folder


def weekly_task(name="wk adm", output_type=None, **columns):
    usual = {
        "reference_date": optional(*dates("2025-10-18", 6)),
        "horizon": optional(-1, 0, 1, 2, 3),
        "location": PLACES,
        "target_end_date": optional(*dates("2025-10-11", 14)),
    }
    return task(name, output_type or quantiles() | samples(50, ["location"]), **usual | columns)


TREND = {"pmf": {"output_type_id": {"required": ["up", "down"]}, "is_required": True, "value": {"type": "double"}}}
TREND["pmf"]["value"]["minimum"] = 0
PEAK = weekly_task("peak", quantiles(), horizon=optional(), target_end_date=optional(), unit=None)
WEEKLY = hub(weekly_task("trend", TREND), weekly_task(), PEAK)


@pytest.fixture
def export(episcen, tmp_path):
    def invoke(config, *arguments):
        (tmp_path / "tasks.json").write_text(json.dumps(config), encoding="utf-8")
        return episcen("export", *arguments, "--tasks", "tasks.json", "--model-id", "us-sir", "--out", "hub")

    return invoke


def rows_of(outcome, config):
    assert outcome.status == 0, outcome.stderr
    (path,) = outcome.folder.iterdir()
    return accepted(path, config)


def stored(folder):
    """The particles' reports, with a column for each period's last day."""
    rows = pd.read_parquet(folder / "forecast_samples.parquet")
    rows["last"] = (pd.to_datetime(rows.date) + pd.to_timedelta(rows.days - 1, "D")).astype(str)
    return rows.pivot(index="replicate", columns="last", values="value")


def test_folders_become_one_file_and_nothing_else(export, made):
    outcome = export(WEEKLY, made / "01", made / "NA", "--type", "sample")
    rows = rows_of(outcome, WEEKLY)
    assert [path.name for path in outcome.folder.iterdir()] == ["2025-11-08-us-sir.csv"]
    assert set(zip(rows.horizon, rows.target_end_date, strict=True)) == set(
        zip("0123", dates("2025-11-08", 4), strict=True)
    )
    for place in ("01", "NA"):
        own, particles = rows[rows.location == place], stored(made / place)
        given = own[own.output_type == "quantile"].pivot(
            index="output_type_id", columns="target_end_date", values="value"
        )
        np.testing.assert_allclose(given, particles.quantile(LEVELS))
        paths = own[own.output_type == "sample"].pivot(index="output_type_id", columns="horizon", values="value")
        assert len(paths) == 50
        assert set(map(tuple, paths.to_numpy())) <= set(map(tuple, particles.to_numpy()))


def test_days_are_added_within_each_particle_to_the_data_of_the_week_begun(export, made):
    outcome = export(WEEKLY, made / "daily", "--location", "02")
    rows, particles = rows_of(outcome, WEEKLY), stored(made / "daily")
    known = pd.read_csv(made / "daily.csv").admitted.iloc[-3:].sum()
    weeks = [known + particles.iloc[:, :4].sum(axis=1), particles.iloc[:, 4:11].sum(axis=1)]
    for horizon, week in zip("01", weeks, strict=True):
        np.testing.assert_allclose(rows[rows.horizon == horizon].value, week.quantile(LEVELS))


def test_a_daily_hub_of_whole_numbers_whose_horizons_begin_at_one(export, made):
    mean = {"mean": {"output_type_id": {"required": None}, "is_required": True, "value": {"type": "integer"}}}
    mean["mean"]["value"]["minimum"] = 0
    columns = {"origin_date": optional(*dates("2025-10-28", 3)), "horizon": required(1, 2, also=[14])}
    config = hub(task("adm", quantiles(type="integer") | mean, "day", **columns), round_id="origin_date")
    rows = rows_of(export(config, made / "daily"), config)
    assert set(rows.origin_date) == {"2025-11-04"}
    expected = stored(made / "daily")[["2025-11-05", "2025-11-06", "2025-11-18"]].mean().round()
    assert list(rows[rows.output_type == "mean"].value) == list(expected)


def test_a_round_on_another_weekday_needs_one_horizons_date(export, made):
    config = hub(weekly_task(reference_date=optional(*dates("2025-11-05", 3)), horizon=optional(0, 1, 2)))
    place = (made / "01", "--reference-date", "2025-11-12")
    assert_refused(export(config, *place), "Wednesday", "Saturday", "--map horizon=1:DATE")
    assert_refused(export(config, *place, "--map", "horizon=1:2025-11-09"), "is a Sunday")
    assert_refused(export(config, made / "01", "--map", "horizon=1:2025-11-08"), "--reference-date")
    rows = rows_of(export(config, *place, "--map", "horizon=1:2025-11-08"), config)
    assert set(zip(rows.horizon, rows.target_end_date, strict=True)) == {("1", "2025-11-08"), ("2", "2025-11-15")}


@pytest.mark.parametrize(
    ("config", "options", "words"),
    [
        (hub(weekly_task(horizon=required(0, 4))), [], ["horizon 4", "7 more day(s)", "--ahead"]),
        (hub(weekly_task(horizon=required(-1, 0))), [], ["horizon -1", "begins on 2025-11-02"]),
        (hub(weekly_task(location=required("01", "XX"))), [], ["also requires location XX"]),
        (hub(weekly_task(location=optional("A", "B"))), [], ["which location", "--location"]),
        (hub(weekly_task(), weekly_task("wk deaths")), [], ["which target", "--map 'target=wk adm'"]),
        (hub(weekly_task(age=optional("young", "old"))), [], ["which age", "--map age=VALUE"]),
        (hub(weekly_task("cum adm")), [], ["is cumulative"]),
        (hub(weekly_task(unit="day", target_end_date=optional())), [], ["cannot be split"]),
        (hub(weekly_task(output_type=quantiles(maximum=1))), [], ["from 0 to 1", "units"]),
        (hub(weekly_task(output_type=quantiles() | TREND)), [], ["no target that episcen can give"]),
        (hub(weekly_task(output_type=samples(500, ["location"]))), [], ["500 samples", "has 400"]),
        (hub(weekly_task(reference_date=optional("2025-10-04", "2025-12-06"))), [], ["no round follows"]),
        (
            hub(weekly_task(reference_date=optional("2025-11-09"), target_end_date=optional(*dates("2025-11-09", 5)))),
            [],
            ["ending on Saturday", "cannot be split"],
        ),
        (
            hub(weekly_task(), weekly_task("b", target=required("b"), horizon=required(0), location=required("01"))),
            ["--map", "target=wk adm"],
            ["requires the target 'b'"],
        ),
        (WEEKLY, ["--reference-date", "2025-11-07"], ["no round on 2025-11-07", "2025-11-08"]),
        (WEEKLY, ["--location", "1"], ["no location '1'", "'01'"]),
        (WEEKLY, ["--map", "target=trend"], ["cannot give 'trend'"]),
        (WEEKLY, ["--output", "I"], ["no replicates of 'I'"]),
        (WEEKLY, ["--by", "week"], ["leave out --by"]),
        ({"rounds": [{"round_id": "x"}]}, [], ["round 1 has no 'model_tasks'", "tasks.json"]),
        ([1], [], ["schema"]),
    ],
)
def test_what_the_hub_would_refuse_is_not_written(export, made, config, options, words):
    outcome = export(config, made / "01", *options)
    assert_refused(outcome, *words)
    assert not outcome.folder.exists()


def test_two_folders_need_two_locations(export, made):
    both = (made / "01", made / "daily")
    assert_refused(export(WEEKLY, *both), "nothing in", "--map location=CODE:")
    assert_refused(export(WEEKLY, *both, "--location", "02"), "one place for")
    rows = rows_of(export(WEEKLY, *both, "--map", f"location=XX:{made / 'daily'}"), WEEKLY)
    assert set(rows.location) == {"01", "XX"}


def test_another_file_of_that_name_is_kept(export, made):
    (path,) = export(WEEKLY, made / "01").folder.iterdir()
    assert export(WEEKLY, made / "01").status == 0
    path.write_text("mine", encoding="utf-8")
    assert_refused(export(WEEKLY, made / "01"), "already there")
    assert path.read_text(encoding="utf-8") == "mine"


def test_an_early_schema_as_windows_saves_it_and_a_hub_of_parquet(episcen, made, tmp_path):
    kind = {"quantile": {"output_type_id": {"required": [0.5], "optional": [0.1]}, "value": {"type": "double"}}}
    own = weekly_task(output_type=kind, location={"required": None, "optional": {"$ref": "#/$defs/places"}})
    config = hub(own, PEAK | {"task_ids": PEAK["task_ids"] | {"season": optional("25/26")}})
    text = json.dumps(config | {"$defs": {"places": ["01", "02"]}}, indent=1).replace("\n", "\r\n")
    (tmp_path / "tasks.json").write_bytes(text.encode("utf-8-sig"))
    (tmp_path / "admin.json").write_text('{"file_format": ["parquet"]}', encoding="utf-8")
    (path,) = episcen("export", made / "01", "--tasks", "tasks.json", "--out", "hub").folder.iterdir()
    table = pq.read_table(path)
    assert path.name == "2025-11-08-episcen-model.parquet"
    types = "string date32[day] int32 string date32[day] string string double double"
    assert " ".join(map(str, table.schema.types)) == types
    assert table["season"].null_count == len(table) == 8
    assert table["value"].to_pylist()[:2] == pytest.approx(stored(made / "01").iloc[:, 0].quantile([0.1, 0.5]))


def test_a_runs_arms_and_groups_go_to_a_scenario_hub(export, run):
    model = MODEL | {
        "strata": {"age": ["young", "65+"]},
        "initial": {"I": "rest"},
        "parameters": {
            "level": {"by": "age", "values": [3, 30]},
            "scale": 1,
            "population": {"by": "age", "values": [9, 9]},
        },
        "transitions": {"arrival": {"to": "I", "flow": "scale * level"}},
        "outputs": {"admitted": {"value": "arrival", "by": "age"}},
    }
    arms = {"low": {}, "B": {"parameters": {"scale": 2}}}
    done = run(
        {"model": model, "arms": arms, "start": START, "days": 21, "replicates": 20, "seed": 1}, "--trajectories"
    )
    assert done.status == 0, done.stderr
    columns = {
        "origin_date": required(START),
        "scenario_id": required("A", "B"),
        "horizon": required(1, 2, 3),
        "age_group": required("0-130", "65+", also=["0-64"]),
    }
    config = hub(task("inc", samples(20, ["scenario_id"], True), **columns), round_id="origin_date")
    options = [done.folder, "--map", "horizon=1:2025-10-11", "--map", "age_group=0-130:all"]
    assert_refused(export(config, *options), "which series", "--output")
    options += ["--output", "admitted"]
    assert_refused(export(config, *options), "also requires scenario_id A")
    outcome = export(config, *options, "--map", "scenario_id=A:low")
    rows, daily = rows_of(outcome, config), done.table("trajectories").query("output == 'admitted' and 7 <= day < 14")
    assert "no observation noise" in outcome.stderr
    assert set(rows.age_group) == {"0-130", "65+"}
    for scenario, arm, group, stratum in (("A", "low", "0-130", "all"), ("B", "B", "65+", "age=65+")):
        expected = daily[(daily.arm == arm) & (daily.stratum == stratum)].groupby("replicate").value.sum()
        given = rows[(rows.scenario_id == scenario) & (rows.age_group == group) & (rows.horizon == "2")]
        assert list(given.value) == list(expected)
    config = hub(task("inc", quantiles(), reference_date=required("2025-10-11"), horizon=required(0)))
    assert_refused(export(config, done.folder, "--output", "admitted"), "'low' or 'B'", "--arm")


def test_a_forecast_exports_its_reports_without_a_hub(episcen, made):
    (path,) = episcen("export", made / "01", "--format", "hubverse", "--out", "plain").folder.glob("*.csv")
    rows = pd.read_csv(path).query("output_type_id == 0.5")
    assert path.name == "2025-11-08-episcen-model.csv"
    assert (list(rows.horizon), list(rows.target_end_date)) == ([0, 1, 2, 3], dates("2025-11-08", 4))
    np.testing.assert_allclose(rows.value, stored(made / "01").median())
    earlier = episcen("export", made / "01", "--format", "hubverse", "--reference-date", "2025-10-29", "--out", "early")
    assert list(pd.read_csv(next(earlier.folder.glob("*.csv"))).horizon.unique()) == [1, 2, 3, 4]
    names = {path.stem for path in episcen("export", made / "01", "--out", "csv").folder.glob("*.csv")}
    assert {"forecast", "series"} <= names and "forecast_samples" not in names
    book = episcen("export", made / "daily", "--format", "xlsx", "--by", "week", "--out", "book").folder
    weeks = pd.read_excel(book / "results.xlsx", "forecast_weekly")
    assert weeks["mean"][1] == pytest.approx(stored(made / "daily").iloc[:, 4:11].sum(axis=1).mean())
    assert_refused(episcen("export", made / "01", "--by", "week", "--week-ends", "sunday"), "no whole week")


def test_counts_for_a_hub_of_rates_are_warned_of(export, made):
    own = weekly_task()
    own["target_metadata"][0]["target_units"] = "cases per 100,000"
    assert "looks like a count" in export(hub(own), made / "01").stderr
