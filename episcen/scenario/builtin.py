"""Finds the models and scenarios that ship with episcen."""

import os
from pathlib import Path

from episcen.errors import Diagnostics
from episcen.scenario.yaml.document import Text

_PACKAGE = Path(__file__).parent.parent
# A wheel holds them inside the package, and a checkout beside it.
_ROOT = _PACKAGE / "builtin" if (_PACKAGE / "builtin").is_dir() else _PACKAGE.parent


def builtin_models() -> dict[str, Path]:
    return _yaml_files("configs")


def builtin_scenarios() -> dict[str, Path]:
    return _yaml_files("scenarios")


def is_builtin(text: Text) -> bool:
    """Whether the text was written in a built-in scenario."""
    return Path(text.folder, Path(text.location.source).name) in builtin_scenarios().values()


def is_shipped(text: Text) -> bool:
    """Whether the text was written in a built-in scenario or model."""
    return is_builtin(text) or Path(text.folder, Path(text.location.source).name) in builtin_models().values()


def folder_of(path: str, text: str) -> str:
    """What a file's paths are relative to. A built-in scenario finds another's results in the working folder."""
    reads_results = Path(path) in builtin_scenarios().values() and "draws: results/" in text
    return os.getcwd() if reads_results else os.path.dirname(path)


def warn_if_shadowing(name: Text, found: str, diagnostics: Diagnostics) -> None:
    """Warn if a bare name finds a built-in, though the user has a NAME.yaml that they may have meant."""
    for own in (Path(name.path + suffix) for suffix in (".yaml", ".yml") if found != name.path):
        # A file may extend the built-in that it is named after.
        if own.is_file() and own.resolve() not in (Path(found).resolve(), Path(name.location.source).resolve()):
            message = f"'{name}' is the built-in one, and not your {own.name}"
            diagnostics.warn(message, name.location if name.location.line else None, f"write {own.name} to use yours")


def _yaml_files(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / folder).glob("*.yaml"))}
