"""Labels in place of names, in sentences and in tables."""

import re
from collections.abc import Sequence
from dataclasses import replace

from episcen.number_format import short_name
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row, column_title
from episcen.storage.folder import Folder

_MOST_NAMED = 4


def capitalised(text: str) -> str:
    """With a capital, unless its first word has its own, as pH has."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].islower() else text


def metric_title(name: str, folder: Folder) -> str:
    return capitalised(column_title(name, folder, folder.label(name)))


def joined(parts: Sequence[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]


def quoted(arms: Sequence[str], folder: Folder) -> str:
    """Some arms by their labels, which may be any words, and so stand in quotation marks."""
    named = arms if len(arms) <= _MOST_NAMED else arms[: _MOST_NAMED - 1]
    others = [f"{len(arms) - len(named)} more"] * (len(named) < len(arms))
    return joined([*(f"“{folder.arm_label(arm)}”" for arm in named), *others])


def swept_title(name: str, folder: Folder) -> str:
    return short_name(name, folder.swept).replace("_", " ")


def point_words(point: Row, folder: Folder) -> str:
    return ", ".join(f"{swept_title(name, folder)} = {point[column]}" for name, column in folder.swept.items())


def case_words(arm: str, point: Row, folder: Folder) -> str:
    """Such as ` with “A” at r0 = 2`; nothing where there is only one case."""
    with_arm = f" with {quoted([arm], folder)}" if len(folder.arms) > 1 else ""
    return with_arm + (f" at {point_words(point, folder)}" if folder.swept else "")


def in_words(block: Block, folder: Folder) -> Block:
    """The block with labels for the names of arms, metrics and outputs."""
    arms = {arm: folder.arm_label(arm) for arm in folder.arms}
    outputs = [name for name, one in folder.record.get("outputs", {}).items() if one["role"] != "intervention"]
    values = {name: folder.label(name) for name in (*outputs, *folder.metrics)}
    either = {name: label for name, label in (values | arms).items() if values.get(name, label) == label}
    by_column = {"arm": arms, "metric": values, "output": values}

    def prose(text: str) -> str:
        # Only a name with an underscore cannot be an ordinary word.
        return re.sub(r"(?<![\w.`=/-])\w+_\w+(?![`=/\w]|\.\w)", lambda found: either.get(found[0], found[0]), text)

    def title(text: str) -> str:
        if (reference := text.removeprefix("Against ")) != text and reference in arms:
            return f"Against {quoted([reference], folder)}"
        name, bracket, unit = text.partition(" (")
        return either[name] + bracket + unit if name in either else prose(text)

    def cell(column: int, text: str) -> str:
        labels = by_column.get(block.header[column], {}) if block.header else {}
        name, bracket, unit = text.partition(" (")
        return labels[name] + bracket + unit if name in labels else text

    return replace(
        block,
        title=title(block.title),
        header=[*block.header[: block.keys], *map(title, block.header[block.keys :])],
        rows=[[cell(column, text) for column, text in enumerate(row)] for row in block.rows],
        notes=[prose(note) for note in block.notes],
    )
