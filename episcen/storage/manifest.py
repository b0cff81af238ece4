"""Which files in a results folder episcen wrote. It replaces those, and never any other."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

from episcen.disk import write_whole
from episcen.errors import Problem, RunError, input_error
from episcen.inputs.files import shown

FORMAT_VERSION = 1
RECORD = "run.json"
DERIVED = ".derived.json"  # lists the plots, reports and exports that were made from the run later


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def listed_files(folder: Path) -> dict[str, str | None]:
    """The names that episcen wrote here, each with the hash that it then had."""
    listed: dict[str, str | None] = {}
    for name in (RECORD, DERIVED):
        try:
            content = json.loads((folder / name).read_text(encoding="utf-8"))
            files = dict(content["files"]) if "format_version" in content else None
        except (OSError, ValueError, KeyError, TypeError):
            continue
        if files is not None:
            listed |= {name: None, **{file: known for file, known in files.items() if Path(file).name == file}}
    return {name: known for name, known in listed.items() if (folder / name).is_file()}


def own_files(folder: Path) -> set[str]:
    """The files that episcen wrote here, and that nobody has changed since."""
    return {name for name, known in listed_files(folder).items() if known is None or digest(folder / name) == known}


def refuse_to_overwrite(folder: Path, names: Iterable[str]) -> None:
    """Refuse to write these names where that would overwrite a file of the user's."""
    if folder.exists() and not folder.is_dir():
        raise input_error(f"'{shown(folder)}' is a file, and the results need a folder", hint="choose another --out")
    listed = listed_files(folder)
    for name in names:
        if os.path.lexists(folder / name) and name not in listed:
            hint = "move it away, or choose another --out"
            raise input_error(
                f"'{shown(folder / name)}' was not written by episcen, and would be overwritten", hint=hint
            )


def set_aside(path: Path) -> Path:
    """Keep a file that someone has changed under a free name beside it."""
    kept = next(free for n in range(1, 10**6) if not (free := path.with_stem(f"{path.stem}.changed-{n}")).exists())
    return path.rename(kept)


def in_use(path: Path, error: PermissionError) -> RunError:
    """The error for a file that cannot be replaced, as on Windows while a spreadsheet has it open."""
    hint = "close it in any program that has it open, and repeat the command; earlier results are untouched"
    return RunError(Problem(f"cannot replace '{shown(path)}': {error.strerror or error}", hint=hint))


def add_derived(folder: Path, contents: dict[str, bytes]) -> list[Path]:
    """Write plots, reports or exports. They go when a new run replaces the one that they were made from."""
    refuse_to_overwrite(folder, contents)
    folder.mkdir(parents=True, exist_ok=True)
    own, listed = own_files(folder), listed_files(folder)
    files = {name: known for name, known in listed.items() if known}
    try:
        for name, content in contents.items():
            if name in listed and name not in own:
                set_aside(folder / name)
            write_whole(folder / name, content)
            files[name] = hashlib.sha256(content).hexdigest()
    except PermissionError as error:
        if name in listed and os.access(folder, os.W_OK):
            raise in_use(folder / name, error) from None
        raise
    finally:
        # Those that were written are episcen's, even if a later one could not be.
        write_whole(folder / DERIVED, json.dumps({"format_version": FORMAT_VERSION, "files": files}).encode())
    return [folder / name for name in contents]


def add_alone(folder: Path, contents: dict[str, bytes]) -> list[Path]:
    """Write files and nothing beside them, as in a hub's repository. A results folder still lists them as its own."""
    if listed_files(folder):
        return add_derived(folder, contents)
    refuse_to_overwrite(folder, ())
    for name, content in contents.items():
        path = folder / name
        # With no list of our files, an earlier export cannot be told from the user's own.
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            hint = "delete it if this one is to replace it, or choose another --out"
            raise input_error(f"'{shown(path)}' is already there, with other contents", hint=hint)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        write_whole(folder / name, content)
    return [folder / name for name in contents]
