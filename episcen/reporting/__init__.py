"""What is made from a results folder: tables, plots, exports and the report."""
