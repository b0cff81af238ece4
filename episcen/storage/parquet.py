"""Tables as numpy columns, to and from Parquet. Arrow's own conversions would import pandas, which is slow to start."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike, NDArray

_STORED = {"f": (pa.float64(), np.float64), "M": (pa.date32(), np.int32)}  # by numpy's kind


@dataclass(frozen=True)
class Labels:
    """A column of text: a few names, and which of them each row has."""

    names: Sequence[str]
    which: NDArray[Any]

    @classmethod
    def of(cls, rows: Iterable[str]) -> "Labels":
        numbers: dict[str, int] = {}
        which = np.array([numbers.setdefault(row, len(numbers)) for row in rows], dtype=np.int32)
        return cls(list(numbers), which)

    def __len__(self) -> int:
        return len(self.which)

    def __getitem__(self, rows: Any) -> "Labels":
        return Labels(self.names, self.which[rows])


Column = NDArray[Any] | Labels
Table = dict[str, Column]


def repeated(value: str | float, rows: int) -> Column:
    return Labels([value], np.zeros(rows, dtype=np.int32)) if isinstance(value, str) else np.full(rows, value)


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Table:
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {name: Labels.of(cells) if isinstance(cells[0], str) else np.array(cells) for name, cells in columns.items()}


def length(table: Table) -> int:
    return len(next(iter(table.values())))


def joined(tables: Sequence[Table]) -> Table:
    """One under another. A column that a table lacks is missing in its rows."""
    whole: Table = {}
    for name in dict.fromkeys(name for table in tables for name in table):
        parts = [table[name] if name in table else np.full(length(table), np.nan) for table in tables]
        labels = [part for part in parts if isinstance(part, Labels)]
        if labels:
            every = Labels.of(name for part in labels for name in part.names)
            firsts = np.cumsum([0, *(len(part.names) for part in labels)])
            which = np.concatenate([part.which + first for part, first in zip(labels, firsts, strict=False)])
            whole[name] = Labels(every.names, every.which[which])
        else:
            whole[name] = np.concatenate([part for part in parts if not isinstance(part, Labels)])
    return whole


def _buffer(values: ArrayLike, dtype: Any = None) -> Any:
    return pa.py_buffer(np.ascontiguousarray(values, dtype=dtype))


def _to_arrow(column: Column) -> Any:
    if isinstance(column, Labels):
        encoded = [name.encode(errors="replace") for name in column.names]
        offsets = _buffer(np.cumsum([0, *map(len, encoded)]), np.int32)
        names = pa.Array.from_buffers(pa.string(), len(encoded), [None, offsets, pa.py_buffer(b"".join(encoded))])
        kind = pa.dictionary(pa.int32(), pa.string())
        return pa.DictionaryArray.from_buffers(kind, len(column), [None, _buffer(column.which, np.int32)], names)
    if column.dtype.kind == "b":
        return pa.Array.from_buffers(pa.bool_(), len(column), [None, _buffer(np.packbits(column, bitorder="little"))])
    missing = np.isnan(column)
    valid = _buffer(np.packbits(~missing, bitorder="little")) if missing.any() else None
    kind, dtype = _STORED.get(column.dtype.kind, (pa.int64(), np.int64))
    return pa.Array.from_buffers(kind, len(column), [valid, _buffer(column.astype(dtype, copy=False))])


def _from_arrow(array: Any) -> Column:
    if pa.types.is_dictionary(array.type):
        which = _from_arrow(array.indices)
        assert not isinstance(which, Labels)
        return Labels(array.dictionary.to_pylist(), which)
    if pa.types.is_boolean(array.type):
        return np.array(array.to_pylist(), dtype=bool)
    is_date = pa.types.is_date32(array.type)
    dtype = np.dtype("int32" if is_date else str(array.type))
    valid, content = array.buffers()
    values = np.frombuffer(content or b"", dtype, len(array), array.offset * dtype.itemsize)
    values = values.astype("datetime64[D]" if is_date else dtype)
    if array.null_count:
        bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[array.offset :]
        values[bits[: len(array)] == 0] = "NaT" if is_date else np.nan
    return values


def write_table(path: Path, parts: Iterable[Table]) -> None:
    """Write parts that have the same columns, one under another."""
    writer = None
    with path.open("wb") as file:
        for part in parts:
            table = pa.Table.from_arrays([_to_arrow(column) for column in part.values()], list(part))
            # Without Arrow's own schema, text reads back as plain text in every tool.
            writer = writer or pq.ParquetWriter(file, table.schema, store_schema=False)
            writer.write_table(table)
        if writer:
            writer.close()


def column_names(path: Path) -> list[str]:
    with path.open("rb") as file:
        return list(pq.ParquetFile(file).schema_arrow.names)


def read_table(path: Path) -> Iterable[Table]:
    """A table in parts, one for each of the file's row groups."""
    with path.open("rb") as file:
        schema = pq.ParquetFile(file).schema_arrow
        texts = [n for n, field in enumerate(schema) if pa.types.is_string(field.type)]
        reader = pq.ParquetFile(file, read_dictionary=texts)
        for group in range(reader.num_row_groups):
            for batch in reader.read_row_group(group, use_threads=False).to_batches():
                yield dict(zip(schema.names, map(_from_arrow, batch.columns), strict=True))


def plain(column: Column) -> NDArray[Any]:
    return np.array(column.names, dtype=object)[column.which] if isinstance(column, Labels) else column
