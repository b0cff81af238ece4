"""A forecast: the model held to the data up to today, and each arm from there on."""
