"""The types of what kernels take, and the widths of their vectors.

Inside a kernel an array is mostly a bare pointer (jit/pointers.py), and keeps the type that it has here.
"""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Streams = NDArray[np.uint64]  # the states of random streams
Keys = NDArray[np.uint64]  # one for each replicate, from which its streams are derived
Stop = NDArray[np.uint8]  # one element, set by another thread to end the work early
Simd = Any  # a vector of jit/simd.py, or a plain number in its place; only numba knows which

CHUNK = 8  # cells that one vector instruction takes
LANES = 32  # replicates that run side by side


def address_of(array: NDArray[Any]) -> int:
    """Of a contiguous array's first element. numpy's own way takes several times as long."""
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return int(array.ctypes.data)
