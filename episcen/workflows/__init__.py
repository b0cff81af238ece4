"""What each command does, from a scenario or a file to a results folder."""
