"""A hidden folder beside the results, where a run keeps its unfinished work and builds the new results."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from filelock import FileLock, Timeout

from episcen.disk import write_whole
from episcen.errors import Diagnostics, InputError, input_error
from episcen.inputs.files import shown
from episcen.storage.manifest import (
    FORMAT_VERSION,
    RECORD,
    digest,
    listed_files,
    own_files,
    refuse_to_overwrite,
    set_aside,
)
from episcen.storage.replacing import Replacement, take_permissions


def _staging_of(folder: Path) -> Path:
    if folder.is_dir() and (os.path.ismount(folder) or not os.access(folder.parent, os.W_OK)):
        return folder / ".episcen-work"
    return folder.with_name(f".{folder.name}.episcen-work")


class StagingFolder:
    """Where one run at a time saves its unfinished work (`saved`) and writes its results (`new`).

    `names` are the files that it will publish in `folder`. After an interruption or a failure of the machine it is
    kept, for the run to resume.
    """

    def __init__(self, folder: Path, names: Iterable[str], diagnostics: Diagnostics) -> None:
        self.folder, self.diagnostics = folder.resolve(), diagnostics
        self.path = _staging_of(self.folder)
        self._replacement = Replacement(self.folder, self.path)
        self.saved, self.new = self.path / "saved", self._replacement.new
        self._names = [*names, RECORD]
        self._made = [parent for parent in self.path.parents if not parent.exists()]
        self._lock = FileLock(self.path / "lock", timeout=0)
        self._is_published = False

    def __enter__(self) -> Self:
        refuse_to_overwrite(self.folder, ())
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise input_error(
                f"another run is writing to '{shown(self.folder)}'", hint="wait for it, or choose another --out"
            ) from None
        except OSError as error:
            raise input_error(
                f"cannot write to '{shown(self.folder)}': {error.strerror}", hint="choose another --out"
            ) from None
        try:
            if self._replacement.is_begun:
                self._replacement.finish()
            refuse_to_overwrite(self.folder, self._names)
            for leftover in (self.new, self._replacement.old):
                shutil.rmtree(leftover, ignore_errors=True)
            self.new.mkdir()
            for room in (self.path, self.new) if self.folder.exists() else ():
                take_permissions(room, of=self.folder)
        except BaseException as error:
            self.__exit__(None, error, None)
            raise
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        has_work = self.saved.is_dir() and len(os.listdir(self.saved)) > 1
        is_kept = self._replacement.is_begun or (
            has_work and not self._is_published and not isinstance(error, InputError)
        )
        for name in () if is_kept else ("saved", "new", "old"):
            shutil.rmtree(self.path / name, ignore_errors=True)
        self._lock.release()
        if not is_kept:
            with contextlib.suppress(OSError):
                (self.path / "lock").unlink(missing_ok=True)
                for made in (self.path, *self._made):
                    made.rmdir()

    def resume(self, fingerprint: str, seed: int) -> int:
        """Keep saved work only if it is of this very run. Returns the seed that the work was begun with."""
        with contextlib.suppress(OSError, ValueError, KeyError):
            begun = json.loads((self.saved / "begun.json").read_text(encoding="utf-8"))
            if begun["fingerprint"] == fingerprint:
                return int(begun["seed"])
        if self.saved.exists():
            (self.saved / "begun.json").unlink(missing_ok=True)
            shutil.rmtree(self.saved)
        self.saved.mkdir()
        write_whole(self.saved / "begun.json", json.dumps({"fingerprint": fingerprint, "seed": seed}).encode())
        return seed

    def publish(self, record: dict[str, Any]) -> None:
        """Make the files in `new`, with this record, the results."""
        files = {path.name: digest(path) for path in sorted(self.new.iterdir())}
        record = {"format_version": FORMAT_VERSION, **record, "files": files}
        (self.new / RECORD).write_text(json.dumps(record, indent=1, allow_nan=False) + "\n", encoding="utf-8")
        refuse_to_overwrite(self.folder, os.listdir(self.new))
        own = own_files(self.folder)
        for name in sorted(listed_files(self.folder).keys() - own):
            if name in files:
                kept = set_aside(self.folder / name)
                self.diagnostics.warn(
                    f"'{name}' had been changed since episcen wrote it, and is kept as '{shown(kept)}'"
                )
        self._replacement.replace(own)
        self._is_published = True


def finish_publishing(folder: Path) -> None:
    """Complete a replacement that a kill cut short."""
    folder = folder.resolve()
    if Replacement(folder, _staging_of(folder)).is_begun:
        with contextlib.suppress(InputError), StagingFolder(folder, (), Diagnostics()):
            pass
