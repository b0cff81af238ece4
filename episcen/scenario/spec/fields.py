"""The kinds of field that a scenario has, and how their faults are gathered.

A fault is noted in the Report that is pydantic's context, and validation goes on: a bad field takes its default,
and a bad entry of a named section becomes None. So one pass finds all of a file's problems.
"""

import datetime
import math
import re
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetPydanticSchema,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_validator,
)

from episcen.errors import Diagnostics, InputError, Location, input_error, suggest
from episcen.inputs.tables.reading import PLUS
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value, is_empty, is_null, one_line

T = TypeVar("T")

_NUMBER = re.compile(r"[-+]?([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DATE = re.compile(r"([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})")
NEEDS_START = "give the date of day 0 in the scenario: `start: 2026-03-01`"
SCALAR = {"not": {"type": ["object", "array"]}}


def as_text(value: Value) -> Text:
    if not isinstance(value, Text):
        found = "a list" if isinstance(value, Listed) else "a mapping"
        raise input_error(f"expected one value here, and found {found}", value.location)
    if is_empty(value):
        raise input_error("a value is missing here", value.location)
    return value


def _as_columns(value: Value) -> Text:
    """A list means the same as its names with + between them."""
    if isinstance(value, Listed) and value:
        return Text.at(PLUS.join(map(as_text, value)), value.location)
    return as_text(value)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None and math.isfinite(float(text))


def as_number(value: Value) -> float:
    text = as_text(value)
    if not is_number(text):
        hint = "write decimals with a point, and no thousands separator" if "," in text else ""
        raise input_error(f"expected a number, and found '{text}'", text.location, hint)
    return float(text)


def as_whole(low: int, high: int, what: str) -> Callable[[Value], int]:
    def convert(value: Value) -> int:
        number = as_number(value)
        exact = int(str(value)) if str(value).isdigit() and len(str(value)) < 40 else int(number)
        if not number.is_integer() or not low <= exact <= high:
            raise input_error(f"{what} must be a whole number from {low} to {high:,}, not {value}", value.location)
        return exact

    return convert


def is_date(value: Value) -> bool:
    """Whether it is written as one; the day may not exist."""
    return isinstance(value, Text) and _DATE.fullmatch(value) is not None


def as_date(value: Value) -> datetime.date:
    text = as_text(value)
    parts = _DATE.fullmatch(text)
    if not parts:
        raise input_error(f"'{text}' is not a date", text.location, "write it as year-month-day: 2026-03-01")
    try:
        return datetime.date(*map(int, parts.groups()))
    except ValueError as error:
        raise input_error(f"the date {text} does not exist: {error}", text.location) from None


def as_name(value: Value) -> Text:
    text = as_text(value)
    if not text.isidentifier() or text in ("and", "or", "not", "rest"):
        hint = "a name has letters, digits and _, begins with a letter, and is none of: and, or, not, rest"
        raise input_error(f"'{text}' cannot be a name", text.location, hint)
    return text


def _as_path(value: Value) -> Text:
    if isinstance(value, Keyed):
        hint = "give the path alone; options such as `sheet` and `weeks` go beside this key, not inside it"
        raise input_error("expected a file's path here, and found a mapping", value.location, hint)
    text = as_text(value)
    text.is_path = True
    return text


def _as_prose(value: Value) -> str:
    return "" if is_empty(value) else " ".join(as_text(value).split())


def converted(convert: Callable[[Any], Any], schema: dict[str, Any]) -> GetPydanticSchema:
    """A field that `convert` makes from the document, and that editors see as `schema`."""
    annotated = Annotated[Any, PlainValidator(convert), WithJsonSchema(schema)]
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(annotated))


def one_of(*choices: str) -> GetPydanticSchema:
    def convert(value: Value) -> str:
        text = as_text(value)
        if text not in choices:
            raise input_error(f"'{text}' is not a choice here", text.location, suggest(text, choices))
        return str(text)

    return converted(convert, {"enum": [*choices, *((True, False) if "no" in choices else ())]})


def whole(low: int, high: int, what: str) -> GetPydanticSchema:
    return converted(as_whole(low, high, what), {"type": "integer", "minimum": low, "maximum": high})


def _as_list(value: Value) -> Listed:
    if isinstance(value, Keyed):
        raise input_error("expected a list here, and found a mapping", value.location, "write it as [a, b]")
    return value if isinstance(value, Listed) else Listed(value.location, [value])


def as_mapping(value: Value) -> Keyed:
    if is_empty(value):
        return Keyed(value.location)
    if not isinstance(value, Keyed):
        hint = "write `key: value`, with a space after the colon"
        raise input_error(f"expected keys and values here, and found '{one_line(value)[:60]}'", value.location, hint)
    return value


