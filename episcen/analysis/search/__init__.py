"""The search for the best of many choices, where each can only be simulated. `optimum.py` is the outline."""
