"""Batches on a Dask cluster. A scenario travels with the contents of its files, so workers need no shared disk."""

import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from episcen.errors import InputError, Problem, RunError, input_error
from episcen.execution.pool import ModelRef, Pool, T, Timed, timed
from episcen.models.build import along_axis, build_models
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Model
from episcen.scenario.resolved import LoadedScenario
from episcen.versions import source_digest, versions

_CONNECTING_SECONDS, _LOOK_EVERY = 10, 2.0
_BUILDING = threading.Lock()


def software() -> dict[str, str]:
    """The versions that must be the same on every machine for the numbers to be."""
    own = {name: version for name, version in versions().items() if name not in ("python", "pyarrow")}
    return own | {"episcen": f"{own['episcen']} ({source_digest()[:8]})"}


class DaskPool(Pool):
    """The workers of a Dask scheduler. Each builds the model for itself, from the pickled scenario."""

    batch_seconds = 0.5

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            hint = "install episcen with its extra `cluster`: pip install '.[cluster]' in its folder"
            raise input_error("--scheduler needs Dask, which is not installed", hint=hint) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self.address, self.workers = address, 1
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of versions, which `check` looks at itself
                self.client = distributed.Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise input_error(
                f"'{address}' is not a scheduler's address: {error}", hint="write it as tcp://HOST:8786"
            ) from None
        except Exception as error:  # Dask raises many kinds for a connection that fails
            hint = "see that `dask scheduler` is running there, with the same version of Dask"
            raise RunError(Problem(f"cannot reach the Dask scheduler at {address}: {error}", hint=hint)) from None
        self._parcels: dict[tuple[int, int], tuple[Any, Any]] = {}
        self._pending: set[Any] = set()
        self._known: set[str] = set()
        self._announce: Callable[[str], None] = lambda message: None
        self._last_look = -np.inf

    def prepare(self, model_ref: ModelRef, announce: Callable[[str], None]) -> None:
        self._announce = announce
        self.check()

    def check(self) -> None:
        """Count the workers, and look at the software of any that are new."""
        if time.monotonic() < self._last_look + _LOOK_EVERY:
            return
        self._last_look = time.monotonic()
        try:
            threads = self.client.nthreads() if self.client.status == "running" else None
        except (OSError, RuntimeError):
            threads = None
        if threads is None:
            raise self._lost()
        self.workers = max(sum(threads.values()), 1)
        if not threads:
            self._announce(f"The scheduler at {self.address} has no workers; waiting for one.")
        if new := sorted(threads.keys() - self._known):
            # It travels by name: a function's code, as a lambda's is sent, crashes another version of Python.
            found = self.client.run(software, workers=new, on_error="return")
            for worker, theirs in found.items():
                if not isinstance(theirs, OSError):
                    _require_same(software(), theirs if isinstance(theirs, dict) else {}, f"the worker at {worker}")
            self._known.update(new)

    def _lost(self) -> RunError:
        hint = "once it is back, the same command goes on from the work that was saved"
        return RunError(Problem(f"the Dask scheduler at {self.address} has gone", hint=hint))

    def submit(self, model_ref: ModelRef, uniforms: Uniforms) -> Future[Timed]:
        return self.call(timed, uniforms, np.zeros(1, dtype=np.uint8), model_ref=model_ref)

    def call(self, function: Callable[..., T], *arguments: Any, model_ref: ModelRef | None = None) -> Future[T]:
        outcome, parcel, case = Future[T](), None, None
        try:
            if model_ref:
                parcel, model = self._parcel(model_ref.scenario), model_ref.model
                case = model_ref.points[0], model_ref.axis, model.case.arm, model.steps
            work = pickle.dumps(_Work(software(), case, pickle.dumps((function, arguments))))
            task = self.client.submit(_execute, parcel, work, pure=False)
        except Exception:
            if self.client.status != "running":
                raise self._lost() from None
            raise
        self._pending.add(task)
        task.add_done_callback(lambda done: self._collect(done, outcome))
        return outcome

    def _parcel(self, scenario: LoadedScenario) -> Any:
        key = id(scenario), len(scenario.files)
        if key not in self._parcels:
            # As a task's result, unlike scattered data, it is made again if its worker is lost.
            self._parcels[key] = scenario, self.client.submit(bytes, pickle.dumps(scenario), pure=False)
        return self._parcels[key][1]

    def _collect(self, task: Any, outcome: Future[T]) -> None:
        try:
            outcome.set_result(task.result())
        except (InputError, RunError) as error:
            outcome.set_exception(error)
        except BaseException as error:  # a cancelled task raises what is no Exception
            hint = "see the workers' logs; the same command goes on from the work that was saved"
            problem = Problem(f"a batch failed on the cluster: {type(error).__name__}: {error}", hint=hint)
            outcome.set_exception(RunError(problem) if self.client.status == "running" else self._lost())
        self._pending.discard(task)

    def close(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=0.5)


@dataclass(frozen=True)
class _Work:
    software: dict[str, str]
    case: tuple[int, int | None, str, int | None] | None  # the model's point, axis, arm and steps
    job: bytes  # the function and its arguments, which another version of episcen may be unable to read


def _require_same(ours: dict[str, str], theirs: dict[str, str], who: str) -> None:
    for name, version in ours.items():
        if theirs.get(name) != version:
            found = f"{name} {theirs[name]}" if name in theirs else "no episcen, or another version of it"
            hint = "install the same versions on every machine, or the numbers could differ"
            raise RunError(Problem(f"{who} has {found}, and this machine has {name} {version}", hint=hint))


def _execute(parcel: bytes | None, request: bytes) -> Any:
    work: _Work = pickle.loads(request)
    _require_same(work.software, software(), "a worker")
    function, arguments = pickle.loads(work.job)
    if not work.case:
        return function(*arguments)
    with _BUILDING:
        model = _model(parcel, *work.case)
    return function(model, *arguments)


@lru_cache(maxsize=16)
def _model(parcel: bytes, point: int, axis: int | None, arm: str, steps: int | None) -> Model:
    scenario = pickle.loads(parcel)
    model: Model = build_models(scenario, point, [arm])[0]
    model = model if axis is None else along_axis(model, scenario, axis) or model
    model.steps = steps
    model.prepare(lambda message: None)
    return model
