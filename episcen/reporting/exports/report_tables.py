"""What will be reported, by the data's own periods or by week: as tables, or in the hubverse's general format."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np

from episcen.errors import input_error
from episcen.reporting.exports import by_period, hubverse
from episcen.reporting.exports.samples import Samples, day_after_data, samples_of_reports
from episcen.storage.folder import Folder, Rows


def reports_by_period(folder: Folder, names: Sequence[str], last_weekday: int | None) -> list[Samples]:
    """By weeks that end on `last_weekday`; or with None, by the data's own periods."""
    reports = list(samples_of_reports(folder, names))
    if last_weekday is None:
        return [one.predicted() for one in reports]
    weekly = [one.weekly(by_period.first_whole_week(folder, last_weekday)) for one in reports]
    for one in weekly:
        if not len(one.first):
            message = f"the reports of '{one.keys['output']}' make up no whole week that ends on that weekday"
            raise input_error(message, hint="leave out --by week, or give the data's own day with --week-ends")
    return weekly


def report_rows(one: Samples, folder: Folder, each_replicate: bool) -> Rows:
    """The rows of a table of series, in which `day` and `date` are a period's last."""
    series = by_period.Trajectories(one.keys, one.end - 1, one.values)
    return (by_period.sample_rows if each_replicate else by_period.summary_rows)(series, folder)


def default_reference(reports: Sequence[Samples], folder: Folder) -> datetime.date | None:
    """The last day of the first period that ends after the data."""
    after = day_after_data(folder)
    ends = [int(end) for one in reports for end in one.end if end > after]
    start = folder.record["start"]
    return datetime.date.fromisoformat(start) + datetime.timedelta(min(ends, default=after) - 1) if start else None


def model_outputs(
    reports: Sequence[Samples],
    folder: Folder,
    each_replicate: bool,
    location: str | None,
    reference: datetime.date | None,
) -> Iterator[Rows]:
    """Horizon 0 is the period with the reference date; or with no dates, the first after the data."""
    day = (reference - datetime.date.fromisoformat(folder.record["start"])).days if reference else None
    for one in reports:
        # The mean length serves for months too. A level's reports are of one day, some days apart.
        gaps = np.diff(one.end)[-12:]
        period = float(gaps.mean()) if len(gaps) and np.ptp(gaps) <= 3 else float((one.end - one.first)[-1])
        own = day_after_data(folder) if day is None else day
        nearest = int(np.searchsorted(one.end, own, "right").clip(max=len(one.end) - 1))
        zero = one.end[nearest] - 1
        beyond = (zero - own) // period if own < one.first[0] or own > zero else 0
        rows = report_rows(one, folder, each_replicate)
        horizons = (np.round((rows["day"] - zero) / period) + beyond).astype(int)
        yield hubverse.model_output(rows, folder, horizons, location, reference)
