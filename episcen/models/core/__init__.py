"""The interface that every kind of model has, and the parts of it that they share."""
