"""The one rule by which an intervention turns on and off, in plain Python so that numpy and the kernels share it."""

from typing import Any


def is_in_force(was_on: Any, ever_on: Any, days_on: Any, start: Any, end: Any, lasts: Any, repeats: Any) -> Any:
    """Today's state, from its history and today's values of a `Switch`. Each is a number, or an array by day."""
    goes_on = (end == 0) & (days_on < lasts)
    begins = (start != 0) & ((ever_on == 0) | (repeats != 0))
    return ((was_on != 0) & goes_on) | ((was_on == 0) & begins)
