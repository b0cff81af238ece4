"""Loads a scenario, with what the command line changes."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from episcen import limits
from episcen.errors import Diagnostics, Location, input_error, suggest
from episcen.inputs.files import InputFiles
from episcen.scenario.merge import assign, changed_paths, merge_keyed
from episcen.scenario.orphans import BASELINE, without_orphans
from episcen.scenario.resolved import LoadedScenario, model_of, path_of
from episcen.scenario.sources import Sources, is_whole_model
from episcen.scenario.spec.fields import as_mapping
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.scenario.sweep_axes import Axis, read_axis
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value, from_python
from episcen.scenario.yaml.reader import read_yaml

Source = str | os.PathLike[str] | Mapping[str, Any]
Assignment = tuple[Text, Value]
KeyPath = list[Text]  # a path into the document
_CANNOT_BE_SWEPT = ("quantiles", "sweep", "format", "description", "caveats", "plot_from")


def parse_assignment(option: str, argument: str) -> Assignment:
    """The name and the value in the NAME=VALUE of a --set or --vary."""
    location = Location(f"{option} {argument}")
    name, equals, written = (part.strip() for part in argument.partition("="))
    if not (name and equals and written):
        raise input_error(f"{option} needs NAME=VALUE", location)
    if option == "--vary" and not re.fullmatch(r"[^,{\[]*:[^,]*|\[.*\]", written):
        written = f"[{written}]"
    diagnostics = Diagnostics()
    value = read_yaml(written, location.source, os.getcwd(), diagnostics, is_file=False)
    diagnostics.raise_errors()
    return Text.at(name, location), value


def parse_varied(arguments: Sequence[str]) -> dict[str, Value]:
    """The values of each name, from the arguments of --vary."""
    varied: dict[str, Value] = {}
    for name, values in (parse_assignment("--vary", argument) for argument in arguments):
        if varied.setdefault(name, values) is not values:
            raise input_error(f"'{name}' is varied twice", name.location, "give all its values at once: NAME=A,B,C")
    return varied


def load_scenario(
    source: Source,
    assignments: Sequence[Assignment] = (),
    settings: Mapping[str, Any] | None = None,
    arms: Sequence[str] = (),
    vary: Sequence[Assignment] | None = None,
    folder: str = "",
    files: InputFiles | None = None,
) -> LoadedScenario:
    """Read a scenario from a path, a built-in's name or a mapping, and apply the overrides.

    `assignments` are those of --set, and `settings` replace top-level keys such as `seed`. `arms` keeps only those
    named. With `vary` it is swept: over those names, or if there is none, over the file's `sweep`. Relative paths start
    at `folder`, and `files` holds any that are not on disk. Faults that leave the rest readable stay in its
    `diagnostics`, to be shown with the model's own.
    """
    files, diagnostics = InputFiles() if files is None else files, Diagnostics()
    with diagnostics.gathering():
        sources = Sources(files, diagnostics)
        document, paths = _assigned(sources, _as_source(source, folder), assignments)
        for key, value in (settings or {}).items():
            if value is not None:
                location = Location(f"--{key} {value}")
                document = merge_keyed(document, as_mapping(from_python({key: value}, location)))
        if vary:
            document = _with_sweep(document, vary)
        spec = ScenarioSpec.read(document, diagnostics)
        axes = [] if vary is None else axes_of(document, spec)
        for arm in spec.arms.values():
            sources.note_new_parameters(model_of(document), arm.written)
        chosen = _chosen_arms(spec, arms)
        _warn_of_arms_that_override(spec, chosen, paths, diagnostics)
        swept = [path for axis in axes for path in _swept_paths(document, axis)]
        _refuse_hidden_sweeps(document, spec, chosen, swept, diagnostics)
        paths += swept
        _warn_of_unread_data(spec, diagnostics)
        changed = [path[2] for path in paths if path[1:2] == ["parameters"] and len(path) > 2]
        changed += [name for arm in spec.arms.values() for name in arm.parameters]
        name_shown = "scenario" if isinstance(source, Mapping) else Path(source).stem
        return LoadedScenario(
            name_shown, document, spec, chosen, axes, files, diagnostics, sources.added_parameters, changed
        )
    diagnostics.raise_errors()
    raise AssertionError("a scenario was refused with no reason")


def _assigned(sources: Sources, source: Text | Keyed, assignments: Sequence[Assignment]) -> tuple[Keyed, list[KeyPath]]:
    """The document with the assignments made, and the paths of all that they change."""
    # Another model goes in first, so that the scenario's own changes are laid over it.
    models = [(name, value) for name, value in assignments if name == "model" and is_whole_model(value)]
    document = sources.scenario(source, models[-1] if models else None)
    unchanged, paths = model_of(document), []
    for name, value in (assignment for assignment in assignments if assignment not in models):
        with sources.diagnostics.gathering():
            path = path_of(document, name)
            document = assign(document, path, value)
            paths += changed_paths(path, value)
    sources.note_new_parameters(unchanged, model_of(document))
    return without_orphans(document, sources.defined), paths


def _swept_paths(document: Keyed, axis: Axis) -> list[KeyPath]:
    path = path_of(document, axis.name)
    distinct = {tuple(found): found for value in axis.values for found in changed_paths(path, value)}
    return list(distinct.values())


def _as_source(source: Source, folder: str) -> Text | Keyed:
    if isinstance(source, Mapping):
        return as_mapping(from_python(source, Location("the scenario"), folder))
    return Text.at(os.fspath(source), Location("the command line"), folder)


def _with_sweep(document: Keyed, vary: Sequence[Assignment]) -> Keyed:
    first_name, _ = vary[0]
    document = document.without("sweep")
    document[first_name.like("sweep")] = Keyed(first_name.location, vary)
    return document


def axes_of(document: Keyed, spec: ScenarioSpec) -> list[Axis]:
    """The axes of the scenario's `sweep`; an error if it has none."""
    if not spec.sweep:
        hint = "add `sweep:` to the scenario, or give --vary NAME=A,B,C"
        raise input_error("there is nothing to sweep", Location(document.location.source), hint)
    axes = [read_axis(name, values) for name, values in spec.sweep.items()]
    points = 1
    paths = [path_of(document, axis.name) for axis in axes]
    for axis, path in zip(axes, paths, strict=True):
        if path[0] in _CANNOT_BE_SWEPT or path == ["model"] or (path[0] == "arms" and len(path) < 3):
            raise input_error(f"'{axis.name}' cannot be swept", axis.name.location)
        if paths.count(path) > 1:
            raise input_error(f"'{axis.name}' is swept twice, under two names", axis.name.location)
        points *= len(axis.values)
        limits.require_within(points, limits.SWEEP_POINTS, "sweep points", axis.name.location)
    return axes


