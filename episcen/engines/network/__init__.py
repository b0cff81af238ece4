"""Kernels for epidemics on a contact graph."""
