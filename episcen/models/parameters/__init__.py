"""From each form of parameter to a quantity."""