def _chosen_arms(spec: ScenarioSpec, wanted: Sequence[str]) -> list[str]:
    names = [str(name) for name in spec.arms] or [BASELINE]
    for name in wanted:
        if name not in names:
            raise input_error(f"there is no arm '{name}'", Location(f"--arm {name}"), suggest(name, names))
    return [name for name in names if name in wanted or not wanted]


def _hidden(spec: ScenarioSpec, arms: list[str], paths: list[KeyPath]) -> Iterator[tuple[KeyPath, KeyPath, list[str]]]:
    """Each path into the model that arms override, with its keys within an arm, and those arms."""
    for path in (path for path in paths if path[0] == "model" and len(path) > 2):
        keys = path[1:4] if path[1] == "interventions" else path[1:3]
        if hiding := [str(name) for name, arm in spec.arms.items() if name in arms and _has_path(arm.written, keys)]:
            yield path, keys, hiding


def _sets_its_own(arms: list[str], keys: KeyPath) -> str:
    names = ", ".join(f"'{name}'" for name in arms)
    subject = f"the arm {names} sets its" if len(arms) == 1 else f"the arms {names} set their"
    return f"{subject} own '{'.'.join(keys[1:])}'"


def _warn_of_arms_that_override(
    spec: ScenarioSpec, arms: list[str], paths: list[KeyPath], diagnostics: Diagnostics
) -> None:
    for path, keys, hiding in _hidden(spec, arms, paths):
        diagnostics.warn(f"{_sets_its_own(hiding, keys)}, which hides the value set here", path[0].location)


def _refuse_hidden_sweeps(
    document: Keyed, spec: ScenarioSpec, arms: list[str], swept: list[KeyPath], diagnostics: Diagnostics
) -> None:
    """An arm that keeps its own value would give the same results all along the sweep, as if nothing mattered."""
    for path, keys, hiding in _hidden(spec, arms, swept):
        hiding = [arm for arm in hiding if not any(other[: 2 + len(keys)] == ["arms", arm, *keys] for other in swept)]
        if not hiding:
            continue
        # An arm that only inherits the value follows the one that it extends.
        author = next((arm for arm in hiding if _has_path(document.section("arms").at(arm), keys)), hiding[0])
        hint = f"to vary it in '{author}', sweep {'.'.join(['arms', author, *keys])}"
        if others := [arm for arm in arms if arm not in hiding]:
            hint += f";\n  to vary it in the other arms, choose them: {' '.join(f'--arm {arm}' for arm in others)}"
        diagnostics.error(f"{_sets_its_own(hiding, keys)}, which hides the sweep", path[0].location, hint)


def _warn_of_unread_data(spec: ScenarioSpec, diagnostics: Diagnostics) -> None:
    if spec.data and not spec.reads_data and not diagnostics.errors:
        hint = "only entries of `observed` with no `file` read it, and a `fit` with no `data` of its own"
        if spec.fit and spec.fit.data:
            hint = "the fit names its own table: change that with --set fit.data=FILE"
        diagnostics.warn("nothing reads `data`, so it changes nothing", spec.data.location, hint)


def _has_path(value: Value | None, keys: Sequence[Text]) -> bool:
    if value is None or not keys:
        return value is not None
    return not isinstance(value, Text | Listed) and _has_path(value.get(keys[0]), keys[1:])
