"""What the user has settled with --map COLUMN=VALUE[:OURS]."""

from collections.abc import Sequence
from dataclasses import dataclass

from episcen.errors import Location, input_error, suggest
from episcen.reporting.exports.hub.tasks import Hub, Round

ROUND, TARGET = "round", "target"  # these can be named whatever their columns are called, and with no column


@dataclass(frozen=True)
class Choice:
    column: str
    value: str  # the hub's
    ours: str | None  # a series, arm, group, swept value or folder; for a horizon, a date
    location: Location


def read_choices(hub: Hub, given: Sequence[tuple[str, Location]]) -> list[Choice]:
    known: dict[str, dict[str, None]] = {}
    for one in hub.rounds:
        for column in (ROUND, TARGET, *one.columns):
            known.setdefault(column, {}).update(dict.fromkeys(_values(one, column)))
    targets = [target for one in hub.rounds for task in one.tasks for target in task.targets]
    aliases = {column: TARGET for target in targets if len(target.cells) == 1 for column in target.cells}
    choices = []
    for text, location in given:
        column, equals, rest = text.partition("=")
        if not equals:
            raise input_error("this needs a column and a value", location, "write COLUMN=VALUE or COLUMN=VALUE:OURS")
        if column not in known:
            raise input_error(f"the hub has no column '{column}'", location, suggest(column, known))
        # Either side may itself hold a colon.
        value = max((one for one in known[column] if f"{rest}:".startswith(f"{one}:")), key=len, default=None)
        if value is None:
            value = rest.partition(":")[0]
            raise input_error(f"the hub has no {column} '{value}'", location, suggest(value, known[column]))
        choices.append(Choice(aliases.get(column, column), value, rest[len(value) + 1 :] or None, location))
    return choices


def _values(one: Round, column: str) -> list[str]:
    if column == TARGET:
        return [target.name for task in one.tasks for target in task.targets]
    return [one.name] if column == ROUND else one.allowed(column)
