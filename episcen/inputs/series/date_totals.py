"""Makes one number for each date, by adding values over groups and columns or by counting a line list's rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from episcen import limits
from episcen.errors import Diagnostics, InputError, input_error
from episcen.inputs.series.dated_tables import is_suppressed
from episcen.inputs.series.timeline import Timeline, column_of_groups
from episcen.inputs.tables.file_formats import Row
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.reading import EVERY
from episcen.inputs.tables.sheets import Bools, Floats, Sheet, is_total


@dataclass(frozen=True)
class DateTotals:
    """One value for each date of a timeline, and why any is not known."""

    timeline: Timeline  # with one row a date
    values: Floats  # NaN where not known
    is_suppressed: Bools  # a cell of that date is suppressed
    is_partial: Bools  # some of what is added has a value, and some has none
    rows_read: int
    one_group: Sheet  # whose other columns may show whether the values are cumulative


def with_suppressed_empty(sheet: Sheet, columns: Sequence[int]) -> Sheet:
    """The sheet with suppressed counts, such as <5, made empty in these columns."""
    hidden = set(filter(is_suppressed, {row[n] for n in columns for row in sheet.rows}))

    def emptied(row: Row) -> Row:
        return Row(row.line, ["" if cell in hidden and n in columns else cell for n, cell in enumerate(row.cells)])

    return sheet.keeping([row if hidden.isdisjoint(row.cells) else emptied(row) for row in sheet.rows])


def sum_by_date(
    timeline: Timeline, columns: Sequence[int], are_counts: bool, diagnostics: Diagnostics, reports: int | None = None
) -> DateTotals:
    """The sum of these columns on each date. Rows are added only where `where` asks for several values of a column.

    `reports` is a column of the dates on which further cases were reported. It makes no groups, so none can be missing.
    """
    where = timeline.sheet.reading.where
    where = {title: wanted for title, wanted in where.items() if timeline.sheet.column(title) != reports}
    every = [timeline.sheet.column(title) for title, wanted in where.items() if EVERY in wanted]
    over = every + [timeline.sheet.column(title) for title, wanted in where.items() if len(wanted) > 1]
    if every:
        are_totals = np.any([[is_total(row[n]) for row in timeline.sheet.rows] for n in every], axis=0)
        if are_totals.any() and not are_totals.all():
            timeline = timeline.taking(np.flatnonzero(~are_totals))
    sheet = timeline.sheet
    cells = with_suppressed_empty(sheet, columns).numbers(columns, are_counts)
    groups = list(zip(*([folded(row[n]) for row in sheet.rows] for n in over), strict=True)) or [()] * len(sheet.rows)
    _, firsts, dates = np.unique(timeline.times, return_index=True, return_inverse=True)
    seen: dict[object, Row] = {}
    for date, group, row in zip(dates.tolist(), groups, sheet.rows, strict=True):
        if (other := seen.setdefault((date, group, reports is None or row[reports]), row)) is not row:
            raise _repeat_error(timeline, over, np.nansum(cells, axis=1), other, row)
    for column in over:
        _check_for_a_total(timeline, column, np.nansum(cells, axis=1), column in every, diagnostics)
    values = np.bincount(dates, cells.sum(axis=1)).astype(float)
    hidden = [n for n, at in np.argwhere(np.isnan(cells)) if is_suppressed(sheet.rows[n][columns[at]])]
    has_suppressed = np.bincount(dates[hidden], minlength=len(firsts)) > 0
    known = np.bincount(dates, np.isfinite(cells).sum(axis=1))
    # A file with counts of 1 and none of 0 has rows only where there are cases.
    omits_zeros = (cells == 1).any() and not (cells == 0).any() and not _only_rises(groups, cells[:, 0])
    lacks_rows = np.bincount([date for date, _ in set(zip(dates.tolist(), groups, strict=True))]) < len(set(groups))
    if not omits_zeros and not (lacks_rows.all() and sheet.reading.counts == "new"):
        values[lacks_rows] = np.nan
    is_partial = np.isnan(values) & (known > 0) & ~has_suppressed
    largest = Counter(groups).most_common(1)[0][0]
    one_group = sheet.keeping([row for row, group in zip(sheet.rows, groups, strict=True) if group == largest])
    # A date's row is the one to show for it: a suppressed one, if there is any.
    firsts[dates[hidden]] = hidden
    return DateTotals(timeline.taking(firsts), values, has_suppressed, is_partial, len(sheet.rows), one_group)


def count_by_date(timeline: Timeline) -> DateTotals:
    """The number of rows on each date. Between the first and the last, a date with no row had no cases."""
    sheet = timeline.sheet
    times, firsts, values = np.unique(timeline.times, return_index=True, return_counts=True)
    limits.require_within(int(times[-1] - times[0]), limits.DAYS, f"days in '{sheet.name}'", sheet.at(sheet.rows[0]))
    dated = timeline.taking(firsts)
    if dated.ends is None:
        is_weekly = len(times) > 3 and not (np.diff(times) % 7).any()
        all_times = np.union1d(times, np.arange(times[0], times[-1], 7 if is_weekly else 1))
        ends = None
    else:
        all_times = np.union1d(times, dated.ends[:-1])
        ends = np.append(all_times[1:], dated.ends[-1])
    latest = np.searchsorted(times, all_times, side="right") - 1
    counts = np.where(times[latest] == all_times, values[latest], 0.0)
    filled = replace(dated.taking(latest), times=all_times, ends=ends)
    none = np.zeros(len(counts), dtype=bool)
    return DateTotals(filled, counts, none, none, len(sheet.rows), sheet.keeping([]))


def _only_rises(groups: Sequence[object], values: Floats) -> bool:
    """Whether each group's values hardly ever fall, as in running totals, for which a missing row is never a zero."""
    latest: dict[object, float] = {}
    falls = 0
    for group, value in zip(groups, values, strict=True):
        falls += value < latest.get(group, 0)
        latest[group] = value
    return falls <= 0.05 * len(values)


