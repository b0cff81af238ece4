"""Series by day or by week, as quantiles or as replicates. Weeks are formed within each replicate."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from episcen.analysis.summaries import summarise
from episcen.expressions.graph import Floats
from episcen.storage.folder import Folder, Rows


@dataclass(frozen=True)
class Trajectories:
    """Every replicate's values of one series, in one arm at one sweep point."""

    keys: dict[str, Any]  # the arm, the swept columns, the output and the stratum
    last_days: Any  # of each period
    values: Floats  # (replicates, periods)


def trajectories_of(folder: Folder, outputs: Sequence[str]) -> Iterator[Trajectories]:
    """The daily trajectories of some outputs. The stored table holds one arm and sweep point after another."""
    case_columns = ["arm", *folder.swept.values()]
    case: tuple[Any, ...] = ()
    held: list[Rows] = []
    for part in folder.parts("trajectories", outputs):
        changes = np.flatnonzero(np.any([part[column][1:] != part[column][:-1] for column in case_columns], axis=0)) + 1
        for rows in np.split(np.arange(len(part["day"])), changes):
            if (own := tuple(part[column][rows[:1]].tolist()[0] for column in case_columns)) != case:
                yield from _split(held, dict(zip(case_columns, case, strict=False)))
                case, held = own, []
            held.append({name: part[name][rows] for name in ("replicate", "output", "stratum", "day", "value")})
    yield from _split(held, dict(zip(case_columns, case, strict=False)))


def _split(parts: list[Rows], keys: dict[str, Any]) -> Iterator[Trajectories]:
    if not parts:
        return
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    rows_a_replicate = int(np.count_nonzero(rows["replicate"] == 0))
    values = rows["value"].reshape(-1, rows_a_replicate)
    firsts = np.flatnonzero(rows["day"][:rows_a_replicate] == 0)
    for first, end in zip(firsts, [*firsts[1:], rows_a_replicate], strict=True):
        names = {name: rows[name][first] for name in ("output", "stratum")}
        yield Trajectories(keys | names, np.arange(end - first), values[:, first:end])


def first_whole_week(folder: Folder, last_weekday: int) -> int:
    """The day on which it begins: day 0, if the run has no dates."""
    start = folder.record["start"]
    return (last_weekday + 1 - datetime.date.fromisoformat(start).weekday()) % 7 if start else 0


def weekly(series: Trajectories, folder: Folder, last_weekday: int) -> Trajectories:
    """The series by whole weeks: a flow is added up, and anything else is taken on the week's last day."""
    first = first_whole_week(folder, last_weekday)
    weeks = max(series.values.shape[1] - first, 0) // 7
    days = series.values[:, first : first + 7 * weeks].reshape(len(series.values), weeks, 7)
    is_flow = folder.record["outputs"][series.keys["output"]]["is_flow"]
    return Trajectories(series.keys, first + 6 + 7 * np.arange(weeks), days.sum(axis=2) if is_flow else days[:, :, -1])


def _keyed(series: Trajectories, folder: Folder, times: int) -> Rows:
    days = np.tile(series.last_days, times)
    keys = {name: np.full(len(days), value, dtype=object) for name, value in series.keys.items()}
    return keys | {"day": days, "date": np.datetime64(folder.record["start"] or "NaT", "D") + days}


def summary_rows(series: Trajectories, folder: Folder) -> Rows:
    """The mean, sd and quantiles in each period, as in series.parquet."""
    return (
        _keyed(series, folder, 1)
        | summarise(series.values.T, folder.levels, folder.is_random or len(series.values) > 1).columns()
    )


def sample_rows(series: Trajectories, folder: Folder) -> Rows:
    """A row for each replicate and period."""
    numbers = np.repeat(np.arange(len(series.values)), len(series.last_days))
    return _keyed(series, folder, len(series.values)) | {"replicate": numbers, "value": series.values.ravel()}
