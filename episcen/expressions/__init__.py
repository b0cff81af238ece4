"""The expression language: text to a tree, and a tree to a graph of array operations."""
