"""A JSON Schema of scenario and model files, for editors."""

from typing import Any

from pydantic.json_schema import models_json_schema

from episcen.scenario.merge import MODEL_SECTIONS
from episcen.scenario.spec.base import Spec
from episcen.scenario.spec.kinds import KINDS
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.scenario.spec.types import SCALAR


def json_schema() -> dict[str, Any]:
    """The schema, as plain data. Any key may be missing or null, since one file can change a part of another."""
    specs: list[type[Spec]] = [ScenarioSpec, *KINDS.values()]
    definitions = models_json_schema([(spec, "validation") for spec in specs])[1]["$defs"]
    extends = {"type": "string", "description": "A file or a built-in name, which this one changes"}
    scenario = definitions["ScenarioSpec"]["properties"]
    kinds = [definitions[spec.__name__]["properties"] for spec in KINDS.values()]
    scenario |= {"extends": extends} | {key: kind[key] for kind in kinds for key in MODEL_SECTIONS if key in kind}
    for name, kind in zip(KINDS, kinds, strict=True):
        kind |= {"extends": extends, "format": scenario["format"], "kind": {"const": name}}
    models = [{"$ref": f"#/$defs/{spec.__name__}"} for spec in KINDS.values()]
    scenario["model"] = {"description": scenario["model"]["description"], "anyOf": [{"type": "string"}, *models]}
    by_labels = {"type": "object", "description": "People by the labels of their groups"}
    for initial in (kind["initial"] for kind in kinds if "initial" in kind):
        initial["additionalProperties"] = {"anyOf": [initial["additionalProperties"], by_labels]}
    definitions["ArmSpec"]["properties"] |= {key: kinds[0][key] for key in ("parameters", "initial", "interventions")}
    shorthands = {spec.__name__ for spec in _descendants(Spec) if spec.shorthand}
    definitions = {
        name: {"anyOf": [SCALAR, _lenient(one)]} if name in shorthands else _lenient(one)
        for name, one in definitions.items()
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "An episcen scenario or model",
        "anyOf": [{"$ref": "#/$defs/ScenarioSpec"}, *models],
        "$defs": definitions,
    }


def _descendants(spec: type[Spec]) -> list[type[Spec]]:
    return [spec, *(descendant for child in spec.__subclasses__() for descendant in _descendants(child))]


def _lenient(schema: dict[str, Any]) -> dict[str, Any]:
    """The schema with nothing required, null allowed anywhere, and a lone value allowed for a list."""
    schema = {
        key: value for key, value in schema.items() if key not in ("required", "title", "default", "propertyNames")
    }
    if "anyOf" in schema:
        schema["anyOf"] = [_lenient(option) for option in schema["anyOf"]]
    if "properties" in schema:
        schema["properties"] = {key: _or_null(_lenient(value)) for key, value in schema["properties"].items()}
    if isinstance(schema.get("additionalProperties"), dict):
        schema["additionalProperties"] = _or_null(_lenient(schema["additionalProperties"]))
    if schema.get("type") == "array" and "items" in schema:
        return _with_description({"anyOf": [schema["items"], schema]}, schema)
    return schema


def _or_null(schema: dict[str, Any]) -> dict[str, Any]:
    return _with_description({"anyOf": [schema, {"type": "null"}]}, schema)


def _with_description(outer: dict[str, Any], inner: dict[str, Any]) -> dict[str, Any]:
    return outer | ({"description": inner.pop("description")} if "description" in inner else {})
