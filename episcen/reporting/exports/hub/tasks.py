"""Reading a hub's tasks.json, in versions 2 to 6 of the hubverse's schema."""

import datetime
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from episcen.errors import Location, input_error
from episcen.inputs.files import InputFiles, decode, shown

HORIZON = "horizon"
_ORIGINS = ("reference_date", "origin_date", "forecast_date", "nowcast_date")
_ENDS = ("target_end_date", "target_date", "date")
_MOST_BYTES = 50_000_000
_WHERE = "name the hub's own file, hub-config/tasks.json in its repository"


@dataclass(frozen=True)
class Values:
    """What a column may hold, as text. With none, its cells are NA."""

    required: list[str]
    allowed: list[str]  # the required ones too


@dataclass(frozen=True)
class OutputType:
    name: str
    is_required: bool
    ids: list[str]
    is_integer: bool
    bounds: tuple[float, float]
    counts: tuple[int, int]  # the fewest and the most samples
    compound: list[str] | None  # the columns that have one value within a sample
    longest_id: int


@dataclass(frozen=True)
class Target:
    name: str
    cells: dict[str, str]  # that name it in a row
    units: str
    time_unit: str | None  # day, week or month; None unless it is some steps ahead


@dataclass(frozen=True)
class ModelTask:
    columns: dict[str, Values]
    output_types: dict[str, OutputType]
    targets: list[Target]


@dataclass(frozen=True)
class Round:
    name: str  # begins the file's name
    date: datetime.date | None
    cells: dict[str, str]  # that name it in a row
    tasks: list[ModelTask]
    formats: list[str]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for task in self.tasks for column in task.columns))

    @property
    def end_column(self) -> str | None:
        """The column of each period's last day."""
        return next((name for name in _ENDS if name in self.columns and name not in self.cells), None)

    def allowed(self, column: str) -> list[str]:
        return allowed_in(self.tasks, column)


@dataclass(frozen=True)
class Hub:
    location: Location
    rounds: list[Round]
    types: dict[str, str]  # of each column: character, double, integer or Date


def allowed_in(tasks: list[ModelTask], column: str) -> list[str]:
    return list(dict.fromkeys(one for task in tasks if column in task.columns for one in task.columns[column].allowed))


def as_text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_date(text: str) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None
    except ValueError:
        return None


def read_hub(path: Path) -> Hub:
    """The hub that a tasks.json describes. An admin.json beside it says which formats of file it takes."""
    if not path.exists():
        raise input_error(f"there is no file '{shown(path)}'", Location("--tasks"), _WHERE)
    content, location = _json(path), Location(shown(path))
    admin = _json(beside) if (beside := path.with_name("admin.json")).is_file() else {}
    formats = admin.get("file_format") if isinstance(admin, dict) else None
    place = "the file"
    try:
        rounds: list[Round] = []
        for n, entry in enumerate(_resolved(content["rounds"], content), 1):
            place = f"round {n}"
            rounds += _rounds(entry, formats)
        place = "the file"
        types = _types(_resolved(content["rounds"], content), content.get("output_type_id_datatype", "auto"))
    except KeyError as error:
        raise input_error(f"{place} has no {error}, which a hub's tasks need", location, _WHERE) from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError):
        raise input_error(f"{place} does not follow the hubverse's schema", location, _WHERE) from None
    if not rounds:
        raise input_error("the hub has no rounds", location, _WHERE)
    return Hub(location, rounds, types)


def _json(path: Path) -> Any:
    text = decode(InputFiles().read(str(path), _MOST_BYTES), shown(path))
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        location = Location(shown(path), error.lineno, text.split("\n")[error.lineno - 1])
        hint = "this is a web page; download the raw file" if text.lstrip().startswith("<") else _WHERE
        raise input_error(f"this is not JSON: {error.msg}", location, hint) from None
    except (RecursionError, ValueError):
        raise input_error("this JSON cannot be read", Location(shown(path)), _WHERE) from None


def _resolved(value: Any, whole: Any) -> Any:
    """With each {"$ref": "#/..."} replaced by that part of the file."""
    if isinstance(value, list):
        return [_resolved(item, whole) for item in value]
    if not isinstance(value, dict):
        return value
    if "$ref" not in value:
        return {key: _resolved(item, whole) for key, item in value.items()}
    part = whole
    for key in value["$ref"].removeprefix("#/").split("/"):
        part = part[key]
    return _resolved(part, whole)


def _listed(value: Any) -> list[Any]:
    # R writes a list of one as its item.
    return [] if value is None else value if isinstance(value, list) else [value]


def _raw(entry: dict[str, Any] | None) -> list[Any]:
    both = [value for key in ("required", "optional") for value in _listed((entry or {}).get(key))]
    return [value for value in both if value is not None]


