"""Works out which days each row's count covers. Where that is ambiguous, the user is asked to say."""

import datetime

import numpy as np

from episcen.errors import InputError, input_error
from episcen.inputs.series.calendar_periods import CALENDARS, month_start, side_named
from episcen.inputs.series.timeline import Timeline
from episcen.inputs.tables.parse_cells import words_of
from episcen.inputs.tables.sheets import Bools, Floats

Bounds = tuple[Floats, Floats]  # each row's first day, and the day after its last; NaN where not known
_SIDES = {"since_previous": "ending", "batches": "ending", "until_next": "starting"}
_INTERVALS = (7, 14, 28)
_SLACK = 2  # days by which a regular report may be early or late


def days_covered(
    timeline: Timeline, values: Floats, is_cumulative: bool, is_unbroken: bool, assumed_side: str | None
) -> Bounds:
    """The first day of each row's count and the day after its last, for a timeline with one row a date.

    `is_unbroken` says that each row holds all that came since the row before. A row's side is whether its date is
    "starting" or "ending" its period. `assumed_side` is taken where evenly spaced rows do not say, for a caller to whom
    a shift of the whole series does not matter.
    """
    times, reading = timeline.times, timeline.sheet.reading
    if timeline.ends is not None:
        return _stated_periods(timeline, timeline.ends, is_cumulative)
    if reading.covers == "one_day" or reading.weeks == "no":
        return times, times + 1
    title = timeline.sheet.title(timeline.column)
    said = _SIDES.get(reading.covers or "") or _side_of_weeks(timeline)
    side = said or side_named(title)
    is_unbroken = is_unbroken or is_cumulative or bool(reading.covers)
    if not reading.weeks and (months := _calendar_months(timeline, side, is_cumulative)):
        return _without_gaps(months, side) if reading.covers else months
    if interval := _reporting_interval(timeline):
        side = side or ("ending" if is_cumulative else assumed_side)
        if not side:
            raise _which_side_error(timeline, interval)
        bounds = _at_regular_intervals(timeline, interval, side)
        return _without_gaps(bounds, side) if is_unbroken else bounds
    if _is_daily(timeline):
        return _without_gaps((times, times + 1), side) if is_unbroken else (times, times + 1)
    if is_unbroken or (side and "week" not in words_of(title)):
        return _between_rows(times, side)
    if _has_plain_gaps(timeline, values):
        return times, times + 1
    raise _uneven_dates_error(timeline, values)


def _stated_periods(timeline: Timeline, ends: Floats, is_cumulative: bool) -> Bounds:
    if not is_cumulative:
        hint = "counts over a rolling window cannot be added up; use counts by day, or periods that do not overlap"
        overlaps = np.append(False, timeline.times[1:] < ends[:-1])
        timeline.sheet.reject_rows(overlaps, "this row's period overlaps the one before", hint)
    return timeline.times, ends


def _side_of_weeks(timeline: Timeline) -> str | None:
    weeks = timeline.sheet.reading.weeks
    if weeks not in CALENDARS:
        return weeks
    sides = {"iso": {1: "starting", 0: "ending"}, "mmwr": {0: "starting", 6: "ending"}}  # by days after Sunday
    return sides[weeks].get(int(np.median(timeline.times % 7))) if timeline.is_dated else None


def _without_gaps(bounds: Bounds, side: str | None) -> Bounds:
    """The bounds, with each gap given to the row that reports it."""
    first, end = bounds
    if side == "starting":
        return first, np.append(first[1:], end[-1])
    return np.append(first[0], end[:-1]), end


