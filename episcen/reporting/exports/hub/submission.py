"""The rows of a submission to one round, with all that the hub requires or else an error."""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from episcen.errors import Diagnostics, InputError, input_error, listed
from episcen.reporting.exports.hub.calendar import Period, periods_of
from episcen.reporting.exports.hub.choices import TARGET, Choice
from episcen.reporting.exports.hub.matching import Entry, matched
from episcen.reporting.exports.hub.output_types import Cells, OutputRows, Prediction, can_give
from episcen.reporting.exports.hub.tasks import HORIZON, ModelTask, OutputType, Round, Target, allowed_in

_PREFERRED = ("quantile", "sample", "median", "mean", "cdf")
_WE_GIVE = "episcen gives quantiles, samples, means and medians of a series by day, week or month"


def possible_targets(one: Round) -> list[str]:
    """The targets that are a series some steps ahead, and need no output type that we lack."""
    tasks = [task for task in one.tasks if _can_answer(one, task)]
    return list(dict.fromkeys(target.name for task in tasks for target in task.targets if target.time_unit))


def _can_answer(one: Round, task: ModelTask) -> bool:
    kinds = task.output_types.values()
    has_periods = any(allowed_in([task], column) for column in (HORIZON, one.end_column or HORIZON))
    return has_periods and any(map(can_give, kinds)) and all(can_give(kind) for kind in kinds if kind.is_required)


def series_by_target(
    one: Round, choices: Sequence[Choice], ours: Sequence[str], default: Sequence[str]
) -> dict[str, str]:
    """The series for each target to submit. `default` are the series to choose from where --map names none."""
    possible, own = possible_targets(one), [choice for choice in choices if choice.column == TARGET]
    if not possible:
        raise input_error(f"the round {one.name} has no target that episcen can give", hint=_WE_GIVE)
    for choice in own:
        if choice.value not in possible:
            hint = f"{_WE_GIVE}; choose from: {listed(possible)}"
            raise input_error(f"episcen cannot give '{choice.value}' in this round", choice.location, hint)
        if any(other.value == choice.value and other.ours != choice.ours for other in own):
            raise input_error(f"'{choice.value}' is given two series", choice.location, "name it once")
    chosen = {choice.value: choice.ours for choice in own} or {name: name for name in possible if name in default}
    if not chosen and len(possible) > 1:
        hint = f"name it, as in --map 'target={possible[0]}'; for several, repeat --map 'target=NAME:SERIES'"
        raise input_error(f"which target are these results for? The hub has {listed(possible, 12)}", hint=hint)
    series = {}
    for target, name in (chosen or {possible[0]: None}).items():
        if not name and target not in ours and (len(default) != 1 or len(chosen) > 1):
            hint = f"--map 'target={target}:SERIES'" if len(chosen) > 1 else "--output SERIES"
            message = f"which series is the hub's '{target}'? The results have {listed(list(default or ours), 12)}"
            raise input_error(message, hint=f"name it with {hint}")
        series[target] = name or (default[0] if len(default) == 1 and len(chosen) < 2 else target)
    return series


