"""A scenario as written: mappings, lists and text, each knowing where it came from."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from episcen import limits
from episcen.errors import Location, input_error


class Text(str):
    """A YAML scalar, with where it was written. It stays text until the field that it is in converts it."""

    location: Location
    folder: str  # what a path in it is relative to
    is_quoted: bool = False
    is_path: bool = False  # set by the field that takes it as one
    further_lines: tuple[Location, ...] = ()

    @classmethod
    def at(cls, value: str, location: Location, folder: str = "") -> "Text":
        text = cls(value)
        text.location, text.folder = location, folder or os.getcwd()
        return text

    def like(self, value: str) -> "Text":
        """Other text, with this one's location and folder."""
        return Text.at(value, self.location, self.folder)

    def locate(self, word: str) -> Location:
        """The line that holds `word`, where the text has several."""
        pattern = re.compile(rf"(?<!\w){re.escape(word)}(?!\w)")
        return next((line for line in self.further_lines if pattern.search(line.text)), self.location)

    @property
    def path(self) -> str:
        """The text as an absolute path."""
        return os.path.abspath(os.path.join(self.folder, os.path.expanduser(self.replace("\0", ""))))


class Keyed(dict[Text, "Value"]):
    """A YAML mapping, with where it was written."""

    def __init__(self, location: Location, entries: Any = ()) -> None:
        super().__init__(entries)
        self.location = location

    def at(self, key: str) -> "Value | None":
        """The value under a key that is given as a plain string, or None."""
        return self.get(Text(key))

    def key(self, name: str) -> Text:
        """The key as it was written."""
        return next(key for key in self if key == name)

    def section(self, key: str) -> "Keyed":
        """The mapping under a key. It is empty if the key is missing or holds something else."""
        found = self.at(key)
        return found if isinstance(found, Keyed) else Keyed(self.location)

    def without(self, *names: str) -> "Keyed":
        return Keyed(self.location, {key: value for key, value in self.items() if key not in names})


class Listed(list["Value"]):
    """A YAML list, with where it was written."""

    def __init__(self, location: Location, items: Any = ()) -> None:
        super().__init__(items)
        self.location = location


Value = Text | Keyed | Listed


def is_null(value: Value | None) -> bool:
    return isinstance(value, Text) and not value.is_quoted and value in ("null", "Null", "NULL", "~")


def is_empty(value: Value | None) -> bool:
    return isinstance(value, Text) and value == ""


def from_python(value: Any, location: Location, folder: str = "", depth: int = 0) -> Value:
    """A document from dicts, lists, numbers and strings."""
    if depth > limits.YAML_DEPTH:
        raise input_error(f"the scenario is nested more than {limits.YAML_DEPTH} deep", location)
    if isinstance(value, Text | Keyed | Listed):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        entries = {
            Text.at(scalar_text(key), location, folder): from_python(item, location, folder, depth + 1)
            for key, item in value.items()
        }
        return Keyed(location, entries)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return Listed(location, [from_python(item, location, folder, depth + 1) for item in value])
    text = Text.at(scalar_text(value), location, folder)
    text.is_quoted = value is not None
    return text


def scalar_text(value: Any) -> str:
    if value is None:
        return "null"
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    return str(value).lower() if isinstance(value, bool) else str(value)


def to_python(value: Value) -> Any:
    """Plain data that reads back as the same document, from any folder."""
    if isinstance(value, Keyed):
        return {str(key): to_python(item) for key, item in value.items()}
    if isinstance(value, Listed):
        return [to_python(item) for item in value]
    if value.is_path:
        return value.path
    if is_null(value):
        return None
    if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", value):
        return int(value)
    # Only where the number is written back the same, so that a label such as 1.50 stays as it is.
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e-?[0-9]+)?", value) and repr(float(value)) == value:
        return float(value)
    return str(value)


def one_line(value: Value) -> str:
    """The value as it would be written on one line."""
    if isinstance(value, Keyed):
        return "{" + ", ".join(f"{key}: {one_line(item)}" for key, item in value.items()) + "}"
    if isinstance(value, Listed):
        return "[" + ", ".join(map(one_line, value)) + "]"
    return " ".join(value.split())