def _between_rows(times: Floats, side: str | None) -> Bounds:
    """Bounds that reach from each row to its neighbour.

    The row at the open end has none. If the reports follow a weekly pattern, it is like the one a week on.
    """
    if side == "starting":
        first, end = _between_rows(-times[::-1], "ending")
        return 1 - end[::-1], 1 - first[::-1]
    gaps = np.diff(times)
    opening = np.nan
    if len(gaps) > 1 and not np.ptp(gaps):
        opening = gaps[0]
    elif (week_on := np.flatnonzero(times == times[0] + 7)).size and (gaps[: week_on[0]] == 1).any():
        opening = gaps[week_on[0] - 1]
    return np.append(times[0] - opening, times[:-1]) + 1, times + 1


def _calendar_months(timeline: Timeline, side: str | None, is_cumulative: bool) -> Bounds | None:
    """Months, quarters or years, where all the dates are their first days or all their last."""
    if not timeline.is_dated or len(timeline.times) < 2 or timeline.times[-1] >= datetime.date.max.toordinal():
        return None
    for found, shift in (("starting", 0), ("ending", 1)):
        dates = [datetime.date.fromordinal(int(time) + shift) for time in timeline.times]
        if side not in (None, found) or any(date.day != 1 for date in dates):
            continue
        months = np.array([12 * date.year + date.month - 1 for date in dates])
        length = int(np.diff(months).min())
        title = words_of(timeline.sheet.title(timeline.column))
        if length not in (1, 3, 6, 12):
            return None
        is_named = any(unit in title for unit in ("month", "quarter", "year"))
        if is_cumulative and not (shift or side or is_named):
            message = "each total could be up to its date, or up to the end of the period that starts then"
            hint = timeline.sheet.reading.either("covers", "since_previous", "until_next")
            raise input_error(message, timeline.sheet.at(timeline.sheet.rows[0]), hint)
        months -= length * shift
        first, end = (np.array([month_start(month + on) for month in months], dtype=float) for on in (0, length))
        return first, end
    return None


def _is_on(timeline: Timeline, *days_of_year: str) -> Bools:
    """For each row but the first, whether its date is one of these, such as "12-31"."""
    return np.array([timeline.label(time)[5:] in days_of_year for time in timeline.times[1:]], dtype=bool)


def _reporting_interval(timeline: Timeline) -> int | None:
    """The days between regular reports, allowing for some that are late or missing."""
    gaps, weeks = np.diff(timeline.times), timeline.sheet.reading.weeks
    is_weekly = "week" in words_of(timeline.sheet.title(timeline.column))
    if len(gaps) and np.median(gaps) >= 7:
        # Weeks that restart each year leave a short one at its end.
        gaps = np.where(_is_on(timeline, "12-31", "01-01") & (gaps < 7), 7, gaps)
    if weeks:
        sheet = timeline.sheet
        hint = f"leave out `weeks`; for uneven reports there is {sheet.reading.option('covers', 'since_previous')}"
        sheet.reject_rows(np.append(False, gaps < 7 - _SLACK), "the rows are less than a week apart", hint)
        return 7
    if not len(gaps):
        return 7 if is_weekly else None
    for interval in _INTERVALS[:1] if is_weekly else _INTERVALS:
        multiples = np.maximum(np.round(gaps / interval), 1)
        is_regular = np.abs(gaps - multiples * interval) <= np.where(multiples == 1, _SLACK, 1)
        # Irregular reports can fit an interval by chance, so missing ones are allowed only if most gaps fit exactly.
        is_kept = (multiples == 1).all() or (gaps % interval == 0).mean() >= 0.5
        if is_regular.all() and is_kept and (multiples == 1).mean() >= 0.5:
            return interval
    return None


def _at_regular_intervals(timeline: Timeline, interval: int, side: str) -> Bounds:
    """The bounds of regular reports.

    A late one is longer and the next is shorter. A missing one, or a day left over at New Year, is a gap.
    """
    times, gaps = timeline.times, np.diff(timeline.times)
    is_made_up = (gaps + np.append(gaps[1:], 0) == 2 * interval) | (gaps + np.append(0, gaps[:-1]) == 2 * interval)
    is_left_over = _is_on(timeline, "01-01" if side == "starting" else "01-07") & ~is_made_up
    is_late = (gaps <= interval + _SLACK) & ~is_left_over
    lengths = np.where(is_late, gaps, np.minimum(gaps, interval))
    if side == "starting":
        return times, times + np.append(lengths, interval)
    return times + 1 - np.append(interval, lengths), times + 1


