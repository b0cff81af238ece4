"""What a model's expressions are compiled in: the scenario's settings, the names, and the values that are drawn."""
