"""The results folder, and the tables, plots and reports that are made from it."""
