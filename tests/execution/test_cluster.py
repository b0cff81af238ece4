"""A real scheduler and workers, on loopback."""

import pickle
import socket
import subprocess
import sys

import pytest
from distributed import Client

from tests.helpers import assert_refused, sir
from tests.processes import LONG, are_equal, start, tables_of, wait_for

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of Dask's own coroutines, as it closes


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("cluster")
    address = f"tcp://127.0.0.1:{port}"

    def dask(program, *options):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{program}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            *options,
        ]
        return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    processes = [
        dask("scheduler", "--port", str(port)),
        *(dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)),
    ]
    try:
        with Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_every_command_gives_the_same_numbers(run, write, cluster, monkeypatch):
    uncertain = sir(parameters={"beta": {"uniform": [0.3, 0.5]}})
    write("day,cases\n" + "".join(f"{day},{4 + day}\n" for day in range(10)), "data.csv")
    fit = {
        "data": "data.csv",
        "observe": {"cases": {"output": "infection"}},
        "estimate": {"beta": {"uniform": [0.1, 1]}},
    }
    for scenario, command, options in (
        (uncertain, "run", ["--engine", "gillespie", "--replicates", "70"]),
        (uncertain, "sensitivity", ["--samples", "16"]),
        (sir(optimise={"choose": {"beta": [0.3, 0.4]}, "minimise": "size", "replicates": 40}), "optimise", []),
        (sir(fit=fit), "fit", ["--method", "abc", "--particles", "50"]),
        (sir(fit=fit, dt=0.5), "fit", ["--method", "mcmc", "--particles", "50", "--steps", "100"]),
        (
            "polynesia_threshold",
            "sweep",
            ["--set", "vertices=900", "--vary", "vaccinated=0:1:0.25", "--replicates", "4"],
        ),
    ):
        here = tables_of(run(scenario, *options, command=command).folder)
        there = run(scenario, *options, "--scheduler", cluster[0], command=command)
        assert here and are_equal(tables_of(there.folder), here), there.stderr
    assert_refused(run(sir(parameters={"gamma": "0.2 - t / 100"}), "--scheduler", cluster[0]), "'recovery'", "day 20")


def test_workers_need_no_shared_disk(run, write, cluster, monkeypatch):
    from episcen.execution.dask_pool import DaskPool

    table, prepare = write("day,beta\n0,0.4\n", "beta.csv"), DaskPool.prepare
    scenario = sir(parameters={"beta": {"over_time": "beta.csv"}})
    here = tables_of(run(scenario).folder)
    monkeypatch.setattr(DaskPool, "prepare", lambda *arguments: (table.unlink(), prepare(*arguments)))
    assert are_equal(tables_of(run(scenario, "--scheduler", cluster[0]).folder), here)


def test_a_worker_with_another_version(run, cluster, monkeypatch):
    monkeypatch.setattr("episcen.execution.dask_pool.source_digest", lambda: "00000000")
    outcome = run(sir(), "--scheduler", cluster[0])
    assert outcome.status == 1 and "install the same versions" in outcome.stderr


def test_no_code_is_sent_to_workers(run, cluster, monkeypatch):
    """Code from another minor version of Python crashes them. Plain pickle sends only a function's name."""
    sent = []
    for method in ("run", "submit"):

        def spy(self, function, *arguments, method=getattr(Client, method), **options):  # noqa: B008
            sent.append(pickle.dumps(function))
            return method(self, function, *arguments, **options)

        monkeypatch.setattr(Client, method, spy)
    assert run(sir(), "--scheduler", cluster[0]).status == 0 and any(b"software" in message for message in sent)


@pytest.mark.slow
def test_a_lost_worker_loses_nothing(run, write, cluster, tmp_path):
    (address, client, workers), path = cluster, write(LONG)
    process = start("sweep", path, "--scheduler", address, "--out", "out")
    wait_for(lambda: all(client.processing().values()) and any(tmp_path.glob(".out.episcen-work/saved/[pb]*[0-9]")))
    workers[0].kill()
    said = process.communicate(timeout=120)[1]
    assert process.returncode == 0, said
    assert are_equal(tables_of(tmp_path / "out"), tables_of(run(path, command="sweep").folder))


def test_no_scheduler_and_no_dask(run, monkeypatch):
    monkeypatch.setattr("episcen.execution.dask_pool._CONNECTING_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        outcome = run(sir(), "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}")
        assert outcome.status == 1 and "cannot reach the Dask scheduler" in outcome.stderr
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert_refused(run(sir(), "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}"), "extra `cluster`")
