from episcen.cli import entry_point

entry_point()
