"""The columns of the daily tally in events.py. They stand apart so that a model can name them without numba."""

FOUND, ISOLATED, TRACED, QUARANTINED, BY_LAYER = range(5)  # the infections in each layer begin at BY_LAYER
