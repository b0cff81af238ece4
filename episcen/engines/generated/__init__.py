"""The innermost loops of small models, written out for the model and compiled in a few hundredths of a second."""
