"""The forms of parameter that name a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from episcen.errors import Diagnostics, InputError, Problem, input_error
from episcen.expressions.graph import Evaluator, Floats, Indices, Input
from episcen.expressions.quantity import Quantity, kept, number
from episcen.inputs.readers.by_strata import ArrayRequest, Weights, read_array
from episcen.inputs.readers.entries import PEOPLE, Entries, value_columns
from episcen.inputs.readers.matrices import matrix_entries, read_matrix
from episcen.inputs.readers.place_values import Days
from episcen.inputs.readers.thousands import scale_of
from episcen.inputs.series.read_timeline import timeline_of
from episcen.inputs.series.spans import Spans
from episcen.inputs.series.timeline import Timeline, require_one_row_each
from episcen.inputs.series.vintages import without_vintages
from episcen.inputs.strata import PARTNER, Strata
from episcen.inputs.tables.cumulative import as_events
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.reading import Reading
from episcen.inputs.tables.sheets import Sheet, open_sheet
from episcen.inputs.tables.what_was_read import short_number, source_of
from episcen.models.context.base_scope import BaseScope
from episcen.models.context.draws import ROW_OF, Uniforms
from episcen.models.parameters.over_time import time_varying
from episcen.scenario.spec.fields import as_text
from episcen.scenario.spec.parameter_keys import ParameterSpec
from episcen.scenario.yaml.document import Keyed, Listed, Text, Value


def from_file(scope: BaseScope, name: str, spec: ParameterSpec, by: tuple[str, ...], what: str) -> Quantity:
    """Read a parameter from the file that `spec` names, and leave notes on what was read in `scope.tables`."""
    path = as_text(spec.written[spec.written.key(spec.form)])
    path.is_path = True
    sheet = _opened(scope, path, spec.reading())
    notes = scope.tables[name] = []
    if spec.draws:
        notes.append(f"{source_of(sheet)}, each a draw")
        return _joint_draws(scope, name, sheet, by, path)
    weights_notes: list[str] = []
    weights = _weights(scope, name, spec, weights_notes)
    are_events = spec.on_days is not None
    is_headcount = name in ("population", "N") or name.startswith("initial.")
    is_people = are_events or name == "N" or _sounds_like_people(name, spec.unit)
    wanted = ArrayRequest(name.removeprefix("initial."), by, scope.strata, is_people, is_headcount, are_events)
    labels = scope.strata.labels[by[0]] if len(by) == 1 else None
    if spec.file is None:
        value = _over_time(scope, spec, sheet, wanted, weights, what, notes)
    elif labels is not None and (entries := matrix_entries(sheet, name, labels, is_people)):
        population = _population(scope, by[0])
        table, notes[:] = read_matrix(sheet, entries, by[0], labels, weights, population, scope.diagnostics)
        value = number(table, (by[0], by[0] + PARTNER))
    else:
        table, notes[:] = read_array(sheet, wanted, weights, scope.diagnostics)
        value = number(table, by)
    notes += weights_notes
    return value


def _opened(scope: BaseScope, path: Text, reading: Reading) -> Sheet:
    files = scope.context.files
    key = (path.path, repr(reading))
    sheet: Sheet = files.remember(key, lambda: open_sheet(path.path, files, reading, path.location))
    return sheet


def _sounds_like_people(name: str, unit: str) -> bool:
    """Whether a name or unit suggests people, whose finer age bands are added up and not averaged."""
    is_rate = "per" in f"{folded(name)} {unit}".split()
    return not is_rate and (name.startswith("initial.") or bool(PEOPLE.search(folded(f"{name} {unit}"))))


def _no_weights(axis: str, labels: Sequence[str]) -> None:
    return None


def _weights(scope: BaseScope, name: str, spec: ParameterSpec, notes: list[str]) -> Weights:
    if spec.weights is None:
        return _no_weights
    path, reading = spec.weights.file, spec.weights.reading()
    if len(spec.weights.written) == 1:
        population = scope.parameters.get("population")
        is_same = population and population.file and population.file.path == path.path
        reading = population.reading() if population and is_same else Reading(decimal=spec.decimal)
        if population and is_same and len(population.by) > 1:
            reading = replace(reading, combine="sum")

    def people(axis: str, labels: Sequence[str]) -> Floats:
        ages = list(dict.fromkeys(filter(None, labels)))
        wanted = ArrayRequest("population", [axis], Strata({axis: ages}), is_people=True)
        try:
            found, lines = read_array(_opened(scope, path, reading), wanted, _no_weights, Diagnostics())
        except InputError as error:
            raise InputError(*(_about_weights(problem, name, path) for problem in error.problems)) from None
        notes[:] = [f"weighted by {lines[0]}"]
        return np.array([found[ages.index(label)] if label else 0.0 for label in labels])

    return people


def _about_weights(problem: Problem, name: str, path: Text) -> Problem:
    """Reword a problem from the file of weights, which must fit the weighted table's bands and has its own options."""
    hint = problem.hint
    if "the model's" in problem.message:
        hint = f"give `weights` a population in the bands of '{name}', or finer ones"
    elif "`" in hint:
        hint += f"; it goes inside `weights: {{file: {path}, ...}}`"
    message = problem.message.replace("the model's", f"the bands in the table of '{name}'")
    return replace(problem, message=f"in the weights of '{name}', {message}", hint=hint)


