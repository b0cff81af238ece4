"""Matching a file's labels to a stratum's, with finer age bands going into the model's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Location, listed, refuse
from episcen.inputs.age_bands import Band, band_of, bands_of, lies_within, overlap
from episcen.inputs.cells import folded
from episcen.inputs.dates import dates_of


@dataclass(frozen=True)
class Match:
    """For each of the file's distinct labels."""

    labels: list[str]
    groups: NDArray[np.intp]  # the model's group, or -1 for none
    bands: list[Band] | None

    @property
    def is_finer(self) -> bool:
        kept = self.groups[self.groups >= 0]
        return len(set(kept.tolist())) < len(kept)

    def left_out(self) -> list[str]:
        return [label for label, group in zip(self.labels, self.groups, strict=True) if group < 0]


def resembles(cell: str, labels: Sequence[str]) -> bool:
    return folded(cell) in map(folded, labels) or bool(band_of(cell) and bands_of(labels))


def match_labels(found: Sequence[str], axis: str, labels: Sequence[str], location: Location) -> Match:
    found = list(dict.fromkeys(found))
    exact = {folded(label): n for n, label in enumerate(labels)} | {label: n for n, label in enumerate(labels)}
    groups = np.array([exact.get(label, exact.get(folded(label), -1)) for label in found], dtype=np.intp)
    own, ages = bands_of(labels), [label for label in found if band_of(label)]
    theirs = _as_lower_ends(bands_of(ages) or [])
    if own and theirs and set(groups.tolist()) != set(range(len(labels))):
        for label in (label for label in found if dates_of(label)):
            raise refuse(
                f"the age band '{label}' has been turned into a date",
                location,
                "format the column as text, and retype it",
            )
        for label, band in zip(ages, theirs, strict=True):
            groups[found.index(label)] = _group_of(label, band, axis, labels, own, location)
        _require_cover(ages, theirs, labels, own, location)
    for n, label in enumerate(labels):
        if n not in groups:
            unused = [other for other, group in zip(found, groups, strict=True) if group < 0]
            hint = f"its other labels are: {listed(unused)}" if unused else ""
            raise refuse(f"the file has no value for {axis} '{label}'", location, hint)
    return Match(found, groups, theirs if len(theirs) == len(found) else None)


def _as_lower_ends(bands: list[Band]) -> list[Band]:
    """0, 5, 10 are the lower ends of bands, and not single years."""
    lows = sorted(low for low, _ in bands)
    steps = {b - a for a, b in pairwise(lows)}
    if len(bands) < 3 or min(steps) < 4 or any(1 < high - low < math.inf for low, high in bands):
        return bands
    ends = dict(pairwise([*lows, math.inf]))
    return [(low, ends[low]) for low, _ in bands]


def _group_of(label: str, band: Band, axis: str, labels: Sequence[str], own: list[Band], location: Location) -> int:
    touched = [n for n, other in enumerate(own) if overlap(band, other)]
    if touched and not lies_within(band, own[touched[0]]):
        named = ", ".join(labels[n] for n in touched)
        relation = "is coarser than" if all(lies_within(own[n], band) for n in touched) else "overlaps"
        hint = f"how it divides is not known: give finer bands, or change the labels of '{axis}'"
        raise refuse(f"the file's age band '{label}' {relation} the model's: {named}", location, hint)
    return touched[0] if touched else -1


def _require_cover(
    found: list[str], theirs: list[Band], labels: Sequence[str], own: list[Band], location: Location
) -> None:
    for (a, first), (b, second) in pairwise(sorted(zip(theirs, found, strict=True))):
        if overlap(a, b):
            raise refuse(f"the file's age bands '{first}' and '{second}' overlap", location, "keep one set of bands")
    for label, band in zip(labels, own, strict=True):
        inside = sorted(other for other in theirs if lies_within(other, band))
        if not inside:
            continue
        is_unbroken = inside[0][0] == band[0] and all(a[1] == b[0] for a, b in pairwise(inside))
        # A table of single years may simply stop at the oldest person.
        reaches_the_end = inside[-1][1] == band[1] or (math.isinf(band[1]) and inside[-1][1] >= 85)
        if not (is_unbroken and reaches_the_end):
            raise refuse(f"the file's age bands leave a gap in the model's '{label}'", location, "add the missing ages")
