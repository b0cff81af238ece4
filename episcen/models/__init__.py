"""The kinds of model, behind the one interface of `base`."""
