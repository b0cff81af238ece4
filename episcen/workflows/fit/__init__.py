"""A fit: the problem that a `fit` block sets, and what is stored of the answer."""