def _population(scope: BaseScope, axis: str) -> Floats | None:
    if "population" not in scope.parameters or "population" in scope.being_defined:
        return None
    population = scope.parameter("population")
    if axis not in population.axes or population.reads & Input.STATE:
        return None
    return np.asarray(scope.at_start()(kept(population, [axis], scope.strata).view)[0])


def _over_time(
    scope: BaseScope,
    spec: ParameterSpec,
    sheet: Sheet,
    wanted: ArrayRequest,
    weights: Weights,
    what: str,
    notes: list[str],
) -> Quantity:
    timeline, of_vintages = without_vintages(timeline_of(sheet), scope.context.files.known_on)
    by, settings = tuple(wanted.by), scope.context.settings
    sheet, days = timeline.sheet, timeline.days_from(settings.start)
    _, rows, which = np.unique(days, return_index=True, return_inverse=True)
    is_added = sheet.reading.combine == "sum" or any(len(v) > 1 or "*" in v for v in sheet.reading.where.values())
    if by or (is_added and len(rows) < len(days)):
        of_line = {row.line: day for row, day in zip(sheet.rows, which.tolist(), strict=True)}
        dated = Days(timeline.columns, [timeline.label(time) for time in timeline.times[rows]], of_line)
        table, notes[:] = read_array(sheet, wanted, weights, scope.diagnostics, dated)
    else:
        table, rows = _one_series(timeline, wanted, what, scope.diagnostics, notes)
    names = [Text.at(timeline.label(timeline.times[n]), sheet.at(sheet.rows[n])) for n in rows]
    if names:
        notes.insert(1, f"{len(names):,} dates, from {names[0]} to {names[-1]}" if names[1:] else f"on {names[0]}")
    notes += of_vintages
    if wanted.are_events and (periods := _periods(timeline, rows)):
        notes.append(periods)
    if (
        wanted.are_events
        and not spec.every
        and (outside := (days[rows] < 0) | (days[rows] >= max(settings.days, 1))).any()
    ):
        notes.append(f"outside the run: {short_number(table[outside].sum())}, on {outside.sum():,} of the dates")
    axes = scope.strata.ordered(by)
    table = table.transpose(0, *(1 + by.index(axis) for axis in axes))
    return time_varying(spec, names, days[rows].tolist(), number(table, axes), what, scope)


