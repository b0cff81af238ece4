"""R by setting, with no epidemic to simulate."""