@dataclass
class Submission:
    """Gathers each target's rows. `notes` say how the results were read, for the user to check."""

    round: Round
    choices: Sequence[Choice]
    kind: str | None  # the output type that was asked for, beside those that the hub requires
    last_weekday: int
    diagnostics: Diagnostics
    notes: list[str] = field(default_factory=list)
    _predictions: dict[int, list[Prediction]] = field(default_factory=dict)  # by model task
    _wanted: dict[str, str] = field(default_factory=dict)  # by target: the output type beside the required ones

    @property
    def _of_period(self) -> list[str]:
        return [HORIZON, *filter(None, [self.round.end_column])]

    def add(self, name: str, entries: list[Entry]) -> None:
        """Submit some series, which differ by folder, arm or group, as one target."""
        tasks = {n: task for n, task in enumerate(self.round.tasks) if _target_in(task, name)}
        tasks = {n: task for n, task in tasks.items() if _can_answer(self.round, task)}
        self._wanted[name] = self._kind_for(name, list(tasks.values()))
        tasks = {n: task for n, task in tasks.items() if _kinds(task, self._wanted[name])}
        first = _target_in(next(iter(tasks.values())), name)
        assert first
        if entries[0].samples.is_flow and re.match(r"(.*[ _])?cum(ulative)?([ _]|$)", name, re.IGNORECASE):
            message = f"'{name}' is cumulative, and {entries[0].title} counts new events"
            raise input_error(message, hint="give it an output that is a running total")
        settled = {*self.round.cells, *first.cells, *self._of_period}
        columns = {column: allowed_in(list(tasks.values()), column) for column in self.round.columns}
        open_columns = {column: values for column, values in columns.items() if values and column not in settled}
        has_groups = any(entry.strata for entry in entries)
        entries = matched(entries, open_columns, self.choices)
        self._warn_of_counts(first, entries[0])
        for entry in entries:
            if not sum(self._add_entry(n, task, name, entry) for n, task in tasks.items()):
                raise input_error(f"no task of the hub takes '{name}' with {_in_words(entry.cells)}")
        self.notes += [
            f"  {column}: {listed(list(dict.fromkeys(entry.cells[column] for entry in entries)), 8)}"
            for column in open_columns
        ]
        if has_groups:
            groups = dict.fromkeys(entry.samples.keys["stratum"] for entry in entries)
            self.notes.append(f"  from the groups: {listed(list(groups), 8)}")

    def _warn_of_counts(self, target: Target, entry: Entry) -> None:
        is_counts = entry.samples.is_flow and not (np.nan_to_num(entry.samples.values) % 1).any()
        if is_counts and re.search(r"\b(rate|proportion|percent\w*|per 1)|%", target.units, re.IGNORECASE):
            message = f"the hub's units are '{target.units}', and {entry.title} looks like a count"
            self.diagnostics.warn(message, hint="it is written as it is; give data or an output in the hub's units")

    def _kind_for(self, name: str, tasks: list[ModelTask]) -> str:
        kinds = [kind for task in tasks for kind in task.output_types.values() if can_give(kind)]
        offered = [one for one in _PREFERRED if any(kind.name == one for kind in kinds)]
        if self.kind and self.kind not in offered:
            message = f"the hub takes no {self.kind}s of '{name}', only: {listed(offered)}"
            raise input_error(message, hint="leave out --type")
        return self.kind or ("" if any(kind.is_required for kind in kinds) else offered[0])

    def _add_entry(self, n: int, task: ModelTask, name: str, entry: Entry) -> bool:
        target = _target_in(task, name)
        assert target and target.time_unit
        cells = self.round.cells | target.cells | entry.cells
        cells = {column: value for column, value in cells.items() if allowed_in([task], column)}
        if any(value not in task.columns[column].allowed for column, value in cells.items()):
            return False
        periods = periods_of(self.round, task, target.time_unit, self.choices, self.last_weekday)
        given = list(self._covered(entry, periods))
        self._predictions.setdefault(n, []).extend(
            Prediction(cells | period.cells, values, entry.title) for period, values in given
        )
        how = (
            f"added up over each {target.time_unit}"
            if entry.samples.is_flow
            else f"on each {target.time_unit}'s last day"
        )
        how = "by day" if target.time_unit == "day" else how
        units = f" ({target.units})" if target.units else ""
        said = [
            f"'{name}'{units} is '{entry.samples.keys['output']}', {how}",
            f"  first {given[0][0]}, last {given[-1][0]}",
        ]
        self.notes += [note for note in said if note not in self.notes]
        if HORIZON in periods[-1].cells and given[-1][0] is not periods[-1]:
            message = f"the results end before {periods[-1]}, which the hub also takes"
            self.diagnostics.warn(message, hint="to give it, use a larger --ahead, or more `days` in a run")
        return True

    def _covered(self, entry: Entry, periods: list[Period]) -> Iterator[tuple[Period, np.ndarray]]:
        found = False
        for period in periods:
            values = entry.samples.over((period.first - entry.start).days, (period.last - entry.start).days + 1)
            if values is None and period.is_required:
                raise _not_covered(entry, period, f"the hub requires {period}")
            if values is None:
                continue
            if not np.isfinite(values).all():
                message = f"{entry.title} is not a number in some replicates at {period}"
                raise input_error(message, hint="is something divided by 0?")
            found = True
            yield period, values
        if not found:
            own = entry.samples.predicted()
            ahead = (period for period in periods if (period.last - entry.start).days >= own.first[0])
            period = next(ahead, periods[-1])
            raise _not_covered(entry, period, f"the results give none of the hub's periods, such as {period}")

    def rows(self) -> list[Cells]:
        """All the rows, once nothing that is required is missing."""
        maker, rows = OutputRows(self._of_period, self.diagnostics), {}
        for n, task in enumerate(self.round.tasks):
            predictions = self._predictions.get(n, [])
            self._require_values(task, predictions)
            for kind in task.output_types.values():
                targets = [one for one in task.targets if kind in _kinds(task, self._wanted.get(one.name, ""))]
                own = [one for one in predictions if any(t.cells.items() <= one.cells.items() for t in targets)]
                for row in maker.of(kind, own) if own else ():
                    # Two tasks may ask for the same row.
                    rows[frozenset(cell for cell in row.items() if cell[0] != "value")] = row
        return list(rows.values())

    def _require_values(self, task: ModelTask, predictions: list[Prediction]) -> None:
        """With each combination that is given, the hub wants every required value of every column."""
        has_horizon = bool(allowed_in([task], HORIZON))
        ignored = {*self.round.cells, *([self.round.end_column] if has_horizon else [])}
        columns = {name: values for name, values in task.columns.items() if values.allowed and name not in ignored}
        if not predictions:
            is_wanted = any(kind.is_required for kind in task.output_types.values())
            if is_wanted and all(values.required for values in columns.values()):
                name = next((one.name for one in task.targets if _is_required(one, task)), task.targets[0].name)
                hint = f"add --map 'target={name}:SERIES'" if name in possible_targets(self.round) else _WE_GIVE
                raise input_error(f"the hub requires the target '{name}' too", hint=hint)
            return
        given = {tuple(one.cells[name] for name in columns) for one in predictions}
        for n, (name, values) in enumerate(columns.items()):
            for row in sorted(given):
                if missing := [one for one in values.required if (*row[:n], one, *row[n + 1 :]) not in given]:
                    others = {key: cell for key, cell in zip(columns, row, strict=True) if key not in (name, HORIZON)}
                    message = f"the hub also requires {name} {listed(missing)}"
                    hint = f"say which series, arm, group or folder that is, with --map '{name}={missing[0]}:OURS'"
                    hint = "check --reference-date and --map horizon" if name == HORIZON else hint
                    raise input_error(f"{message}, with {_in_words(others)}" if others else message, hint=hint)


