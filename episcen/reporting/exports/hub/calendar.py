"""Which round a submission is for, and which days each of its horizons covers."""

import calendar
import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episcen.errors import Location, input_error, listed
from episcen.reporting.exports.hub.choices import ROUND, Choice
from episcen.reporting.exports.hub.tasks import HORIZON, Hub, ModelTask, Round, allowed_in, as_date

_DAY = datetime.timedelta(1)


@dataclass(frozen=True)
class Period:
    cells: dict[str, str]  # its horizon and its last day, where the hub has those columns
    first: datetime.date
    last: datetime.date
    is_required: bool

    def __str__(self) -> str:
        days = f"{self.first} to {self.last}" if self.first < self.last else str(self.last)
        return f"horizon {self.cells[HORIZON]} ({days})" if HORIZON in self.cells else days


def choose_round(
    hub: Hub, choices: Sequence[Choice], reference: datetime.date | None, data_end: datetime.date | None
) -> Round:
    """The round that was asked for, or the only one, or else the one that follows the data."""
    rounds = hub.rounds
    for choice in choices:
        if choice.column == ROUND or any(choice.column in one.cells for one in hub.rounds):
            rounds = [one for one in rounds if ({ROUND: one.name} | one.cells).get(choice.column) == choice.value]
    if not rounds:
        raise input_error("no round has all the values of --map", hub.location, "name one round")
    dates = sorted({one.date for one in rounds if one.date})
    if reference and reference not in dates:
        hint = _nearest(dates, reference) if dates else "its rounds have no dates: name one with --map round=NAME"
        raise input_error(f"the hub has no round on {reference}", Location("--reference-date"), hint)
    if not reference and len(dates) > 1:
        if not data_end or any(choice.column == HORIZON for choice in choices):
            hint = f"choose one with --reference-date; they run from {dates[0]} to {dates[-1]}"
            raise input_error(f"the hub has {len(dates)} rounds", hub.location, hint)
        if not (reference := _after_data(rounds, data_end)):
            hint = f"choose one with --reference-date; {_nearest(dates, data_end)}"
            raise input_error(f"the data end on {data_end}, and no round follows within a week", hub.location, hint)
    rounds = [one for one in rounds if not reference or one.date == reference]
    if len(rounds) > 1:
        hint = f"choose one with --map round=NAME: {listed([one.name for one in rounds], 12)}"
        raise input_error(f"the hub has {len(rounds)} such rounds", hub.location, hint)
    return rounds[0]


def _after_data(rounds: Sequence[Round], data_end: datetime.date) -> datetime.date | None:
    dates = []
    for one in rounds:
        # Where horizons begin at 1, a round on the data's last day still has all of them ahead.
        first_horizon = min(map(int, one.allowed(HORIZON)), default=0)
        if one.date and (0 if first_horizon > 0 else 1) <= (one.date - data_end).days <= 7:
            dates.append(one.date)
    return min(dates, default=None)


def _nearest(dates: Sequence[datetime.date], date: datetime.date) -> str:
    nearest = sorted(sorted(dates, key=lambda one: abs(one - date))[:2])
    return f"the nearest: {' and '.join(map(str, nearest))}"


def periods_of(
    one: Round, task: ModelTask, time_unit: str, choices: Sequence[Choice], last_weekday: int
) -> list[Period]:
    """The periods that a task takes in this round, in order."""
    column = one.end_column
    listed_ends = allowed_in([task], column) if column else []
    ends = sorted(date for date in map(as_date, listed_ends) if date)
    if listed_ends and not ends:
        raise input_error(f"the hub's {column} '{listed_ends[0]}' is not a date", hint="hubs write them as 2026-01-17")
    required_ends = task.columns[column].required if column and ends else []
    if not (horizons := allowed_in([task], HORIZON)):
        return [
            Period({str(column): str(last)}, _first_day(last, time_unit), last, str(last) in required_ends)
            for last in ends
        ]
    known, its_last = _anchor(one, time_unit, choices, ends[0].weekday() if ends else last_weekday, bool(ends))
    periods = []
    for horizon in sorted(horizons, key=int):
        last = _later(its_last, int(horizon) - known, time_unit)
        cells = {HORIZON: horizon} | ({str(column): str(last)} if ends else {})
        is_required = horizon in task.columns[HORIZON].required or str(last) in required_ends
        if not ends or last in ends:
            periods.append(Period(cells, _first_day(last, time_unit), last, is_required))
    if not periods:
        message = f"no horizon of the round {one.name} ends on one of the hub's values of {column}"
        raise input_error(message, hint="say when one horizon ends, with --map horizon=N:DATE")
    return periods


def _anchor(
    one: Round, time_unit: str, choices: Sequence[Choice], last_weekday: int, is_hubs_weekday: bool
) -> tuple[int, datetime.date]:
    """One horizon and its last day."""
    if given := [choice for choice in choices if choice.column == HORIZON]:
        last = as_date(given[0].ours or "")
        if not last or len(given) > 1:
            hint = "give one horizon and its last day, as in --map horizon=1:2026-01-17; the others follow"
            raise input_error("a horizon goes with a date", given[-1].location, hint)
        if time_unit == "week" and is_hubs_weekday and last.weekday() != last_weekday:
            message = f"the hub's weeks end on a {calendar.day_name[last_weekday]}, and {last} is a {last:%A}"
            raise input_error(message, given[0].location, "give the last day of that horizon's week")
        if time_unit == "month" and (last + _DAY).day != 1:
            raise input_error(f"{last} is not the last day of a month", given[0].location)
        return int(given[0].value), last
    if one.date and (time_unit == "day" or (time_unit == "week" and one.date.weekday() == last_weekday)):
        return 0, one.date
    # Hubs differ here: horizon 1 ends 3 days before a Wednesday round in one, and 6 after a Sunday round in another.
    why = "the round has no date" if not one.date else "the horizons are months"
    if one.date and time_unit == "week":
        why = f"the round {one.name} is on a {one.date:%A} and weeks end on a {calendar.day_name[last_weekday]}"
    hint = "look it up in the hub's instructions, and give one horizon's last day, as in --map horizon=1:DATE"
    raise input_error(f"{why}, so the hub's file does not tell when each horizon ends", hint=hint)


def _later(last: datetime.date, steps: int, time_unit: str) -> datetime.date:
    if time_unit != "month":
        return last + steps * (7 if time_unit == "week" else 1) * _DAY
    return datetime.date.fromisoformat(f"{np.datetime64(last, 'M') + steps + 1}-01") - _DAY


def _first_day(last: datetime.date, time_unit: str) -> datetime.date:
    return last.replace(day=1) if time_unit == "month" else last - (6 if time_unit == "week" else 0) * _DAY
