"""Runs batches of replicates on threads or on a Dask cluster."""
