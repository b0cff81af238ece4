"""A run or a sweep: its plan, the replicates as they come in, and the tables made from them."""
