"""Putting a finished run's files in place of the earlier run's, so that a kill or a fault loses neither.

The results folder itself stays, with its permissions, its group and any shell that sits in it.
"""

import contextlib
import ctypes
import json
import os
import shutil
import sys
from pathlib import Path

from episcen.disk import flush, write_whole
from episcen.storage.manifest import RECORD, in_use, listed_files


class Replacement:
    """The files in `new` are to be those of `folder`. While the marker exists, that is begun and not finished."""

    def __init__(self, folder: Path, staging: Path) -> None:
        self.folder, self.new, self.old = folder, staging / "new", staging / "old"
        self._marker, self._emptied = staging / "publishing", self.old / ".emptied"

    @property
    def is_begun(self) -> bool:
        return self._marker.exists()

    def replace(self, own: set[str]) -> None:
        """Put the new files in place of `own`, the earlier run's. Any other file in the folder stays."""
        for path in (*self.new.iterdir(), self.new):
            flush(path)
        if not self.folder.exists():
            self.new.rename(self.folder)
        elif not (set(os.listdir(self.folder)) <= own and self._in_one_step(own)):
            write_whole(self._marker, json.dumps(sorted(own)).encode())
            self.finish()
        flush(self.folder)
        flush(self.folder.parent)

    def _in_one_step(self, own: set[str]) -> bool:
        if not _exchange(self.new, self.folder):
            return False
        # The results are now the new ones. The user's folder is refilled out of sight, and goes back.
        original = self.new
        with contextlib.suppress(OSError):
            flush(self.folder.parent)
            for name in own:
                (original / name).unlink(missing_ok=True)
            for path in self.folder.iterdir():
                os.link(path, original / path.name)
            flush(original)
            _exchange(original, self.folder)
        return True

    def finish(self) -> None:
        """Move the files one by one, from wherever that was cut short."""
        own = set(json.loads(self._marker.read_text(encoding="utf-8")))
        if (self.new / RECORD).exists():
            self.folder.mkdir(exist_ok=True)
            try:
                # Every old file leaves before a new one comes, so two runs' tables are never side by side.
                if not self._emptied.exists():
                    self.old.mkdir(exist_ok=True)
                    for name in sorted(own & set(os.listdir(self.folder)), key=lambda name: name != RECORD):
                        (self.folder / name).replace(self.old / name)
                    self._emptied.touch()
                _move_all(self.new, self.folder)
            except OSError as error:
                self._put_back()
                if isinstance(error, PermissionError) and error.filename:
                    raise in_use(self.folder / Path(error.filename).name, error) from None
                raise
        self._marker.unlink()

    def _put_back(self) -> None:
        if self._emptied.exists():
            coming = json.loads((self.new / RECORD).read_text(encoding="utf-8"))["files"]
            for name in coming.keys() - listed_files(self.new).keys():
                (self.folder / name).replace(self.new / name)
            self._emptied.unlink()
        if self.old.exists():
            _move_all(self.old, self.folder)
        self._marker.unlink()


def _move_all(source: Path, target: Path) -> None:
    """Move every file, and the record last, since that is what makes a folder a run's."""
    for name in sorted(os.listdir(source), key=lambda name: (name == RECORD, name)):
        (source / name).replace(target / name)


def take_permissions(folder: Path, of: Path) -> None:
    """Give `folder` the group and the readers of another, for what is written in it to inherit."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.chown(folder, -1, of.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copystat(of, folder)  # with access lists, on Linux
        folder.chmod(folder.stat().st_mode | 0o700)


def _exchange(a: Path, b: Path) -> bool:
    """Swap two folders in one step, where the system and the disk can."""
    if sys.platform not in ("linux", "darwin"):
        return False
    library, first, second = ctypes.CDLL(None), os.fsencode(a), os.fsencode(b)
    here, exchange = -100, 2  # AT_FDCWD; RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(here, first, here, second, exchange) == 0)
    return hasattr(library, "renamex_np") and library.renamex_np(first, second, exchange) == 0
