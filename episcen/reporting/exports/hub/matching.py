"""Which of our series goes under which of the hub's values: its location, scenario, age group and so on."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from episcen.errors import Location, input_error, listed, suggest
from episcen.inputs.files import shown
from episcen.reporting.exports.hub.choices import Choice
from episcen.reporting.exports.hub.tasks import as_text
from episcen.reporting.exports.samples import Samples
from episcen.storage.folder import Folder

# The ways in which our series differ, beside the strata and the swept names. A user's name has no space.
_FOLDER, _ARM = "the folder", "the arm"
_TOTAL = "all"


@dataclass(frozen=True)
class Entry:
    """One of our series, and the hub's cells that it has been given so far."""

    samples: Samples
    start: datetime.date
    names: dict[str, str]  # its folder, arm, swept values and groups
    strata: frozenset[str]  # those of the names that are groups
    cells: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, samples: Samples, folder: Folder) -> "Entry":
        keys = samples.keys
        groups = {name: label for name, _, label in (part.partition("=") for part in keys["stratum"].split(";")) if _}
        names = {_FOLDER: shown(folder.path.resolve()), _ARM: keys["arm"], **groups}
        names |= {name: as_text(keys[column]) for name, column in folder.swept.items()}
        return cls(samples, datetime.date.fromisoformat(folder.record["start"]), names, frozenset(groups))

    @property
    def title(self) -> str:
        return f"'{self.samples.keys['output']}' in {self.names[_FOLDER]}"

    def is_called(self, way: str, name: str) -> bool:
        own = self.names.get(way, _TOTAL)
        if way == _FOLDER:
            return name == Path(own).name or Path(name).resolve() == Path(own).resolve()
        return name in (own, f"{way}={own}")


def matched(entries: list[Entry], columns: dict[str, list[str]], choices: Sequence[Choice]) -> list[Entry]:
    """The entries that the hub takes, each with a cell in every one of these columns, and no two alike."""
    ways = list(dict.fromkeys(way for entry in entries for way in entry.names))
    strata = {way for entry in entries for way in entry.strata}
    folders = {entry.names[_FOLDER] for entry in entries}
    for column, allowed in columns.items():
        own = [choice for choice in choices if choice.column == column and choice.value in allowed]
        # A name that happens to be one of the hub's values counts only where that is likely to be meant.
        likely = [way for way in ways if way in (*strata, column) or way == (_FOLDER if column == "location" else _ARM)]
        if way := _way_of(entries, ways, likely, allowed, own):
            entries = _by_name(entries, column, way, allowed, own)
            ways.remove(way)
        else:
            value = _only_value(column, allowed, own, len(folders))
            entries = [replace(entry, cells=entry.cells | {column: value}) for entry in entries]
    for folder in sorted(folders - {entry.names[_FOLDER] for entry in entries}):
        hint = f"name the folder by its location's code, or add --map location=CODE:{folder}"
        raise input_error(f"nothing in {folder} has a place among the hub's values", hint=hint)
    totals = [entry for entry in entries if not entry.strata & set(ways)]
    if not totals or {tuple(one.cells.items()) for one in totals} != {tuple(one.cells.items()) for one in entries}:
        spare = listed(sorted(strata & set(ways)))
        hint = "give the model an output that is `by` the hub's groups alone, or use --map COLUMN=VALUE:GROUP"
        raise input_error(f"{entries[0].title} is by {spare}, and has no total over that", hint=hint)
    _require_one_each(totals, ways)
    return totals


def _way_of(
    entries: list[Entry], ways: list[str], likely: list[str], allowed: list[str], choices: Sequence[Choice]
) -> str | None:
    """Whether a column tells folders, arms, groups or swept values apart; None if it is the same for all."""

    def has(way: str, name: str) -> bool:
        return any(entry.is_called(way, name) for entry in entries)

    if named := [choice for choice in choices if choice.ours]:
        found = [way for way in ways if all(has(way, str(choice.ours)) for choice in named)]
        if all(choice.ours == _TOTAL for choice in named):
            return next(iter([way for way in found if any(has(way, one) for one in allowed)] or found), None)
        if not found:
            known = dict.fromkeys(entry.names.get(way, _TOTAL) for way in ways for entry in entries)
            for choice in named:
                if not any(has(way, str(choice.ours)) for way in ways):
                    message = f"the results have no arm, group, swept value or folder '{choice.ours}'"
                    raise input_error(message, choice.location, suggest(str(choice.ours), known))
            raise input_error("one column cannot name both arms, groups and folders", named[-1].location)
    else:
        values = [choice.value for choice in choices] or allowed
        found = [way for way in likely if any(has(way, value) for value in values if value != _TOTAL)]
    if len(found) > 1:
        hint = f"say which, as in --map 'COLUMN=VALUE:{found[-1]}=NAME'"
        raise input_error(f"those names could be of {' or of '.join(found)}", _place(choices), hint)
    return found[0] if found else None


def _place(choices: Sequence[Choice]) -> Location | None:
    return choices[-1].location if choices else None


def _by_name(entries: list[Entry], column: str, way: str, allowed: list[str], choices: Sequence[Choice]) -> list[Entry]:
    """Names that are the hub's own need no --map. A bare value asks for that one alone."""
    names = [(choice.value, choice.ours or choice.value) for choice in choices]
    for choice, (_, name) in zip(choices, names, strict=True):
        if not any(entry.is_called(way, name) for entry in entries):
            hint = f"say which is meant, with --map {column}={choice.value}:NAME"
            raise input_error(f"the results have nothing called '{name}'", choice.location, hint)
    taken = {value for value, _ in names}
    spare = [value for value in allowed if value not in taken] if all(choice.ours for choice in choices) else []
    kept = []
    for entry in entries:
        values = [value for value, name in names if entry.is_called(way, name)]
        values = values or [value for value in spare if entry.is_called(way, value)]
        kept += [replace(entry, cells=entry.cells | {column: value}) for value in dict.fromkeys(values)]
    return kept


def _only_value(column: str, allowed: list[str], choices: Sequence[Choice], folders: int) -> str:
    values = list(dict.fromkeys(choice.value for choice in choices)) or allowed
    if len(values) == 1:
        return values[0]
    hint = f"give one with --map {column}=VALUE, or each with --map {column}=VALUE:OURS, where OURS is an arm or group"
    if column == "location":
        hint = "give it with --location CODE"
        hint = "name each folder by its code, or use --map location=CODE:DIR" if folders > 1 else hint
    raise input_error(f"which {column} are these results for? The hub has {listed(values, 8)}", _place(choices), hint)


def _require_one_each(entries: list[Entry], ways: list[str]) -> None:
    seen: dict[tuple[str, ...], Entry] = {}
    for entry in entries:
        other = seen.setdefault(tuple(entry.cells.values()), entry)
        if other is entry:
            continue
        differing = [way for way in (*ways, *entry.names) if entry.names.get(way) != other.names.get(way)]
        way = differing[0] if differing else _FOLDER
        hints = {
            _ARM: "choose one with --arm, or give each its scenario with --map COLUMN=VALUE:ARM",
            _FOLDER: "give each folder its own location, with --map location=CODE:DIR",
        }
        both = f"'{other.names.get(way, _TOTAL)}' or '{entry.names.get(way, _TOTAL)}'"
        hint = hints.get(way, "give each its own value with --map COLUMN=VALUE:OURS, or run only one")
        raise input_error(f"the hub has one place for {entry.title}, and {way} could be {both}", hint=hint)
