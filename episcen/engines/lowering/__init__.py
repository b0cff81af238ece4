"""From a System to the arrays that the kernels read. Nothing here imports numba."""
