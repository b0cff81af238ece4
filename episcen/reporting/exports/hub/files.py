"""A submission's rows as the file that the hub takes: CSV, or else Parquet with the hub's types."""

import datetime
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from episcen.errors import input_error, listed
from episcen.reporting.exports.hub.output_types import Cells
from episcen.reporting.exports.hub.tasks import Hub, Round
from episcen.reporting.exports.spreadsheets import as_csv

_TYPES: dict[str, tuple[Any, Callable[[str], Any]]] = {
    "double": (pa.float64(), float),
    "integer": (pa.int32(), int),
    "Date": (pa.date32(), datetime.date.fromisoformat),
}


def hub_file(hub: Hub, one: Round, model_id: str, rows: Sequence[Cells]) -> tuple[str, bytes]:
    """The file's name and its contents."""
    names = [*one.columns, "output_type", "output_type_id", "value"]
    if "csv" in one.formats:
        table = {name: np.array([row.get(name, "NA") for row in rows], dtype=object) for name in names}
        return f"{one.name}-{model_id}.csv", as_csv([table])
    if "parquet" not in one.formats:
        raise input_error(f"the hub takes only {listed(one.formats)}", hub.location, "episcen writes csv and parquet")
    columns, sink = {}, pa.BufferOutputStream()
    for name in names:
        stored, parse = _TYPES.get(hub.types[name], (pa.string(), str))
        try:
            columns[name] = pa.array([parse(row[name]) if name in row else None for row in rows], stored)
        except (ValueError, OverflowError, pa.ArrowException):
            message = f"the hub's {name} is of the type {hub.types[name]}, which cannot hold these values"
            raise input_error(message, hub.location) from None
    pq.write_table(pa.table(columns), sink)
    return f"{one.name}-{model_id}.parquet", sink.getvalue().to_pybytes()