def _total_among(timeline: Timeline, column: int, values: Floats) -> str | None:
    """The label that stands for all the others, by its name or because its values are their sum."""
    labels, groups = np.unique([row[column] for row in timeline.sheet.rows], return_inverse=True)
    if named := [str(label) for label in labels if is_total(label)]:
        return named[0]
    largest = int(np.bincount(groups, values).argmax())
    dates = np.unique(timeline.times, return_inverse=True)[1]
    own, rest = (np.bincount(dates, values * ((groups == largest) == is_own)) for is_own in (True, False))
    # A total may hold a few cases of no known group.
    is_sum = len(labels) > 2 and own.any() and np.abs(own - rest).sum() <= 0.03 * own.sum()
    # Beside both states and their regions, a country is half of the rest.
    is_far_largest = len(labels) > 5 and own.sum() > 1.2 * np.sort(np.bincount(groups, values))[-2]
    is_sum = is_sum or (is_far_largest and np.abs(2 * own - rest).sum() <= 0.02 * own.sum())
    return str(labels[largest]) if is_sum else None


def _check_for_a_total(
    timeline: Timeline, column: int, values: Floats, is_every: bool, diagnostics: Diagnostics
) -> None:
    sheet = timeline.sheet
    if len({row[column] for row in sheet.rows}) < 2 or (total := _total_among(timeline, column, values)) is None:
        return
    message = f"{sheet.title(column)} '{total}' looks like the total of the others, so adding would count them twice"
    keep = sheet.reading.option("where", _where_clause(sheet, column, total))
    hint = f"keep it alone, with {keep}, or name those to add"
    location = sheet.at(next(row for row in sheet.rows if row[column] == total))
    if is_every:
        raise input_error(message, location, hint)
    diagnostics.warn(message, location, hint)


def _where_clause(sheet: Sheet, column: int, label: str) -> str:
    return f"{sheet.titles([column])[0]}=" + (f'"{label}"' if " " in label or not label else label)


def _repeat_error(timeline: Timeline, over: Sequence[int], values: Floats, first: Row, second: Row) -> InputError:
    sheet, option = timeline.sheet, timeline.sheet.reading.option
    hint = f"the other is on line {first.line}"
    if (column := column_of_groups(timeline, over)) is not None:
        total = _total_among(timeline, column, values)
        hint = f"keep one series, as with {option('where', _where_clause(sheet, column, total or first[column]))}"
        if total is None:
            hint += f", or add them all with {option('where', _where_clause(sheet, column, EVERY))}"
    if len(set(Counter(timeline.times).values())) > 2:
        hint += f"; if each row is one case, say {option('counts', 'rows')}"
    time = timeline.times[next(n for n, row in enumerate(sheet.rows) if row is second)]
    return input_error(f"there is more than one row for {timeline.label(time)}", sheet.at(second), hint)
