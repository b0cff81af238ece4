"""The results folder: its contract, and that nothing of the user's is lost."""

import datetime
import json
import os

import duckdb
import pytest

from tests.helpers import assert_refused, sir

SUMMARY = ["mean", "sd", "q0.15", "q0.5"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_tables_have_their_columns_and_open_in_duckdb(run):
    scenario = sir(
        start="2026-03-01", quantiles=[0.15, 0.5], parameters={"beta": {"uniform": [0.3, 0.5]}}, arms={"a": {}, "b": {}}
    )
    outcome = run(scenario, "--vary", "gamma=0.2,0.3", "--trajectories", command="sweep")
    expected = {
        "series": ["output", "stratum", "day", "date", *SUMMARY],
        "metrics": ["metric", "occurred", *SUMMARY],
        "replicates": ["replicate", "size", "beta"],
        "comparisons": ["reference", "metric", "occurred", *SUMMARY],
        "trajectories": ["replicate", "output", "stratum", "day", "value"],
    }
    for name, columns in expected.items():
        table = duckdb.read_parquet(str(outcome.folder / f"{name}.parquet"))
        assert table.columns == ["arm", "gamma", *columns] and len(table) == len(outcome.table(name)) > 0
    assert outcome.table("series").date[1] == datetime.date(2026, 3, 2)
    paths = outcome.table("trajectories").groupby(["gamma", "arm", "output", "day"], sort=False).value
    assert list(paths.quantile(0.15)) == pytest.approx(list(outcome.table("series")["q0.15"]))


def test_names_that_would_clash_get_a_prefix(run):
    scenario = sir(
        parameters={"Day": 1, "size": {"uniform": [0, 1]}}, metrics={"Size": "Day * size", "ARM": "1", "day": "2"}
    )
    columns = list(run(scenario, "--vary", "Day=1,2", command="sweep").table("replicates").columns)
    assert columns == ["arm", "sweep_Day", "replicate", "Size", "metric_ARM", "day", "parameter_size"]


def test_the_record_runs_again_with_the_seed_that_was_drawn(run, write):
    write("day,beta\n0,0.4\n10,0.2\n", "inputs/beta.csv")
    first = run(write(sir(seed=None, parameters={"beta": {"over_time": "beta.csv"}}), "inputs/s.yaml"))
    record = first.record()
    assert record["format_version"] == 1 and len(record["inputs"]) == 2 and "numba" in record["versions"]
    assert run(record["scenario"]).table("series").equals(first.table("series"))
    assert run("inputs/s.yaml").record()["seed"] != record["seed"]


@pytest.mark.parametrize("has_notes", [False, True])
def test_a_run_replaces_its_own_files_and_no_others(episcen, write, tmp_path, has_notes):
    path = write(sir())
    episcen("run", path, "--trajectories", "--out", "out")
    episcen("export", "out")
    if has_notes:
        write("mine", "out/notes.txt")
    before = contents(tmp_path / "out")
    assert_refused(episcen("run", path, "--set", "gamma=0.2 - t / 100", "--out", "out"), "negative")
    assert contents(tmp_path / "out") == before
    assert episcen("run", path, "--seed", "2", "--out", "out").record()["seed"] == 2
    names = ("series", "metrics", "replicates", "comparisons", "peaks", "peak_exceedance", "examples")
    tables = {f"{name}.parquet" for name in names}
    assert set(os.listdir("out")) == {"run.json", *tables, *["notes.txt"] * has_notes}
    assert sorted(os.listdir()) == ["out", "scenario.yaml"]


def test_a_file_that_is_not_episcens_is_never_overwritten(episcen, write, tmp_path):
    write("mine", "out/metrics.parquet")
    assert_refused(episcen("run", write(sir()), "--out", "out"), "not written by episcen")
    assert contents(tmp_path / "out") == {"metrics.parquet": b"mine"}
    episcen("run", "scenario.yaml", "--out", "other")
    write("edited", "other/metrics.parquet")
    assert "is kept as" in episcen("run", "scenario.yaml", "--out", "other").stderr
    assert (tmp_path / "other/metrics.changed-1.parquet").read_text() == "edited"


def test_default_folders_and_the_current_one(episcen, write, tmp_path):
    path = write(sir(sweep={"gamma": [0.2]}), "flu.yaml")
    assert episcen("run", path, "--quiet").stdout == "" and episcen("sweep", path).status == 0
    assert sorted(os.listdir("results")) == ["flu", "flu-sweep"]
    assert [episcen("run", path, "--out", ".").status for _ in range(2)] == [0, 0]
    assert (tmp_path / "run.json").exists() and path.exists()


def test_a_newer_or_damaged_folder_gets_a_clear_message(run, episcen):
    outcome = run(sir())
    (outcome.folder / "metrics.parquet").write_bytes(b"PAR1")
    assert_refused(episcen("show", outcome.folder), "metrics.parquet", "damaged")
    (outcome.folder / "run.json").write_text(json.dumps({"format_version": 2}))
    assert_refused(episcen("show", outcome.folder), "format 2", "upgrade")
    assert_refused(episcen("show", "."), "not a results folder")
    assert_refused(run(sir(format=2, novelty=1)), "format 2", "upgrade")
