"""A pandas DataFrame or Series in the place of a file. It is read as the file that it would be saved as."""

import hashlib
import io
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from episcen import limits
from episcen.errors import input_error

_FILE_KEYS = ("file", "data", "draws", "weights", "over_time", "on_days")


@dataclass(frozen=True)
class Frame:
    """A frame as it was when it was given. `name` is that of its file in a results folder."""

    name: str
    content: bytes

    @classmethod
    def of(cls, value: Any) -> "Frame":
        if _is_bare(value):  # such as a matrix with no labels. With an exponent, 1.234 is never taken for thousands.
            content, suffix = value.to_csv(header=False, index=False, float_format="%.17e").encode(), "csv"
        else:
            content, suffix = _as_parquet(value), "parquet"
        return cls(f"{type(value).__name__}-{hashlib.sha256(content).hexdigest()[:8]}.{suffix}", content)


def is_frame(value: Any, kinds: tuple[str, ...] = ("DataFrame", "Series")) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has a frame has imported it, and nobody else waits for that
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def snapshot(value: Any, key: str = "", depth: int = 0) -> Any:
    """A copy that the caller's later changes do not reach, with a `Frame` for each frame that stands for a file.

    Any other Series is a list, as an array is.
    """
    if depth > limits.YAML_DEPTH:
        raise input_error(f"the scenario is nested more than {limits.YAML_DEPTH} deep")
    if is_frame(value) and key.rpartition(".")[2] in _FILE_KEYS:
        return Frame.of(value)
    if is_frame(value, ("DataFrame",)):
        hint = "a table goes where a file's name does, as in {'file': frame, 'by': 'age'}"
        raise input_error(f"'{key}' cannot be a DataFrame", hint=hint)
    if isinstance(value, Mapping):
        return {name: snapshot(item, str(name), depth + 1) for name, item in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [snapshot(item, "", depth + 1) for item in value]
    return value


def with_frames_named(value: Any, path_of: Callable[[Frame], str]) -> Any:
    """The same, with a path for each `Frame`."""
    if isinstance(value, Mapping):
        return {key: with_frames_named(item, path_of) for key, item in value.items()}
    return path_of(value) if isinstance(value, Frame) else value


def frames_in(value: Any) -> Iterator[Frame]:
    if isinstance(value, Frame):
        yield value
    elif isinstance(value, Mapping):
        for item in value.values():
            yield from frames_in(item)


def _is_bare(value: Any) -> bool:
    """Whether a DataFrame's rows and columns have only the numbers that pandas gives them."""
    return len(value.axes) == 2 and all(not axis.name and list(axis) == list(range(len(axis))) for axis in value.axes)


def _as_parquet(value: Any) -> bytes:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = value.to_frame("value" if value.name is None else value.name) if isinstance(value, pd.Series) else value
    columns = [(name, table.index.get_level_values(n)) for n, name in enumerate(table.index.names)]
    if table.index.names == [None] and pd.api.types.is_integer_dtype(table.index):
        # Mere row numbers, unless a Series has nothing else to place its values by.
        columns = [("day", table.index)] if isinstance(value, pd.Series) else []
    columns = [(name, cells) for name, cells in columns if name is None or name not in table.columns]
    columns = [_placed(name, pd.Series(cells)) for name, cells in (*columns, *table.items())]
    arrays = [pa.array(_cells(cells), from_pandas=True) for _, cells in columns]
    content = io.BytesIO()
    pq.write_table(pa.table(arrays, names=[_title(name) for name, _ in columns]), content)
    return content.getvalue()


def _placed(name: Any, column: Any) -> tuple[Any, Any]:
    """Weeks and months as a table would give them, so that there is no doubt of their days."""
    kind = str(column.dtype)
    if kind.startswith("period[W"):
        return "week_ending", column.dt.end_time.dt.normalize()
    return ("month", column.dt.strftime("%b %Y")) if kind == "period[M]" else (name, column)


def _title(name: Any) -> str:
    if isinstance(name, tuple):
        return " ".join(map(_title, name)).strip()
    return "" if name is None else name.strftime("%Y-%m-%d") if hasattr(name, "isoformat") else _label(name)


def _cells(column: Any) -> Any:
    import pandas as pd

    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_localize(None)  # the date where it was observed, and not in Greenwich
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_dtype(column):
        return column
    column = column.astype(object)
    if pd.api.types.infer_dtype(column) in ("floating", "integer", "mixed-integer-float"):
        return pd.to_numeric(column)
    return [None if pd.isna(cell) else _label(cell) for cell in column]


def _label(cell: Any) -> str:
    """As a file would have it. The bins of `pandas.cut` become bands of whole years, such as 5-14."""
    if type(cell).__name__ == "Interval" and cell.closed == "left" and cell.left % 1 == 0:
        if cell.right == float("inf"):
            return f"{cell.left:g}+"
        if cell.right % 1 == 0:
            return f"{cell.left:g}-{cell.right - 1:g}"
    return str(cell)
