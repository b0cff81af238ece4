"""Whole commands, each in a process of its own: start-up, workers, growth with size, saving, and Dask."""

import compileall
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import episcen
from benchmarks.shapes import seir_scenario, seirs_scenario, sir_scenario

_RELEASE_1 = "a448d2eab5fdbd417cf2042857c61129092aa628"
_RUN = "import sys; from episcen.cli import entry_point; {}; entry_point()"


# A child starts with its parent's peak memory, so a small launcher is the parent.
_LAUNCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
done = subprocess.run([sys.executable, "-c", *sys.argv[1:]], capture_output=True, text=True)
if done.returncode:
    sys.exit(done.stderr)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measured(code: str, *arguments: object, rounds: int = 1, **environment: str) -> tuple[float, float]:
    """The least seconds on the clock, and the most megabytes."""
    launch = [sys.executable, "-c", _LAUNCH, code, *map(str, arguments)]
    runs = [subprocess.check_output(launch, env=os.environ | environment).split() for _ in range(rounds)]
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return min(float(seconds) for seconds, _ in runs), max(float(memory) for _, memory in runs) / unit


def command(
    name: str, scenario: Any, *options: object, setup: str = "pass", rounds: int = 1, **environment: str
) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(scenario, dict):
            Path(folder, "s.yaml").write_text(json.dumps(scenario, default=lambda array: array.tolist()))
            scenario = Path(folder, "s.yaml")
        return measured(
            _RUN.format(setup), name, scenario, *options, "--out", Path(folder, "out"), rounds=rounds, **environment
        )


def startup() -> None:
    for engine, scenario in (
        ("binomial", "sir"),
        ("gillespie", "sir"),
        ("ode", "sir"),
        ("network", "polynesia_outbreak"),
    ):
        options = ["--set", "vertices=400"] if engine == "network" else ["--engine", engine]
        with tempfile.TemporaryDirectory() as empty:
            seconds = command("run", scenario, *options, "--replicates", 1, NUMBA_CACHE_DIR=empty)[0]
        print(f"First compile, {engine}: {seconds:.0f} s (at most 30)")
    # An installed package has its bytecode, which a checkout may have been told not to write.
    compileall.compile_dir(Path(episcen.__file__).parent, quiet=1)
    rounds = [
        (measured("import numba, pyarrow", OPENBLAS_NUM_THREADS="1")[0], command("run", "sir", "--replicates", 100)[0])
        for _ in range(15)
    ]
    imports, small = map(min, zip(*rounds, strict=True))
    print(
        f"A small scenario: {small:.2f} s, {small / imports:.2f}× importing "
        f"numba and pyarrow, {imports:.2f} s (target 1.5×)"
    )
    seconds, megabytes = command("run", "wallis_reopening", rounds=3)
    print(f"wallis_reopening, whole: {seconds:.1f} s, {megabytes:.0f} MB")


def workers() -> None:
    """Time on the clock, of a whole run in a process that has started already."""
    for engine, source, options in (
        ("binomial", "wallis_reopening", {"replicates": 800}),
        ("Gillespie", "basque_unmitigated", {"replicates": 192}),
        ("ODE", seirs_scenario(), {"replicates": 20_000}),
        ("network", "polynesia_outbreak", {"replicates": 32, "arms": ["calibrated"]}),
    ):
        scenario, seconds = episcen.load(source), {1: math.inf, 2: math.inf}
        for count in (2, 1) * 3:
            began = time.perf_counter()
            scenario.run(workers=count, **options)
            seconds[count] = min(seconds[count], time.perf_counter() - began)
        one, two = seconds.values()
        print(f"Two workers, {engine}: {one:.1f} s to {two:.1f} s, {one / two:.2f}× (target 1.8×)", flush=True)


