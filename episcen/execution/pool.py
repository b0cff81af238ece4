"""The interface of a pool of workers, and the pool of this machine's threads."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from episcen.engines.arrays import Stop
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Batch, Model
from episcen.scenario.resolved import LoadedScenario

T = TypeVar("T")
Timed = tuple[Batch, float]  # with the seconds that it took


@dataclass(frozen=True)
class ModelRef:
    """A model, and what another machine needs to build the same one."""

    model: Model
    scenario: LoadedScenario
    points: tuple[int, ...]  # more than one where the model computes a whole sweep axis at once
    axis: int | None = None  # the number of that axis


class Pool(ABC):
    """Workers that simulate batches of replicates, or do other jobs."""

    workers: int
    batch_seconds = 0.15  # long enough to hide a batch's overhead, and short enough to keep the bar moving

    @abstractmethod
    def prepare(self, model_ref: ModelRef, announce: Callable[[str], None]) -> None:
        """Get ready for a model, before its first batch."""

    @abstractmethod
    def submit(self, model_ref: ModelRef, uniforms: Uniforms) -> Future[Timed]:
        """Start one batch: the replicates that `uniforms` names."""

    @abstractmethod
    def call(self, function: Callable[..., T], *arguments: Any, model_ref: ModelRef | None = None) -> Future[T]:
        """Start any job. With `model_ref`, the function is first given that model, prepared.

        On a cluster the function travels by its name in episcen, and its arguments and result are pickled.
        """

    def result(self, future: Future[T]) -> T:
        """Wait for a job, in short waits that let Ctrl-C through."""
        while not wait([future], timeout=0.1).done:
            self.check()
        return future.result()

    def check(self) -> None:  # noqa: B027
        """Called while waiting, to raise if the wait is hopeless."""

    @abstractmethod
    def close(self) -> None:
        """Stop all work, without waiting for it."""


class ThreadPool(Pool):
    """Threads of this process. Kernels release the GIL, so they run in parallel."""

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

    def submit(self, model_ref: ModelRef, uniforms: Uniforms) -> Future[Timed]:
        return self._executor.submit(timed, model_ref.model, uniforms, self._stop)

    def call(self, function: Callable[..., T], *arguments: Any, model_ref: ModelRef | None = None) -> Future[T]:
        return self._executor.submit(function, *([model_ref.model] if model_ref else []), *arguments)

    def close(self) -> None:
        self._stop[0] = 1
        self._executor.shutdown(wait=False, cancel_futures=True)


def timed(model: Model, uniforms: Uniforms, stop: Stop) -> Timed:
    """Simulate a batch, and return it with the seconds that it took."""
    began = time.perf_counter()
    return model.simulate(uniforms, stop), time.perf_counter() - began


def wait_interruptibly(future: Future[T]) -> T:
    """Wait for a future's result, in short waits that let Ctrl-C through on Windows too."""
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()
