"""The hash behind every random stream, in plain Python so that numpy and the kernels can share it."""

from typing import Any

import numpy as np


def splitmix64(x: Any) -> Any:
    """The finaliser of SplitMix64, on unsigned 64-bit numbers, arrays or vectors."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))
