"""Reads YAML as a document whose scalars all stay text.

YAML's own guesses at types are never used: they turn NO, 010 and 1e-5 into the wrong thing.
"""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import yaml

from episcen import limits
from episcen.errors import Diagnostics, InputError, Location, input_error
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value, is_empty

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_QUOTE_IT = "quote the expression, or give it a line of its own outside the braces"
_DECIMAL_POINT = "write decimals with a point, and no thousands separator; put a space after a comma between values"


def read_yaml(text: str, source: str, folder: str, diagnostics: Diagnostics, is_file: bool = True) -> Value:
    """Parse YAML. `source` names it in messages, and its paths are relative to `folder`. Only a file has lines."""
    return _Composer(text, source, folder, diagnostics, is_file).document()


class _Composer:
    """Builds a document from the parser's events, so that depth and aliases are limited before they cost anything."""

    def __init__(self, text: str, source: str, folder: str, diagnostics: Diagnostics, is_file: bool) -> None:
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")
        self.lines = text.split("\n")
        self.source = source
        self.folder = folder
        self.diagnostics = diagnostics
        self.is_file = is_file
        self.events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self.anchors: dict[str, tuple[Value, int, int]] = {}  # with the number of values in each, and its depth
        self.values = 0  # so far, with aliases written out
        self.deepest = 0  # the greatest depth within the value being built

    def document(self) -> Value:
        documents = []
        try:
            for event in self.events:
                if isinstance(event, yaml.NodeEvent):
                    documents.append(self._value(event, 0, in_flow=False))
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except (yaml.YAMLError, UnicodeError):
            line = next((n for n, line in enumerate(self.lines) if not line.expandtabs().isprintable()), 0)
            raise input_error("this line holds a control character", self._line(line), "retype it") from None
        documents = [document for document in documents if not is_empty(document)]
        if len(documents) > 1:
            raise input_error("the file holds more than one YAML document", documents[1].location, "remove '---'")
        return documents[0] if documents else Text.at("", self._line(0), self.folder)

    def _line(self, index: int) -> Location:
        index = min(index, len(self.lines) - 1)
        return Location(self.source, index + 1, self.lines[index]) if self.is_file else Location(self.source)

    def _value(self, event: Any, depth: int, in_flow: bool) -> Value:
        location = self._line(event.start_mark.line)
        values_before, deepest_before = self.values, self.deepest
        self.deepest = depth
        value: Value
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise input_error(f"no anchor '&{event.anchor}' ends before this alias", location)
            value, size, height = self.anchors[event.anchor]
            self._count_against_limits(size, depth + height, location)
        else:
            self._count_against_limits(1, depth, location)
            if event.tag not in (None, "tag:yaml.org,2002:str"):
                raise input_error(f"the YAML tag '{event.tag}' has no meaning here", location, "remove it")
            if isinstance(event, yaml.ScalarEvent):
                value = self._text(event, location, in_flow)
            elif isinstance(event, yaml.SequenceStartEvent):
                value = Listed(location, self._children(event, depth))
            else:
                value = self._mapping(self._children(event, depth), location)
            if event.anchor:
                self.anchors[event.anchor] = (value, self.values - values_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def _count_against_limits(self, values: int, depth: int, location: Location) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        limits.require_within(depth, limits.YAML_DEPTH, "levels of nesting", location)
        limits.require_within(self.values, limits.YAML_VALUES, "values, with aliases written out", location)

    def _text(self, event: Any, location: Location, in_flow: bool) -> Text:
        text = Text.at(event.value.strip(), location, self.folder)
        text.is_quoted = bool(event.style)
        if event.end_mark.line > event.start_mark.line:
            text.further_lines = tuple(map(self._line, range(event.start_mark.line, event.end_mark.line + 1)))
        if in_flow and not text.is_quoted and text.count("(") > text.count(")"):
            raise input_error(f"a comma splits the expression after '{text}', inside braces", location, _QUOTE_IT)
        return text

    def _children(self, start: Any, depth: int) -> list[Value]:
        children, events = [], []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            children.append(self._value(event, depth + 1, in_flow=bool(start.flow_style)))
            events.append(event)
        if start.flow_style:
            self._check_commas(events, in_mapping=isinstance(start, yaml.MappingStartEvent))
        return children

    def _check_commas(self, events: list[Any], in_mapping: bool) -> None:
        """Catch 0,025 and 1,500, which YAML reads as two values."""
        pairs = [(n, a, b) for n, (a, b) in enumerate(pairwise(events)) if _is_digits(a) and _is_digits(b)]
        tight = [(n, a, b) for n, a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        is_spaced = any(b.start_mark.column - a.end_mark.column > 1 for _, a, b in pairs)
        for n, a, b in tight:
            is_padded = re.match(r"0[0-9]", b.value) and not re.match(r"0[0-9]", a.value)
            # In a mapping, the digits after the comma become a key with no value.
            is_split = getattr(events[n + 2], "value", None) == "" if in_mapping else is_padded or is_spaced
            if is_split:
                message = f"the comma makes '{a.value},{b.value}' two numbers"
                raise input_error(message, self._line(a.start_mark.line), _DECIMAL_POINT)

    def _mapping(self, children: list[Value], location: Location) -> Keyed:
        mapping, inherited = Keyed(location), Keyed(location)
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key, Text):
                raise input_error("a key must be a name, not a list or a mapping", key.location, "quote it")
            if key == "<<" and not key.is_quoted:
                for parent in reversed(value) if isinstance(value, Listed) else [value]:
                    if not isinstance(parent, Keyed):
                        raise input_error("'<<' takes the alias of a mapping", key.location)
                    inherited.update(parent)
            elif key in mapping:
                first = mapping.key(key).location
                self.diagnostics.error(f"the key '{key}' is given twice", key.location, f"the first is at {first}")
            else:
                mapping[key] = value
        inherited.update(mapping)
        return inherited

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        mark = error.problem_mark or error.context_mark
        location = self._line(mark.line if mark else 0)
        line, problem = self.lines[(location.line or 1) - 1], error.problem or ""
        if "nesting depth" in problem:
            return input_error(f"too many levels of nesting: the limit is {limits.YAML_DEPTH}", location, "use fewer")
        if "\t" in line:
            return input_error("YAML does not allow a tab here", location, "indent with spaces")
        if "flow" in (error.context or "") and error.context_mark:
            if mark and line[mark.column : mark.column + 1] == "[" and re.search(r"\w$", line[: mark.column]):
                return input_error("a bracket splits the expression, inside braces", location, _QUOTE_IT)
            hint = "close it, put commas between its values, and quote any that holds a comma, colon or bracket"
            return input_error("this bracket or brace is not closed", self._line(error.context_mark.line), hint)
        if "quoted" in (error.context or "") and "escape" not in problem and error.context_mark:
            return input_error("this quotation mark is not closed", self._line(error.context_mark.line))
        if "simple key" in (error.context or "") and error.context_mark:
            location = self._line(error.context_mark.line)
        hint = "check the indentation, put a space after each colon, and quote text that holds ': '"
        if "escape" in problem or "hexdecimal" in problem:
            hint = "write a path with / or in single quotes"
        return input_error(f"this is not valid YAML: {problem}", location, hint)


def _is_digits(event: Any) -> bool:
    is_plain = isinstance(event, yaml.ScalarEvent) and not event.style
    return is_plain and re.fullmatch(r"-?[0-9]+", event.value) is not None
