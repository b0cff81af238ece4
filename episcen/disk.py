"""Writing a file so that it is never seen half written."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def writing_whole(path: Path, must_last: bool = False) -> Iterator[BinaryIO]:
    """A file to write, which takes its name only once it is complete. With `must_last` it is flushed to disk first."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        if must_last:
            flush(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with writing_whole(path, must_last=True) as file:
        file.write(content)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk and would outlast a power cut."""
    try:
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    except PermissionError:
        return  # Windows opens no folder
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shared disks have no such call
            raise
    finally:
        os.close(descriptor)