def _target_in(task: ModelTask, name: str) -> Target | None:
    return next((target for target in task.targets if target.name == name and target.time_unit), None)


def _is_required(target: Target, task: ModelTask) -> bool:
    return all(
        column in task.columns and cell in task.columns[column].required for column, cell in target.cells.items()
    )


def _kinds(task: ModelTask, wanted: str) -> list[OutputType]:
    return [kind for kind in task.output_types.values() if kind.is_required or kind.name == wanted]


def _in_words(cells: Cells) -> str:
    return ", ".join(f"{column} {value}" for column, value in cells.items())


def _not_covered(entry: Entry, period: Period, opening: str) -> InputError:
    own, day = entry.samples.predicted(), datetime.timedelta(1)
    first, last = entry.start + int(own.first[0]) * day, entry.start + int(own.end[-1] - 1) * day
    length = int(own.end[-1] - own.first[-1])
    if period.last < first or (period.first < first and length == 1):
        hint = "choose a later round with --reference-date; or forecast with an earlier --as-of, or with `incomplete`"
        return input_error(f"{opening}, and {entry.title} begins on {first}", hint=hint)
    if period.last > last:
        hint = f"it needs {(period.last - last).days} more day(s): use a larger --ahead, or more `days` in a run"
        return input_error(f"{opening}, and {entry.title} ends on {last}", hint=hint)
    message = f"{opening}, and {entry.title} is by periods of {length} day(s), the last ending on {last:%A} {last}"
    hint = "reports cannot be split: give the `fit` block daily data, or data by the hub's periods"
    return input_error(message, hint=hint)
