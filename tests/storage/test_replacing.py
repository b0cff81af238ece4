"""A rerun into a folder: it stays the user's folder, and a fault loses nothing."""

import os
import stat
import sys
from pathlib import Path

import pytest

from tests.helpers import sir
from tests.storage.test_folder import contents

posix = pytest.mark.skipif(sys.platform == "win32", reason="modes and groups are POSIX's")


@posix
@pytest.mark.parametrize("has_notes", [False, True])
def test_the_folder_keeps_its_mode_and_a_shell_that_sits_in_it(episcen, write, tmp_path, has_notes):
    (tmp_path / "private").mkdir(mode=0o700)
    if has_notes:
        write("mine", "private/notes.txt")
    shell = os.open("private", os.O_RDONLY)
    for seed in (1, 2):
        assert episcen("run", write(sir()), "--seed", seed, "--out", "private").record()["seed"] == seed
        assert stat.S_IMODE(os.stat("private").st_mode) == 0o700
        for name in os.listdir("private"):
            assert os.path.samestat(os.stat(name, dir_fd=shell), os.stat(f"private/{name}"))
    os.close(shell)
    assert sorted(os.listdir()) == ["private", "scenario.yaml"]


@posix
def test_a_teams_folder_gives_its_group_to_the_results(episcen, write, tmp_path):
    others = {4242} if os.getuid() == 0 else set(os.getgroups()) - {os.getgid()}
    if not others:
        pytest.skip("this user has only one group")
    team, folder = others.pop(), tmp_path / "team"
    folder.mkdir()
    os.chown(folder, -1, team)
    folder.chmod(0o2770)
    assert episcen("run", write(sir()), "--out", "team").status == 0
    assert {path.stat().st_gid for path in (folder, *folder.iterdir())} == {team}
    assert stat.S_IMODE(folder.stat().st_mode) == 0o2770


@posix
def test_unfinished_work_is_as_private_as_the_folder(episcen, write, tmp_path, monkeypatch):
    (tmp_path / "private").mkdir(mode=0o700)
    modes = []
    monkeypatch.setattr(os, "fsync", lambda _: modes.append(os.stat(".private.episcen-work").st_mode))
    episcen("run", write(sir()), "--out", "private")
    assert set(map(stat.S_IMODE, modes)) == {0o700}


@pytest.fixture
def held_open(monkeypatch):
    """As on Windows: no exchange of folders, and a file that is open can be neither moved nor overwritten."""
    held, replace = set(), os.replace

    def refusing(source, target):
        if held & {Path(source), Path(target)}:
            raise PermissionError(13, "The process cannot access the file", str(source), None, str(target))
        replace(source, target)

    monkeypatch.setattr("episcen.storage.replacing._exchange", lambda *_: False)
    monkeypatch.setattr(os, "replace", refusing)
    return held


@pytest.mark.parametrize("name", ["run.json", "metrics.csv", "series.parquet", "trajectories.parquet"])
def test_a_file_that_is_open_is_named_and_the_results_are_put_back(episcen, write, tmp_path, held_open, name):
    episcen("run", write(sir()), "--out", "out")
    episcen("export", "out")
    before, again = contents(tmp_path / "out"), ("run", "scenario.yaml", "--seed", 2, "--trajectories", "--out", "out")
    held_open.add(tmp_path / "out" / name)
    refused = episcen(*again)
    assert refused.status == 1 and f"{name}'" in refused.stderr and "close it" in refused.stderr
    assert episcen("show", "out").status == 0 and contents(tmp_path / "out") == before
    held_open.clear()
    assert episcen(*again).record()["seed"] == 2 and not list(tmp_path.glob("out/*.csv"))


def test_an_export_over_a_file_that_is_open(episcen, write, held_open):
    episcen("run", write(sir()), "--out", "out")
    episcen("export", "out")
    held_open.add(Path("out/metrics.csv"))
    refused = episcen("export", "out")
    assert refused.status == 1 and "metrics.csv'" in refused.stderr and "close it" in refused.stderr


@posix
def test_results_are_on_the_disk_before_they_replace_the_old(episcen, write, tmp_path, monkeypatch):
    old = episcen("run", write(sir()), "--out", "out").record()
    flushed_in_time = set()

    def note(descriptor):
        if f'"seed": {old["seed"]},' in (tmp_path / "out/run.json").read_text():
            flushed_in_time.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", note)
    assert episcen("run", "scenario.yaml", "--seed", 2, "--out", "out").record()["seed"] == 2
    assert {path.stat().st_ino for path in (tmp_path / "out").iterdir()} <= flushed_in_time
