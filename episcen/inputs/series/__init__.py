"""From a table to counts over spans of days."""
