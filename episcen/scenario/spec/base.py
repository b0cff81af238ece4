"""`Spec`, the base of every class of keys, and the lists and mappings that a key may hold.

A fault is noted in the Diagnostics that are pydantic's context, and validation goes on: a bad field takes its default,
and a bad entry of a named section becomes None. So one pass finds all of a file's problems.
"""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from episcen.errors import Diagnostics, InputError, Location, input_error, suggest
from episcen.scenario.spec.fields import as_mapping
from episcen.scenario.spec.types import Label, Name
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value, is_null, one_line

T = TypeVar("T")


def _as_list(value: Value) -> Listed:
    if isinstance(value, Keyed):
        raise input_error("expected a list here, and found a mapping", value.location, "write it as [a, b]")
    return value if isinstance(value, Listed) else Listed(value.location, [value])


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


Many = Annotated[list[T], BeforeValidator(_as_list)]  # a lone value is a list of one
Labelled = Annotated[dict[Label, T], BeforeValidator(as_mapping)]
Entry = Annotated[T | None, WrapValidator(_entry)]  # None if it is null or has a fault
Named = Annotated[dict[Name, Entry[T]], BeforeValidator(as_mapping)]


class Spec(BaseModel):
    """A mapping with fixed keys."""

    model_config = ConfigDict(defer_build=True, extra="forbid", frozen=True)

    also_called: ClassVar[dict[str, str]] = {}  # a hint for each key that a newcomer would guess
    # The key that a lone value stands for, if one may take the mapping's place.
    shorthand: ClassVar[str] = ""
    # Whether its good parts are still worth checking further when others have faults.
    outlives_faults: ClassVar[bool] = False
    _written: Keyed

    @property
    def written(self) -> Keyed:
        """The mapping as the user wrote it, less its nulls."""
        return self._written

    @property
    def location(self) -> Location:
        return self._written.location

    @classmethod
    def read(cls, value: Value, diagnostics: Diagnostics) -> Self:
        """Check a mapping of the document. Faults in its keys go to `diagnostics`."""
        return cls.model_validate(value, context=diagnostics)

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    def check(self) -> None:
        """Raise an error for keys that do not go together. It is called only where each is good alone."""

    def only_one(self, *keys: str) -> str:
        """The one of these keys that is given; an error if none is, or several."""
        given = [key for key in keys if key in self._written]
        if not given:
            raise input_error(f"one of these is needed here: {', '.join(keys)}", self.location)
        if len(given) > 1:
            hint = "keep one; `null` removes a key that is inherited"
            location = self._written.key(given[1]).location
            raise input_error(f"'{given[0]}' and '{given[1]}' cannot go together", location, hint)
        return given[0]

    def only_with(self, key: str, *partners: str) -> None:
        """Raise an error if `key` is given without any of its partners."""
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
        mapping, keys = as_mapping(value), cls.key_names()
        before = diagnostics.faults_met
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
