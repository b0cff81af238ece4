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
class Paths:
    """One series of one arm and sweep point."""

    keys: dict[str, Any]  # the arm, the swept columns, the output and the stratum
    last_days: Any  # of each period
    values: Floats  # (replicates, periods)


def paths_of(folder: Folder, outputs: Sequence[str]) -> Iterator[Paths]:
    """Day by day, from stored trajectories, which hold one arm and sweep point after another."""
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


def _split(parts: list[Rows], keys: dict[str, Any]) -> Iterator[Paths]:
    if not parts:
        return
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    each = int(np.count_nonzero(rows["replicate"] == 0))
    values, firsts = rows["value"].reshape(-1, each), np.flatnonzero(rows["day"][:each] == 0)
    for first, end in zip(firsts, [*firsts[1:], each], strict=True):
        yield Paths(
            keys | {name: rows[name][first] for name in ("output", "stratum")},
            np.arange(end - first),
            values[:, first:end],
        )


def weekly(paths: Paths, folder: Folder, last_weekday: int) -> Paths:
    """Whole weeks: events are added up, and a level is taken on the last day. With no dates, day 0 begins one."""
    start = folder.record["start"] and datetime.date.fromisoformat(folder.record["start"])
    first = (last_weekday + 1 - start.weekday()) % 7 if start else 0
    weeks = max(paths.values.shape[1] - first, 0) // 7
    days = paths.values[:, first : first + 7 * weeks].reshape(len(paths.values), weeks, 7)
    is_flow = folder.record["outputs"][paths.keys["output"]]["is_flow"]
    return Paths(paths.keys, first + 6 + 7 * np.arange(weeks), days.sum(axis=2) if is_flow else days[:, :, -1])


def _keyed(paths: Paths, folder: Folder, times: int) -> Rows:
    days = np.tile(paths.last_days, times)
    keys = {name: np.full(len(days), value, dtype=object) for name, value in paths.keys.items()}
    return keys | {"day": days, "date": np.datetime64(folder.record["start"] or "NaT", "D") + days}


def summary_rows(paths: Paths, folder: Folder) -> Rows:
    """As in series.parquet."""
    return _keyed(paths, folder, 1) | summarise(paths.values.T, folder.levels, folder.is_random).columns(folder.levels)


def sample_rows(paths: Paths, folder: Folder) -> Rows:
    numbers = np.repeat(np.arange(len(paths.values)), len(paths.last_days))
    return _keyed(paths, folder, len(paths.values)) | {"replicate": numbers, "value": paths.values.ravel()}
