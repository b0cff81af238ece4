"""The hubverse's model-output format: task columns, then output_type, output_type_id and value."""

import datetime
import re

import numpy as np

from episcen.analysis.summaries import quantile_name
from episcen.errors import Location, input_error
from episcen.storage.folder import Folder, Rows

# The format's own columns. A swept name that is one of these gets a prefix.
_TASK_COLUMNS = ("reference_date", "scenario_id", "target", "horizon", "location", "target_end_date")
_OTHER_COLUMNS = ("output_type", "output_type_id", "model_id")


def require_model_id(model_id: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9_]+-[A-Za-z0-9_]+", model_id):
        message = "a hub's model id is TEAM-MODEL, each of letters, digits and _"
        raise input_error(message, Location(f"--model-id {model_id}"))


def file_name(folder: Folder, model_id: str, reference: datetime.date | None) -> str:
    require_model_id(model_id)
    if reference and not folder.record["start"]:
        raise input_error("the run has no dates", Location("--reference-date"), "give the scenario a `start`")
    return f"{reference or folder.record['start'] or 'round_1'}-{model_id}.csv"


def horizons_of(rows: Rows, folder: Folder, period: int, reference: datetime.date | None) -> np.ndarray:
    """Horizon 0 is the period with the reference date, or day 0."""
    day = (reference - datetime.date.fromisoformat(folder.record["start"])).days if reference else 0
    return np.asarray((rows["day"] - day) // period)


def model_output(
    rows: Rows, folder: Folder, horizons: np.ndarray, location: str | None, reference: datetime.date | None
) -> Rows:
    """A hub's rows, from rows of quantiles or of replicates."""
    kind, index, ids, values = _outputs(rows, folder)
    known = ~np.isnan(values)
    index = index[known]
    start = folder.record["start"] and datetime.date.fromisoformat(folder.record["start"])
    tasks: Rows = {"reference_date": np.full(len(index), np.datetime64(reference or start))} if start else {}
    tasks["scenario_id"] = rows["arm"][index]
    for column in folder.swept.values():
        is_taken = column.casefold() in _TASK_COLUMNS + _OTHER_COLUMNS
        tasks[f"sweep_{column}" if is_taken else column] = rows[column][index]
    tasks |= {"target": rows["output"][index], "stratum": rows["stratum"][index]}
    if location:
        tasks["location"] = np.full(len(index), location)
    tasks["horizon"] = horizons[index]
    if start:
        tasks["target_end_date"] = rows["date"][index]
    return tasks | {"output_type": np.full(len(index), kind), "output_type_id": ids[known], "value": values[known]}


def _outputs(rows: Rows, folder: Folder) -> tuple[str, np.ndarray, np.ndarray, np.ndarray]:
    """The type of output; and for each value the row that it comes from, its id, and the value."""
    index = np.arange(len(rows["day"]))
    if "replicate" in rows:
        # An id is shared by all that one replicate gives, in every arm, since those belong together.
        return "sample", index, rows["replicate"] + 1, rows["value"]
    names = list(map(quantile_name, folder.levels))
    ids = np.tile([name.removeprefix("q") for name in names], len(index))
    return "quantile", np.repeat(index, len(names)), ids, np.column_stack([rows[name] for name in names]).ravel()
