import errno
import os
import random
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest

from episcen.execution import batches
from episcen.workflows.run import replicate_store
from tests.helpers import assert_refused, sir
from tests.processes import LONG, are_equal, start, tables_of, wait_for

KILLS = int(os.environ.get("EPISCEN_KILLS", "2"))  # `make soak` has 50


def has_saved(folder):
    return any(folder.glob(".out.episcen-work/saved/[pb]*[0-9]"))


@pytest.mark.slow
def test_kills_at_random_moments(run, episcen, write, tmp_path):
    path, moments = write(LONG), random.Random(1)
    old, new = (tables_of(run(path, "--seed", seed, command="sweep").folder) for seed in (2, 1))
    began = time.monotonic()
    start("sweep", path, "--out", "timed").communicate()
    lasts = time.monotonic() - began
    for _ in range(KILLS):
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        shutil.copytree(tmp_path / "out0", tmp_path / "out")
        process = start("sweep", path, "--out", "out")
        time.sleep(moments.uniform(0.2, 1.05) * lasts)
        process.kill()
        process.communicate()
        left = tables_of(tmp_path / "out")
        assert are_equal(left, old) or are_equal(left, new)
        assert episcen("show", "out").status == 0
        assert are_equal(tables_of(episcen("sweep", path, "--out", "out").folder), new)
        assert not list(tmp_path.glob(".out*"))


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
@pytest.mark.slow
def test_ctrl_c_and_a_second_run_into_the_folder(run, episcen, write, tmp_path):
    path = write(LONG | {"seed": None, "replicates": 2000})
    process = start("sweep", path, "--out", "out", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for(lambda: has_saved(tmp_path))
    assert_refused(episcen("run", "sir", "--out", "out"), "another run")
    process.send_signal(signal.SIGINT)
    assert "Interrupted" in process.communicate()[1] and process.returncode == 130
    assert not (tmp_path / "out").exists()
    resumed = episcen("sweep", path, "--out", "out")
    assert "Resuming" in resumed.stderr
    assert are_equal(
        tables_of(resumed.folder), tables_of(run(path, "--seed", resumed.record()["seed"], command="sweep").folder)
    )


@pytest.fixture
def failing(monkeypatch):
    """Saves every batch, counts the replicates that are run, and fills the disk after so many."""
    monkeypatch.setattr("episcen.workflows.run.run_scenario._UNSAVED_SECONDS", -1)
    monkeypatch.setattr(batches, "_VALUES", 1500)
    add, state = replicate_store.ReplicateStore.add, {"run": 0, "room": 10**9}

    def counted(self, replicates, batch):
        state["run"] += len(replicates)
        if state["run"] > state["room"]:
            raise OSError(errno.ENOSPC, "No space left on device")
        add(self, replicates, batch)

    monkeypatch.setattr(replicate_store.ReplicateStore, "add", counted)
    return state


@pytest.mark.parametrize("change", [None, "scenario", "file", "version"])
def test_after_a_full_disk_only_unchanged_work_is_reused(run, episcen, write, failing, monkeypatch, change):
    write("day,beta\n0,0.4\n", "beta.csv")
    path = write(sir(parameters={"beta": {"over_time": "beta.csv"}}, replicates=40, sweep={"gamma": [0.1, 0.2, 0.3]}))
    failing["room"] = 70
    stopped = episcen("sweep", path, "--trajectories", "--workers", "1", "--out", "out")
    assert stopped.status == 1 and "disk is full" in stopped.stderr
    failing.update(run=0, room=10**9)
    options = ["--trajectories", *["--set", "days=61"] * (change == "scenario")]
    if change == "file":
        write("day,beta\n0,0.5\n", "beta.csv")
    if change == "version":
        monkeypatch.setattr("episcen.workflows.run.run_record.source_digest", lambda: "another")
    resumed = episcen("sweep", path, *options, "--out", "out")
    assert failing["run"] == 120 if change else 50 <= failing["run"] < 60
    assert are_equal(tables_of(resumed.folder), tables_of(run(path, *options, command="sweep").folder))


@pytest.mark.parametrize("step", range(10))
def test_a_replacement_that_is_cut_short_is_finished(run, episcen, write, monkeypatch, tmp_path, step):
    path, replace, moves = write(sir()), Path.replace, []
    episcen("run", path, "--seed", "2", "--out", "out")
    write("mine", "out/notes.txt")

    def cut_short(self, target):
        moves.extend([self] * (self.suffix in (".parquet", ".json")))
        if len(moves) > step:
            raise KeyboardInterrupt
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", cut_short)
        assert episcen("run", path, "--out", "out").status == 130
    assert episcen("show", "out").status == 0
    assert are_equal(tables_of(tmp_path / "out"), tables_of(run(path).folder)) and (tmp_path / "out/notes.txt").exists()


def test_replicates_that_spill_to_disk_give_the_same_quantiles(run, monkeypatch):
    scenario = sir(replicates=300, arms={"a": {}, "b": {}})
    in_memory = tables_of(run(scenario, "--trajectories").folder)
    for module in ("replicate_store", "summary_tables"):
        monkeypatch.setattr(f"episcen.workflows.run.{module}.MOST_IN_MEMORY", 200_000)
    assert are_equal(tables_of(run(scenario, "--trajectories").folder), in_memory)
