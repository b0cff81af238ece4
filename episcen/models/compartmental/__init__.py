"""Compartmental models: from their keys to slots, routes and rates."""
