"""The Python side of each engine: it lowers a System once, and hands batches of replicates to a kernel."""
