"""Past a limit comes a refusal, tried in one process under a cap on memory and CPU time."""

import json
import subprocess
import sys

import pytest
import yaml

from tests.helpers import sir

PROBE = """
import contextlib, io, json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from episcen.cli import main
for arguments in json.loads(sys.argv[1]):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        print(json.dumps([main(arguments), said.getvalue()[:2000]]))
"""
LABELS = list(range(300))
CHAIN = {f"p{n}": f"p{n + 1} + 1" for n in range(2000)}
CASES = {
    "larger than the limit": "#" * 6_000_000,
    "levels of nesting": "a: " + "[" * 100_000,
    "aliases": "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(30)),
    "circle": "extends: case3.yaml",
    "parts in one expression": sir(parameters={"beta": "+".join("1" * 50_000)}),
    "nesting in one expression": sir(parameters={"beta": "(" * 500 + "1" + ")" * 500}),
    "too many cells": sir({"strata": dict.fromkeys("abcd", LABELS)}),
    "days must be": sir(days=10**9),
    "replicates must be": sir(replicates=10**12),
    "sweep points": sir(sweep={"beta": "0:1:1e-300"}),
    "too many people": sir(parameters={"population": 1e30}),
    "stages must be": sir(transitions={"recovery": {"rate": None, "duration": 5, "stages": 10**6}}),
    "too many vertices": {"model": "polynesia", "parameters": {"vertices": 1e10}},
    "too many edges": {"model": "polynesia", "parameters": {"vertices": 1e7, "mean_degree": 500}},
    "cells in 'big.csv'": sir(parameters={"beta": {"over_time": "big.csv"}}),
    "error": sir(parameters=CHAIN | {"p2000": 1, "beta": "p0"}),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_each_limit(tmp_path):
    (tmp_path / "big.csv").write_text(("1," * 999 + "1\n") * 6000)
    for n, case in enumerate(CASES.values()):
        (tmp_path / f"case{n}.yaml").write_text(case if isinstance(case, str) else yaml.safe_dump(case))
    commands = [["sweep" if name == "sweep points" else "run", f"case{n}.yaml"] for n, name in enumerate(CASES)]
    probe = subprocess.run(
        [sys.executable, "-c", PROBE, json.dumps(commands)], cwd=tmp_path, capture_output=True, text=True
    )
    assert probe.returncode == 0, probe.stderr
    for words, line in zip(CASES, probe.stdout.splitlines(), strict=True):
        status, said = json.loads(line)
        assert status == 2 and words in said, (words, said)


@pytest.mark.parametrize(
    ("scenario", "change"),
    [
        ("wallis_reopening", "fiji_daily_contacts={by: age, values: 1e308}"),
        ("basque_cost_utility", "averted_icu_admissions=1e308"),
        ("sir", "outputs.x=inf * (S + I + R)"),
    ],
)
def test_a_number_at_the_end_of_the_floats_gets_no_warning_from_numpy(run, scenario, change):
    outcome = run(scenario, "--set", change, "--replicates", "2")
    assert outcome.status in (0, 2) and "RuntimeWarning" not in outcome.stderr, outcome.stderr
