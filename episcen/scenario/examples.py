"""Copies the built-in scenarios, for a user to start from."""

import re
from pathlib import Path

import yaml

from episcen.errors import input_error, suggest
from episcen.inputs.files import shown
from episcen.scenario.builtin import builtin_models, builtin_scenarios


def descriptions() -> dict[str, str]:
    """Each built-in scenario's description, by name."""
    return {
        name: yaml.safe_load(path.read_text(encoding="utf-8"))["description"]
        for name, path in builtin_scenarios().items()
    }


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a built-in scenario into a folder, with its model, what it extends and its data.

    Returns the paths written, with the scenario's own first.
    """
    if name not in builtin_scenarios():
        raise input_error(f"there is no built-in scenario '{name}'", hint=suggest(name, builtin_scenarios()))
    files = {folder / file: text for file, text in _files(builtin_scenarios()[name], f"{name}.yaml").items()}
    for path, text in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            hint = f"copy into another folder: episcen init {name} NEW_FOLDER"
            raise input_error(f"'{shown(path)}' exists already", hint=hint)
    if folder.exists() and not folder.is_dir():
        raise input_error(f"'{shown(folder)}' is a file, and not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        path.write_bytes(text.encode())
    return list(files)


def _files(source: Path, name: str) -> dict[str, str]:
    text = source.read_text(encoding="utf-8")
    others: dict[str, str] = {}
    for key, builtin, suffix in (("model", builtin_models(), ".model.yaml"), ("extends", builtin_scenarios(), ".yaml")):
        if named := re.search(rf"^{key}: (\w+)$", text, re.MULTILINE):
            text = text.replace(named[0], named[0] + suffix, 1)
            others |= _files(builtin[named[1]], named[1] + suffix)
    tables = [source.with_name(table) for table in re.findall(r"\w+\.csv", text)]
    others |= {table.name: table.read_text(encoding="utf-8") for table in tables if table.is_file()}
    return {name: text} | others
