"""Where batches run: on this machine's threads, or on a cluster."""

import math
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from episcen.models.context.draws import Levels
from episcen.models.core.interface import Batch, Model
from episcen.scenario.resolved import Scenario

T = TypeVar("T")
Timed = tuple[Batch, float]  # with the seconds that it took


@dataclass(frozen=True)
class ModelRef:
    """A model, and what another machine needs to build the same one."""

    model: Model
    scenario: Scenario
    points: tuple[int, ...]  # more than one where the model computes a whole sweep axis at once
    axis: int | None = None  # which, then


class Pool(ABC):
    workers: int
    batch_seconds = 0.15  # long enough to hide a batch's overhead, and short enough to keep the bar moving

    @abstractmethod
    def prepare(self, model_ref: ModelRef, announce: Callable[[str], None]) -> None: ...

    @abstractmethod
    def submit(self, model_ref: ModelRef, levels: Levels) -> Future[Timed]: ...

    def check(self) -> None:  # noqa: B027
        """Called while waiting, to raise if the wait is hopeless."""

    @abstractmethod
    def close(self) -> None: ...


class ThreadPool(Pool):
    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._executor = ThreadPoolExecutor(workers, thread_name_prefix="episcen")
        self._stop = np.zeros(1, dtype=np.uint8)
        self._is_loaded = False

    def prepare(self, model_ref: ModelRef, announce: Callable[[str], None]) -> None:
        if self._is_loaded:
            model_ref.model.prepare(announce)
        else:
            # A compile holds its thread for seconds on end, and only the main thread hears Ctrl-C.
            wait_interruptibly(self._executor.submit(model_ref.model.prepare, announce))
            self._is_loaded = True

    def submit(self, model_ref: ModelRef, levels: Levels) -> Future[Timed]:
        return self._executor.submit(timed, model_ref.model, levels, self._stop)

    def close(self) -> None:
        self._stop[0] = 1
        self._executor.shutdown(wait=False, cancel_futures=True)


def timed(model: Model, levels: Levels, stop: np.typing.NDArray[np.uint8]) -> Timed:
    began = time.perf_counter()
    return model.simulate(levels, stop), time.perf_counter() - began


def wait_interruptibly(future: Future[T]) -> T:
    """Its result. Short waits let Ctrl-C through on Windows too."""
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()


@contextmanager
def open_pool(workers: int | None, scheduler: str | None = None) -> Iterator[Pool]:
    if scheduler:
        from episcen.execution.dask_pool import DaskPool

        pool: Pool = DaskPool(scheduler)
    else:
        pool = ThreadPool(workers or usable_cpus())
    try:
        yield pool
    finally:
        pool.close()


def usable_cpus() -> int:
    """Those that this process may run on, and that its container is allowed."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join(Path("/sys/fs/cgroup", name).read_text() for name in files).split())
            cpus = min(cpus, math.ceil(quota / period)) if quota > 0 else cpus
    return max(cpus, 1)
