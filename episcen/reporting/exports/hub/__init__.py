"""A submission that follows one hub's tasks.json."""
