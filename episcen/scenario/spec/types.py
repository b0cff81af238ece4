"""The types that a key may be declared with. Each converts what is written, and has a JSON Schema for editors."""

import datetime
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import GetPydanticSchema, PlainValidator, WithJsonSchema

from episcen.errors import input_error, suggest
from episcen.inputs.tables.reading import PLUS
from episcen.scenario.spec.fields import as_date, as_name, as_number, as_text, as_whole, as_whole_days
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value, is_empty

SCALAR = {"not": {"type": ["object", "array"]}}


def _as_columns(value: Value) -> Text:
    """One column's name, or a list of them as one name with + between."""
    if isinstance(value, Listed) and value:
        return Text.at(PLUS.join(map(as_text, value)), value.location)
    return as_text(value)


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


def whole_days(low: int, high: int, what: str) -> GetPydanticSchema:
    return converted(as_whole_days(low, high, what), {"type": ["integer", "string"], "minimum": low, "maximum": high})


Expression = Annotated[Text, converted(as_text, SCALAR)]
Label = Annotated[Text, converted(as_text, SCALAR)]
Columns = Annotated[Text, converted(_as_columns, {"anyOf": [SCALAR, {"type": "array", "items": SCALAR}]})]
Name = Annotated[Text, converted(as_name, {"type": "string"})]
FilePath = Annotated[Text, converted(_as_path, {"type": "string"})]
Prose = Annotated[str, converted(_as_prose, SCALAR)]
Number = Annotated[float, converted(as_number, SCALAR)]
Date = Annotated[datetime.date, converted(as_date, SCALAR)]
Raw = Annotated[Value, converted(lambda value: value, {})]
