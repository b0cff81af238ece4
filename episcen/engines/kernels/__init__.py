"""The compiled simulations, one file for each method."""
