"""Runs in processes of their own, which a test can interrupt or kill."""

import subprocess
import sys
import time

import pandas as pd

from tests.helpers import sir

LONG = sir(
    parameters={"population": 50_000, "gamma": {"uniform": [0.1, 0.3]}},
    days=200,
    replicates=800,
    arms={"a": {}, "b": {"parameters": {"population": 40_000}}},
    sweep={"beta": "0.3:0.55:0.05"},
)


def start(*arguments, **options):
    command = [sys.executable, "-m", "episcen", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def tables_of(folder):
    return {path.name: pd.read_parquet(path) for path in sorted(folder.glob("*.parquet"))}


def are_equal(a, b):
    return a.keys() == b.keys() and all(a[name].equals(b[name]) for name in a)
