"""Tests drive the product as its users do: a command in, tables and messages out."""

import contextlib
import io
import itertools
import json
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import yaml

from episcen.cli import main, tune_process
from episcen.engines.drivers.select import load_engine
from episcen.engines.jit import loader
from episcen.engines.system import EMPTY

tune_process()
ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public data in ../shared are absent")


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str
    folder: Path | None = None

    def table(self, name):
        assert self.status == 0, self.stderr
        return pd.read_parquet(self.folder / f"{name}.parquet")

    @property
    def shown(self):
        """What `episcen show` prints of the folder."""
        assert self.status == 0, self.stderr
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(["show", str(self.folder)]) == 0
        return printed.getvalue()

    def record(self):
        return json.loads((self.folder / "run.json").read_text(encoding="utf-8"))

    def values(self, metric, arm=None):
        """One metric in every replicate, of the only arm or the named one."""
        rows = self.table("replicates")
        return (rows if arm is None else rows[rows.arm == arm])[metric].to_numpy()

    def series(self, output, column="mean", arm=None, stratum="all"):
        """One output by day."""
        rows = self.table("series")
        rows = rows[(rows.output == output) & (rows.stratum == stratum)]
        return (rows if arm is None else rows[rows.arm == arm])[column].to_numpy()


@pytest.fixture
def episcen(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def invoke(*arguments):
        capsys.readouterr()
        arguments = [str(argument) for argument in arguments]
        status = main(arguments)
        printed = capsys.readouterr()
        folder = tmp_path / arguments[arguments.index("--out") + 1] if "--out" in arguments else None
        return Outcome(status, printed.out, printed.err, folder)

    return invoke


@pytest.fixture
def write(tmp_path):
    """Save YAML text, or a dict as YAML, in the test's folder."""

    def save(content, name="scenario.yaml"):
        text = textwrap.dedent(content) if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.lstrip("\n"), encoding="utf-8")
        return path

    return save


@pytest.fixture
def run(episcen, write):
    """Run a scenario (a dict, YAML text, a path or a built-in name) into a folder of its own."""
    numbers = itertools.count()

    def invoke(scenario, *options, command="run"):
        if isinstance(scenario, dict) or "\n" in str(scenario):
            scenario = write(scenario)
        return episcen(command, scenario, *options, "--out", f"out{next(numbers)}")

    return invoke


@pytest.fixture
def use_lanes(monkeypatch):
    """Choose the stochastic engines' method, whatever the model's size."""
    return lambda wanted: monkeypatch.setattr(
        "episcen.engines.drivers.select._MOST_LANE_EXITS",
        dict.fromkeys(("binomial", "gillespie"), 10**6 if wanted else -1),
    )


@pytest.fixture
def either_method():
    """Ask for this to run a test on both kernels. One that has a parameter `engine` need not ask."""


@pytest.fixture(autouse=True)
def held_to(request):
    """The kernel that this run of the test is held to; None where the model's size chooses."""
    chosen = getattr(request, "param", None)
    if chosen:
        request.getfixturevalue("use_lanes")(chosen == "in lanes")
    return chosen


def pytest_generate_tests(metafunc):
    """A test's model is small, so without this the kernels for large models would never run."""
    if {"engine", "either_method"} & set(metafunc.fixturenames):
        metafunc.parametrize("held_to", ["in lanes", "one by one"], indirect=True)


def pytest_collection_modifyitems(items):
    """The ODE engine has one method, so its second run would only repeat the first."""

    def is_repeat(item):
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        return parameters.get("engine") == "ode" and parameters.get("held_to") == "one by one"

    items[:] = [item for item in items if not is_repeat(item)]


@pytest.fixture(autouse=True, scope="session")
def kernels_stay_on_our_linker():
    """A kernel that could not be linked would fall back on plain numba, and every other test would still pass."""
    yield
    assert not loader._has_fallen_back


@pytest.fixture(autouse=True, scope="session")
def kernels_compiled_once():
    """Two workers share the compiling, where each would otherwise do all of it."""
    shares = {"gw0": ["binomial"], "gw1": ["gillespie", "ode"]}
    for engine in shares.get(os.environ.get("PYTEST_XDIST_WORKER"), ()):
        load_engine(engine, EMPTY, lambda _: None)


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """Files that were flushed are slow to delete. The tests of flushing look at the calls."""
    monkeypatch.setattr(os, "fsync", lambda _: None)
