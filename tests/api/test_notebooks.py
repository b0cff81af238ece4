"""Every command has its method, and what they return displays itself."""

import json

import pandas as pd
import pytest
import typer

import episcen as package
from episcen.cli.app import app
from tests.helpers import sir


def test_every_command_has_its_method():
    for command in typer.main.get_command(app).commands:
        assert any(hasattr(owner, command.replace("-", "_")) for owner in (package.Scenario, package.Results, package))


@pytest.mark.parametrize(
    ("words", "call", "table"),
    [
        (
            "r-table --solve N2 --target 2.21",
            lambda: package.load("r_table").r_table(solve="N2", target=2.21),
            "metrics",
        ),
        (
            "sensitivity sir --engine ode --seed 1 --range r0=2:3 --range infectious_days=3:7 --samples 16",
            lambda: package.load("sir").sensitivity(
                engine="ode", seed=1, ranges={"r0": (2, 3), "infectious_days": (3, 7)}, samples=16
            ),
            "sensitivity",
        ),
    ],
)
def test_a_method_gives_its_commands_table(episcen, words, call, table):
    pd.testing.assert_frame_equal(call().table(table), episcen(*words.split(), "--out", "out").table(table))


def test_the_methods_that_read_and_write_files(episcen, run, tmp_path):
    outcome = run(package.init("sir", "copy"), "--replicates", 10)
    results = package.open_results(outcome.folder)
    assert results.show().split() == outcome.shown.split()
    episcen("export", outcome.folder, "--by", "week", "--output", "I", "--out", "theirs")
    for path in results.export("ours", by="week", outputs="I"):
        assert path.read_bytes() == (tmp_path / "theirs" / path.relative_to("ours")).read_bytes()
    with pytest.raises(package.InputError, match="did you mean 'xlsx'"):
        results.export(format="xls")
    assert package.schema() == json.loads(episcen("schema").stdout)
    assert package.load("sir").check().split()[:60] == episcen("check", "sir").stdout.split()[:60]


def test_a_scenario_prints_its_parameters():
    scenario = package.load(sir(description="<b>Mine</b>")).override(beta=0.625)
    assert ["beta", "0.625"] in [line.split() for line in repr(scenario).splitlines()]
    assert "0.625" in scenario._repr_html_() and "&lt;b&gt;Mine" in scenario._repr_html_()


def test_results_and_figures_display_themselves():
    results = package.load("sir").run(replicates=20)
    html = results._repr_html_()
    assert html.count("<table") == html.count("<img") == 1 and "body {" not in html
    figures = results.plot("I", capacity={"I": 100})
    assert figures._repr_html_().count("<img") == len(figures) == 1
    assert figures["series-I"]._repr_png_().startswith(b"\x89PNG")
