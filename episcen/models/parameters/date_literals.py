"""Dates in expressions, and subtractions such as 1000-1-2 that only look like them."""

from episcen.errors import InputError, Location, input_error
from episcen.expressions.syntax import Date
from episcen.scenario.spec.fields import NEEDS_START, as_date
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.scenario.yaml.document import Text

_MODERN_YEARS = range(1900, 2200)
_NEAR_YEARS = 10


def value_of_date(date: Date, settings: ScenarioSpec) -> float:
    """A date's day of the run; or the result of the subtraction, where it cannot be meant as a date."""
    if settings.start is None and "start" in settings.written:
        raise InputError  # its own fault is reported
    year, *others = date.text.split("-")
    spaced = f"to subtract, write {' - '.join([year, *others])}"
    is_padded = any(len(part) > 1 and part[0] == "0" for part in (year, *others))
    if is_padded or others == ["12", "31"] or _is_near_the_run(int(year), settings):
        return _day(date.text, settings, NEEDS_START)
    if int(year) not in _MODERN_YEARS:
        if date.subtracted is None:
            raise input_error(f"'{date.text}' looks like a date", hint=spaced)
        return date.subtracted
    is_round = int(year) % 50 == 0
    if settings.start and (is_round or len(date.text) < len("2026-10-15")):
        hint = f"{spaced}; for a day so far off, give its number"
        raise input_error(f"'{date.text}' may be a date or a subtraction", hint=hint)
    return _day(date.text, settings, f"{NEEDS_START};\n  or {spaced}" if is_round else NEEDS_START)


def _is_near_the_run(year: int, settings: ScenarioSpec) -> bool:
    start = settings.start
    return start is not None and -_NEAR_YEARS <= year - start.year <= _NEAR_YEARS + settings.days / 365


def _day(text: str, settings: ScenarioSpec, hint: str) -> float:
    try:
        date = as_date(Text.at(text, Location("")))
    except InputError as error:
        raise input_error(error.problems[0].message) from None
    if settings.start is None:
        raise input_error(f"the date {text} is used", hint=hint)
    return float((date - settings.start).days)
