"""The tables of each command that is not a plain run: fits, forecasts, backtests, searches and sensitivity."""
