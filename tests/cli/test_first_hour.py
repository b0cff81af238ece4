"""What a new user meets: the docs' examples, init, the schema, help, and the Python interface."""

import gc
import json
import re
import shlex
import subprocess
import sys

import jsonschema
import pytest
import yaml
from matplotlib.figure import Figure

import episcen as package
from episcen.scenario.builtin import builtin_models, builtin_scenarios
from tests.conftest import ROOT
from tests.helpers import SIR, assert_refused, sir

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = [
    "init",
    "check",
    "run",
    "sweep",
    "optimise",
    "r-table",
    "sensitivity",
    "fit",
    "forecast",
    "backtest",
    "doubling-time",
    "show",
    "plot",
    "report",
    "export",
    "schema",
]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
@pytest.mark.slow
def test_the_docs_examples_run_and_their_links_lead_somewhere(episcen, write, page):
    text = page.read_text(encoding="utf-8")
    for kind, file, code in re.findall(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if file:
            write(code, file)
        elif kind == "yaml":
            assert isinstance(yaml.safe_load(code), dict)
        elif kind == "python":
            exec(code, {})
        for line in code.splitlines() if kind == "sh" else ():
            outcome = episcen(*shlex.split(line)[1:])
            assert outcome.status == 0 and outcome.stdout, (line, outcome.stderr)
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()


@pytest.mark.parametrize("name", ["wallis_economics", "fit_example", "r_table"])
def test_init_copies_all_that_a_scenario_needs(episcen, run, tmp_path, name):
    assert name in episcen("init").stdout and episcen("init", name, "mine").status == 0
    options = ["--replicates", "2"]
    copied = run(f"mine/{name}.yaml", *options)
    assert all(path.startswith(str(tmp_path)) for path in copied.record()["inputs"])
    assert copied.table("metrics").equals(run(name, *options).table("metrics"))
    (tmp_path / f"mine/{name}.yaml").write_text("edited")
    assert_refused(episcen("init", name, "mine"), "exists already")


def test_every_shipped_file_passes_the_schema_and_a_misspelling_does_not(episcen):
    schema = json.loads(episcen("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in [*builtin_models().values(), *builtin_scenarios().values()]:
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    assert validator.is_valid(SIR)
    assert not validator.is_valid(sir(dais=1)) and not validator.is_valid(sir(transitions={"x": {"form": "S"}}))


@pytest.mark.parametrize("path", builtin_models().values(), ids=lambda path: path.stem)
def test_every_shipped_number_has_a_status_and_a_source(path):
    for name, spec in yaml.safe_load(path.read_text(encoding="utf-8"))["parameters"].items():
        is_derived = isinstance(spec, str) or (isinstance(spec, dict) and ("r0" in spec or name == "relative_risk"))
        assert is_derived or (spec["status"] and spec["source"]), name


def test_help_version_and_completion(episcen):
    assert package.__version__ in episcen("--version").stdout
    for command in COMMANDS:
        assert f"episcen {command}" in episcen(command, "--help").stdout.partition("Example")[2]
    typed = {"_EPISCEN_COMPLETE": "complete_bash", "COMP_WORDS": "episcen run wallis_re", "COMP_CWORD": "2"}
    offered = subprocess.run([sys.executable, "-m", "episcen"], env=typed, capture_output=True, text=True)
    assert "wallis_reopening" in offered.stdout


def test_a_command_imports_only_what_it_uses(tmp_path):
    probe = """
import sys
from episcen.cli import main
for arguments in (["--help"], ["r-table"], ["check", "sir"]):
    assert main(arguments) == 0 and "numba" not in sys.modules
assert main(["run", "sir", "--replicates", "2"]) == 0 and not {"pandas", "matplotlib"} & sys.modules.keys()
"""
    finished = subprocess.run([sys.executable, "-c", probe], cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


def test_the_python_interface_gives_what_the_commands_do(run, tmp_path):
    scenario = package.load(SIR)
    results = scenario.override({"initial.I": 5}, beta=0.5).run(replicates=7)
    assert results.replicates.equals(
        run(SIR, "--set", "beta=0.5", "--set", "initial.I=5", "--replicates", "7").table("replicates")
    )
    assert isinstance(results.plot("I")["series-I"], Figure) and "size" in str(results)
    swept = scenario.sweep({"beta": "0.2:0.4:0.1", "gamma": (0.1, 0.2)}, tmp_path / "swept")
    assert len(package.open_results(swept.path).metrics) == 6
    temporary = results.path
    del results
    gc.collect()
    assert not temporary.exists()
    with pytest.raises(package.InputError, match="did you mean 'beta'"):
        scenario.override(bta=1)
    with pytest.warns(UserWarning, match="dt = 1 raises"):
        scenario.override(dt=1).run()


def test_quiet_prints_only_warnings_and_arm_narrows_the_r_table(episcen):
    assert episcen("run", "sir", "--replicates", "4", "--out", "out").status == 0
    for command in (["check", "sir"], ["r-table"], ["plot", "out", "--output", "I"], ["report", "out"]):
        outcome = episcen(*command, "--quiet")
        assert (outcome.status, outcome.stdout, outcome.stderr) == (0, "", "")
    arm = episcen("r-table", "--out", "all").record()["arms"][3]
    assert episcen("r-table", "--arm", arm, "--out", "one").record()["arms"] == [arm]
