"""Installed outside the checkout, a built-in scenario runs by its bare name."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT


def call(*command, **options):
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


@pytest.mark.parametrize("way", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_copy_runs(tmp_path, way):
    source, installed = tmp_path / "source", tmp_path / "installed"
    for name in ("episcen", "configs", "scenarios"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    # The dependencies, the build's too, are this environment's own, so nothing is downloaded.
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-build-isolation", "--no-index"]
    if way == "wheel":
        call(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        requirement = next(tmp_path.glob("episcen-*.whl"))
    elif shutil.which("git"):
        author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        for arguments in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "--no-verify", "-m", "test"]):
            call("git", *arguments, cwd=source)
        requirement = f"git+{source.as_uri()}"
    else:
        pytest.skip("there is no git")
    call(*pip, "install", *offline, "--target", installed, requirement)
    shutil.rmtree(source)
    there = os.environ | {"PYTHONPATH": str(installed)}
    assert "Admissions in 90 days" in call(
        installed / "bin/episcen", "run", "wallis_reopening", "--replicates", "4", cwd=tmp_path, env=there
    )
    assert (
        str(installed / "episcen/builtin/configs/wallis.yaml")
        in (tmp_path / "results/wallis_reopening/run.json").read_text()
    )