def _values(entry: dict[str, Any] | None) -> Values:
    allowed = list(dict.fromkeys(map(as_text, _raw(entry))))
    required = [as_text(value) for value in _listed((entry or {}).get("required")) if value is not None]
    # Early schemas write "NA" for no value. Among others it is Namibia.
    return Values([], []) if allowed == ["NA"] else Values(required, allowed)


def _rounds(entry: dict[str, Any], formats: Any) -> Iterator[Round]:
    tasks = [_model_task(one) for one in entry["model_tasks"]]
    formats = [str(one) for one in _listed(entry.get("file_format") or formats or "csv")]
    column = entry["round_id"] if entry["round_id_from_variable"] else None
    for name in allowed_in(tasks, column) if column else [as_text(entry["round_id"])]:
        if not re.fullmatch(r"\w[\w.-]*", name):
            raise ValueError(name)
        own = [task for task in tasks if not column or name in task.columns[column].allowed]
        cells = {column: name} if column else {}
        origin = next((one for one in _ORIGINS if one != column and allowed_in(own, one)), None)
        if not origin or (column and as_date(name)):
            yield Round(name, as_date(name), cells, own, formats)
            continue
        for date in allowed_in(own, origin):
            yield Round(name, as_date(date), cells | {origin: date}, own, formats)


def _model_task(entry: dict[str, Any]) -> ModelTask:
    columns = {name: _values(values) for name, values in entry["task_ids"].items()}
    for horizon in columns[HORIZON].allowed if HORIZON in columns else ():
        if abs(int(horizon)) > 100_000:
            raise ValueError(horizon)
    output_types = {name: _output_type(name, one) for name, one in entry["output_type"].items()}
    return ModelTask(columns, output_types, [_target(one) for one in entry["target_metadata"]])


def _output_type(name: str, entry: dict[str, Any]) -> OutputType:
    ids, samples, value = entry.get("output_type_id") or {}, entry.get("output_type_id_params") or {}, entry["value"]
    # Before version 4, a type is required if one of its ids is.
    is_required = entry.get("is_required", samples.get("is_required", bool(ids.get("required"))))
    allowed = _values(ids).allowed
    if name == "quantile" and not (allowed and all(0 <= float(level) <= 1 for level in allowed)):
        raise ValueError(name)
    # Before version 3, the samples' numbers are listed.
    fewest = int(samples.get("min_samples_per_task", len(_values(ids).required)))
    return OutputType(
        name,
        bool(is_required),
        sorted(allowed, key=float) if name == "quantile" else allowed,
        value["type"] == "integer",
        (float(value.get("minimum", "-inf")), float(value.get("maximum", "inf"))),
        (fewest, int(samples.get("max_samples_per_task", len(allowed)))),
        _listed(samples.get("compound_taskid_set")) or None,
        int(samples.get("max_length", 99)),
    )


def _target(entry: dict[str, Any]) -> Target:
    cells = {column: as_text(_listed(value)[0]) for column, value in (entry.get("target_keys") or {}).items()}
    name = next(iter(cells.values())) if len(cells) == 1 else str(entry["target_id"])
    time_unit = entry["time_unit"] if entry["is_step_ahead"] else None
    if time_unit not in (None, "day", "week", "month"):
        raise ValueError(time_unit)
    return Target(name, cells, str(entry.get("target_units", "")), time_unit)


def _types(rounds: list[Any], of_ids: str) -> dict[str, str]:
    """Each column has one type throughout a hub: the simplest that holds all its values."""
    values: dict[str, list[Any]] = {"output_type": [""], "output_type_id": [], "value": []}
    examples = {"character": "", "double": 0.5, "integer": 1}
    for task in (task for entry in rounds for task in entry["model_tasks"]):
        for name, entry in task["task_ids"].items():
            values.setdefault(name, []).extend(_raw(entry))
        for entry in task["output_type"].values():
            values["value"].append(examples.get(entry["value"]["type"], 0.5))
            values["output_type_id"] += _raw(entry.get("output_type_id"))
            if samples := entry.get("output_type_id_params"):
                values["output_type_id"].append(examples[samples["type"]])
    types = {name: _simplest([value for value in own if value != "NA"]) for name, own in values.items()}
    return types | ({} if of_ids == "auto" else {"output_type_id": of_ids})


def _simplest(values: list[Any]) -> str:
    if values and all(isinstance(value, str) and as_date(value) for value in values):
        return "Date"
    if not values or any(isinstance(value, str | bool) for value in values):
        return "character"
    return "double" if any(isinstance(value, float) for value in values) else "integer"
