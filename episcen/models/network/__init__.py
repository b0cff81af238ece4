"""Epidemics on a contact graph."""
