"""Arms made of arms: gives each arm the changes of those that it `extends`."""

import math
import re
from collections.abc import Sequence
from itertools import combinations

from episcen import limits
from episcen.errors import Diagnostics, InputError, input_error, suggest
from episcen.scenario.merge import merge_keyed
from episcen.scenario.spec.fields import as_date, as_days, as_text, is_date, is_number
from episcen.scenario.spec.parameter_keys import NOTES
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value, is_empty, is_null

SECTIONS = ("parameters", "initial", "interventions")


class ExtendedArms:
    """A scenario's `arms`, in `whole`, as if each had been written out. Faults go to `diagnostics`.

    An arm's change replaces that of an arm which it extends. Between any other two there is no order, so they must
    agree, or the arm that joins them must choose.
    """

    def __init__(self, written: Keyed, model: Keyed, diagnostics: Diagnostics) -> None:
        self.diagnostics = diagnostics
        self.in_model = model.section("interventions")
        self.written = {name: written.section(name) for name in written}
        self.whole = Keyed(written.location, written)
        self._ancestors: dict[Text, list[Text]] = {}  # all that an arm extends, directly or not; the eldest first
        for name in written:
            self._resolve(name, ())

    def _resolve(self, name: Text, chain: tuple[Text, ...]) -> None:
        """Fill in `whole` for an arm. `chain` holds the arms that led to it."""
        if name in self._ancestors:
            return
        ancestors: list[Text] = []
        for parent in _extended_by(self.written[name]):
            with self.diagnostics.gathering(parent.location):
                known = self._require_arm(as_text(parent), (*chain, name))
                self._resolve(known, (*chain, name))
                ancestors += [*self._ancestors[known], known]
        self._ancestors[name] = list(dict.fromkeys(ancestors))
        if ancestors:
            inherited = self._inherited(name)
            self.whole[name] = merge_keyed(inherited, self.written[name], ("arms", name))
            self._warn_of_rival_settings(name)

    def _require_arm(self, name: Text, chain: tuple[Text, ...]) -> Text:
        if name not in self.written:
            others = [arm for arm in self.written if arm != chain[-1]]
            raise input_error(f"there is no arm '{name}' to extend", name.location, suggest(name, others))
        if name in chain:
            circle = " → ".join((*chain[chain.index(name) :], name))
            raise input_error(f"these arms extend each other in a circle: {circle}", name.location, "remove one link")
        limits.require_within(len(chain), limits.EXTENDS_DEPTH, "arms that extend others", name.location)
        return self.whole.key(name)

    def _inherited(self, arm: Text) -> Keyed:
        """All that the arm's ancestors change."""
        inherited = Keyed(self.written[arm].location)
        for section in map(arm.like, SECTIONS):
            entries = Keyed(inherited.location)
            for name in self._keys_under(arm, (section,)):
                with self.diagnostics.gathering():
                    if (value := self._entry(arm, section, name)) is not None:
                        entries[name] = value
            if entries:
                inherited[section] = entries
        return inherited

    def _keys_under(self, arm: Text, path: Sequence[str]) -> list[Text]:
        found = (_at(self.written[ancestor], path) for ancestor in self._ancestors[arm])
        return list(dict.fromkeys(key for entries in found if isinstance(entries, Keyed) for key in entries))

    def _entry(self, arm: Text, section: Text, name: Text) -> Value | None:
        """What an arm inherits under one name. An intervention is put together key by key."""
        path = (section, name)
        deciders = self._deciders(arm, path)
        values = [_at(self.whole[decider], path) for decider in deciders]
        if section != "interventions" or not all(isinstance(value, Keyed) for value in values):
            return self._agreed(arm, path, deciders)
        # Two interventions that share only their name are not parts of one.
        authors = [one for one in self._ancestors[arm] if _speaks_of(self.written[one], path)]
        are_parts = name in self.in_model or sum(not set(self._ancestors[one]) & set(authors) for one in authors) == 1
        joined = Keyed(name.location)
        for key in self._keys_under(arm, path):
            inner = (*path, key)
            if (value := self._agreed(arm, inner, self._deciders(arm, inner) if are_parts else deciders)) is not None:
                joined[key] = value
        return joined

    def _deciders(self, arm: Text, path: Sequence[str]) -> list[Text]:
        """The ancestors that change what is at `path`, less those that another of them extends."""
        speakers = [one for one in self._ancestors[arm] if _speaks_of(self.written[one], path)]
        return [one for one in speakers if not any(one in self._ancestors[other] for other in speakers)]

    def _agreed(self, arm: Text, path: Sequence[Text], deciders: list[Text]) -> Value | None:
        """The value that the deciders give at `path`; an error if they differ and the arm does not choose."""
        values = {decider: _at(self.whole[decider], path) for decider in deciders}
        is_settled = _speaks_of(self.written[arm], path) or path[2:] == ("description",)
        for first, second in () if is_settled else combinations(deciders, 2):
            if _meaning(values[first]) != _meaning(values[second]):
                what = ".".join(path)
                message = f"the arm '{arm}' extends '{first}' and '{second}', which differ in '{what}'"
                hint = f"give '{arm}' its own '{what}'"
                if path[0] == "interventions":
                    hint += "; or, for two interventions side by side, give them different names"
                elif path[0] == "parameters":
                    hint += "; or, for effects that multiply, let each arm `scale` it in an intervention"
                raise input_error(message, self.written[arm].key("extends").location, hint)
        return next((value for value in values.values() if value is not None), None)

    def _warn_of_rival_settings(self, arm: Text) -> None:
        """Warn where interventions that meet only in this arm `set` one parameter, so that one undoes the other."""
        joined = self.whole.section(arm).section("interventions")
        apart = [self.whole.section(one).section("interventions") for one in self._ancestors[arm]]
        apart += [self.in_model]
        names = [name for name in joined if name not in self.written[arm].section("interventions")]
        for first, second in combinations(names, 2):
            earlier, later = joined.section(first), joined.section(second)
            if any(first in one and second in one for one in apart) or _never_overlap(earlier, later):
                continue
            for target, value in later.section("set").items():
                other = earlier.section("set").get(target)
                builds_on_it = isinstance(value, Text) and target in re.findall(r"\w+", value)
                if other is not None and (builds_on_it or _meaning(other) != _meaning(value)):
                    message = (
                        f"in the arm '{arm}', '{first}' and '{second}' both set '{target}', "
                        "so one undoes the other while both are in force"
                    )
                    hint = f"for effects that multiply, use `scale`; if this is meant, give '{arm}' its own '{second}'"
                    self.diagnostics.warn(message, self.written[arm].key("extends").location, hint)


