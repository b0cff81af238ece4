"""The search for a scenario's best policy. `run_optimise.py` is the outline."""
