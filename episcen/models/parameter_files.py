"""The forms of parameter that name a file."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from episcen.errors import Report, refuse
from episcen.expressions.graph import Evaluator, Floats, Indices, Input
from episcen.expressions.quantity import Quantity, kept, number
from episcen.inputs.arrays import Weights, read_array
from episcen.inputs.cells import folded
from episcen.inputs.entries import PEOPLE, label_column, value_column
from episcen.inputs.matrices import matrix_entries, read_matrix
from episcen.inputs.reading import Reading
from episcen.inputs.regrouping import resembles
from episcen.inputs.series import require_one_row_each, timeline_of
from episcen.inputs.sheets import Sheet, open_sheet
from episcen.inputs.strata import PARTNER, Strata
from episcen.models.draws import ROW_OF, Levels
from episcen.models.parameter_times import timed
from episcen.scenario.document import Keyed, Listed, Text, Value
from episcen.scenario.fields import as_text
from episcen.scenario.parameter_spec import ParameterSpec

if TYPE_CHECKING:
    from episcen.models.scope import Scope


def from_file(scope: "Scope", name: str, spec: ParameterSpec, by: tuple[str, ...], what: str) -> Quantity:
    path = as_text(spec.written[spec.written.key(spec.form)])
    path.is_path = True
    files, reading = scope.surroundings.files, spec.reading()
    sheet: Sheet = files.remember(
        (path.path, repr(reading)), lambda: open_sheet(path.path, files, reading, path.location)
    )
    if spec.draws:
        return _joint_draws(scope, name, sheet, by, path)
    if spec.file is None:
        return _over_time(scope, name, spec, sheet, by, what)
    weights, strata = _weights(scope, spec), scope.strata
    if len(by) == 1 and (entries := matrix_entries(sheet, name, strata.labels[by[0]])):
        population = _population(scope, by[0])
        matrix = read_matrix(sheet, entries, by[0], strata.labels[by[0]], weights, population, scope.report)
        return number(matrix, (by[0], by[0] + PARTNER))
    title, is_people = name.removeprefix("initial."), _sounds_like_people(name, spec.unit)
    return number(read_array(sheet, title, by, strata, is_people, weights, scope.report), by)


def _sounds_like_people(name: str, unit: str) -> bool:
    """If so, a file's finer age bands are added up, and not averaged."""
    is_rate = "per" in f"{folded(name)} {unit}".split()
    return not is_rate and (name.startswith("initial.") or bool(PEOPLE.search(folded(f"{name} {unit}"))))


def _no_weights(axis: str, labels: Sequence[str]) -> None:
    return None


def _weights(scope: "Scope", spec: ParameterSpec) -> Weights:
    def people(axis: str, labels: Sequence[str]) -> Floats | None:
        if spec.weights is None:
            return None
        sheet = open_sheet(
            spec.weights.path, scope.surroundings.files, Reading(decimal=spec.decimal), spec.weights.location
        )
        ages = [label for label in labels if resembles(label, scope.strata.labels[axis])]
        found = read_array(sheet, "population", [axis], Strata({axis: ages}), True, _no_weights, Report())
        return np.array([found[ages.index(label)] if label in ages else 0.0 for label in labels])

    return people


def _population(scope: "Scope", axis: str) -> Floats | None:
    if "population" not in scope.parameters or scope.is_being_defined("population"):
        return None
    population = scope.parameter("population")
    if axis not in population.axes or population.reads & Input.STATE:
        return None
    return np.asarray(scope.at_start()(kept(population, [axis], scope.strata).view)[0])


def _over_time(
    scope: "Scope", name: str, spec: ParameterSpec, sheet: Sheet, by: tuple[str, ...], what: str
) -> Quantity:
    timeline = timeline_of(sheet)
    sheet, days, strata = timeline.sheet, timeline.days_from(scope.surroundings.settings.start), scope.strata
    if not by:
        require_one_row_each(timeline)
        table = sheet.numbers([value_column(sheet, name, [timeline.column])]).ravel()
        rows = np.flatnonzero(~np.isnan(table))
        if spec.on_days is not None and len(rows) < len(table):
            empty = sheet.rows[int(np.isnan(table).argmax())]
            scope.report.warn(f"{what} has days with no value, which count as 0", sheet.at(empty))
        table = table[rows]
    else:
        rows = np.unique(days, return_index=True)[1]
        table = np.array(
            [_one_day(scope, name, sheet, np.flatnonzero(days == day), timeline.column, by, spec) for day in days[rows]]
        )
    names = [Text.at(timeline.label(timeline.times[n]), sheet.at(sheet.rows[n])) for n in rows]
    axes = strata.ordered(by)
    table = table.transpose(0, *(1 + by.index(axis) for axis in axes))
    return timed(spec, names, days[rows].tolist(), number(table, axes), what, scope.report)


