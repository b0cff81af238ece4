"""The particle filter on measles in London, beside pypomp's. It needs the public data in ../shared."""

import itertools
import os
import time
from pathlib import Path

from benchmarks.measure import Timing, compare, short
from episcen.execution.progress import Progress
from episcen.scenario.load import load_scenario
from episcen.workflows.forecast.present import Present, forecast_reports, on_threads
from episcen.workflows.forecast.setup import ForecastOptions, ForecastSetup

_ROOT = Path(__file__).parent.parent
_PARTICLES, _DAYS = 5000, 5110  # a forecast's default, and the data's length


def london() -> None:
    if not (_ROOT.parent / "shared/data/measles").is_dir():
        print("London's filter is left out: its data are absent.")
        return
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    import jax
    import pypomp
    from pypomp.models.measles.uk_measles import UKMeasles

    values = UKMeasles.AK_mles()["London"].to_dict() | {"mu": 0.02, "alpha": 0.976}
    peer = UKMeasles.pomp("London", pypomp.PompParameters(values), model="001", clean=True)
    scenario, options = load_scenario(_ROOT / "tests/studies/london.yaml"), ForecastOptions(particles=_PARTICLES)
    setup, seeds = ForecastSetup(scenario, options, reports_only=True), itertools.count()

    def theirs() -> Timing:
        began = time.process_time()
        peer.pfilter(J=_PARTICLES, key=jax.random.key(next(seeds)))
        found = peer.results_history[-1].logLiks.values.ravel()
        return Timing(time.process_time() - began, found)

    def ours() -> Timing:
        began = time.process_time()
        found = forecast_reports(setup, next(seeds)).log_likelihood
        return Timing(time.process_time() - began, [found])

    with on_threads(setup, 1, Progress()):
        compare("London's filter, a particle-day", "pypomp", ours, theirs, 2.5, 0.001, _PARTICLES * _DAYS)
    whole = ForecastSetup(scenario, options)
    with on_threads(whole, 1, Progress()):
        began = time.process_time()
        Present(whole, 1, Progress())
        seconds = (time.process_time() - began) / _PARTICLES / _DAYS
    print(f"{'  with Rt, and daily quantiles':<34}{short(seconds):>9}")