def fit() -> None:
    """Beside the first release, from this repository's history. Both are whole commands on one worker."""
    root = Path(__file__).parent.parent
    data = root.parent / "shared" / "data" / "basque" / "observed_daily.csv"
    archive = subprocess.run(["git", "archive", _RELEASE_1], cwd=root, capture_output=True, check=False)
    if archive.returncode or not data.exists():
        print("The Basque fit: skipped, since it needs the public data and the repository's history")
        return
    options = "--set", f"fit.data={data}", "--workers", 1
    with tempfile.TemporaryDirectory() as old:
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        older = {"PYTHONPATH": old, "PYTHONSAFEPATH": "1"}
        command("run", "sir", "--engine", "ode", **older)  # compiles
        then, now = (
            command("fit", "basque_fit", *options, **older)[0],
            command("fit", "basque_fit", *options, rounds=3)[0],
        )
    print(f"The Basque fit: {now:.1f} s, and {then:.0f} s in release 1, {then / now:.1f}× (target 10×)", flush=True)


def growth() -> None:
    endemic = sir_scenario(100_000, 100) | {"replicates": 1000}
    endemic["model"]["transitions"]["waning"] = {"from": "R", "to": "S", "rate": 0.01}
    endemic["model"]["parameters"] = {"x": 0}
    endemic["metrics"] = {"size": "total(infection) + x"}
    cases = {
        "replicates": lambda n: command("run", endemic, "--replicates", 4000 * n),
        "sweep points": lambda n: command("sweep", endemic, "--vary", f"x=1:{20 * n}:1", "--replicates", 200),
        "days": lambda n: command("run", endemic, "--set", f"days={800 * n}"),
        "cells": lambda n: command("run", seir_scenario(10 * n, 6000, 0.001), "--replicates", 60),
        "vertices": lambda n: command(
            "run", "polynesia_outbreak", "--set", f"vertices={250_000 * n}", "--replicates", 10
        ),
    }
    for what, case in cases.items():
        (seconds, megabytes), (more_seconds, more_megabytes) = case(1), case(10)
        print(
            f"Ten times the {what}: {seconds:.1f} to {more_seconds:.1f} s, {megabytes:.0f} to {more_megabytes:.0f} MB",
            flush=True,
        )


def saving() -> None:
    unsaved = "import episcen.workflows.run.run_scenario as run; run._UNSAVED_SECONDS = 1e9"
    rounds = [
        [command("run", "wallis_reopening", "--replicates", 2000, setup=setup)[0] for setup in (unsaved, "pass")]
        for _ in range(3)
    ]
    never, always = map(min, zip(*rounds, strict=True))
    print(f"Saving batches: {never:.2f} s without, {always:.2f} s with, {always / never - 1:+.1%} (at most 5%)")


def threshold() -> None:
    seconds, megabytes = command("sweep", "polynesia_threshold", "--arm", "calibrated")
    print(f"polynesia_threshold, one arm of 1,000 graphs: {seconds:.0f} s, {megabytes:.0f} MB")


def dask() -> None:
    from distributed import LocalCluster

    from episcen.execution.open_pool import open_pool
    from episcen.execution.pool import ModelRef
    from episcen.models.build import build_models
    from episcen.models.context.draws import Uniforms
    from episcen.scenario.load import load_scenario

    scenario, tasks = load_scenario("r_table"), 1000
    subject = ModelRef(build_models(scenario)[0], scenario, (0,))
    # The scheduler is in this process, so this process's CPU time is that of the scheduler and the client.
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        open_pool(None, cluster.scheduler_address) as pool,
    ):
        for count in (20, tasks):
            began = time.process_time()
            for future in [pool.submit(subject, Uniforms(1)) for _ in range(count)]:
                future.result()
        cost = (time.process_time() - began) / tasks
    print(
        f"A Dask task: {cost * 1e3:.1f} ms in the scheduler and the client; at "
        f"{pool.batch_seconds} s a batch, {pool.batch_seconds / cost:.0f} threads"
    )
