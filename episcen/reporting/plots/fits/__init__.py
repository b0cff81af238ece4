"""Plots of a fit to data."""
