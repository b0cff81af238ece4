"""Epidemic scenarios from a YAML file, with honest uncertainty."""

__version__ = "0.1.0"
