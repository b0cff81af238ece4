"""Cuts work into batches of a good size, and keeps a pool busy with them."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

import numpy as np

from episcen.execution.pool import ModelRef, Pool, Timed
from episcen.execution.progress import Progress
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Batch

_VALUES = 2_000_000  # of series, in one batch


@dataclass
class BatchRequest:
    """Some replicates of one model, and who takes their batches."""

    model_ref: ModelRef
    uniforms: Uniforms
    deliver: Callable[[range, Batch], None]
    wanted: deque[range] = field(default_factory=deque)  # those still to hand out; all of them if left empty
    is_last: bool = False  # no other request follows, so every worker should get a part of this one


def run_batches(pool: Pool, requests: Iterable[BatchRequest]) -> None:
    """Run each request's replicates, and hand every batch to its `deliver` on this thread.

    Requests are taken only as the pool needs more work, so they may be made on the way.
    """
    running: dict[Future[Timed], tuple[BatchRequest, range]] = {}
    pace = _Pace(pool)
    cuts = (cut for request in requests for cut in pace.cut(request))
    while True:
        while len(running) < pace.depth and (cut := next(cuts, None)):
            running[pool.submit(cut[0].model_ref, cut[0].uniforms.part(cut[1]))] = cut
        if not running:
            return
        done = wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done
        pool.check()
        for future in [future for future in running if future in done]:
            request, replicates = running.pop(future)
            batch, seconds = future.result()
            pace.note(len(replicates), request.model_ref.model.batch_multiple, seconds)
            request.deliver(replicates, batch)


class _Pace:
    """Sizes batches by how long the last one took."""

    def __init__(self, pool: Pool) -> None:
        self.pool, self.size = pool, 1

    @property
    def depth(self) -> int:
        return 2 * self.pool.workers

    def note(self, replicates: int, batch_multiple: int, seconds: float) -> None:
        cost = max(seconds, 1e-6) / (math.ceil(replicates / batch_multiple) * batch_multiple)
        self.size = max(min(int(self.pool.batch_seconds / cost), 16 * max(replicates, self.size)), 1)

    def cut(self, request: BatchRequest) -> Iterator[tuple[BatchRequest, range]]:
        model, wanted = request.model_ref.model, request.wanted or deque([request.uniforms.replicates])
        most = max(_VALUES // max(model.values_a_replicate, 1), 1)
        while wanted:
            size = min(self.size, most)
            if request.is_last:
                size = min(size, max(sum(map(len, wanted)) // self.pool.workers, size // 8))
            size = max(size // model.batch_multiple, 1) * min(model.batch_multiple, most)
            span = wanted.popleft()
            if len(span) > size:
                wanted.appendleft(span[size:])
            yield request, span[:size]


def evaluate(
    pool: Pool, model_ref: ModelRef, uniforms: Uniforms, progress: Progress, keep: Callable[[Batch], np.ndarray]
) -> np.ndarray:
    """Run one model's replicates, and return what `keep` takes from each batch, with a row for each in order."""
    parts: dict[int, np.ndarray] = {}

    def deliver(replicates: range, batch: Batch) -> None:
        parts[replicates.start] = keep(batch)
        progress.advance(len(replicates))

    run_batches(pool, [BatchRequest(model_ref, uniforms, deliver, is_last=True)])
    return np.concatenate([parts[first] for first in sorted(parts)])