def _entry(value: Value, handler: Callable[[Value], Any], info: ValidationInfo) -> Any:
    diagnostics = _diagnostics(info)
    before, entry = diagnostics.faults_met, None
    if not is_null(value):
        with diagnostics.gathering(value.location):
            entry = handler(value)
    return entry if diagnostics.faults_met == before else None


def _diagnostics(info: ValidationInfo) -> Diagnostics:
    assert isinstance(info.context, Diagnostics)
    return info.context


Expression = Annotated[Text, converted(as_text, SCALAR)]
Label = Annotated[Text, converted(as_text, SCALAR)]
Columns = Annotated[Text, converted(_as_columns, {"anyOf": [SCALAR, {"type": "array", "items": SCALAR}]})]
Name = Annotated[Text, converted(as_name, {"type": "string"})]
FilePath = Annotated[Text, converted(_as_path, {"type": "string"})]
Prose = Annotated[str, converted(_as_prose, SCALAR)]
Number = Annotated[float, converted(as_number, SCALAR)]
Date = Annotated[datetime.date, converted(as_date, SCALAR)]
Raw = Annotated[Value, converted(lambda value: value, {})]
Many = Annotated[list[T], BeforeValidator(_as_list)]  # a lone value is a list of one
Labelled = Annotated[dict[Label, T], BeforeValidator(as_mapping)]
Entry = Annotated[T | None, WrapValidator(_entry)]
Named = Annotated[dict[Name, Entry[T]], BeforeValidator(as_mapping)]


class Spec(BaseModel):
    """A mapping with fixed keys."""

    model_config = ConfigDict(defer_build=True, extra="forbid", frozen=True)

    # The key that a lone value stands for, if one may take the mapping's place.
    also_called: ClassVar[dict[str, str]] = {}  # a hint for each key that a newcomer would guess
    shorthand: ClassVar[str] = ""
    # Whether its good parts are still worth checking further when others have faults.
    outlives_faults: ClassVar[bool] = False
    _written: Keyed

    @property
    def written(self) -> Keyed:
        return self._written

    @property
    def location(self) -> Location:
        return self._written.location

    @classmethod
    def read(cls, value: Value, diagnostics: Diagnostics) -> Self:
        return cls.model_validate(value, context=diagnostics)

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    def check(self) -> None:
        """Refuse keys that do not go together. Called only where each is good alone."""

    def only_one(self, *keys: str) -> str:
        given = [key for key in keys if key in self._written]
        if not given:
            raise input_error(f"one of these is needed here: {', '.join(keys)}", self.location)
        if len(given) > 1:
            hint = "keep one; `null` removes a key that is inherited"
            location = self._written.key(given[1]).location
            raise input_error(f"'{given[0]}' and '{given[1]}' cannot go together", location, hint)
        return given[0]

    def only_with(self, key: str, *partners: str) -> None:
        if key in self._written and not any(partner in self._written for partner in partners):
            named = " or ".join(f"'{partner}'" for partner in partners)
            raise input_error(f"'{key}' goes only with {named}", self._written.key(key).location)

    @classmethod
    def meant_by(cls, value: Keyed | Listed) -> str:
        """How to write what a newcomer most likely meant by this, if it is a known slip."""
        return ""

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, value: Any, handler: Callable[[Any], Self], info: ValidationInfo) -> Self:
        if type(value) is dict:
            return handler(value)  # pydantic wraps a nested model again if it has been built alone before
        diagnostics = _diagnostics(info)
        if not isinstance(value, Text) and (hint := cls.meant_by(value)):
            raise input_error(f"'{one_line(value)[:60]}' needs more keys", value.location, hint)
        if cls.shorthand and isinstance(value, Text):
            value = Keyed(value.location, {value.like(cls.shorthand): value})
        mapping, keys, before = as_mapping(value), cls.key_names(), diagnostics.faults_met
        mapping = mapping.without(*(key for key in mapping if is_null(mapping[key])))
        unknown = [key for key in mapping if key not in keys]
        for key in unknown:
            diagnostics.error(f"unknown key '{key}'", key.location, cls.also_called.get(key) or suggest(key, keys))
        for name, field in zip(keys, cls.model_fields.values(), strict=True):
            if field.is_required() and name not in mapping:
                raise InputError() if unknown else input_error(f"'{name}' is missing here", mapping.location)
        spec = handler({str(key): item for key, item in mapping.items() if key in keys})
        spec._written = mapping
        if diagnostics.faults_met == before:
            spec.check()
        elif not cls.outlives_faults:
            raise InputError
        return spec

    @field_validator("*", mode="wrap")
    @classmethod
    def _or_default(cls, value: Value, handler: Callable[[Value], Any], info: ValidationInfo) -> Any:
        with _diagnostics(info).gathering(value.location):
            return handler(value)
        field = cls.model_fields[info.field_name or ""]
        if field.is_required():
            raise InputError
        return field.get_default(call_default_factory=True)
