"""Forecasts from past dates, in one location or many, scored against what was later reported."""