def _periods(timeline: Timeline, rows: Indices) -> str:
    """A note that a week's or a month's total is not spread over its days; empty for daily data."""
    first = timeline.times[rows]
    if timeline.ends is not None and (timeline.ends[rows] > first + 1).any():
        spans = Spans(first, timeline.ends[rows], first, [])
        return f"{spans.in_words(timeline.calendar)}: each one's value falls whole on its first day"
    if len(first) > 2 and (gap := np.median(np.diff(first))) >= 7:
        return f"the dates are about {gap:.0f} days apart: each value falls whole on its date, with 0 between"
    return ""


def _one_series(
    timeline: Timeline, wanted: ArrayRequest, what: str, diagnostics: Diagnostics, notes: list[str]
) -> tuple[Floats, Indices]:
    """The values of a file that has no strata, and the rows that have one."""
    require_one_row_each(timeline)
    sheet = timeline.sheet
    columns = value_columns(sheet, wanted.name, timeline.columns)
    values = sheet.numbers(columns).sum(axis=1)
    scale = sheet.reading.scale
    if scale is None:
        entries = Entries([], values, sheet.rows, columns, columns)
        scale = scale_of(sheet, entries, wanted.is_headcount, diagnostics) if wanted.is_people else 1
    rows = np.flatnonzero(~np.isnan(values))
    notes.append(source_of(sheet, columns) + (f"; multiplied by {short_number(scale)}" if scale != 1 else ""))
    values, differenced = values[rows] * scale, list[str]()
    if wanted.are_events and len(rows):
        values, differenced = as_events(sheet, columns, values, [np.arange(len(rows))], diagnostics)
        notes += [f"total {short_number(values.sum())}", *differenced]
    if empty := sorted(set(range(len(sheet.rows))) - set(rows.tolist())):
        notes.append(f"left out: {len(empty):,} with no value")
        if wanted.are_events and not differenced:
            diagnostics.warn(f"{what} has days with no value, which count as 0", sheet.at(sheet.rows[empty[0]]))
    return values, rows


def _joint_draws(scope: BaseScope, name: str, sheet: Sheet, by: tuple[str, ...], path: Text) -> Quantity:
    title = sheet.reading.column or (name if sheet.find(name) is not None else name.removeprefix("initial."))
    suffixes = [f"[{cell}]" for cell in scope.strata.cell_names(by)] if by else [""]
    table = sheet.numbers([sheet.column(title + suffix, path.location) for suffix in suffixes])
    for row in np.flatnonzero(np.isnan(table).any(axis=1)):
        raise input_error(f"a draw of '{name}' is missing here", sheet.at(sheet.rows[row]))
    _warn_of_pooled_runs(scope, sheet, path)
    key = ROW_OF + _short_name(path, scope.context.settings.written)
    medians = np.median(table, axis=0)

    def sample(uniforms: Uniforms, _: Evaluator) -> Floats:
        uniform = uniforms([key])
        rows = np.take(table, (uniform[:, 0] * len(table)).astype(int), axis=0, mode="clip")
        # The rows have no order, so exactly 0.5, which no random number equals, stands for each column's median.
        return np.where(uniform == 0.5, medians, rows)

    view = scope.draws.add([name + suffix for suffix in suffixes], [key] * len(suffixes), sample)
    return Quantity(view.reshape(*scope.strata.shape(by)), by)


def _warn_of_pooled_runs(scope: BaseScope, sheet: Sheet, path: Text) -> None:
    """Warn of draws from a results folder that hold each replicate once for every arm and sweep point."""
    if PurePath(path).name != "replicates.parquet" or sheet.find("replicate") is None:
        return
    numbers = sheet.numbers([sheet.column("replicate", path.location)])
    if (runs := int((numbers == 0).sum())) > 1:
        message = f"the draws in '{path}' pool {runs} arms or sweep points"
        scope.diagnostics.warn(message, path.location, "choose one with `where`, as in `where: {arm: baseline}`")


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
