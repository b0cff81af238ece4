"""Reads users' data files: as tables, as arrays over a model's groups, and as dated series."""
