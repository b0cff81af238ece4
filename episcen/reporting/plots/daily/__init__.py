"""Charts of a run's daily series."""
