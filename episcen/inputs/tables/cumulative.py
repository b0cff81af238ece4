"""Tells running totals from new counts, and turns the one into the other."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from episcen.errors import Diagnostics, InputError
from episcen.inputs.tables.parse_cells import words_of
from episcen.inputs.tables.reading import PLUS
from episcen.inputs.tables.sheets import Floats, Indices, Sheet

_CUMULATIVE = re.compile(r"\b(cum|[a-z]*[ck]umul[a-z]*|ytd|to date|so far|running total)\b")
_NEW = re.compile(r"\b(new|daily|weekly|monthly|inc|incid[a-z]*|nuev[oa]s|nuov[ie]|nouve[a-z]+|neue?)\b")
_TOTAL = re.compile(r"\b(tot|total[a-z]*|gesamt)\b")


def is_named_cumulative(title: str) -> bool:
    return bool(_CUMULATIVE.search(words_of(title)))


def is_running_total(sheet: Sheet, title: str, values: Floats, implied: str | None, diagnostics: Diagnostics) -> bool:
    """Whether a column is cumulative: as the user says, or its title, or as other columns have `implied`.

    If it only looks cumulative, it is taken as new counts, with a warning.
    """
    kind = sheet.reading.counts or ("cumulative" if is_named_cumulative(title) else implied)
    # Johns Hopkins' files hold totals, and say so nowhere.
    is_jhu = bool(sheet.header and {"Lat", "Long"} <= {cell.rstrip("_") for cell in sheet.header.cells})
    if not kind and not _NEW.search(words_of(title)) and looks_cumulative(values, "total" if is_jhu else title):
        message = f"'{title}' hardly ever falls, so it may be cumulative; it is read as new counts"
        diagnostics.warn(message, sheet.at(sheet.header), sheet.reading.either("counts", "new", "cumulative"))
    return kind == "cumulative"


def as_events(
    sheet: Sheet, columns: Sequence[int], values: Floats, groups: Sequence[Indices], diagnostics: Diagnostics
) -> tuple[Floats, list[str]]:
    """The values, differenced if they are running totals, and notes for `episcen check`.

    `groups` holds the positions of each group's values, in the order of time.
    """
    title = PLUS.join(map(sheet.title, columns))
    largest = max(groups, key=lambda positions: values[positions].sum())
    others = [n for n in sheet.numeric() if n not in columns]
    implied = implied_by_other_columns(sheet, columns[0], others) if len(groups) == len(columns) == 1 else None
    # A planned schedule repeats each value for a while, which is no sign of a running total, so repeats are dropped.
    changes = values[largest][np.diff(values[largest], prepend=np.nan) != 0]
    if not is_running_total(sheet, title, changes, implied, diagnostics):
        return values, []
    rises, corrected = values.copy(), 0
    for positions in groups:
        totals = np.minimum.accumulate(values[positions][::-1])[::-1]
        corrected += int((np.diff(values[positions]) < 0).sum())
        rises[positions] = np.diff(totals, prepend=0)
    if corrected:
        message = f"the total '{title}' falls {corrected:,} time(s); each fall is taken off the rises just before it"
        diagnostics.warn(message, sheet.at(sheet.header), "if it starts again from 0, use a column of new counts")
    return rises, ["cumulative: each date gets the rise since the one before, and the first gets its whole total"]


def implied_by_other_columns(sheet: Sheet, column: int, others: Sequence[int]) -> str | None:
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
    """Whether `new` is the differences of `total` on nearly every row. A publisher may revise only one of them."""
    rises, new = np.diff(total), new[1:]
    informative = np.isfinite(rises + new) & ((rises != 0) | (new != 0))
    return bool(informative.sum() >= 3 and (rises == new)[informative].mean() >= 0.9)


def looks_cumulative(values: Floats, title: str) -> bool:
    """Whether the values fall too seldom to be new counts.

    New counts that climb steeply do not fall either, so that alone shows nothing. The sign is a long run of rises
    that are small beside the noise of a count, each of which could well have been a fall.
    """
    changes = np.diff(values)
    rises, falls = changes[changes > 0], -changes[changes < 0]
    are_revisions = len(falls) <= len(changes) / 8 and falls.sum() <= 0.2 * rises.sum()
    if len(rises) < 3 or not are_revisions:
        return False
    if _TOTAL.search(words_of(title)):
        return True
    previous = values[:-1]
    informative = (changes >= 0) & (previous >= 5)
    noise = np.sqrt(2 * (previous[informative] + (0.15 * previous[informative]) ** 2))  # Poisson's, and 15% besides
    chance_of_no_fall = math.prod((1 + math.erf(z / math.sqrt(2))) / 2 for z in changes[informative] / noise)
    return chance_of_no_fall < 0.01
