"""From a kernel's Python to machine code. No other folder imports numba or llvmlite."""