def _is_daily(timeline: Timeline) -> bool:
    """Whether the rows are daily, with dates missing only now and then and in no pattern."""
    times, gaps = timeline.times, np.diff(timeline.times)
    resumed = times[1:][gaps > 1]
    if not len(resumed):
        return True
    is_weekly_habit = (np.isin(resumed + 7, resumed) & np.isin(resumed + 14, resumed)).any() or (
        np.isin(resumed + 7, resumed).any() and len(set(resumed % 7)) == 1
    )
    has_no_weekend = timeline.is_dated and not np.isin(times % 7, (6, 0)).any() and (resumed % 7 == 1).any()
    is_sparse = len(resumed) == len(gaps) or len(resumed) > max(1, len(gaps) / 4)
    has_thinned = (np.convolve(gaps > 2, np.ones(3)) == 3).any()
    return not (is_weekly_habit or has_no_weekend or is_sparse or has_thinned)


def _has_plain_gaps(timeline: Timeline, values: Floats) -> bool:
    """Whether most rows are a day apart, and the counts beside each skip are too small to hold the days skipped."""
    times, values = timeline.times[np.isfinite(values)], values[np.isfinite(values)]
    gaps = np.diff(timeline.times).clip(max=7)
    skips = np.flatnonzero(np.diff(timeline.times) > 1)
    # Weekends have few cases, so a Monday that holds one need not stand out.
    is_habit = len(skips) > 2 and np.isin(timeline.times[skips] + 7, timeline.times[skips]).mean() > 0.6
    if is_habit or len(skips) > len(gaps) / 2 or len(times) < 3:
        return False
    for beside in (timeline.times[skips + 1], timeline.times[skips]):
        is_beside = np.isin(times, beside)
        if is_beside.all() or not is_beside.any():
            return False
        usual = np.interp(times[is_beside], times[~is_beside], values[~is_beside])
        days = gaps[skips][np.isin(beside, times)]
        if values[is_beside].sum() > (usual * np.sqrt(days)).sum():  # halfway, as a ratio, from one day to all
            return False
    return True


def _which_side_error(timeline: Timeline, interval: int) -> InputError:
    sheet = timeline.sheet
    if interval == 7:
        message = "the rows are a week apart, and each date could begin its week or end it"
        hint = sheet.reading.either("weeks", "starting", "ending") + ", or `no` for single days"
    else:
        message = f"the rows are {interval} days apart, and each date could begin its period or end it"
        hint = sheet.reading.either("covers", "until_next", "since_previous", "one_day")
    return input_error(message, sheet.at(sheet.header), hint)


def _uneven_dates_error(timeline: Timeline, values: Floats) -> InputError:
    sheet, gaps = timeline.sheet, np.diff(timeline.times)
    is_odd = (gaps > 1) & (gaps != np.median(gaps))
    n = int(np.argmax(is_odd if is_odd.any() else gaps > 1))
    before, after = map(timeline.label, timeline.times[n : n + 2])
    message = f"the rows skip from {before} to {after}, "
    message += "and a count could hold the days that are skipped, or only its own"
    since, own, until = (sheet.reading.option("covers", way) for way in ("since_previous", "one_day", "until_next"))
    hint = f"say which: {since}, as where a Monday holds the weekend; {own}; or {until}"
    if not sheet.reading.counts and (np.diff(values) < 0).sum() <= len(values) / 10:
        hint = f"if these are running totals, say {sheet.reading.option('counts', 'cumulative')}; otherwise {hint}"
    return input_error(message, sheet.at(sheet.rows[n + 1]), hint)
