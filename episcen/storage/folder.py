"""A finished results folder, opened for reading."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from episcen.analysis.summaries import quantile_name
from episcen.errors import InputError, input_error
from episcen.inputs.files import shown
from episcen.number_format import short_name
from episcen.storage.manifest import FORMAT_VERSION, RECORD
from episcen.storage.parquet import Labels, joined, length, plain, read_table
from episcen.storage.staging import finish_publishing

Rows = dict[str, NDArray[Any]]
_MAIN_OUTPUTS, _MOST_NAMED = 8, 16


class Folder:
    """The tables of a results folder, and its record: the contents of run.json."""

    def __init__(self, path: Path) -> None:
        self.path = path
        finish_publishing(path)
        if not (path / RECORD).is_file():
            hint = "name the folder that `episcen run` wrote, such as results/NAME"
            raise input_error(f"'{shown(path)}' is not a results folder: it has no {RECORD}", hint=hint)
        try:
            self.record: dict[str, Any] = json.loads((path / RECORD).read_text(encoding="utf-8"))
            if (version := self.record["format_version"]) > FORMAT_VERSION:
                message = (
                    f"'{shown(path)}' is in format {version}, and this episcen reads up to format {FORMAT_VERSION}"
                )
                raise input_error(message, hint="upgrade episcen")
            self.command: str = self.record["command"]
            self.arms: list[str] = self.record["arms"]
            self.swept: dict[str, str] = self.record["swept"]  # each name's column
            self.metrics: dict[str, dict[str, Any]] = self.record["metrics"]
            self.levels: list[float] = self.record["quantiles"]
            self.files: dict[str, str] = self.record["files"]
        except (OSError, ValueError, KeyError, TypeError):
            raise self._damaged(RECORD) from None
        self._tables: dict[str, Rows] = {}

    def _damaged(self, name: str) -> InputError:
        return input_error(f"'{shown(self.path / name)}' is missing or damaged", hint="run the scenario again")

    def has(self, table: str) -> bool:
        return f"{table}.parquet" in self.files

    def parts(self, table: str, outputs: Sequence[str] | None = None) -> Iterator[Rows]:
        """A table a part at a time, for one that may be too large to hold; with `outputs`, only their rows."""
        try:
            for part in read_table(self.path / f"{table}.parquet"):
                if outputs is not None and isinstance(names := part["output"], Labels):
                    kept = np.isin(np.array(names.names, dtype=object), list(outputs))[names.which]
                    part = {name: column[kept] for name, column in part.items()}
                if length(part):
                    yield {name: plain(column) for name, column in part.items()}
        except (OSError, pa.ArrowException):
            raise self._damaged(f"{table}.parquet") from None

    def __getitem__(self, table: str) -> Rows:
        """A whole table; it has no columns if it has no rows."""
        if table not in self._tables:
            try:
                whole = joined(list(read_table(self.path / f"{table}.parquet")))
            except (OSError, pa.ArrowException):
                raise self._damaged(f"{table}.parquet") from None
            self._tables[table] = {name: plain(column) for name, column in whole.items()}
        return self._tables[table]

    def series_of(self, outputs: Sequence[str]) -> Rows:
        parts = list(self.parts("series", outputs))
        return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}

    @property
    def main_outputs(self) -> list[str]:
        """The outputs to draw: those that are observed, named or asked about; failing that, the compartments."""
        outputs, observed = self.record["outputs"], self["observed"]["output"] if self.has("observed") else ()
        chosen = [
            name
            for name, one in outputs.items()
            if one["role"] == "output" or (one["is_in_a_metric"] and one["role"] != "intervention")
        ]
        everyone = [name for name, one in outputs.items() if one["role"] == "compartment" and name != "immune"]
        is_thin = len(chosen) < 2 or self.record["kind"] == "network"
        others = [*everyone, *["infections", "measured_r"] * (self.record["kind"] == "network")] * is_thin
        named = list(dict.fromkeys([*observed, *chosen]))[:_MOST_NAMED]
        return list(dict.fromkeys([*named, *others]))[: max(len(named), _MAIN_OUTPUTS)]

    @property
    def is_random(self) -> bool:
        return bool(self.record["replicates"] > 1)

    @property
    def interval(self) -> tuple[str, str] | None:
        """The columns of the outermost quantiles."""
        return (
            (quantile_name(self.levels[0]), quantile_name(self.levels[-1]))
            if len(self.levels) > 1 and self.is_random
            else None
        )

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        """Each sweep point's columns and their values; one empty point if nothing was swept."""
        return list({tuple(case["point"].values()): case["point"] for case in self.record["cases"]}.values())

    @cached_property
    def _replicates(self) -> dict[tuple[Any, ...], int]:
        return {tuple(case["point"].values()): case["replicates"] for case in self.record["cases"]}

    def replicates_at(self, row: dict[str, Any]) -> int:
        """At a row's sweep point. One with nothing random has a single replicate."""
        return self._replicates[tuple(row[column] for column in self.swept.values())]

    def label(self, name: str) -> str:
        """A metric's or an output's name for a reader: its `label`, or else the name with spaces."""
        entry = self.metrics.get(name) or self.record.get("outputs", {}).get(name, {})
        return str(entry.get("label") or name.replace("_", " "))

    def arm_label(self, arm: str) -> str:
        return str(self.record.get("arm_labels", {}).get(arm) or arm.replace("_", " "))

    def point_name(self, point: dict[str, Any]) -> str:
        return ", ".join(f"{short_name(name, self.swept)} = {point[column]}" for name, column in self.swept.items())


def where(rows: Rows, conditions: dict[str, Any] | None = None, /, **named: Any) -> Rows:
    """The rows in which each column has the given value."""
    if not rows:
        return rows
    keep = np.ones(len(next(iter(rows.values()))), dtype=bool)
    for column, value in {**(conditions or {}), **named}.items():
        keep &= rows[column] == value
    return {name: values[keep] for name, values in rows.items()}


def each(rows: Rows) -> list[dict[str, Any]]:
    """A table's rows, each as a dict."""
    return [
        dict(zip(rows, values, strict=True))
        for values in zip(*(column.tolist() for column in rows.values()), strict=True)
    ]
