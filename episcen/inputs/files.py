"""Reading a user's files: once each, whatever their encoding."""

import codecs
import copy
import datetime
import hashlib
import unicodedata
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, NamedTuple

from episcen.errors import Location, input_error, suggest

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949"]


class KnownOn(NamedTuple):
    """The last day of a run whose vintages may be read, and the date of day 0."""

    day: float
    start: datetime.date | None


class InputFiles:
    """The bytes of every file that a run has read, kept so that they can be hashed or sent to another machine."""

    def __init__(self) -> None:
        self._contents: dict[str, bytes] = {}
        self._parsed: dict[Hashable, Any] = {}
        self._parsed_as_known: dict[Hashable, Any] = {}
        self.known_on: KnownOn | None = None

    def as_known_on(self, known_on: KnownOn | None) -> "InputFiles":
        """The same files, whose tables with vintages are read as they stood on a day; with None, as they do now."""
        other = copy.copy(self)  # by way of __getstate__, so with nothing parsed
        other._parsed = self._parsed
        other.known_on = known_on
        return other

    def read(self, path: str, limit: int, location: Location | None = None) -> bytes:
        """The file's bytes, read from disk only the first time. `limit` is the largest size allowed, in bytes."""
        return self.made(path, lambda: _read(Path(path), limit, location))

    def made(self, name: str, make: Callable[[], bytes]) -> bytes:
        """The bytes kept under `name`. They come from `make` the first time, and are then treated as a file's."""
        if name not in self._contents:
            self._contents[name] = make()
        return self._contents[name]

    def remember(self, key: Hashable, parse: Callable[[], Any]) -> Any:
        """The result of `parse`, cached under `key` so that each arm and sweep point need not parse a file again."""
        if key not in self._parsed:
            self._parsed[key] = parse()
        return self._parsed[key]

    def remember_as_known(self, key: Hashable, parse: Callable[[], Any]) -> Any:
        """As `remember`, for a result that depends on `known_on`."""
        if key not in self._parsed_as_known:
            self._parsed_as_known[key] = parse()
        return self._parsed_as_known[key]

    def __len__(self) -> int:
        return len(self._contents)

    def __getstate__(self) -> dict[str, Any]:
        return {"_contents": self._contents, "_parsed": {}, "_parsed_as_known": {}, "known_on": self.known_on}

    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each file, by path."""
        return {path: hashlib.sha256(content).hexdigest() for path, content in self._contents.items()}


def _read(path: Path, limit: int, location: Location | None) -> bytes:
    try:
        if path.is_dir():
            raise input_error(f"'{shown(path)}' is a folder", location, "name a file")
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        others = [other.name for other in path.parent.glob(f"*{path.suffix}")]
        hint = suggest(path.name, others) if others else "paths are relative to the file that names them"
        raise input_error(f"there is no file '{shown(path)}'", location, hint) from None
    except (OSError, ValueError) as error:
        raise input_error(f"cannot read '{shown(path)}': {getattr(error, 'strerror', error)}", location) from None
    if len(content) > limit:
        raise input_error(f"'{shown(path)}' is larger than the limit of {limit // 10**6} MB", location)
    return content


def shown(path: Path | str) -> str:
    """A path as the user would type it from here."""
    try:
        return str(Path(path).relative_to(Path.cwd()))
    except ValueError:
        return str(path)


def decode(content: bytes, name: str) -> str:
    """A file's bytes as text with \\n line ends, in whichever encoding they have. `name` is for the error."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise input_error(f"'{name}' is not a text file, or it is damaged", hint="save it again as UTF-8 text")
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    # A detector cannot tell Latin code pages apart from a few accents, and the Western one is by far the commonest.
    # Other scripts show as runs of high bytes.
    has_runs = b"\1\1\1\1" in content.translate(bytes(128) + b"\1" * 128)
    if not has_runs and not any(unassigned in content for unassigned in b"\x81\x8d\x8f\x90\x9d"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"
