"""The options with which a user says how a table is to be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

EVERY = "*"  # in `where`, all of a column's values
PLUS = " + "
CHOICES = {
    "counts": ("new", "cumulative", "rows"),
    "weeks": ("starting", "ending", "iso", "mmwr", "no"),
    "covers": ("one_day", "since_previous", "until_next", "batches"),
    "dates": ("day_first", "month_first"),
    "decimal": ("point", "comma"),
}


@dataclass(frozen=True)
class Reading:
    """How to read a table, from a scenario's keys or the command line. What is None is inferred from the file."""

    column: str | None = None  # or several to add up, with PLUS between them
    sheet: str | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    decimal: str | None = None  # point or comma
    dates: str | None = None  # day_first or month_first
    date_column: str | None = None
    counts: str | None = None  # new or cumulative; or rows, for one row a case
    weeks: str | None = None  # starting or ending; iso or mmwr; or no, for single days a week apart
    contacts_in: str | None = None  # rows or columns
    bands: Sequence[str] = ()  # of a matrix with no labels
    combine: str | None = None  # sum or mean
    covers: str | None = None  # one_day, since_previous, until_next or batches
    is_on_command_line: bool = False
    scale: float | None = None
    as_of_column: str | None = None  # or "no"

    def option(self, key: str, value: str) -> str:
        """An option as the user would write it, on the command line or in YAML."""
        value = value.replace(f"={EVERY}", f'="{EVERY}"')
        if self.is_on_command_line:
            return f"--{key.replace('_', '-')} {value}"
        return f"`{key}: {{{value.replace('=', ': ')}}}`" if key == "where" else f"`{key}: {value}`"

    def either(self, key: str, *values: str) -> str:
        """A hint that asks the user to choose one of these values of an option."""
        return "say which: " + " or ".join(self.option(key, value) for value in values)
