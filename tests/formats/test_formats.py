"""What users have written and stored keeps working."""

import inspect
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer

import episcen as package
from episcen.cli.app import app
from episcen.scenario.json_schema import json_schema
from tests.helpers import sir

HERE = Path(__file__).parent


def of_stored_series(new, old):
    """A later version may add an output's total. Every other row must be one that was stored."""
    if "stratum" not in old:
        return new
    is_added = (new.stratum == "all") & ~new.output.isin(old.output[old.stratum == "all"])
    return new[~is_added].reset_index(drop=True)


@pytest.mark.parametrize("stored", sorted(HERE.glob("[0-9]*")), ids=lambda path: path.name)
def test_a_stored_format_opens_whole(episcen, run, tmp_path, stored):
    folder = shutil.copytree(stored / "results", tmp_path / "stored")
    for command in (["show"], ["plot"], ["report"], ["export", "--format", "xlsx"], ["export", "--by", "week"]):
        assert episcen(*command, folder).status == 0
    old, new = package.open_results(folder), run(stored / "scenario.yaml", "--trajectories")
    assert len(old.tables) == 7
    for name in old.tables:
        rows = of_stored_series(new.table(name), old.table(name))
        pd.testing.assert_frame_equal(rows[old.table(name).columns], old.table(name), rtol=1e-6, atol=1e-6)
    assert old.record.keys() <= new.record().keys()
    assert episcen("run", stored / "scenario.yaml", "--out", folder).status == 0


@pytest.mark.parametrize("command", ["forecast", "backtest", "optimise", "fit"])
def test_a_stored_analysis_opens_and_its_command_keeps_its_columns(episcen, tmp_path, command):
    stored = shutil.copytree(HERE / "1/analyses", tmp_path / "stored")
    for words in (["show"], ["plot"], ["export"]):
        assert episcen(*words, stored / command).status == 0
    old = package.open_results(stored / command)
    options = ["--method", "mcmc"] if command == "fit" else old.record["options"]
    new = episcen(command, stored / "scenario.yaml", *options, "--out", "again")
    for name in old.tables:
        assert set(old.table(name).columns) <= set(new.table(name).columns)
    assert episcen("check", stored / "fit/fitted.yaml").status == 0


def surface():
    """A line for each command, option, key and public name."""
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"command {name} {option}" for parameter in command.params for option in parameter.opts)
        yield f"command {name}"
    for name, definition in json_schema()["$defs"].items():
        keys = definition.get("anyOf", [definition])[-1]["properties"]
        yield from (f"key {name.removesuffix('Spec')} {key}" for key in keys)
    for name in package.__all__:
        thing = getattr(package, name)
        members = {f"{name}.{key}": member for key, member in vars(thing).items() if not key.startswith("_")}
        for path, member in ({name: thing} | members).items():
            arguments = inspect.signature(member).parameters if inspect.isfunction(member) else {}
            yield f"python {path}"
            for place, (argument, about) in enumerate(arguments.items()):
                yield f"python {path} {argument} {'keyword' if about.kind == about.KEYWORD_ONLY else place}"


def test_the_public_surface_is_pinned():
    """A line of surface.txt may be added, and never removed. The stored results pin the columns."""
    assert sorted(surface()) == (HERE / "surface.txt").read_text().splitlines()


def test_an_export_that_now_gives_other_numbers_says_so_and_goes_on(episcen, run):
    outcome = run(sir(start="2026-01-04"))
    assert "other numbers" not in episcen("export", outcome.folder, "--by", "week").stderr
    record = outcome.record()
    record["scenario"]["dt"] = "0.1"  # the same scenario as another version would run it
    (outcome.folder / "run.json").write_text(json.dumps(record))
    exported = episcen("export", outcome.folder, "--type", "sample")
    assert exported.status == 0 and "gives other numbers than the run stored" in exported.stderr
    assert list(outcome.folder.rglob("samples.csv"))
