"""Finding the table in a file, and reading its cells."""
