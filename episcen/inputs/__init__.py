"""Users' files, as text and as labelled arrays."""
