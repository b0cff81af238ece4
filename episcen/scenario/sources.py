"""Gathers a scenario's files (its model, and what it extends) into one document."""

import os
from pathlib import Path

from episcen import limits
from episcen.errors import Diagnostics, input_error, suggest
from episcen.inputs.files import InputFiles, decode, shown
from episcen.scenario.builtin import builtin_models, builtin_scenarios, folder_of, is_builtin, warn_if_shadowing
from episcen.scenario.merge import MODEL_SECTIONS, merge_keyed
from episcen.scenario.orphans import Names, arms_and_metrics, unnamed_arm
from episcen.scenario.spec.fields import as_mapping, as_text, is_number
from episcen.scenario.spec.scenario_keys import FORMAT
from episcen.scenario.yaml.document import Keyed, Text, Value, is_empty, is_null
from episcen.scenario.yaml.reader import read_yaml


class Sources:
    """Reads and merges a scenario's files, noting the parameters, arms and metrics that they define."""

    def __init__(self, files: InputFiles, diagnostics: Diagnostics) -> None:
        self.files = files
        self.diagnostics = diagnostics
        self.added_parameters: dict[Text, list[Text]] = {}  # each with the names that were there before
        self.defined: Names = set()  # the arms and metrics of every file, even those that a later one deletes

    def scenario(self, source: Text | Keyed, other_model: tuple[Text, Value] | None = None) -> Keyed:
        """The whole scenario, with all that belongs to the model under `model`."""
        document = self._with_parents(source, "scenario", ())
        self.defined |= unnamed_arm(document)
        if other_model:
            key, named = other_model
            document = document.without("model")
            document[key] = self._model(named)
        if not isinstance(document.at("model"), Keyed):
            if is_whole_model(document):
                hint = "indent the model under `model:`, or name this file there from another"
                raise input_error("this is a model, not a scenario", document.location, hint)
            for key in document:
                if suggest(key, ["model"]).startswith("did"):
                    raise input_error(f"unknown key '{key}'", key.location, "did you mean 'model'?")
            hint = f"add `model:` with a path, the model itself, or one of: {', '.join(builtin_models())}"
            raise input_error("the scenario has no model", document.location, hint)
        model = as_mapping(document[document.key("model")])
        sections = Keyed(document.location, {key: document[key] for key in document if key in MODEL_SECTIONS})
        self.note_new_parameters(model, sections)
        document = document.without(*MODEL_SECTIONS)
        document[document.key("model")] = merge_keyed(model, sections)
        return merge_keyed(Keyed(document.location), document)

    def note_new_parameters(self, model: Keyed, changes: Keyed) -> None:
        """Note the parameters that `changes` adds, which may be misspellings; the model says later if they are used.

        A built-in scenario's are trusted: they fall out of use when a user replaces the parameter that reads them.
        """
        known = list(model.section("parameters"))
        names = changes.section("parameters")
        known += [name for name in names if name not in known and is_builtin(name)]
        for name in names:
            if name not in known:
                self.added_parameters.setdefault(name, known)

    def _with_parents(self, source: Text | Keyed, kind: str, chain: tuple[str, ...]) -> Keyed:
        """A scenario or a model, laid over all that it extends. `chain` holds the files that led to it."""
        if isinstance(source, Text):
            path = _find(source, kind)
            warn_if_shadowing(source, path, self.diagnostics)
            if path in chain:
                names = " → ".join(map(shown, (*chain[chain.index(path) :], path)))
                raise input_error(f"these files extend each other in a circle: {names}", source.location)
            limits.require_within(len(chain), limits.EXTENDS_DEPTH, "files that extend others", source.location)
            chain = (*chain, path)
            source = self._read(path, source)
        _check_format(source.at("format"))
        self.defined |= arms_and_metrics(source)
        document = source.without("extends", *(["format"] if kind == "model" else []))
        model = source.at("model")
        if kind == "scenario" and model is not None and not is_null(model):
            document[document.key("model")] = self._model(model)
        parent_name = source.at("extends")
        if parent_name is None or is_null(parent_name):
            return document
        parent = self._with_parents(as_text(parent_name), kind, chain)
        if kind == "scenario":
            self.defined |= unnamed_arm(parent)
        if is_whole_model(model):
            parent = parent.without("model")
        merged = merge_keyed(parent, document, keep_nulls=True)
        merged.location = document.location
        return merged

    def _model(self, written: Value) -> Keyed:
        return self._with_parents(written if isinstance(written, Keyed) else as_text(written), "model", ())

    def _read(self, path: str, name: Text) -> Keyed:
        location = name.location if name.location.line else None
        text = decode(self.files.read(path, limits.SCENARIO_BYTES, location), shown(path))
        document = read_yaml(text, shown(path), folder_of(path, text), self.diagnostics)
        if is_empty(document):
            raise input_error(f"'{shown(path)}' is empty", location, "`episcen init` copies an example to start from")
        return as_mapping(document)


def is_whole_model(written: Value | None) -> bool:
    """Whether it takes an earlier model's place, and does not merely change some of its keys."""
    return isinstance(written, Text) or (isinstance(written, Keyed) and bool({"compartments", "kind"} & set(written)))


def _find(name: Text, kind: str) -> str:
    """The path of a model or scenario. A file at that path comes before a built-in one of that name."""
    builtin = builtin_models() if kind == "model" else builtin_scenarios()
    if os.path.isfile(name.path):
        return name.path
    if name in builtin:
        return str(builtin[name])
    if Path(name).name != name or Path(name).suffix or os.path.exists(name.path):
        return name.path
    hint = f"did you mean '{name}.yaml'?" if os.path.isfile(f"{name.path}.yaml") else suggest(name, builtin)
    location = name.location if name.location.line else None
    raise input_error(f"there is no file or built-in {kind} named '{name}'", location, hint)


def _check_format(version: Value | None) -> None:
    if isinstance(version, Text) and is_number(version) and float(version) > FORMAT:
        message = f"this file is in format {version}, and this episcen reads up to format {FORMAT}"
        raise input_error(message, version.location, "upgrade episcen")
