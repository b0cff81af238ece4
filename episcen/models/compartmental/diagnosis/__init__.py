"""The errors and warnings of a compartmental model that has been built."""
