"""Runs batches of replicates, and turns them into a results folder."""
