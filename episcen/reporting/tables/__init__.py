"""The tables that the console and the report both print."""
