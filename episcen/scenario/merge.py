"""Overriding: how a later document, or one assignment, changes an earlier one."""

from collections.abc import Sequence

from episcen.errors import input_error, suggest
from episcen.scenario.yaml.document import Keyed, Text, Value, is_empty, is_null

# A scenario's keys that are laid over its model's, each with how many levels of it merge by name.
# Below that depth, a value is replaced whole.
MODEL_SECTIONS = {
    "parameters": 1,
    "initial": 1,
    "transitions": 2,
    "outputs": 1,
    "metrics": 1,
    "interventions": 2,
    "settings": 2,
    "graph": 1,
    "vaccination": 1,
    "infectiousness": 0,
    "isolation": 1,
    "tracing": 1,
    "cohort": 1,
    "survival": 1,
    "events": 2,
}
WORDS = ("label", "unit", "description")  # of a metric or an output
_DEPTHS = MODEL_SECTIONS | {
    "strata": 1,
    "sweep": 1,
    "economics": 1,
    "ratios": 1,
    "observed": 1,
    "fit": 2,
    "optimise": 1,
}


def _merges_by_name(path: Sequence[str]) -> bool:
    if len(path) == 0 or tuple(path) == ("arms",):
        return True
    if path[0] in ("model", "arms"):
        return _merges_by_name(path[1 if path[0] == "model" else 2 :])
    if tuple(path[:2]) == ("graph", "layers"):
        return len(path) <= 3
    return len(path) <= _DEPTHS.get(path[0], 0)


def _only_describes(value: Value, path: Sequence[str]) -> bool:
    """Whether the value only gives a metric or an output words or published figures, and not its definition."""
    is_entry = list(path[-2:-1]) in (["metrics"], ["outputs"])
    return is_entry and isinstance(value, Keyed) and bool(value) and set(value) <= {*WORDS, "published"}


def _is_in_arm(path: Sequence[str]) -> bool:
    return len(path) > 2 and path[0] == "arms"


def _null_is_for_model(holder: Keyed, path: Sequence[str]) -> bool:
    """Whether a null in an arm is kept, to delete from the model. If the arm has its own value, it deletes that."""
    own = holder.at(path[-1])
    return _is_in_arm(path) and (own is None or is_null(own))


def changed_paths(path: Sequence[Text], value: Value) -> list[list[Text]]:
    """The paths of all that is replaced when `value` is given at `path`."""
    if not (isinstance(value, Keyed) and _merges_by_name(path)):
        return [list(path)]
    return [found for key, item in value.items() for found in changed_paths([*path, key], item)]


def merge(old: Value | None, new: Value, path: Sequence[str] = (), keep_nulls: bool = False) -> Value:
    """`new` laid over `old`, where `path` leads to both from the top of the document.

    Nulls delete. With `keep_nulls` they stay, for a result that is still to be laid over something else.
    """
    if _only_describes(new, path) and old is not None and not is_null(old):
        assert isinstance(new, Keyed)
        whole = old if isinstance(old, Keyed) else {next(iter(new)).like("value"): old}
        return Keyed(old.location, {**whole, **new})
    if not _merges_by_name(path):
        return new
    if is_empty(new) and old is not None:
        return old
    if not isinstance(new, Keyed):
        return new
    merged = Keyed(old.location, old) if isinstance(old, Keyed) else Keyed(new.location)
    for key, value in new.items():
        inner = (*path, key)
        if not is_null(value):
            merged[key] = merge(merged.get(key), value, inner, keep_nulls)
        elif _null_is_for_model(merged, inner) or (keep_nulls and not _is_in_arm(inner)):
            merged[key] = value
        else:
            merged.pop(key, None)
    return merged


def merge_keyed(old: Keyed, new: Keyed, path: Sequence[str] = (), keep_nulls: bool = False) -> Keyed:
    """`merge` for two mappings."""
    merged = merge(old, new, path, keep_nulls)
    assert isinstance(merged, Keyed)
    return merged


def assign(document: Keyed, path: Sequence[Text], value: Value, depth: int = 0) -> Keyed:
    """The document with one key changed. Only the last key, and a section above it, may be new."""
    key = path[depth]
    changed = Keyed(document.location, document)
    if depth == len(path) - 1:
        if not is_null(value) or _null_is_for_model(document, path):
            changed[key] = merge(document.get(key), value, path)
        elif changed.pop(key, None) is None:
            raise input_error(f"there is no '{key}' to delete", key.location, suggest(key, document))
        return changed
    inner = document.get(key)
    if is_empty(inner) or (inner is None and (key in _DEPTHS or (path[0] == "arms" and depth > 2))):
        inner = Keyed(key.location)
    if inner is None:
        raise input_error(f"there is no '{key}' to change", key.location, suggest(key, document))
    if not isinstance(inner, Keyed):
        raise input_error(f"'{key}' has no key '{path[depth + 1]}'", key.location, f"set '{key}' whole")
    changed[key] = assign(inner, path, value, depth + 1)
    return changed
