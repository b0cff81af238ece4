"""The rows of finished sweep points. They go to disk every so often, so memory stays flat and a run can resume."""

import json
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from episcen.storage.parquet import Table, column_names, joined, length, read_table, write_table

_SECONDS, _VALUES = 1.0, 2_000_000  # what may wait in memory


class RowStore:
    def __init__(self, saved: Path) -> None:
        self.saved = saved
        self.parts = sorted(saved.glob("part-*[0-9]"))
        self.notes: list[dict[str, Any]] = []  # one for each finished unit of work, in order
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

    def add(self, table: str, rows: Table) -> None:
        self._waiting.setdefault(table, []).append(rows)
        self._values += length(rows) * len(rows)

    def stream(self, table: str, parts: Iterable[Table]) -> None:
        """Rows that may be too many to hold."""
        self._open.mkdir(exist_ok=True)
        write_table(self._open / f"{table}.{len(self.notes):08}.parquet", parts)

    def close_unit(self, note: dict[str, Any], batches: Iterable[Path]) -> None:
        """`batches` are folders that are no longer needed once these rows are on disk."""
        self.notes.append(note)
        self._spent += batches
        if self._values > _VALUES or time.monotonic() > self._last_saved + _SECONDS:
            self.save()

    def save(self) -> None:
        if len(self.notes) == self._saved_notes:
            return
        self._open.mkdir(exist_ok=True)
        for table, rows in self._waiting.items():
            write_table(self._open / f"{table}.{len(self.notes):08}.parquet", [joined(rows)])
        (self._open / "notes.json").write_text(json.dumps(self.notes[self._saved_notes :]), encoding="utf-8")
        self.parts.append(self._open.rename(self.saved / f"part-{len(self.notes):08}"))
        self._waiting, self._values, self._saved_notes, self._last_saved = ({}, 0, len(self.notes), time.monotonic())
        while self._spent:
            shutil.rmtree(self._spent.pop(), ignore_errors=True)

    def write(self, folder: Path) -> None:
        """Each table whole."""
        files: dict[str, list[Path]] = {table: [] for table in self._waiting}
        for path in (path for part in (*self.parts, self._open) for path in sorted(part.glob("*.parquet"))):
            files.setdefault(path.name.partition(".")[0], []).append(path)
        for table, paths in files.items():
            last = [joined(self._waiting[table])] if table in self._waiting else []
            if last or len(paths) > 1:
                write_table(folder / f"{table}.parquet", _with_all_columns(paths, last))
            else:
                shutil.copyfile(paths[0], folder / f"{table}.parquet")
            if not (folder / f"{table}.parquet").stat().st_size:
                shutil.copyfile(paths[0], folder / f"{table}.parquet")  # no part has a row, but this has the columns


def _with_all_columns(paths: list[Path], last: list[Table]) -> Iterator[Table]:
    """A value may be drawn at some sweep points only."""
    names = dict.fromkeys(name for columns in (*map(column_names, paths), *last) for name in columns)
    for source in (*map(read_table, paths), last):
        for rows in source:
            yield {name: rows[name] if name in rows else np.full(length(rows), np.nan) for name in names}