def _extended_by(arm: Keyed) -> list[Value]:
    written = arm.at("extends")
    if written is None or is_null(written) or isinstance(written, Keyed):  # the key's own check refuses a mapping
        return []
    return list(written) if isinstance(written, Listed) else [written]


def _at(value: Value | None, path: Sequence[str]) -> Value | None:
    for key in path:
        value = value.at(key) if isinstance(value, Keyed) else None
    return value


def _speaks_of(arm: Keyed, path: Sequence[str]) -> bool:
    """Whether the arm gives what is at `path`, or deletes something that holds it."""
    value = _at(arm, path)
    is_given = value is not None and not is_empty(value)
    return is_given or any(is_null(_at(arm, path[:depth])) for depth in range(1, len(path)))


def _meaning(value: Value | None, is_entry: bool = True) -> object:
    """What a value says, less its notes and the spelling of its numbers."""
    if isinstance(value, Keyed):
        value = value.without(*NOTES) if is_entry and "value" in value else value
        if list(value) == ["value"]:
            return _meaning(value.at("value"))
        return {key: _meaning(item, is_entry=False) for key, item in value.items()}
    if isinstance(value, Listed):
        return [_meaning(item, is_entry=False) for item in value]
    return float(value) if value and is_number(value) else value


def _never_overlap(first: Keyed, second: Keyed) -> bool:
    """Whether one intervention is over before the other starts, as far as plain days or dates tell."""
    for earlier, later in ((first, second), (second, first)):
        end, start = earlier.at("end"), later.at("start")
        last = _day(end) if end else _day(earlier.at("start") or Text("0")) + _day(earlier.at("lasts"))
        are_alike = is_date(end or earlier.at("start") or Text("0")) == is_date(start or Text("0"))
        if are_alike and last <= _day(start):
            return True
    return False


def _day(written: Value | None) -> float:
    """A plain day, or a date as a number; NaN for anything else."""
    try:
        return math.nan if written is None else as_date(written).toordinal() if is_date(written) else as_days(written)
    except InputError:
        return math.nan
