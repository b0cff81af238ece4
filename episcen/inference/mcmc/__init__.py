"""Adaptive Markov chain Monte Carlo, with a likelihood that is exact or is estimated by a particle filter."""