def _one_day(
    scope: "Scope", name: str, sheet: Sheet, rows: Indices, time: int, by: tuple[str, ...], spec: ParameterSpec
) -> Floats:
    strata, day = scope.strata, sheet.without(time).keeping([sheet.rows[n].without(time) for n in rows])
    columns = [label_column(sheet, axis, strata.labels[axis], [time]) for axis in by]
    titles = sheet.header.cells if sheet.header else ()
    is_wide = any(resembles(title, strata.labels[axis]) for axis in by for title in titles)
    if spec.on_days is None or is_wide or None in columns:
        return read_array(day, name, by, strata, spec.on_days is not None, _no_weights, scope.report)
    # A list of seedings names only the groups that get any.
    taken, table = [time, *(column for column in columns if column is not None)], np.zeros(strata.shape(by))
    own = sheet.keeping([sheet.rows[n] for n in rows])
    for row, value in zip(own.rows, own.numbers([value_column(sheet, name, taken)], True).ravel(), strict=True):
        groups = [strata.select(axis, row[column], sheet.at(row)) for axis, column in zip(by, taken[1:], strict=True)]
        if np.isnan(value) or any(len(group) > 1 for group in groups):
            raise refuse("this row needs a value, and one label of each stratum", sheet.at(row))
        table[tuple(group[0] for group in groups)] += value
    return table


def _joint_draws(scope: "Scope", name: str, sheet: Sheet, by: tuple[str, ...], path: Text) -> Quantity:
    title = sheet.reading.column or (name if sheet.find(name) is not None else name.removeprefix("initial."))
    suffixes = [f"[{cell}]" for cell in scope.strata.cell_names(by)] if by else [""]
    table = sheet.numbers([sheet.column(title + suffix, path.location) for suffix in suffixes])
    for row in np.flatnonzero(np.isnan(table).any(axis=1)):
        raise refuse(f"a draw of '{name}' is missing here", sheet.at(sheet.rows[row]))
    _warn_of_pooled_runs(scope, sheet, path)
    key = ROW_OF + _short_name(path, scope.surroundings.settings.written)
    medians = np.median(table, axis=0)

    def sample(levels: Levels, _: Evaluator) -> Floats:
        level = levels([key])
        rows = np.take(table, (level[:, 0] * len(table)).astype(int), axis=0, mode="clip")
        # The rows have no order, so the middle level, which no random one equals, stands for each column's median.
        return np.where(level == 0.5, medians, rows)

    view = scope.draws.add([name + suffix for suffix in suffixes], [key] * len(suffixes), sample)
    return Quantity(view.reshape(*scope.strata.shape(by)), by)


def _warn_of_pooled_runs(scope: "Scope", sheet: Sheet, path: Text) -> None:
    """A results folder's table of replicates has each one once for every arm and sweep point."""
    if PurePath(path).name != "replicates.parquet" or sheet.find("replicate") is None:
        return
    numbers = sheet.numbers([sheet.column("replicate", path.location)])
    if (runs := int((numbers == 0).sum())) > 1:
        message = f"the draws in '{path}' pool {runs} arms or sweep points"
        scope.report.warn(message, path.location, "choose one with `where`, as in `where: {arm: baseline}`")


def _short_name(path: Text, scenario: Keyed) -> str:
    """A file's name, with as many of its folders as tell it from the scenario's other files of draws.

    It names a random stream, so it must be the same in every arm, and wherever the project is kept.
    """
    own = PurePath(path.path).parts
    others = {PurePath(other.path).parts for other in _files_of_draws(scenario)} - {own}
    length = 1
    while any(other[-length:] == own[-length:] for other in others):
        length += 1
    return "/".join(own[-length:])


def _files_of_draws(value: Value) -> Iterator[Text]:
    if isinstance(value, Keyed) and isinstance(path := value.at("draws"), Text):
        yield path
    for item in value.values() if isinstance(value, Keyed) else value if isinstance(value, Listed) else ():
        yield from _files_of_draws(item)
