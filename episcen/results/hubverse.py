"""The hubverse's model-output format: task columns, then output_type, output_type_id and value."""

import datetime
import re

import numpy as np

from episcen.analysis.summaries import quantile_name
from episcen.errors import Location, refuse
from episcen.results.folder import Folder, Rows

_TASKS = (
    "reference_date",
    "scenario_id",
    "target",
    "horizon",
    "location",
    "target_end_date",
    "output_type",
    "output_type_id",
    "model_id",
)


def file_name(folder: Folder, model_id: str, reference: datetime.date | None) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_]+-[A-Za-z0-9_]+", model_id):
        raise refuse(
            "a hub's model id is TEAM-MODEL, each of letters, digits and _", Location(f"--model-id {model_id}")
        )
    if reference and not folder.record["start"]:
        raise refuse("the run has no dates", Location("--reference-date"), "give the scenario a `start`")
    return f"{reference or folder.record['start'] or 'round_1'}-{model_id}.csv"


def model_output(
    rows: Rows, folder: Folder, period: int, location: str | None, reference: datetime.date | None
) -> Rows:
    """From rows of quantiles or of replicates. Horizon 0 is the period that holds the reference date, by default
    day 0.
    """
    if "replicate" in rows:
        # An id is shared by all that one replicate gives, in every arm, since those belong together.
        kind, ids, values, index = "sample", rows["replicate"] + 1, rows["value"], np.arange(len(rows["day"]))
    else:
        names = list(map(quantile_name, folder.levels))
        kind, index = "quantile", np.repeat(np.arange(len(rows["day"])), len(names))
        ids, values = (
            np.tile([name[1:] for name in names], len(rows["day"])),
            np.stack([rows[name] for name in names], axis=1).ravel(),
        )
    known = ~np.isnan(values)
    index, start = index[known], folder.record["start"] and datetime.date.fromisoformat(folder.record["start"])
    tasks: Rows = {"reference_date": np.full(len(index), np.datetime64(reference or start))} if start else {}
    tasks["scenario_id"] = rows["arm"][index]
    tasks |= {
        "sweep_" * (column.casefold() in _TASKS) + column: rows[column][index] for column in folder.swept.values()
    }
    tasks |= {"target": rows["output"][index], "stratum": rows["stratum"][index]}
    tasks |= {"location": np.full(len(index), location)} if location else {}
    tasks["horizon"] = (rows["day"][index] - ((reference - start).days if reference else 0)) // period
    tasks |= {"target_end_date": rows["date"][index]} if start else {}
    return tasks | {"output_type": np.full(len(index), kind), "output_type_id": ids[known], "value": values[known]}
