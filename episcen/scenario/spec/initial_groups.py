"""Initial people given by their groups' labels alone, as in `I: {5-14: 1}`."""

from difflib import get_close_matches

from episcen.errors import Diagnostics, InputError, input_error, suggest
from episcen.inputs.age_bands import band_of, bands_of
from episcen.inputs.strata import Strata
from episcen.scenario.spec.fields import as_text
from episcen.scenario.spec.parameter_keys import DISTRIBUTIONS, NOTES, ParameterSpec
from episcen.scenario.yaml.document import Keyed, Listed, Text, is_null


def with_groups_written_out(initial: Keyed, strata: Strata, diagnostics: Diagnostics) -> Keyed:
    """`initial`, with each entry by labels in the form {by, values}, and nobody in the groups that are not named."""
    whole = Keyed(initial.location)
    for name, written in initial.items():
        with diagnostics.gathering(written.location):
            if isinstance(written, Keyed) and _is_by_labels(written, strata):
                whole[name] = _written_out(name, written, strata)
            else:
                whole[name] = written
        whole.setdefault(name, name.like("0"))  # the fault is reported, and the rest of the model can be checked
    return whole


def _is_by_labels(written: Keyed, strata: Strata) -> bool:
    """Whether a mapping holds labels, and not the keys of a parameter, even misspelt."""
    keys, given = ParameterSpec.key_names(), written.without("by", *NOTES)
    labels = {label for labels in strata.labels.values() for label in labels}
    for key, value in given.items():
        # A group may be called `normal`; a distribution has facts of its own under its name.
        has_no_facts = isinstance(value, Text) or (isinstance(value, Keyed) and not labels.isdisjoint(value))
        if key in keys and not (key in labels and key in DISTRIBUTIONS and has_no_facts):
            return False
    is_misspelt = (key not in labels and key != "rest" and get_close_matches(key, keys, 1, 0.75) for key in given)
    return bool(given) and not all(is_misspelt)


def _written_out(name: Text, written: Keyed, strata: Strata) -> Keyed:
    if not strata.names:
        hint = f"give one number, as in `{name}: 10`; or add `strata` to the model"
        raise input_error(f"the initial '{name}' is given by group, and the model has no strata", hint=hint)
    labels = {label for labels in strata.labels.values() for label in labels}
    notes = {key: value for key, value in written.items() if key in NOTES and key not in labels}
    stated = written.at("by")
    named = [] if stated is None else list(stated) if isinstance(stated, Listed) else [stated]
    by = [as_text(axis) for axis in named]
    for axis in by:
        strata.require(axis, axis.location)
    values = _filled(name, written.without("by", *notes), by, 0, strata)
    return Keyed(
        written.location, {name.like("by"): Listed(written.location, by), name.like("values"): values, **notes}
    )


def _filled(name: Text, written: Keyed, by: list[Text], depth: int, strata: Strata) -> Keyed:
    """One level of labels, with 0 for the groups that it leaves out. Its stratum is added to `by`, if it is new."""
    written = written.without(*(label for label in written if is_null(written[label])))
    if depth == len(by):
        by.append(name.like(_stratum_of(name, written, [axis for axis in strata.names if axis not in by], strata)))
    axis = by[depth]
    filled = Keyed(written.location)
    for label, value in written.items():
        is_nested = isinstance(value, Keyed) and depth + 1 < len(strata.names) and _is_by_labels(value, strata)
        filled[label] = _filled(name, value, by, depth + 1, strata) if isinstance(value, Keyed) and is_nested else value
    if "rest" in written and "rest" not in strata.labels[axis]:
        return filled
    covered = {group for label in written for group in strata.select(axis, label, label.location)}
    for group, unnamed in enumerate(strata.labels[axis]):
        if group not in covered:
            filled[name.like(unnamed)] = name.like("0")
    return filled


def _stratum_of(name: Text, written: Keyed, axes: list[str], strata: Strata) -> str:
    """The one of `axes` that has all these labels."""
    labels = [label for label in written if label != "rest"]
    owners = {label: [axis for axis in axes if _has(strata, axis, label)] for label in labels}
    for label in (label for label in labels if not owners[label]):
        if label in strata.names:
            hint = f"give its labels alone: `{name}: {{{strata.labels[label][0]}: 1}}`"
            raise input_error(f"'{label}' is a stratum, and not one of its labels", label.location, hint)
        for axis in (axis for axis in axes if band_of(label) and bands_of(strata.labels[axis])):
            strata.select(axis, label, label.location)  # which says what band the range cuts through
        known = [one for axis in axes for one in strata.labels[axis]]
        raise input_error(f"no stratum has the label '{label}'", label.location, suggest(label, known))
    common = [axis for axis in axes if all(axis in found for found in owners.values())]
    if not common:
        other = next((label for label in labels if owners[labels[0]][0] not in owners[label]), labels[-1])
        hint = f"for people who are in both groups, put one inside the other: {{{labels[0]}: {{{other}: 1}}}}"
        raise input_error(f"'{labels[0]}' and '{other}' are labels of different strata", written.location, hint)
    if len(common) > 1:
        message = f"the groups of the initial '{name}' could be those of {' or '.join(common)}"
        raise input_error(message, written.location, f"add the stratum beside them: `by: {common[0]}`")
    return common[0]


def _has(strata: Strata, axis: str, label: str) -> bool:
    try:
        return bool(strata.select(axis, label))
    except InputError:
        return False
