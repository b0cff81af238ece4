"""A tiny kernel with a known answer, which shows whether this numba passes arguments and results as we expect."""

import numpy as np

from episcen.engines.arrays import Floats
from episcen.engines.jit.decorators import inline

ANSWER = 40


def arguments() -> tuple[Floats, tuple[int, float]]:
    return np.arange(6.0).reshape(2, 3), (1, 8.125)


def function(table: Floats, row_and_scale: tuple[int, float]) -> int:
    row, scale = row_and_scale
    return int(_last(table, row) * scale)


@inline
def _last(table: Floats, row: int) -> float:
    last: float = table[row, table.shape[1] - 1]
    return last
