"""What a model's expressions are worked out in: its names, and the values that are drawn."""
