"""The replicates of one arm at one sweep point, gathered batch by batch; on disk where they would not fit in memory."""

import contextlib
import zipfile
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from episcen.disk import writing_whole
from episcen.execution.pool import ModelRef
from episcen.expressions.graph import Floats
from episcen.models.core.interface import Batch

MOST_IN_MEMORY = 128_000_000  # bytes of one arm's series
_DAMAGED = (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile)  # what reading a damaged file raises


def _compact(values: Floats) -> Floats:
    """The values in single precision where that loses nothing, as with most counts: half as much to keep and sort."""
    with np.errstate(over="ignore"):
        single: Floats = values.astype(np.float32, order="C")
    return single if np.array_equal(single, values) else np.ascontiguousarray(values)


class ReplicateStore:
    """Gathers the batches of one model, in any order. Those that were saved in `folder` are read back, to resume."""

    def __init__(self, model_ref: ModelRef, replicates: int, folder: Path) -> None:
        self.model_ref, self.replicates, self.folder = model_ref, replicates, folder
        self.model = model_ref.model
        self.metrics = np.zeros((replicates, len(self.model.metrics) * len(model_ref.points)))
        self.draws = np.zeros((replicates, len(self.model.scope.draws.names)))
        self.days = self.model.case.settings.days + 1
        self.series_rows = self.days * len(self.model.series)  # one for each series and day
        self.is_on_disk = 8 * replicates * self.series_rows > MOST_IN_MEMORY
        # By each batch's first replicate. The replicates are the last axis, since quantiles are taken along them.
        self._series: dict[int, Floats | Path] = {}
        self._unsaved: list[range] = []
        self._has = np.zeros(replicates, dtype=bool)
        self._load()

    @property
    def gathered(self) -> int:
        return int(self._has.sum())

    def missing(self) -> deque[range]:
        """The stretches of replicates that are still to be run."""
        edges = np.flatnonzero(np.diff(~self._has, prepend=False, append=False))
        return deque(range(first, end) for first, end in edges.reshape(-1, 2).tolist())

    def add(self, replicates: range, batch: Batch) -> None:
        rows = slice(replicates.start, replicates.stop)
        self.metrics[rows], self.draws[rows] = batch.metrics, batch.draws
        self._has[rows] = True
        self._series[replicates.start] = _compact(batch.series.transpose(2, 1, 0)).reshape(-1, len(replicates))
        self._unsaved.append(replicates)
        if self.is_on_disk:
            self.save()

    def save(self) -> None:
        while self._unsaved:
            self.folder.mkdir(exist_ok=True)
            replicates = self._unsaved[-1]
            rows = slice(replicates.start, replicates.stop)
            stem = self.folder / f"{replicates.start}-{replicates.stop}"
            np.save(stem.with_suffix(".npy"), self.batch(replicates.start))
            # The small file comes last, and whole: it says that the batch is complete.
            with writing_whole(stem.with_suffix(".npz")) as file:
                np.savez(file, metrics=self.metrics[rows], draws=self.draws[rows])
            if self.is_on_disk:
                self._series[replicates.start] = stem.with_suffix(".npy")
            self._unsaved.pop()

    def _load(self) -> None:
        for path in sorted(self.folder.glob("*.npz")):
            # A batch that a power cut has damaged is run again.
            with contextlib.suppress(*_DAMAGED), np.load(path) as saved:
                rows = slice(*map(int, path.stem.split("-")))
                series = path.with_suffix(".npy")
                size = self.series_rows * len(saved["draws"])
                if not self._has[rows].any() and np.load(series, mmap_mode="r").size == size:
                    self.metrics[rows], self.draws[rows] = saved["metrics"], saved["draws"]
                    self._series[rows.start] = series if self.is_on_disk else np.load(series)
                    self._has[rows] = True

    def series(self, first: int, end: int) -> Floats:
        """Some (series, day) rows, with a column for each replicate."""
        return np.hstack([self._part(start, first, end) for start in self.batch_starts()])

    def batch_starts(self) -> list[int]:
        return sorted(self._series)

    def batch(self, start: int) -> Floats:
        return self._part(start, 0, self.series_rows)

    def batch_of_series(self, start: int, numbers: Sequence[int]) -> Floats:
        """A copy of some of a batch's series: (series, days, replicates)."""
        kept = self._series[start]
        rows = np.load(kept, mmap_mode="r") if isinstance(kept, Path) else kept
        return np.asarray(rows.reshape(len(self.model.series), self.days, -1)[list(numbers)])

    def trajectory(self, number: int, replicate: int) -> Floats:
        """One series of one replicate, by day."""
        start = max(start for start in self._series if start <= replicate)
        first = number * self.days
        return self._part(start, first, first + self.model.series[number].length)[:, replicate - start]

    def _part(self, start: int, first: int, end: int) -> Floats:
        kept = self._series[start]
        return np.array(np.load(kept, mmap_mode="r")[first:end]) if isinstance(kept, Path) else kept[first:end]
