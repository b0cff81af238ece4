"""The rows of finished sweep points. They go to disk every so often, so memory stays flat and a run can resume."""

import json
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from episcen.storage.parquet import Table, column_names, joined, length, read_table, write_table

# Rows are saved once they have waited so long, or hold so many values.
_MOST_SECONDS, _MOST_VALUES = 1.0, 2_000_000


class RowStore:
    """Gathers the rows of every table, and a note of each finished job.

    Parts that are in `saved` are taken up again.
    """

    def __init__(self, saved: Path) -> None:
        self.saved = saved
        self.parts = sorted(saved.glob("part-*[0-9]"))
        self.notes: list[dict[str, Any]] = []  # one for each finished job, in order
        for n, part in enumerate(self.parts):
            try:
                notes = json.loads((part / "notes.json").read_text(encoding="utf-8"))
                for path in part.glob("*.parquet"):
                    column_names(path)
            except (OSError, ValueError):
                # A power cut has damaged it: it and all after it are run again.
                for damaged in self.parts[n:]:
                    shutil.rmtree(damaged)
                del self.parts[n:]
                break
            self.notes += notes
        self._saved_notes = len(self.notes)
        self._waiting: dict[str, list[Table]] = {}
        self._values = 0
        self._last_saved = time.monotonic()
        self._open = saved / "part.partial"
        self._spent: list[Path] = []
        shutil.rmtree(self._open, ignore_errors=True)

    def add(self, named_rows: Iterable[tuple[str, Table]]) -> None:
        """Add rows, each lot with the name of its table."""
        for table, rows in named_rows:
            self._waiting.setdefault(table, []).append(rows)
            self._values += length(rows) * len(rows)

    def stream(self, table: str, parts: Iterable[Table]) -> None:
        """Write rows straight to disk, as for those that may be too many to hold."""
        self._open.mkdir(exist_ok=True)
        write_table(self._open / f"{table}.{len(self.notes):08}.parquet", parts)

    def close_job(self, note: dict[str, Any], batches: Iterable[Path]) -> None:
        """Note that a job is finished. `batches` are its folders, which are removed once its rows are on disk."""
        self.notes.append(note)
        self._spent += batches
        if self._values > _MOST_VALUES or time.monotonic() > self._last_saved + _MOST_SECONDS:
            self.save()

    def save(self) -> None:
        if len(self.notes) == self._saved_notes:
            return
        self._open.mkdir(exist_ok=True)
        for table, rows in self._waiting.items():
            self.stream(table, [joined(rows)])
        (self._open / "notes.json").write_text(json.dumps(self.notes[self._saved_notes :]), encoding="utf-8")
        self.parts.append(self._open.rename(self.saved / f"part-{len(self.notes):08}"))
        self._waiting, self._values = {}, 0
        self._saved_notes = len(self.notes)
        self._last_saved = time.monotonic()
        while self._spent:
            shutil.rmtree(self._spent.pop(), ignore_errors=True)

    def write(self, folder: Path) -> None:
        """Write each table as one Parquet file in the folder."""
        files: dict[str, list[Path]] = {table: [] for table in self._waiting}
        for path in (path for part in (*self.parts, self._open) for path in sorted(part.glob("*.parquet"))):
            files.setdefault(path.name.partition(".")[0], []).append(path)
        for table, paths in files.items():
            target = folder / f"{table}.parquet"
            last = [joined(self._waiting[table])] if table in self._waiting else []
            if last or len(paths) > 1:
                write_table(target, _with_all_columns(paths, last))
            else:
                shutil.copyfile(paths[0], target)
            if not target.stat().st_size:
                shutil.copyfile(paths[0], target)  # no part has a row, but this has the columns


def _with_all_columns(paths: list[Path], last: list[Table]) -> Iterator[Table]:
    """Each part with every column that any has. A parameter may be drawn at some sweep points only."""
    names = dict.fromkeys(name for columns in (*map(column_names, paths), *last) for name in columns)
    for source in (*map(read_table, paths), last):
        for rows in source:
            yield {name: rows[name] if name in rows else np.full(length(rows), np.nan) for name in names}
