"""Choosing where batches run: on a cluster if one is named, and else on as many threads as there are CPUs."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from episcen.execution.pool import Pool, ThreadPool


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
    """How many CPUs this process may run on, within what its container is allowed."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join(Path("/sys/fs/cgroup", name).read_text() for name in files).split())
            cpus = min(cpus, math.ceil(quota / period)) if quota > 0 else cpus
    return max(cpus, 1)
