"""Tells running totals from new counts."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Diagnostics, InputError
from episcen.inputs.tables.parse_cells import words_of
from episcen.inputs.tables.reading import PLUS
from episcen.inputs.tables.sheets import Floats, Sheet

_CUMULATIVE = re.compile(r"\b(cum|[a-z]*[ck]umul[a-z]*|ytd|to date|so far|running total)\b")
_NEW = re.compile(r"\b(new|daily|weekly|monthly|inc|incid[a-z]*|nuev[oa]s|nuov[ie]|nouve[a-z]+|neue?)\b")
_TOTAL = re.compile(r"\b(tot|total[a-z]*|gesamt)\b")


def is_named_cumulative(title: str) -> bool:
    return bool(_CUMULATIVE.search(words_of(title)))


def is_named_new(title: str) -> bool:
    return bool(_NEW.search(words_of(title)))


def holds_totals(sheet: Sheet, title: str, values: Floats, shown: str | None, diagnostics: Diagnostics) -> bool:
    """Whether a column is cumulative, by the user's word, its name, or what its neighbour has `shown`."""
    kind = sheet.reading.counts or ("cumulative" if is_named_cumulative(title) else shown)
    # Johns Hopkins' files hold totals, and say so nowhere.
    is_jhu = bool(sheet.header and {"Lat", "Long"} <= {cell.rstrip("_") for cell in sheet.header.cells})
    if not kind and not is_named_new(title) and looks_cumulative(values, "total" if is_jhu else title):
        message = f"'{title}' hardly ever falls, so it may be cumulative; it is read as new counts"
        diagnostics.warn(message, sheet.at(sheet.header), sheet.reading.either("counts", "new", "cumulative"))
    return kind == "cumulative"


def as_events(
    sheet: Sheet, columns: Sequence[int], values: Floats, series: Sequence[NDArray[np.intp]], diagnostics: Diagnostics
) -> tuple[Floats, list[str]]:
    """The values, or their rises if they are running totals; and what to tell of it.

    `series` holds the places of each group's values, in the order of time.
    """
    title, largest = PLUS.join(map(sheet.title, columns)), max(series, key=lambda places: values[places].sum())
    others = [n for n in sheet.numeric() if n not in columns]
    shown = shown_by_neighbour(sheet, columns[0], others) if len(series) == len(columns) == 1 else None
    # A plan holds each of its steps for a while, which is no sign of a total.
    steps = values[largest][np.diff(values[largest], prepend=np.nan) != 0]
    if not holds_totals(sheet, title, steps, shown, diagnostics):
        return values, []
    rises, corrected = values.copy(), 0
    for places in series:
        totals = np.minimum.accumulate(values[places][::-1])[::-1]
        corrected += int((np.diff(values[places]) < 0).sum())
        rises[places] = np.diff(totals, prepend=0)
    if corrected:
        message = f"the total '{title}' falls {corrected:,} time(s); each fall is taken off the rises just before it"
        diagnostics.warn(message, sheet.at(sheet.header), "if it starts again from 0, use a column of new counts")
    return rises, ["cumulative: each date gets the rise since the one before, and the first gets its whole total"]


def shown_by_neighbour(sheet: Sheet, column: int, others: Sequence[int]) -> str | None:
    """Whether a column is "new" or "cumulative", if another is its running total or its differences."""
    for own in _readable(sheet, [column]):
        for other in _readable(sheet, others):
            if _rises_by(own, other):
                return "cumulative"
            if _rises_by(other, own):
                return "new"
    return None


def _readable(sheet: Sheet, columns: Sequence[int]) -> Iterator[Floats]:
    for column in columns:
        with suppress(InputError):  # a fault in a column that nobody asked for
            yield sheet.numbers([column], True).ravel()


def _rises_by(total: Floats, new: Floats) -> bool:
    """On nearly every row, since a publisher may revise the one and not the other."""
    rises, new = np.diff(total), new[1:]
    telling = np.isfinite(rises + new) & ((rises != 0) | (new != 0))
    return bool(telling.sum() >= 3 and (rises == new)[telling].mean() >= 0.9)


def looks_cumulative(values: Floats, title: str) -> bool:
    """Whether the values fall too seldom to be new counts.

    New counts that climb steeply do not fall either, so that alone shows nothing. The sign is a long run of rises
    that are small beside the noise of a count, each of which could well have been a fall.
    """
    steps = np.diff(values)
    rises, falls = steps[steps > 0], -steps[steps < 0]
    are_revisions = len(falls) <= len(steps) / 8 and falls.sum() <= 0.2 * rises.sum()
    if len(rises) < 3 or not are_revisions:
        return False
    if _TOTAL.search(words_of(title)):
        return True
    levels = values[:-1]
    telling = (steps >= 0) & (levels >= 5)
    noise = np.sqrt(2 * (levels[telling] + (0.15 * levels[telling]) ** 2))  # Poisson's, and 15% besides
    chance_of_no_fall = math.prod((1 + math.erf(z / math.sqrt(2))) / 2 for z in steps[telling] / noise)
    return chance_of_no_fall < 0.01
