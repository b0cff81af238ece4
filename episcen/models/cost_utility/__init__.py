"""A cohort, the events that befall it, and what they cost in money and in healthy life."""
