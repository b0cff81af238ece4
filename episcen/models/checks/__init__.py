"""Checks of a single value, which every kind of model uses."""
