"""Each replicate's values of a series over spans of days, and their sums over other periods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episcen.expressions.graph import Floats, Indices
from episcen.reporting.exports.by_period import trajectories_of
from episcen.storage.folder import Folder, Rows, where


@dataclass(frozen=True)
class Samples:
    """One series in one arm. Each span runs from `first` up to but not including `end`, in the run's days."""

    keys: dict[str, Any]  # the arm, the swept columns, the output and the stratum
    first: Indices
    end: Indices
    values: Floats  # (replicates, spans)
    is_flow: bool
    known: int = 0  # so many of the first spans are data, and not predicted

    def over(self, first: int, end: int) -> Floats | None:
        """A flow's sum over a period, or a level on its last day. None unless spans fill it and one is predicted."""
        first = first if self.is_flow else end - 1
        within = np.flatnonzero((first <= self.first) & (self.end <= end))
        if (self.end - self.first)[within].sum() != end - first or within[-1] < self.known:
            return None
        return np.asarray(self.values[:, within].sum(axis=1))

    def predicted(self) -> "Samples":
        own = slice(self.known, None)
        return replace(self, first=self.first[own], end=self.end[own], values=self.values[:, own], known=0)

    def weekly(self, first_day: int) -> "Samples":
        """By whole weeks, of which one begins on `first_day`."""
        sums = {day: self.over(day, day + 7) for day in range(first_day - 7, self.end[-1], 7)}
        whole = {day: values for day, values in sums.items() if values is not None}
        first = np.array(list(whole), dtype=np.intp)
        values = np.reshape(list(whole.values()), (len(whole), len(self.values))).T
        return replace(self, first=first, end=first + 7, values=values, known=0)


def reported_series(folder: Folder) -> dict[str, dict[str, Any]]:
    """The columns of the data whose reports the folder predicts: it is a forecast, or a run with noise."""
    if not folder.has("forecast_samples"):
        return {}
    return dict((folder.record.get("forecast") or folder.record["noise"])["series"])


def day_after_data(folder: Folder) -> int:
    """The day after the last report that was in, which may be earlier than the day after the as-of date."""
    if "noise" in folder.record:
        return int(folder.record["noise"]["day_after_data"])
    ends = folder["fitted"]["day"] + folder["fitted"]["days"]
    return int(ends[ends <= folder.record["forecast"]["today"]].max())


def samples_of_reports(folder: Folder, names: Sequence[str]) -> Iterator[Samples]:
    """What will be reported. A forecast's data come first, to fill a week that has already begun."""
    table = _without_dates(folder, "forecast_samples")
    for name in names:
        is_flow = folder.record["outputs"][reported_series(folder)[name]["output"]]["is_flow"]
        of_series = where(table, series=name)
        for arm in folder.arms if of_series and len(of_series["day"]) else ():
            rows = where(of_series, arm=arm)
            first, places = np.unique(rows["day"], return_index=True)
            end = first + rows["days"][places]
            values = np.full((rows["replicate"].max() + 1, len(first)), np.nan)
            values[rows["replicate"], np.searchsorted(first, rows["day"])] = rows["value"]
            own = Samples({"arm": arm, "output": name, "stratum": "all"}, first, end, values, is_flow)
            yield _after_data(own, where(folder["fitted"], series=name)) if folder.has("fitted") else own


def _without_dates(folder: Folder, table: str) -> Rows:
    """Read afresh, so that the folders of many locations do not each keep theirs."""
    parts = list(folder.parts(table))
    names = ("arm", "series", "day", "days", "replicate", "value") if parts else ()
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _after_data(own: Samples, data: Rows) -> Samples:
    is_earlier = data["day"] + data["days"] <= own.first[0]
    first, days, observed = (data[name][is_earlier] for name in ("day", "days", "observed"))
    return replace(
        own,
        first=np.append(first, own.first),
        end=np.append(first + days, own.end),
        values=np.hstack([np.tile(observed, (len(own.values), 1)), own.values]),
        known=len(first),
    )


def samples_of_outputs(folder: Folder, names: Sequence[str]) -> Iterator[Samples]:
    """The model's own daily series, from a folder with trajectories."""
    for one in trajectories_of(folder, names):
        is_flow = folder.record["outputs"][one.keys["output"]]["is_flow"]
        yield Samples(one.keys, one.last_days, one.last_days + 1, one.values, is_flow)
