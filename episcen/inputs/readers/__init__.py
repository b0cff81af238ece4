"""From a table to values by strata, a contact matrix or a graph."""
