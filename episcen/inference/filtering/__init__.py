"""The particle filter, which holds a stochastic model to data and gives their likelihood."""
